"""Errors in what a reader of the ECG measures, beat by beat."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.quality.cases import FS, Case
from skemd.comparison import _measures
from skemd.metrics import ser


class BeatError(NamedTuple):
    row: int
    r_height: float  # Percent of the beat's range.
    st_level: float  # Microvolts.
    ventricular_ser: float  # dB; NaN for other beats.


def beat_errors(case: Case, cleaned: np.ndarray) -> Iterator[BeatError]:
    """Yield the errors that `compare` averages, for each labelled beat."""
    for row, (beats, labels) in enumerate(zip(case.beats, case.labels, strict=True)):
        inside, windows = _measures.beat_windows(beats, cleaned.shape[1], FS)
        true, pred = case.clean[row, windows], cleaned[row, windows]
        heights, levels = _measures.beat_errors(true, pred, FS)
        for i, label in enumerate(labels[inside]):
            ratio = ser(true[i], pred[i], remove_mean=True) if label == "V" else np.nan
            yield BeatError(row, heights[i], 1000 * levels[i], ratio)


def ventricular_ser(
    true: np.ndarray, pred: np.ndarray, beats: np.ndarray, index: int, labels: Sequence[np.ndarray]
) -> float:
    """Return the mean SER around one signal's ventricular beats, as a metric for `compare`."""
    _, windows = _measures.beat_windows(beats[labels[index] == "V"], len(true), FS)
    return ser(true[windows], pred[windows], remove_mean=True) if len(windows) else np.nan
