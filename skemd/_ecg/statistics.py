"""Statistics of the values that are known.

Rows of samples come with weights, and give a column. Tables of beats hold NaN, and their functions
are named like NumPy's, but run along the first axis and do not warn when nothing is known.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from skemd._utils.typing import BoolArray, FloatArray

# A variance that counts as none. Every lead is first scaled to a range of one.
TINY = 1e-18


def mean(values: FloatArray, weights: FloatArray | None = None) -> FloatArray:
    """Return each row's mean, as a column."""
    if weights is None:
        return values.sum(axis=-1, keepdims=True) / values.shape[-1]
    return mean(values * weights) / (mean(weights) + TINY)


def padded_sum(values: FloatArray) -> FloatArray:
    """Sum in order, so that padding, which depends on the batch, cannot change the rounding."""
    return values.cumsum(axis=-1)[..., -1]


def quantile(values: FloatArray, share: float, is_valid: BoolArray | None = None) -> FloatArray:
    """Return an order statistic of each row's valid values, as a column; 0 if it has none."""
    if is_valid is None or is_valid.all():
        rank = int(share * (values.shape[-1] - 1) + 0.5)
        return np.partition(values, rank)[..., rank : rank + 1]
    counts = np.count_nonzero(is_valid, axis=-1, keepdims=True)
    ranks = np.broadcast_to((share * (counts - 1) + 0.5).astype(int), (*values.shape[:-1], 1))
    ordered = np.sort(np.where(is_valid, values, np.inf))
    return np.where(counts > 0, np.take_along_axis(ordered, ranks, axis=-1), 0)


def median(values: FloatArray, is_valid: BoolArray | None = None) -> FloatArray:
    """Return a median that changes sign with the values, also for an even count."""
    upper, lower = quantile(np.array([values, -values]), 0.5, is_valid)
    return (upper - lower) / 2


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> FloatArray:
    """Divide, with NaN for a division by zero."""
    return np.asarray(numerator) / np.where(np.equal(denominator, 0), np.nan, denominator)


def nanmean(values: FloatArray, axis: int | tuple[int, ...] = 0) -> FloatArray:
    """Return the mean along `axis`."""
    is_missing = np.isnan(values)
    if values.size and not is_missing.any():
        return values.mean(axis=axis)
    return ratio(np.nansum(values, axis=axis), np.sum(~is_missing, axis=axis))


def nanaverage(values: FloatArray, weights: FloatArray) -> FloatArray:
    """Return the weighted mean along the first axis."""
    total = np.sum(weights, axis=0, where=~np.isnan(values))
    return ratio(np.nansum(weights * values, axis=0), total)


def nanrms(values: FloatArray, axis: int | tuple[int, ...] = 0) -> FloatArray:
    """Return the root mean square along `axis`."""
    return np.sqrt(nanmean(np.square(values), axis))


def nanquantile(values: FloatArray, share: float) -> FloatArray:
    """Return a quantile along the first axis. `np.nanquantile` would loop over the others."""
    if len(values) == 0:
        return np.full(values.shape[1:], np.nan)
    ordered, is_missing = np.sort(values, axis=0), np.isnan(values)  # NaN comes last.
    if values.ndim == 1 or not is_missing.any():  # One place serves all, which is much faster.
        rank = share * max(len(values) - int(np.count_nonzero(is_missing)) - 1, 0)
        low, high = ordered[math.floor(rank)], ordered[math.ceil(rank)]
        return low + (rank % 1) * (high - low)
    place = share * np.maximum(np.sum(~is_missing, axis=0, keepdims=True) - 1, 0)
    below = np.take_along_axis(ordered, np.floor(place).astype(int), axis=0)
    above = np.take_along_axis(ordered, np.ceil(place).astype(int), axis=0)
    return (below + (place % 1) * (above - below))[0]


def nanmedian(values: FloatArray) -> FloatArray:
    """Return the median along the first axis."""
    return nanquantile(values, 0.5)


def nanstd(values: FloatArray) -> FloatArray:
    """Return the sample standard deviation along the first axis."""
    freedom = np.maximum(np.sum(~np.isnan(values), axis=0) - 1, 0)
    return np.sqrt(ratio(np.nansum(np.square(values - nanmean(values)), axis=0), freedom))


def running_mean(values: FloatArray, reach: int) -> FloatArray:
    """Return the mean of each value and of `reach` values on either side."""
    return nanmean(_neighbourhoods(values, reach))


def running_quantile(values: FloatArray, share: float, reach: int) -> FloatArray:
    """Return a quantile of each value and of `reach` values on either side."""
    return nanquantile(_neighbourhoods(values, reach), share)


def _neighbourhoods(values: FloatArray, reach: int) -> FloatArray:
    return sliding_window_view(np.pad(values, reach, constant_values=np.nan), len(values))
