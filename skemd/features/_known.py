"""Statistics of the values that are not NaN. With none they are NaN, without NumPy's warning."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from skemd._utils.typing import FloatArray


def ratio(numerator: ArrayLike, denominator: ArrayLike) -> FloatArray:
    """Divide, with NaN for a division by zero."""
    return np.asarray(numerator) / np.where(np.equal(denominator, 0), np.nan, denominator)


def mean(values: FloatArray, axis: int | tuple[int, ...] = 0) -> FloatArray:
    """Return the mean along `axis`."""
    return ratio(np.nansum(values, axis=axis), np.sum(~np.isnan(values), axis=axis))


def average(values: FloatArray, weights: FloatArray) -> FloatArray:
    """Return the weighted mean along the first axis."""
    total = np.sum(weights, axis=0, where=~np.isnan(values))
    return ratio(np.nansum(weights * values, axis=0), total)


def rms(values: FloatArray, axis: int | tuple[int, ...] = 0) -> FloatArray:
    """Return the root mean square along `axis`."""
    return np.sqrt(mean(np.square(values), axis))


def quantile(values: FloatArray, share: float) -> FloatArray:
    """Return a quantile along the first axis. `np.nanquantile` would loop over the others."""
    if len(values) == 0:
        return np.full(values.shape[1:], np.nan)
    ordered = np.sort(values, axis=0)  # NaN comes last.
    place = share * np.maximum(np.sum(~np.isnan(values), axis=0, keepdims=True) - 1, 0)
    below = np.take_along_axis(ordered, np.floor(place).astype(int), axis=0)
    above = np.take_along_axis(ordered, np.ceil(place).astype(int), axis=0)
    return (below + (place % 1) * (above - below))[0]


def median(values: FloatArray) -> FloatArray:
    """Return the median along the first axis."""
    return quantile(values, 0.5)


def std(values: FloatArray) -> FloatArray:
    """Return the sample standard deviation along the first axis."""
    freedom = np.maximum(np.sum(~np.isnan(values), axis=0) - 1, 0)
    return np.sqrt(ratio(np.nansum(np.square(values - mean(values)), axis=0), freedom))


def running_mean(values: FloatArray, reach: int) -> FloatArray:
    """Return the mean of each value and of `reach` values on either side."""
    return mean(_neighbourhoods(values, reach))


def running_quantile(values: FloatArray, share: float, reach: int) -> FloatArray:
    """Return a quantile of each value and of `reach` values on either side."""
    return quantile(_neighbourhoods(values, reach), share)


def _neighbourhoods(values: FloatArray, reach: int) -> FloatArray:
    return sliding_window_view(np.pad(values, reach, constant_values=np.nan), len(values))
