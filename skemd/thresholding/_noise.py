"""How much of each mode is noise, and whether there is any where it is measured."""

from collections.abc import Iterable

import numpy as np
import pywt
from numpy.typing import ArrayLike

from skemd._core.params import integer, number
from skemd._core.scalars import python_numbers
from skemd._utils.typing import FloatArray

HURST = number(0, 1, ends="()")

_MEDIAN_OVER_STD = 0.6745  # For the magnitude of a Gaussian.
_LOG_BETA = np.polyfit([0.2, 0.5, 0.8], np.log([0.487, 0.719, 1.025]), deg=2)
ROWS_TO_JUDGE = 4
_SAMPLES_TO_JUDGE = 2**14
_WAVELET, _DEPTH = pywt.Wavelet("sym8"), 5
# A level that holds less than this share of the next coarser one lies beyond a filter's edge.
_EMPTY_SHARE = 0.07
_STEPS = (2.5, 6.0)  # Up to the noise, over one level and over two. White noise has 1.
_FLAT = 1.8  # From there to the next level. An ECG and muscle noise keep rising.
_GAUSSIAN = 2.2  # The 80th percentile of magnitudes over the median: 1.9 for noise, more for waves.
_STRONG = 0.1  # Of the signal's standard deviation. Most recorders cut off some weaker noise.
_OVERLOOKED = 0.5  # Of the noise's standard deviation.


def robust_std(x: FloatArray) -> FloatArray:
    """Estimate each row's noise level from its median magnitude, which sparse peaks hardly move."""
    # On short rows, a sort takes a fraction of the time of np.median.
    sizes, n_times = np.sort(np.abs(x)), x.shape[-1]
    return (sizes[..., (n_times - 1) // 2] + sizes[..., n_times // 2]) / 2 / _MEDIAN_OVER_STD


def period_ratio(hurst: float) -> float:
    """Return the factor by which the mean period grows from one IMF of noise to the next."""
    return 2.01 + 0.2 * (hurst - 0.5) + 0.12 * (hurst - 0.5) ** 2


@python_numbers
def noise_variances(first_variance: ArrayLike, n_imfs: int, *, hurst: float = 0.5) -> FloatArray:
    """Predict the variance of each IMF of fractional Gaussian noise from that of the first.

    For ``k >= 2`` it is ``first_variance / beta * rho ** (-2 * (1 - hurst) * k)``, the model
    that Zhao et al. (2011) use. For white noise, beta is 0.719 and rho is 2.01.

    Parameters
    ----------
    first_variance : float or array-like
        Variance of IMF 1.
    n_imfs : int
        Number of IMFs.
    hurst : float, default=0.5
        Hurst exponent, between 0 and 1: 0.5 is white, and more is richer in slow noise.

    Returns
    -------
    ndarray of shape (..., n_imfs)
        The variances, starting with `first_variance`.

    Notes
    -----
    The paper gives beta at 0.2, 0.5 and 0.8 only. Elsewhere its logarithm follows the parabola
    through those three.

    Examples
    --------
    >>> from skemd.thresholding import noise_variances
    >>> noise_variances(1.0, 4).round(3)
    array([1.   , 0.344, 0.171, 0.085])
    """
    integer(0).check("n_imfs", n_imfs)
    HURST.check("hurst", hurst)
    first = np.asarray(first_variance, dtype=np.float64)
    if not (first >= 0).all():
        raise ValueError(f"'first_variance' must be at least 0; got {first_variance!r}.")
    beta = np.exp(np.polyval(_LOG_BETA, hurst))
    shares = period_ratio(hurst) ** (-2 * (1 - hurst) * np.arange(1, n_imfs + 1)) / beta
    shares[:1] = 1
    return first[..., None] * shares


def has_empty_top(signals: FloatArray) -> bool:
    """Tell whether nothing is left at the finest level of any signal that varies."""
    sample = signals[:ROWS_TO_JUDGE, :_SAMPLES_TO_JUDGE]
    if pywt.dwt_max_level(sample.shape[1], _WAVELET) < 4:
        return False
    sizes = np.array([robust_std(detail) for detail in _details(sample, 4)])
    is_edge = sizes[:-1] < _EMPTY_SHARE * sizes[1:]
    varies = np.ptp(sample, axis=1) > 0
    return bool(varies.any() and is_edge[:, varies].any(axis=0).all())


def overlooks_noise(signals: FloatArray, assumed: Iterable[float] | None = None) -> bool:
    """Tell whether most signals hold upsampled noise far above the `assumed` standard deviations.

    By default those are the ones of the finest wavelet level.
    """
    sample, levels = signals[:ROWS_TO_JUDGE], []
    for signal in sample:
        levels.append(_upsampled_noise(signal))
        if 2 * levels.count(0) >= len(sample):  # The others could not make a majority.
            return False
    found = np.array(levels)
    if assumed is not None:
        found[np.fromiter(assumed, float, len(found)) > _OVERLOOKED * found] = 0
    return bool(np.mean(found > 0) > 0.5)


def _upsampled_noise(signal: FloatArray) -> float:
    """Return the standard deviation of strong, flat noise that stops short of the top, or 0."""
    signal = signal[:_SAMPLES_TO_JUDGE]
    extent = np.ptp(signal)
    if pywt.dwt_max_level(len(signal), _WAVELET) < _DEPTH or not extent:
        return 0.0
    signal = signal / extent
    details = _details(signal, _DEPTH)
    sizes = [robust_std(detail) for detail in details]
    for level in range(1, _DEPTH - 1):
        std = sizes[level] / np.sqrt(2**level)
        if (
            sizes[level] > _STEPS[level > 1] * sizes[max(level - 2, 0)]
            and sizes[level + 1] < _FLAT * sizes[level]
            and std > _STRONG * signal.std()
            and _is_gaussian(details[level])
        ):
            return float(std * extent)
    return 0.0


def _is_gaussian(values: FloatArray) -> bool:
    median, high = np.quantile(np.abs(values), [0.5, 0.8])
    return bool(high < _GAUSSIAN * median)


def _details(signals: FloatArray, depth: int) -> list[FloatArray]:
    """Return the levels of detail, finest first. PyWavelets refuses some read-only arrays."""
    return pywt.wavedec(signals.copy(), _WAVELET, level=depth)[:0:-1]
