"""The one place that warns of what the analysis or the denoiser could not read."""

from collections.abc import Sequence

import numpy as np

from skemd._ecg.analysis import Analysis
from skemd._ecg.screening import Reason
from skemd._utils.typing import BoolArray
from skemd._utils.warnings import warn_caller

_LONGEST_WITHOUT_BEATS = 5.0  # s


def warn_of_unread(analyses: Sequence[Analysis], fs: float) -> None:
    """Give each kind of warning once for all of the records."""
    beatless = sum(map(_seconds_without_beats, analyses))
    other_heart = sum(each.other_heart for each in analyses)
    shortest = _LONGEST_WITHOUT_BEATS * fs
    is_empty = [not len(each.beats) and each.record.shape[1] >= shortest for each in analyses]
    if beatless >= _LONGEST_WITHOUT_BEATS:
        warn_caller(
            f"For {beatless:.0f} s the signal is active but no QRS complexes stand out, so no "
            "beats are found or measured there. That may be noise, ventricular flutter or "
            f"fibrillation, or a wrong rate (fs={fs:g}). Look at the trace before you read it as a "
            "pause."
        )
    elif any(is_empty):
        warn_caller(
            f"No beats were found in {sum(is_empty)} of {len(is_empty)} record(s), which are flat "
            "or missing for nearly all of their length. Check the electrodes, and the choice of "
            "lead."
        )
    if other_heart:
        warn_caller(
            f"For {other_heart:.0f} s the rows of a record show different hearts, so only the "
            "beats that most rows share, or else those of the first, are used. Rows are read as "
            "the leads of one heart: for separate signals, pass X[:, None]."
        )


def _seconds_without_beats(analysis: Analysis) -> float:
    """Count a long pause too, since fine fibrillation looks like one."""
    active, pauses = analysis.find(Reason.NO_QRS), analysis.find(Reason.PAUSE)
    # A pause may come in several stretches, but all of them follow the same beat.
    before = np.searchsorted(analysis.beats, (pauses["start"] + pauses["stop"]) / 2)
    quiet = np.bincount(before, pauses["stop"] - pauses["start"])
    long = quiet[quiet >= _LONGEST_WITHOUT_BEATS * analysis.fs]
    return ((active["stop"] - active["start"]).sum() + long.sum()) / analysis.fs


def warn_of_erasure(is_erased: BoolArray, fs: float) -> None:
    """Warn if the denoiser has erased any of the signals."""
    if any(is_erased):
        warn_caller(
            f"No clear heartbeat was found in {sum(is_erased)} of {len(is_erased)} signal(s), "
            f"and most of each was removed as noise. Check that fs={fs:g} is the sampling "
            "rate in Hz, that time is the last axis, and that these are ECG. For a very fast or "
            "slow heart, state heart_rate; for other signals, use WaveletDenoiser."
        )
