"""Where the beats of an ECG and their waves are, and whether it can be read."""

from typing import Any

import numpy as np

from skemd._core.params import HEART_RATE, NONE, POSITIVE, check_ecg_rate
from skemd._core.recordings import find_rate, read_recordings
from skemd._core.scalars import python_numbers
from skemd._ecg.analysis import Analysis, analyse
from skemd._ecg.warnings import warn_of_unread
from skemd._ecg.waves import MARKS
from skemd._utils.typing import FloatArray

__all__ = ["find_beats", "find_waves", "signal_quality"]


@python_numbers
def find_beats(
    x: Any, fs: float | None = None, *, axis: int | None = None, heart_rate: float | None = None
) -> Any:
    """Find the beats of one lead, or of one record's leads together.

    A small trained network marks the QRS complexes. It takes any length, polarity and unit, and
    hearts from a human's to a mouse's. Hum, gaps (NaN), flat lines and jumps need no cleaning
    first.

    Parameters
    ----------
    x : array-like of shape (n_times,), (n_leads, n_times) or (n_records, n_leads, n_times)
        The recording, as an array, Series or DataFrame; or a list of recordings of unequal length.
        The rows of a 2-D array are leads of one heart: for separate signals, pass ``X[:, None]``.
        Of a `skemd.io.Recording`, the `ecg_leads` are used.
    fs : float
        Sampling rate in Hz, at least 50. Leave it out for a `Recording`.
    axis : int, optional
        The axis of time, as in `denoise`.
    heart_rate : float, optional
        Beats a minute, roughly. By default it is measured.

    Returns
    -------
    ndarray of int, or a list with one for each record
        The sample of each beat's largest deflection, in order. Where two deflections are about
        as large, as R and S can be, the same one is taken throughout a record.

    Notes
    -----
    A pacing pulse is no beat, and a regular ventricular tachycardia has one in each cycle.
    Fibrillation, and flutter above about 255 a minute, give no beats. Five seconds or more of
    those, or of plain noise, get a warning. So does a flat record, and one whose rows plainly show
    different hearts.

    Examples
    --------
    >>> from skemd import find_beats
    >>> from skemd.datasets import add_noise, make_ecg
    >>> ecg = make_ecg(fs=360, random_state=0)
    >>> found = find_beats(add_noise(-ecg.signals[0], snr=5, random_state=0), fs=360)
    >>> bool(abs(found - ecg.beats[0]).max() <= 1)
    True
    """
    found, is_single = _analyse(x, fs, axis, heart_rate, owner="find_beats")
    return found[0].beats if is_single else [each.beats for each in found]


@python_numbers
def find_waves(
    x: Any, fs: float | None = None, *, axis: int | None = None, heart_rate: float | None = None
) -> Any:
    """Find where the P wave, QRS complex and T wave of each beat begin, peak and end.

    A small trained network tells the phase of the beat at each moment. It takes whatever
    `find_beats` takes, and gives the same warnings. The marks are for research, and conform to
    no standard.

    Parameters
    ----------
    x : array-like of shape (n_times,), (n_leads, n_times) or (n_records, n_leads, n_times)
        The recording, as in `find_beats`. It needs no cleaning first. With several leads, a wave
        lasts from its first sign in any of them to its last, so it is wider than in one lead.
    fs : float
        Sampling rate in Hz, at least 50. Leave it out for a `Recording`.
    axis : int, optional
        The axis of time, as in `denoise`.
    heart_rate : float, optional
        Beats a minute, roughly. By default it is measured.

    Returns
    -------
    dict of ndarray, or a list with one for each record
        ``p_onset``, ``p_peak``, ``p_offset``, ``qrs_onset``, ``r_peak``, ``qrs_offset``,
        ``t_peak`` and ``t_offset``. Each has a position in samples, with its fraction, for each
        beat of `find_beats`. It is NaN where the wave is absent, lies in a gap, or cannot be told
        from the noise. ``r_peak`` is the largest deflection of the QRS complex, whatever its sign,
        and is never NaN.

    Notes
    -----
    Each beat gets the clearest P wave within 0.55 s before it. In a complete heart block that wave
    did not cause the beat, and P waves that no beat follows are not listed.

    Examples
    --------
    >>> from skemd import find_waves
    >>> from skemd.datasets import make_ecg
    >>> waves = find_waves(make_ecg(fs=500, random_state=0).signals[0], fs=500)
    >>> qt = (waves["t_offset"] - waves["qrs_onset"]) / 500
    >>> print(f"{qt[3]:.1f} s")
    0.4 s
    """
    found, is_single = _analyse(x, fs, axis, heart_rate, owner="find_waves", waves=True)
    tables = [dict(zip(MARKS, each.waves.T.copy(), strict=True)) for each in found]
    return tables[0] if is_single else tables


