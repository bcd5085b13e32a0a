"""The leads of one record: which of them see one heart, and the linear relations among them."""

import numpy as np
from scipy.ndimage import maximum_filter1d

from skemd._ecg.beats import QRS
from skemd._ecg.marks import Marks
from skemd._ecg.smoothing import TINY, mean, project, quantile
from skemd._utils.typing import BoolArray, FloatArray, IntArray

MOST_LEADS = 256  # More rows than this are a batch, not a record.
_FEWEST_BEATS = 3
_LARGEST_DELAY, _LARGEST_JITTER = 0.08, 0.006  # s, between the peaks of two leads.
_CLEAR_BEATS = 3.0  # Mean QRS energy over noise, from which a lead's own peaks can be trusted.
_LEAST_CORRELATION = 0.25
_SURE = 0.72  # Sureness of a lead's marks, from which it can be told to show another heart.
_NEARLY_ZERO = 0.01  # Variance of a relation among leads of variance 1.


def group_leads(qrs: QRS, marks: Marks, records: IntArray) -> IntArray:
    """Label each lead with the first row of those in its record that beat in step with it."""
    labels = np.arange(len(records))
    places = marks.times()
    for record in np.unique(records):
        rows = np.flatnonzero(records == record)
        found = np.arange(len(rows))
        is_free = np.ones(len(rows), bool)
        clarity = (mean(qrs.energies[rows]) / (mean(qrs.noises[rows]) + TINY))[:, 0]
        for leader in np.argsort(-clarity, kind="stable"):
            if is_free[leader] and is_free.sum() > 1:
                joins = is_free & _are_in_step(places[rows[leader]], places[rows])
                if joins.sum() > 1:
                    # A lead that is too noisy to tell joins a heart that two others agree on.
                    is_akin = _correlate(qrs.energies[rows], joins) > _LEAST_CORRELATION
                    joins |= is_free & is_akin & (clarity < _CLEAR_BEATS)
                    found[joins], is_free[joins] = joins.argmax(), False
        labels[rows] = rows[found]
    return labels


def find_strangers(marks: Marks) -> BoolArray:
    """Tell which leads of one record plainly show another heart than most of the clear ones."""
    is_stranger = np.zeros(len(marks.chances), bool)
    clear = np.flatnonzero(marks.sureness() > _SURE)
    if len(clear) < 2:
        return is_stranger
    chances, usable = marks.chances[clear] * marks.usable[clear], marks.usable[clear]
    nearby = maximum_filter1d(chances, 2 * round(_LARGEST_DELAY * marks.rate) + 1)
    # Of lead i's marks, what lead j could have seen, and what it has a mark beside.
    visible, matched = project(chances, usable), project(chances, nearby)
    differ = (matched < 0.6 * visible) & (visible > _FEWEST_BEATS * _LARGEST_DELAY * marks.rate)
    differ &= differ.T  # A lead that lacks some of the beats still shows the same heart.
    is_stranger[clear] = differ[differ.sum(axis=1).argmin()]
    return is_stranger


def _are_in_step(beats: FloatArray, others: FloatArray) -> BoolArray:
    """Tell which rows of padded times follow most of `beats` at a short, steady delay."""
    beats = beats[beats > 0]
    if len(beats) < _FEWEST_BEATS:
        return np.zeros(len(others), bool)
    delays = np.where(others > 0, others, -1.0)[:, None] - beats[:, None]
    delays = np.take_along_axis(delays, np.abs(delays).argmin(axis=2)[..., None], axis=2)[..., 0]
    usual = quantile(delays, 0.5)
    jitter = quantile(np.abs(delays - usual), 0.6)
    has_as_many = (others > 0).sum(axis=1) < 1.7 * len(beats)
    return ((np.abs(usual) < _LARGEST_DELAY) & (jitter < _LARGEST_JITTER))[:, 0] & has_as_many


def _correlate(energies: FloatArray, is_member: BoolArray) -> FloatArray:
    """Return the correlation of each lead's envelope with that of the members together."""
    envelopes = np.sqrt(np.vstack([energies, energies[is_member].sum(axis=0)]))
    envelopes -= mean(envelopes)
    sizes = np.sqrt(mean(np.square(envelopes))) + TINY
    return (mean(envelopes * envelopes[-1]) / sizes / sizes[-1])[:-1, 0]


def keep_relations(
    cleaned: FloatArray, record: FloatArray, is_good: BoolArray, *, keeps_level: bool
) -> None:
    """Restore in place the relations that held in the record, such as II = I + III.

    A relation is a combination of leads that was nearly constant, and that cleaning made at least
    twice as large. Each lead gives way in proportion to what was removed from it.
    """
    rows = np.flatnonzero(is_good.mean(axis=1) > 0.25)
    columns = is_good[rows].all(axis=0)
    if len(rows) < 2 or columns.sum() < 10 * len(rows):
        return
    before, after = record[rows][:, columns], cleaned[rows][:, columns]
    extents = np.ptp(before, axis=1, keepdims=True)
    if not extents.all():
        return
    levels = mean(before / extents) * extents
    units = np.sqrt(mean(np.square((before - levels) / extents))) * extents
    before, after = (before - levels) / units, (after - keeps_level * levels) / units
    variances, vectors = np.linalg.eigh(project(before, before) / before.shape[1])
    vectors = vectors.T[variances < _NEARLY_ZERO]
    grown = mean(np.square(project(after.T, vectors).T))[:, 0] if len(vectors) else np.empty(0)
    vectors = vectors[grown > 4 * np.abs(variances[: len(vectors)])]
    if not len(vectors):
        return
    removed = np.var(before - after, axis=1) + 1e-6
    scaled = np.nan_to_num(cleaned[rows] - keeps_level * levels) / units
    broken = project(scaled.T, vectors)
    changes = np.flatnonzero((is_good[rows, 1:] != is_good[rows, :-1]).any(axis=0)) + 1
    for start, stop in zip([0, *changes], [*changes, record.shape[1]], strict=True):
        # A sample that is missing or was bridged takes all of the correction.
        give = vectors * np.where(is_good[rows, start], removed, 1e6)
        shares = np.linalg.solve(project(vectors, give), give)
        cleaned[rows, start:stop] -= units * project(broken[start:stop], shares.T).T
