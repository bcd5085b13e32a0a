"""Measures of what a filter does to the waveform."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import correlation_lags, fftconvolve

from skemd._core.params import FS, NONE, POSITIVE
from skemd._core.scalars import python_numbers
from skemd._utils.typing import FloatArray, IntArray
from skemd.metrics._rows import check_alike, summarise, takes_lists


@takes_lists
@python_numbers
def qrs_mse(
    y_true: ArrayLike,
    y_pred: ArrayLike,
    beats: Iterable[Any],
    *,
    fs: float,
    window: float = 0.1,
    remove_mean: bool = False,
    average: bool = True,
) -> float | FloatArray:
    """Mean square error inside the QRS complexes (Chang 2010). Lower is better.

    The mean is not removed by default. Chang gives no window length; ours is centred on each
    beat and cut short at the ends of the signal.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (..., n_times)
        The clean and the denoised signals. One signal may be a 1-D array.
    beats : sequence of array-like of int
        Sample positions of the beats: one array per signal, or per record for all of its
        leads. For a single signal, the array alone will do.
    fs : float
        Sampling rate in Hz.
    window : float, default=0.1
        Length of each QRS window in seconds.
    remove_mean : bool, default=False
        Whether to take each signal's own mean off first.
    average : bool, default=True
        Whether to return the mean over signals, or one value for each.

    Returns
    -------
    float or ndarray of shape (...)
        A signal with no beats gives NaN and a warning, and is left out of the average.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd.metrics import qrs_mse
    >>> denoised = np.zeros(360)
    >>> denoised[50:150] = 2
    >>> qrs_mse(np.zeros(360), denoised, [100, 300], fs=360)
    2.0
    """
    FS.check("fs", fs)
    POSITIVE.check("window", window)
    true, pred = check_alike(y_true=y_true, y_pred=y_pred, remove_mean=remove_mean)
    squared = np.atleast_2d(np.square(pred - true))
    n_times = squared.shape[-1]
    reach = min(round(window * fs / 2), n_times)
    values = np.full(squared.shape[:-1], np.nan)
    for row, positions in enumerate(check_beats(beats, len(squared), n_times)):
        at = (positions[:, None] + np.arange(-reach, reach + 1)).ravel()
        if at.size:
            values[row] = squared[row][..., at[(at >= 0) & (at < n_times)]].mean(axis=-1)
    undefined = "The QRS error is undefined: there are no beats"
    return summarise(values.reshape(true.shape[:-1]), average=average, undefined=undefined)


@takes_lists
@python_numbers
def phase_delay(
    y_true: ArrayLike,
    y_pred: ArrayLike,
    *,
    fs: float,
    max_delay: float | None = 0.25,
    remove_mean: bool = True,
    average: bool = True,
) -> float | FloatArray:
    """Seconds by which `y_pred` lags `y_true`, from the peak of their cross-correlation.

    Unlike the other metrics, this one removes the mean by default: an offset pulls the peak
    towards zero lag.

    Parameters
    ----------
    y_true, y_pred : array-like of shape (..., n_times)
        The clean and the denoised signals. One signal may be a 1-D array.
    fs : float
        Sampling rate in Hz.
    max_delay : float or None, default=0.25
        Longest delay or advance to consider, in seconds; None for any. The default keeps a beat
        from being matched with its neighbour.
    remove_mean : bool, default=True
        Whether to take each signal's own mean off first.
    average : bool, default=True
        Whether to return the mean over signals, or one value for each.

    Returns
    -------
    float or ndarray of shape (...)
        A whole number of samples per signal, in seconds; negative when `y_pred` is early. A
        signal with no power gives NaN and a warning, and is left out of the average.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd.metrics import phase_delay
    >>> pulse = np.exp(-np.linspace(-9, 9, 200) ** 2)
    >>> phase_delay(pulse, np.roll(pulse, 3), fs=100)
    0.03
    """
    FS.check("fs", fs)
    (POSITIVE | NONE).check("max_delay", max_delay)
    true, pred = check_alike(y_true=y_true, y_pred=y_pred, remove_mean=remove_mean)
    delays = correlation_lags(true.shape[-1], true.shape[-1]) / fs
    allowed = np.abs(delays) <= (np.inf if max_delay is None else max_delay)
    correlation = fftconvolve(pred, true[..., ::-1], axes=-1)[..., allowed]
    best = delays[allowed][correlation.argmax(axis=-1)]
    values = np.where(true.any(axis=-1) & pred.any(axis=-1), best, np.nan)
    return summarise(values, average=average, undefined="The delay is undefined: there is no power")


def check_beats(beats: Iterable[Any], n_rows: int, n_times: int) -> list[IntArray]:
    entries = list(beats) if np.iterable(beats) else []
    if n_rows == 1 and np.iterable(beats) and all(np.ndim(entry) == 0 for entry in entries):
        entries = [entries]
    rows = [np.asarray(entry) for entry in entries]
    if len(rows) != n_rows or any(row.ndim != 1 for row in rows):
        raise ValueError(
            f"beats must hold one array of sample positions for each of the {n_rows} row(s) of "
            "y_true, as the datasets give them."
        )
    for row in rows:
        if row.dtype.kind not in "iuf" or not np.isin(row, np.arange(n_times)).all():
            raise ValueError(
                f"beats must be whole sample positions from 0 to {n_times - 1}; got {row}. "
                "Multiply times in seconds by fs, and round."
            )
    return [row.astype(np.intp) for row in rows]
