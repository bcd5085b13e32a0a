"""Means, intervals and tests in which a group counts once, however many signals it has."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from skemd._utils.typing import FloatArray, IntArray
from skemd.comparison._fitting import NO_FOLD

_ROUNDING = 1e-9  # Scores that agree this closely come from the same output.


class Estimate(NamedTuple):
    """A mean over groups, its interval, and the p-value of Student's test against zero."""

    mean: float = np.nan
    low: float = np.nan
    high: float = np.nan
    p: float = np.nan


def estimate(
    values: FloatArray, groups: np.ndarray, folds: IntArray, confidence: float
) -> Estimate:
    """Average each group's values, without NaN, and then the groups.

    The groups of a fold share a fit, and the fits share most of their data. So if there are folds,
    they are the units, with the variance of Nadeau and Bengio (2003).
    """
    known = ~np.isnan(values)
    if not known.any():
        return Estimate()
    _, members = np.unique(groups[known], return_inverse=True)
    means = _mean_of_each(members, values[known])
    with np.errstate(invalid="ignore"):
        mean = float(means.mean())
    if len(means) < 2 or not np.isfinite(mean):
        return Estimate(mean)
    variance, n_units = means.var(ddof=1) / len(means), len(means)
    if variance <= (_ROUNDING * mean) ** 2:  # All agree, as the input's SER does.
        return Estimate(mean, mean, mean, float(mean == 0))
    fold_of_group = np.full(len(means), NO_FOLD)
    np.maximum.at(fold_of_group, members, folds[known])
    if (fold_of_group != NO_FOLD).any():
        of_folds = _mean_of_each(np.unique(fold_of_group, return_inverse=True)[1], means)
        n_units = len(of_folds)
        if n_units < 2:
            return Estimate(mean)
        # A few folds can agree by chance, but the groups in them differ no less for that.
        variance = max(variance, (1 / n_units + 1 / (n_units - 1)) * of_folds.var(ddof=1))
    error, student = np.sqrt(variance), stats.t(n_units - 1)
    reach = float(error * student.isf((1 - confidence) / 2))
    return Estimate(mean, mean - reach, mean + reach, float(2 * student.sf(abs(mean) / error)))


def _mean_of_each(members: IntArray, values: FloatArray) -> FloatArray:
    return np.bincount(members, values) / np.bincount(members)


def differences(values: FloatArray, baseline: FloatArray) -> FloatArray:
    """Subtract scores signal by signal. Rounding must not pass for a steady difference."""
    with np.errstate(invalid="ignore"):
        is_same = np.isclose(values, baseline, rtol=_ROUNDING, atol=0)
        return np.where(is_same, 0.0, values - baseline)


def corrected(p_values: FloatArray) -> FloatArray:
    """Adjust p-values for their number by the method of Benjamini and Hochberg. NaN stays."""
    adjusted, known = p_values.copy(), ~np.isnan(p_values)
    if known.any():
        adjusted[known] = stats.false_discovery_control(p_values[known])
    return adjusted
