"""Errors over the whole signal."""

import numpy as np
from numpy.typing import ArrayLike

from skemd._core.scoring import decibels_below, power, relative_power
from skemd._utils.typing import FloatArray
from skemd.metrics._rows import check_alike, summarise, takes_lists


@takes_lists
def ser(
    y_true: ArrayLike, y_pred: ArrayLike, *, remove_mean: bool = False, average: bool = True
) -> float | FloatArray:
    """Signal-to-error ratio in dB, also called output SNR. Higher is better.

    It is ``10 log10(sum(y_true**2) / sum((y_pred - y_true)**2))``. As in the papers, the mean
    is not removed by default, so an offset counts as signal and flatters the figure.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (..., n_times)
        The clean and the denoised signals. One signal may be a 1-D array.
    remove_mean : bool, default=False
        Whether to take each signal's own mean off first.
    average : bool, default=True
        Whether to return the mean over signals, or one value for each.

    Returns
    -------
    float or ndarray of shape (...)
        Infinite for an exact match. A reference with no power gives NaN and a warning, and is
        left out of the average.

    Examples
    --------
    >>> from skemd.metrics import ser
    >>> round(ser([11, 9, 11, 9], [11.1, 8.9, 11.1, 8.9]))
    40
    >>> round(ser([11, 9, 11, 9], [11.1, 8.9, 11.1, 8.9], remove_mean=True))
    20
    """
    true, pred = check_alike(y_true=y_true, y_pred=y_pred, remove_mean=remove_mean)
    values = decibels_below(pred - true, true)
    return summarise(values, average=average, undefined="SER is undefined: y_true has no power")


@takes_lists
def prd(
    y_true: ArrayLike, y_pred: ArrayLike, *, remove_mean: bool = False, average: bool = True
) -> float | FloatArray:
    """Percentage root-mean-square difference. Lower is better.

    It is ``100 sqrt(sum((y_pred - y_true)**2) / sum(y_true**2))``. As in the papers, the mean
    is not removed by default, so an offset counts as signal and flatters the figure.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (..., n_times)
        The clean and the denoised signals. One signal may be a 1-D array.
    remove_mean : bool, default=False
        Whether to take each signal's own mean off first.
    average : bool, default=True
        Whether to return the mean over signals, or one value for each.

    Returns
    -------
    float or ndarray of shape (...)
        In percent. A reference with no power gives NaN and a warning, and is left out of the
        average.

    Examples
    --------
    >>> from skemd.metrics import prd
    >>> round(prd([1, -1, 1, -1], [0.9, -0.9, 0.9, -0.9]))
    10
    """
    true, pred = check_alike(y_true=y_true, y_pred=y_pred, remove_mean=remove_mean)
    values = 100 * np.sqrt(relative_power(pred - true, true))
    return summarise(values, average=average, undefined="PRD is undefined: y_true has no power")


@takes_lists
def mse(
    y_true: ArrayLike, y_pred: ArrayLike, *, remove_mean: bool = False, average: bool = True
) -> float | FloatArray:
    """Mean square error. Lower is better.

    The mean is not removed by default, so an offset between the signals counts as error.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (..., n_times)
        The clean and the denoised signals. One signal may be a 1-D array.
    remove_mean : bool, default=False
        Whether to take each signal's own mean off first.
    average : bool, default=True
        Whether to return the mean over signals, or one value for each.

    Returns
    -------
    float or ndarray of shape (...)
        In the square of the signals' unit.

    Examples
    --------
    >>> from skemd.metrics import mse
    >>> mse([[0, 0], [0, 0]], [[1, 1], [2, -2]], average=False)
    array([1., 4.])
    """
    true, pred = check_alike(y_true=y_true, y_pred=y_pred, remove_mean=remove_mean)
    return summarise(power(pred - true), average=average)


@takes_lists
def snr_improvement(
    y_true: ArrayLike,
    y_pred: ArrayLike,
    noisy: ArrayLike,
    *,
    remove_mean: bool = False,
    average: bool = True,
) -> float | FloatArray:
    """SER after denoising minus SER before, in dB. Higher is better.

    The mean is not removed by default. The power of the reference cancels, so an offset that
    all three signals share does not flatter this figure.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (..., n_times)
        The clean and the denoised signals. One signal may be a 1-D array.
    noisy : array-like of shape (..., n_times)
        The signals before denoising.
    remove_mean : bool, default=False
        Whether to take each signal's own mean off first.
    average : bool, default=True
        Whether to return the mean over signals, or one value for each.

    Returns
    -------
    float or ndarray of shape (...)
        A signal that had no noise gives NaN and a warning, and is left out of the average.

    Examples
    --------
    >>> from skemd.metrics import snr_improvement
    >>> round(snr_improvement([1, 2, 3], [1.1, 1.9, 3.1], [2, 1, 4]))
    20
    """
    true, pred, before = check_alike(
        y_true=y_true, y_pred=y_pred, noisy=noisy, remove_mean=remove_mean
    )
    values = decibels_below(pred - true, before - true)
    undefined = "SNR improvement is undefined: noisy equals y_true"
    return summarise(values, average=average, undefined=undefined)
