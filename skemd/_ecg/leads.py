"""Which leads of a record see one heart."""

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
