"""What is measured on each denoised signal."""

import functools
import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from skemd._utils.typing import FloatArray, IntArray
from skemd.comparison._signals import Signals
from skemd.metrics import prd, ser

KEYS = ("denoiser", "noise", "snr", "group", "index", "lead", "fold", "failed", "n_groups")
_SUFFIXES = ("_low", "_high", "_p", "_difference", "_difference_low", "_difference_high")
# Seconds from the R peak.
_REACH, _PR_SEGMENT, _ST_SEGMENT = 0.15, (-0.09, -0.07), (0.10, 0.12)


def beat_windows(beats: IntArray, n_times: int, fs: float) -> tuple[IntArray, IntArray]:
    """Return the beats that lie wholly inside a signal, by number, and the samples of each."""
    reach = max(round(_REACH * fs), 1)
    inside = np.flatnonzero((beats >= reach) & (beats < n_times - reach))
    return inside, beats[inside, None] + np.arange(-reach, reach)


def beat_errors(true: FloatArray, pred: FloatArray, fs: float) -> tuple[FloatArray, FloatArray]:
    """Return the errors in R height, in percent of the beat's range, and in ST level.

    `true` and `pred` hold the `beat_windows` of a signal. Both errors are taken against the PR
    segment of the same beat, as a reader of the ECG does.
    """
    peak, errors = true.shape[1] // 2, pred - true
    times = (np.arange(true.shape[1]) - peak) / fs
    pr_level, st_level = (
        errors[:, (times >= start) & (times < stop)].mean(axis=1)
        for start, stop in (_PR_SEGMENT, _ST_SEGMENT)
    )
    ranges = np.ptp(true, axis=1)
    heights = 100 * np.abs(errors[:, peak] - pr_level) / np.where(ranges > 0, ranges, np.nan)
    return heights, np.abs(st_level - pr_level)


def _mean_beat_error(
    which: int, true: FloatArray, pred: FloatArray, beats: IntArray, fs: float
) -> float:
    _, windows = beat_windows(beats, len(true), fs)
    errors = beat_errors(true[windows], pred[windows], fs)[which]
    known = errors[~np.isnan(errors)]
    return float(known.mean()) if len(known) else np.nan


class Measures:
    """The metrics of a comparison, and the signals that they are measured against."""

    def __init__(self, metrics: Any, signals: Signals, fs: float) -> None:
        self._signals, self._fs = signals, fs
        self.metrics: dict[str, Callable[..., Any]] = {
            "ser": functools.partial(ser, remove_mean=True),
            "prd": functools.partial(prd, remove_mean=True),
        }
        if signals.beats is not None:
            self.metrics["r_height_error"] = functools.partial(_mean_beat_error, 0)
            self.metrics["st_error"] = functools.partial(_mean_beat_error, 1)
        self._add({} if metrics is None else metrics)
        self._wanted = {name: _extras_wanted(metric) for name, metric in self.metrics.items()}
        for name, wanted in self._wanted.items():
            if "beats" in wanted and signals.beats is None:
                raise ValueError(f"The metric {name!r} takes beats. Pass beats to compare.")

    def _add(self, metrics: Any) -> None:
        if not isinstance(metrics, Mapping) or not all(map(callable, metrics.values())):
            raise ValueError(
                "metrics must map names to functions of (y_true, y_pred), as in "
                f"{{'wedd': skemd.metrics.wedd}}; got {metrics!r}."
            )
        in_summary = {f"{name}{end}" for name in (*self.metrics, *metrics) for end in _SUFFIXES}
        for name, metric in metrics.items():
            if not isinstance(name, str) or name in (*KEYS, *self.metrics, *in_summary):
                raise ValueError(f"A metric cannot be named {name!r}. Give it a name of its own.")
            self.metrics[name] = metric

    def measure(self, denoised: list[FloatArray], noisy: list[FloatArray]) -> FloatArray:
        """Return a table with a row for each lead of each recording, and a column per metric."""
        table = []
        for index, recordings in enumerate(zip(self._signals.clean, denoised, noisy, strict=True)):
            beats = None if self._signals.beats is None else self._signals.beats[index]
            for true, pred, before in zip(*map(np.atleast_2d, recordings), strict=True):
                extras = {"noisy": before, "beats": beats, "fs": self._fs, "index": index}
                table.append([self._measure(name, true, pred, extras) for name in self.metrics])
        return np.array(table)

    def _measure(self, name: str, true: FloatArray, pred: FloatArray, extras: dict) -> float:
        wanted = {key: extras[key] for key in self._wanted[name]}
        value = self.metrics[name](true.copy(), pred.copy(), **wanted)
        if np.size(value) != 1:
            raise ValueError(f"The metric {name!r} must return one number for one signal.")
        return float(np.asarray(value).item())


def _extras_wanted(metric: Callable[..., Any]) -> list[str]:
    """Return which of the further facts about a signal a metric has arguments for."""
    try:
        arguments = inspect.signature(metric).parameters
    except ValueError:  # Some compiled functions do not tell.
        return []
    return [name for name in ("noisy", "beats", "fs", "index") if name in arguments]
