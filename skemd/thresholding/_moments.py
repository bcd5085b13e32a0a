"""What the generalised threshold does to a Gaussian observation."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import quad
from scipy.special import ndtr

from skemd._core.scalars import python_numbers
from skemd._core.validation import check_finite
from skemd._utils.typing import FloatArray
from skemd.thresholding._curves import SHAPE_RULES
from skemd.thresholding._functions import check_threshold

_REACH = 10.0  # Standard deviations, beyond which the density is below rounding.


class _Moments(NamedTuple):
    mean: FloatArray
    bias: FloatArray
    variance: FloatArray
    risk: FloatArray


@python_numbers
def threshold_moments(theta: ArrayLike, threshold: ArrayLike, *, m: float = 2.0) -> _Moments:
    """Return the mean, bias, variance and risk of `generalized_threshold` for ``x ~ N(theta, 1)``.

    Parameters
    ----------
    theta : float or array-like
        The true value, in noise standard deviations.
    threshold : float or array-like
        The threshold in the same unit, broadcast against `theta`.
    m : float, default=2.0
        Any positive number: 1 is soft, 2 the garrote and ``numpy.inf`` hard.

    Returns
    -------
    named tuple of ndarray
        `mean`, `bias` (the mean minus `theta`), `variance`, and `risk`, the mean square error.

    Notes
    -----
    These are the quantities of equations 13 to 16 of Zhao et al. (2011), integrated from their
    definitions. What the paper calls bias is the square of ours.

    Examples
    --------
    >>> from skemd.thresholding import threshold_moments
    >>> threshold_moments([0, 20], 2, m=1).risk.round(2)
    array([0.01, 5.  ])
    """
    SHAPE_RULES["m"].check("m", m)
    truth = np.asarray(theta, dtype=np.float64)
    check_finite(truth, name="theta")
    limits = check_threshold(threshold)
    moment = np.vectorize(_error_moment, otypes=[np.float64])
    bias, risk = moment(truth, limits, m, 1), moment(truth, limits, m, 2)
    return _Moments(mean=truth + bias, bias=bias, variance=risk - bias**2, risk=risk)


def _error_moment(theta: float, threshold: float, m: float, order: int) -> float:
    """Return the mean of (estimate - theta)**order over the dead zone and the two tails."""
    dead = (-theta) ** order * (ndtr(threshold - theta) - ndtr(-threshold - theta))
    lower = (-1) ** order * _upper_tail(-theta, threshold, m, order)
    return lower + dead + _upper_tail(theta, threshold, m, order)


def _upper_tail(theta: float, threshold: float, m: float, order: int) -> float:
    def integrand(noise: float) -> float:
        x = theta + noise
        loss = x * (threshold / x) ** m if x > threshold else x
        return (noise - loss) ** order * math.exp(-(noise**2) / 2) / math.sqrt(2 * math.pi)

    start = max(threshold - theta, -_REACH)
    if start >= _REACH:
        return 0.0
    # For large m the function climbs within a sliver above the threshold, easily stepped over.
    knee = threshold * (1 + 30 / m) - theta
    return quad(integrand, start, _REACH, points=[knee] if start < knee < _REACH else None)[0]
