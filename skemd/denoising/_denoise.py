"""One call that cleans a recording of any length."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

from skemd._ecg.windows import OVERLAP
from skemd._params import BOOLEAN, FS, N_JOBS, NON_NEGATIVE, NONE, POSITIVE, VERBOSE
from skemd._typing import FloatArray
from skemd._validation import as_floats, warn_if_transposed
from skemd.denoising._ecg import ECGDenoiser
from skemd.denoising._windowed import (
    DENOISER,
    check_same_rate,
    clean_window,
    frozen_length,
    run_windows,
    window_length,
)

_LONGEST_BRIDGE = 0.05  # s


def denoise(
    x: ArrayLike,
    fs: float,
    *,
    strength: float = 1.0,
    mains: bool = True,
    baseline: bool = True,
    denoiser: Any = None,
    window: float = 30.0,
    n_jobs: int | None = None,
    verbose: bool | int = False,
) -> FloatArray:
    """Clean an ECG of any length, from one beat to days, with `ECGDenoiser`.

    Each lead is cleaned on its own, in overlapping windows. Missing samples (NaN) stay where
    they are, and the stretches between them are cleaned. A gap of up to 50 ms does not end a
    stretch.

    Parameters
    ----------
    x : array-like of shape (n_times,), (n_leads, n_times) or (n_records, n_leads, n_times)
        The recording, in any unit. Time is the last axis.
    fs : float
        Sampling rate in Hz.
    strength : float, default=1.0
        How hard to shrink noise. Try 0.7 to keep more detail, and 2 to 4 for faint noise.
    mains : bool, default=True
        Whether to remove mains hum.
    baseline : bool, default=True
        Whether to remove baseline wander and the mean.
    denoiser : transformer, optional
        Another denoiser, to use instead of the three settings above. A clone of it is fitted on
        each window. Wrap one that has learned from clean signals in ``FrozenEstimator``; windows
        then have the length that it was fitted on.
    window : float, default=30.0
        Length of a window in seconds.
    n_jobs : int, optional
        Cores, or workers of the joblib backend in use; -1 is all. It never changes the result.
    verbose : bool, default=False
        Show a progress bar on stderr.

    Returns
    -------
    ndarray
        The cleaned recording, in the shape and unit of `x`; float32 for float32, else float64.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd import denoise
    >>> from skemd.datasets import add_noise, make_ecg
    >>> ecg = make_ecg(fs=250, duration=60, random_state=0).signals[0]
    >>> noisy = add_noise(ecg, snr=5, random_state=0)
    >>> noisy[5000:5500] = np.nan
    >>> cleaned = denoise(noisy, fs=250)
    >>> int(np.isnan(cleaned).sum()), bool(np.nanstd(cleaned - ecg) < np.nanstd(noisy - ecg) / 4)
    (500, True)
    """
    for name, rule, value in (
        ("fs", FS, fs),
        ("strength", NON_NEGATIVE, strength),
        ("mains", BOOLEAN, mains),
        ("baseline", BOOLEAN, baseline),
        ("denoiser", NONE | DENOISER, denoiser),
        ("window", POSITIVE, window),
        ("n_jobs", N_JOBS, n_jobs),
        ("verbose", VERBOSE, verbose),
    ):
        rule.check(name, value, owner="denoise")
    is_default = denoiser is None
    if is_default:
        denoiser = ECGDenoiser(fs=fs, strength=strength, mains=mains, baseline=baseline)
    elif strength != 1 or not (mains and baseline):
        raise ValueError(
            "strength, mains and baseline set up the default denoiser, so they cannot go with "
            "denoiser=. Set them on the denoiser itself."
        )
    signals = _check_recording(x)

    check_same_rate(denoiser, fs)
    length = frozen_length(denoiser) or window_length(window, fs)
    if isinstance(denoiser, FrozenEstimator):
        clean = functools.partial(clean_window, denoiser, length)
    else:
        if is_default:  # It learns nothing, so one fit serves every window of the usual length.
            denoiser.fit(np.zeros((1, min(length, signals.shape[-1]))))
        clean = functools.partial(_fit_and_clean, denoiser, is_default)
    result = np.full(signals.shape, np.nan, signals.dtype)
    stretches = [
        (signals[row][stretch], result[row][stretch])
        for row in np.ndindex(signals.shape[:-1])
        for stretch in _find_stretches(signals[row], _LONGEST_BRIDGE * fs)
    ]
    bridged = functools.partial(_clean_across_gaps, clean)
    run_windows(bridged, stretches, length=length, overlap=OVERLAP, n_jobs=n_jobs, verbose=verbose)
    return result


def _check_recording(x: ArrayLike) -> FloatArray:
    signals = as_floats(x, name="x")
    if signals.ndim > 3 or signals.size == 0:
        raise ValueError(
            f"x has shape {signals.shape}, but a recording has shape (n_times,), "
            "(n_leads, n_times) or (n_records, n_leads, n_times), with at least one sample."
        )
    infinite = np.isinf(signals)
    if infinite.any():
        where = tuple(int(i) for i in np.unravel_index(infinite.argmax(), signals.shape))
        raise ValueError(f"x contains inf, first at index {where}. Mark missing samples with NaN.")
    warn_if_transposed(signals, name="x")
    return signals


def _find_stretches(row: FloatArray, longest_bridge: float) -> Iterator[slice]:
    """Yield the stretches of a row that lie between gaps of over `longest_bridge` samples."""
    edges = np.flatnonzero(np.diff(np.isnan(row), prepend=True, append=True))
    if len(edges):
        starts, stops = edges[::2], edges[1::2]
        is_break = starts[1:] - stops[:-1] > longest_bridge
        yield from map(slice, starts[np.r_[True, is_break]], stops[np.r_[is_break, True]])


def _clean_across_gaps(clean: functools.partial[FloatArray], samples: FloatArray) -> FloatArray:
    missing = np.isnan(samples)
    if not missing.any():
        return clean(samples)
    if missing.all():
        return samples
    known = np.flatnonzero(~missing)
    cleaned = clean(np.interp(np.arange(len(samples)), known, samples[known]))
    return np.where(missing, np.nan, cleaned)


def _fit_and_clean(denoiser: Any, is_fitted: bool, samples: FloatArray) -> FloatArray:
    if not is_fitted or denoiser.n_features_in_ != len(samples):
        denoiser = clone(denoiser).fit(samples[None].astype(np.float64))
    return clean_window(denoiser, len(samples), samples)
