"""One call that cleans a recording of any length."""

import functools
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator

from skemd._core.params import (
    BOOLEAN,
    HEART_RATE,
    N_JOBS,
    NON_NEGATIVE,
    NONE,
    POSITIVE,
    VERBOSE,
    check_ecg_rate,
)
from skemd._core.recordings import find_rate, map_recordings
from skemd._core.scalars import python_numbers
from skemd._core.windows import OVERLAP
from skemd._ecg.chain import Settings, clean_recordings
from skemd._utils.typing import FloatArray
from skemd.denoising._running import (
    DENOISER,
    check_same_rate,
    clean_window,
    frozen_length,
    run_windows,
    window_length,
)


@python_numbers
def denoise(
    x: Any,
    fs: float | None = None,
    *,
    axis: int | None = None,
    strength: float = 1.0,
    mains: bool = True,
    baseline: bool = True,
    heart_rate: float | None = None,
    share_beats: bool = True,
    denoiser: Any = None,
    window: float = 30.0,
    n_jobs: int | None = None,
    verbose: bool | int = False,
) -> Any:
    """Clean an ECG of any length, from one beat to days, with `ECGDenoiser`.

    The rows of a 2-D `x` are the leads of one record: they share their beats, unless they prove
    unrelated. The recording is cleaned in overlapping windows, and missing samples (NaN) stay where
    they are.

    Parameters
    ----------
    x : array-like of shape (n_times,), (n_leads, n_times) or (n_records, n_leads, n_times)
        The recording, in any unit, as an array, Series or DataFrame; or a list of recordings of
        unequal length. Of a `skemd.io.Recording`, the `ecg_leads` are cleaned, and its other
        channels stay as they are.
    fs : float
        Sampling rate in Hz. Leave it out for a `Recording`.
    axis : int, optional
        The axis of time; in a list, of each recording. By default the last, but the one before
        it for a tall array of up to 15 columns, such as (n, 1) or wfdb's (5000, 12). A shape
        that could be read either way gets a warning or an error.
    strength : float, default=1.0
        How hard to shrink noise. Small changes do little: try 0.2 to keep more detail, and 5 to
        remove more noise.
    mains : bool, default=True
        Whether to remove mains hum.
    baseline : bool, default=True
        Whether to remove baseline wander, and put the isoelectric line at zero.
    heart_rate : float, optional
        Beats a minute, roughly. By default it is measured; state it for a small animal whose
        rhythm is irregular or buried in noise.
    share_beats : bool, default=True
        Whether leads share their beats and keep their linear relations, such as II = I + III.
    denoiser : transformer, optional
        Another denoiser, to use instead of the settings above. A clone of it is fitted on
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
    ndarray, Series, DataFrame, Recording or list
        The cleaned recording, in the container, shape and unit of `x`; float32 for float32, else
        float64.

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
    fs = find_rate(x, fs, owner="denoise")
    for name, rule, value in (
        ("strength", NON_NEGATIVE, strength),
        ("mains", BOOLEAN, mains),
        ("baseline", BOOLEAN, baseline),
        ("heart_rate", HEART_RATE, heart_rate),
        ("share_beats", BOOLEAN, share_beats),
        ("denoiser", NONE | DENOISER, denoiser),
        ("window", POSITIVE, window),
        ("n_jobs", N_JOBS, n_jobs),
        ("verbose", VERBOSE, verbose),
    ):
        rule.check(name, value, owner="denoise")
    if denoiser is None:
        check_ecg_rate(fs)
    elif strength != 1 or heart_rate or not (mains and baseline and share_beats):
        raise ValueError(
            "strength, mains, baseline, heart_rate and share_beats set up the default denoiser, so "
            "they cannot go with denoiser=. Set them on the denoiser itself."
        )
    else:
        check_same_rate(denoiser, fs)
    length = frozen_length(denoiser) or window_length(window, fs)

    def clean_all(recordings: list[FloatArray]) -> list[FloatArray]:
        results = [np.full_like(recording, np.nan) for recording in recordings]
        records = _records(recordings), _records(results)
        running: dict[str, Any] = {"length": length, "n_jobs": n_jobs, "verbose": verbose}
        if denoiser is None:
            settings = Settings(
                float(fs),
                mains=bool(mains),
                strength=strength,
                baseline=bool(baseline),
                heart_rate=heart_rate,
                share_beats=share_beats,
            )
            clean_recordings(*records, settings, **running)
            return results
        clean = functools.partial(_fit_and_clean, denoiser)
        if isinstance(denoiser, FrozenEstimator):
            clean = functools.partial(clean_window, denoiser, length)
        run_windows(clean, *records, denoiser=denoiser, fs=fs, overlap=OVERLAP, **running)
        return results

    return map_recordings(clean_all, x, fs, axis=axis)


def _records(recordings: list[FloatArray]) -> list[FloatArray]:
    """Return views of single records: the rows of a 2-D recording are its leads."""
    return [record for x in recordings for record in (x if x.ndim == 3 else [x])]


def _fit_and_clean(denoiser: Any, samples: FloatArray) -> FloatArray:
    fitted = clone(denoiser).fit(samples[None].astype(np.float64))
    return clean_window(fitted, samples.shape[-1], samples)
