"""Errors in what a reader of the ECG measures, one value per labelled beat."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from benchmarks.quality.cases import FS, Case
from skemd.metrics import ser

_REACH = round(0.15 * FS)
_TIMES = np.arange(-_REACH, _REACH) / FS
_PR = (_TIMES >= -0.09) & (_TIMES < -0.07)
_ST = (_TIMES >= 0.10) & (_TIMES < 0.12)


class BeatError(NamedTuple):
    row: int
    r_height: float  # Percent of the beat's range.
    st_level: float  # Microvolts.
    ventricular_ser: float  # dB; NaN for other beats.


def beat_errors(case: Case, cleaned: np.ndarray) -> Iterator[BeatError]:
    """Heights and levels are taken against the PR segment of the same beat."""
    for row, (beats, labels) in enumerate(zip(case.beats, case.labels, strict=True)):
        for peak, label in zip(beats, labels, strict=True):
            if not _REACH <= peak < cleaned.shape[1] - _REACH:
                continue
            span = slice(peak - _REACH, peak + _REACH)
            truth, found = case.clean[row, span], cleaned[row, span]
            error = found - truth - np.mean((found - truth)[_PR])
            yield BeatError(
                row,
                100 * abs(error[_REACH]) / np.ptp(truth),
                1000 * abs(error[_ST].mean()),
                ser(truth, found, remove_mean=True) if label == "V" else np.nan,
            )
