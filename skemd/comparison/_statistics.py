"""Means, intervals and tests in which a group counts once, however many signals it has."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from skemd._utils.typing import FloatArray

_ROUNDING = 1e-9  # Scores that agree this closely come from the same output.


class Estimate(NamedTuple):
    """A mean over groups, its interval, and the p-value of Student's test against zero."""

    mean: float = np.nan
    low: float = np.nan
    high: float = np.nan
    p: float = np.nan


def estimate(values: FloatArray, groups: np.ndarray, confidence: float) -> Estimate:
    """Average each group's values, without NaN, and then the groups."""
    known = ~np.isnan(values)
    if not known.any():
        return Estimate()
    _, members = np.unique(groups[known], return_inverse=True)
    means = np.bincount(members, values[known]) / np.bincount(members)
    with np.errstate(invalid="ignore"):
        mean = float(means.mean())
    if len(means) < 2 or not np.isfinite(mean):
        return Estimate(mean)
    error = means.std(ddof=1) / np.sqrt(len(means))
    if error <= _ROUNDING * abs(mean):  # All agree, as the input's SER does. SciPy would warn.
        return Estimate(mean, mean, mean, float(mean == 0))
    test = stats.ttest_1samp(means, 0)
    low, high = test.confidence_interval(confidence)
    return Estimate(mean, float(low), float(high), float(test.pvalue))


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
