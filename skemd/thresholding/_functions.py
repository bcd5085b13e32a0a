"""The threshold functions, for use on any array."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from skemd._core.params import NONE, integer
from skemd._core.scalars import python_numbers
from skemd._core.validation import as_floats, check_finite
from skemd._utils.typing import FloatArray
from skemd.thresholding import _curves


def hard_threshold(x: ArrayLike, threshold: ArrayLike) -> FloatArray:
    """Zero the values whose magnitude is at most `threshold`, and keep the others.

    Parameters
    ----------
    x : array-like
        Values to shrink.
    threshold : float or array-like
        At least 0, and broadcast against `x`.

    Returns
    -------
    ndarray
        The shrunken values.

    Examples
    --------
    >>> from skemd.thresholding import hard_threshold
    >>> hard_threshold([-4, 0.5, 2], 1)
    array([-4.,  0.,  2.])
    """
    return _apply(_curves.hard, x, threshold)


def soft_threshold(x: ArrayLike, threshold: ArrayLike) -> FloatArray:
    """Move every value towards zero by `threshold`, stopping at zero.

    Parameters
    ----------
    x : array-like
        Values to shrink.
    threshold : float or array-like
        At least 0, and broadcast against `x`.

    Returns
    -------
    ndarray
        The shrunken values.

    Examples
    --------
    >>> from skemd.thresholding import soft_threshold
    >>> soft_threshold([-4, 0.5, 2], 1)
    array([-3.,  0.,  1.])
    """
    return _apply(_curves.soft, x, threshold)


def garrote_threshold(x: ArrayLike, threshold: ArrayLike) -> FloatArray:
    """Apply the non-negative garrote: ``x - threshold**2 / x`` above the threshold, else 0.

    Parameters
    ----------
    x : array-like
        Values to shrink.
    threshold : float or array-like
        At least 0, and broadcast against `x`.

    Returns
    -------
    ndarray
        The shrunken values.

    Examples
    --------
    >>> from skemd.thresholding import garrote_threshold
    >>> garrote_threshold([-4, 0.5, 2], 1)
    array([-3.75,  0.  ,  1.5 ])
    """
    return _apply(_curves.garrote, x, threshold)


@python_numbers
def generalized_threshold(x: ArrayLike, threshold: ArrayLike, *, m: float = 2.0) -> FloatArray:
    """Apply the generalised threshold of Zhao et al. (2011).

    It is ``x * (1 - (threshold / abs(x))**m)`` above the threshold, else 0.

    Parameters
    ----------
    x : array-like
        Values to shrink.
    threshold : float or array-like
        At least 0, and broadcast against `x`.
    m : float, default=2.0
        Any positive number: 1 is soft, 2 the garrote and ``numpy.inf`` hard. The paper has
        whole numbers only.

    Returns
    -------
    ndarray
        The shrunken values.

    Examples
    --------
    >>> from skemd.thresholding import generalized_threshold
    >>> generalized_threshold([-4, 0.5, 2], 1, m=3)
    array([-3.9375,  0.    ,  1.75  ])
    """
    _check_shape(m=m)
    return _apply(partial(_curves.generalized, m=m), x, threshold)


@python_numbers
def custom_threshold(
    x: ArrayLike, threshold: ArrayLike, *, alpha: float = 0.5, gamma: float = 0.8
) -> FloatArray:
    """Apply the custom threshold of Mohguen and Bouguezel (2021).

    Magnitudes from `threshold` up lose ``(1 - alpha) * threshold``, and those up to
    ``gamma * threshold`` become 0.

    Parameters
    ----------
    x : array-like
        Values to shrink.
    threshold : float or array-like
        At least 0, and broadcast against `x`.
    alpha : float, default=0.5
        From 0, which is soft, to 1, which leaves large values as they are.
    gamma : float, default=0.8
        The lower cut-off as a share of `threshold`, between 0 and 1.

    Returns
    -------
    ndarray
        The shrunken values.

    Notes
    -----
    The paper gives no value for the lower cut-off, and leaves the function undefined from
    there to the threshold. A straight line joins the two here, so the function is continuous.

    Examples
    --------
    >>> from skemd.thresholding import custom_threshold
    >>> custom_threshold([-4, 0.5, 0.9, 2], 1, alpha=0.5)
    array([-3.5 ,  0.  ,  0.25,  1.5 ])
    """
    _check_shape(alpha=alpha, gamma=gamma)
    return _apply(partial(_curves.custom, alpha=alpha, gamma=gamma), x, threshold)


@python_numbers
def improved_threshold(
    x: ArrayLike, threshold: ArrayLike, *, c: float = 1.0, n_times: int | None = None
) -> FloatArray:
    """Apply the improved threshold of Xu et al. (2017).

    Magnitudes above the threshold lose ``threshold * t**(c * (threshold - abs(x)) / sigma)``,
    with ``t = sqrt(2 ln n_times)`` and ``sigma = threshold / t``. The others become 0.

    Parameters
    ----------
    x : array-like
        Values to shrink.
    threshold : float or array-like
        At least 0, and broadcast against `x`.
    c : float, default=1.0
        0 is soft, and large values approach hard. The paper gives no value.
    n_times : int, optional
        Length of the signal that `x` comes from; by default, that of the last axis of `x`.

    Returns
    -------
    ndarray
        The shrunken values.

    Notes
    -----
    The paper does not divide the exponent by the noise level ``sigma``, so its `c` depends on
    the unit of the signal. Ours does not.

    Examples
    --------
    >>> from skemd.thresholding import improved_threshold
    >>> improved_threshold([-4, 0.5, 1.1], 1, n_times=3600).round(2)
    array([-4.  ,  0.  ,  0.53])
    """
    (integer(1) | NONE).check("n_times", n_times)
    _check_shape(c=c)
    length = np.atleast_1d(x).shape[-1] if n_times is None else n_times
    return _apply(partial(_curves.improved, n_times=length, c=c), x, threshold)


def check_threshold(threshold: ArrayLike) -> FloatArray:
    """Return thresholds as an array, refusing any that is negative or not a finite number."""
    limits = np.asarray(threshold)
    if limits.dtype.kind not in "iuf" or not (np.isfinite(limits) & (limits >= 0)).all():
        raise ValueError(f"'threshold' must be finite and at least 0; got {threshold!r}.")
    return limits.astype(np.float64)


def _check_shape(**options: float) -> None:
    for name, value in options.items():
        _curves.SHAPE_RULES[name].check(name, value)


def _apply(curve: _curves.Curve, x: ArrayLike, threshold: ArrayLike) -> FloatArray:
    values = as_floats(np.atleast_1d(x), name="x")
    check_finite(values, name="x")
    limits = check_threshold(threshold)
    shape = np.broadcast_shapes(np.shape(x), limits.shape)
    wide = np.broadcast_arrays(values.astype(np.float64), limits)[0]
    return _curves.shrink(curve, wide, limits).astype(values.dtype).reshape(shape)
