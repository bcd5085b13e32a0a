"""How much of each mode is noise."""

import numpy as np
from numpy.typing import ArrayLike

from skemd._core.params import integer, number
from skemd._core.scalars import python_numbers
from skemd._utils.typing import FloatArray

HURST = number(0, 1, ends="()")

_MEDIAN_OVER_STD = 0.6745  # For the magnitude of a Gaussian.
_LOG_BETA = np.polyfit([0.2, 0.5, 0.8], np.log([0.487, 0.719, 1.025]), deg=2)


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