@python_numbers
def signal_quality(
    x: Any,
    fs: float | None = None,
    window: float | None = None,
    *,
    axis: int | None = None,
    heart_rate: float | None = None,
) -> Any:
    """Rate from 0 to 1 how much of each lead can be read; below 0.5, take it as unusable.

    A stretch is usable if its beats repeat and stand out from the noise, or if it is one periodic
    wave. So atrial fibrillation, ectopic beats and ventricular tachycardia are not bad quality,
    but ventricular fibrillation may be rated low. Gaps (NaN), flat lines and saturation count as 0,
    and mains hum does not count, because it can be removed.

    Parameters
    ----------
    x : array-like of shape (..., n_times)
        Leads, as an array, Series or DataFrame; or a list of recordings of unequal length. Each
        lead is rated on its own. Of a `skemd.io.Recording`, the `ecg_leads` are rated.
    fs : float
        Sampling rate in Hz, at least 50. Leave it out for a `Recording`.
    window : float, optional
        Seconds, to get a value per window. The last window also takes what is left over.
    axis : int, optional
        The axis of time, as in `denoise`.
    heart_rate : float, optional
        Beats a minute, roughly. By default it is measured.

    Returns
    -------
    float, ndarray, or a list for a list
        Shaped like `x` without its axis of time; with `window`, a last axis counts windows.

    Examples
    --------
    >>> from skemd import signal_quality
    >>> from skemd.datasets import make_ecg
    >>> ecg = make_ecg(fs=250, duration=30, random_state=0).signals[0]
    >>> ecg[5000:] = 0  # The lead comes off.
    >>> signal_quality(ecg, fs=250, window=10).round(1)
    array([1., 1., 0.])
    """
    fs = _checked_rate(x, fs, heart_rate, owner="signal_quality")
    (NONE | POSITIVE).check("window", window, owner="signal_quality")
    length = None if window is None else round(window * fs)
    if length == 0:
        raise ValueError(f"window={window!r} holds no sample at fs={fs!r}. Give it in seconds.")
    recordings, is_list = _read(x, fs, axis)
    results = []
    for signals in recordings:
        leads = [signals[row][None] for row in np.ndindex(signals.shape[:-1])]
        found = analyse(leads, float(fs), heart_rate, beats=False, quality=length or leads[0].size)
        rated = np.array([each.quality for each in found])
        results.append(rated.reshape(signals.shape[:-1] + ((-1,) if length else ()))[()])
    return results if is_list else results[0]


def _analyse(
    x: Any,
    fs: float | None,
    axis: int | None,
    heart_rate: float | None,
    *,
    owner: str,
    waves: bool = False,
) -> tuple[list[Analysis], bool]:
    """Analyse each record in `x`, and tell whether `x` is a single one."""
    fs = _checked_rate(x, fs, heart_rate, owner=owner)
    recordings, is_list = _read(x, fs, axis)
    records = [
        np.atleast_2d(r) for each in recordings for r in (each if each.ndim == 3 else [each])
    ]
    found = analyse(records, float(fs), heart_rate, waves=waves)
    warn_of_unread(found, fs)
    return found, not is_list and recordings[0].ndim < 3


def _checked_rate(x: Any, fs: float | None, heart_rate: float | None, *, owner: str) -> float:
    fs = find_rate(x, fs, owner=owner)
    HEART_RATE.check("heart_rate", heart_rate, owner=owner)
    check_ecg_rate(fs)
    return fs


def _read(x: Any, fs: float, axis: int | None) -> tuple[list[FloatArray], bool]:
    recordings, is_list = read_recordings(x, fs, axis=axis)
    return [held.signals for held in recordings], is_list
