"""Linear relations among the leads of a record, such as II = I + III, survive cleaning.

They are imposed on what was removed, so the output keeps them just as well as the input did.
"""

import math

import numpy as np

from skemd._ecg.bands import octaves
from skemd._ecg.smoothing import project, safe_share
from skemd._ecg.statistics import TINY, mean
from skemd._utils.typing import BoolArray, FloatArray

# Variances of a relation among leads whose ECG has a variance of 1: of any, and of one
# that leaves white noise.
_EXACT, _ROUNDED = 2e-4, 0.01
_LEAST_PART = 1e-6  # A lead's coefficient in a relation that is exact.
_WHITE = 1.7  # Least variance of its steps, over its own. White noise has 2.
_LEAST_LEFT = 0.3  # Of a lead, in case cleaning has erased it.
_SLOWEST = 2.0  # Hz. Below it lie the wander and the level, which are one band.
_LEAST_WEIGHT = 0.001  # Of a lead in a correction, over the largest.


def keep_relations(
    cleaned: FloatArray, record: FloatArray, is_good: BoolArray, fs: float, *, keeps_level: bool
) -> None:
    """Restore in place the relations that held in the record."""
    rows = np.flatnonzero(is_good.mean(axis=1) > 0.25)
    columns = is_good[rows].all(axis=0)
    if len(rows) < 2 or columns.sum() < 10 * len(rows):
        return
    good = record[rows][:, columns]
    extents = np.ptp(good, axis=1, keepdims=True)
    if not extents.all():
        return
    levels = mean(good / extents) * extents
    # The ECG's own size: beside a huge artefact that two leads share, all else would be rounding.
    given, left = (_typical_size(each / extents, fs) for each in (good, cleaned[rows][:, columns]))
    units = np.maximum(left, _LEAST_LEFT * given) * extents
    before, after = (record[rows] - levels) / units, (cleaned[rows] - keeps_level * levels) / units
    relations = _find_relations(before[:, columns], after[:, columns])
    # Rounding gives every lead a tiny part in every relation, and it must not answer for that.
    rounding = project(relations, before[:, columns].T).std(axis=1, keepdims=True)
    is_part = (np.abs(relations) > 2 * rounding + _LEAST_PART).any(axis=0)
    if not is_part.any():
        return
    rows, units, before, after = rows[is_part], units[is_part], before[is_part], after[is_part]

    # A gap, or a fault that broke the relations in the input too, is free of them.
    errors = np.square(project(before.T, relations[:, is_part])).sum(axis=1)
    allowed = 4 * errors[columns].max() + _ROUNDED * np.square(before).sum(axis=0)
    is_free = ~is_good[rows] & ~(errors <= allowed)
    columns = ~is_free.any(axis=0)
    relations = _find_relations(before[:, columns], after[:, columns])
    if not len(relations):
        return
    before[is_free] = after[is_free] = 0
    removed = before - after
    removed += _fill_free(removed, is_free, relations)
    correction = before - after - _reconcile(removed, before, relations, fs)
    cleaned[rows] += units * correction * ~is_free


def _typical_size(rows: FloatArray, fs: float) -> FloatArray:
    """Return each row's median standard deviation within a second."""
    seconds = np.array_split(rows, max(rows.shape[1] // fs, 1), axis=1)
    return np.median([each.std(axis=1) for each in seconds], axis=0)[:, None] + 1e-9


def _find_relations(before: FloatArray, after: FloatArray) -> FloatArray:
    """Return as rows the combinations of leads that were zero but for rounding."""
    variances, vectors = np.linalg.eigh(project(before, before) / before.shape[1])
    vectors = vectors.T[variances < _ROUNDED]
    if not len(vectors):
        return vectors
    was, now = project(vectors, before.T), project(vectors, after.T)
    # Neighbouring chest leads nearly follow from each other too, but they leave smooth waves.
    is_rounding = was.var(axis=1) < _EXACT + np.diff(was).var(axis=1) / _WHITE
    # Leads that differ by more noise than rounding would leave are allowed to lose it.
    has_grown = np.abs(now).max(axis=1) > np.abs(was).max(axis=1)
    return vectors[is_rounding & (has_grown | (was.var(axis=1) < _ROUNDED / 5))]


def _correct(values: FloatArray, relations: FloatArray, weights: FloatArray) -> FloatArray:
    """Return the least change that gives `values` the relations. Leads share it by weight."""
    weighted = relations * weights
    shares = np.linalg.solve(project(relations, weighted), weighted)
    return -project(shares.T, project(values.T, relations))


def _fill_free(removed: FloatArray, is_free: BoolArray, relations: FloatArray) -> FloatArray:
    """Return what the free samples must have lost to ask nothing of the other leads."""
    filled = np.zeros(removed.shape)
    changes = np.flatnonzero((is_free[:, 1:] != is_free[:, :-1]).any(axis=0)) + 1
    for start, stop in zip([0, *changes], [*changes, removed.shape[1]], strict=True):
        if is_free[:, start].any():
            weights = np.where(is_free[:, start], 1, _LEAST_WEIGHT / 10)
            filled[:, start:stop] = _correct(removed[:, start:stop], relations, weights)
    return filled * is_free


def _reconcile(
    removed: FloatArray, before: FloatArray, relations: FloatArray, fs: float
) -> FloatArray:
    """Return what is removed once it has the relations, and makes no octave of a lead louder."""
    n_bands = max(math.ceil(math.log2(fs / _SLOWEST)), 2)
    bands = octaves(removed, "haar", n_bands)
    for band in bands:
        # Where most was removed, the error of cleaning is likely to be largest.
        lost = band.var(axis=1) + TINY
        band += _correct(band, relations, np.maximum(lost / lost.max(), _LEAST_WEIGHT))
    # One share for all leads keeps the relations.
    given, fast = octaves(before, "haar", n_bands)[:-1], bands[:-1]
    shares = safe_share(mean(given * given), mean(given * fast), mean(fast * fast))
    fast *= shares.min(axis=1, keepdims=True)
    return bands.sum(axis=0)
