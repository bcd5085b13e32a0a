"""Recordings as functions such as `denoise` get them: one or a list, with time on any axis."""

import numbers
from collections.abc import Callable
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

import numpy as np

from skemd._core.containers import as_series, is_pandas, split_recordings, split_unequal
from skemd._core.layout import guess_time_axis
from skemd._core.params import FS
from skemd._core.validation import as_floats, check_finite, is_file_recording, time_column_error
from skemd._utils.typing import FloatArray


@dataclass(frozen=True)
class HeldRecording:
    """One recording with time last, and the way back to how its user holds it."""

    signals: FloatArray
    axis: int
    source: Any

    def restore(self, result: FloatArray) -> Any:
        """Give an array shaped like `signals` the axes, and any labels, of the source."""
        if is_file_recording(self.source):
            signals = self.source.signals.copy()
            signals[_ecg_rows(self.source, "x")] = result
            return replace(self.source, signals=signals)
        result = np.moveaxis(result, -1, self.axis)
        if not is_pandas(self.source):
            return result
        pandas, index = import_module("pandas"), self.source.index
        if result.ndim == 1:
            return pandas.Series(result, index=index, name=self.source.name, copy=False)
        return pandas.DataFrame(result, index=index, columns=self.source.columns, copy=False)


def find_rate(x: Any, fs: float | None, *, owner: str) -> float:
    """Return the sampling rate: that of a `Recording` or a list of them, or else `fs`."""
    rates = {each.fs for each in split_recordings(x) or [x] if is_file_recording(each)}
    if fs is None and not rates:
        raise ValueError(
            f"{owner} needs 'fs', the sampling rate in Hz. Only a skemd.io.Recording knows its own."
        )
    if fs is not None:
        FS.check("fs", fs, owner=owner)
        rates.add(fs)
    if len(rates) > 1:
        raise ValueError(
            f"{owner} got different sampling rates: {', '.join(f'{r:g}' for r in sorted(rates))} "
            "Hz. Leave fs out for a Recording, and pass recordings of other rates one at a time."
        )
    return rates.pop()


def _ecg_rows(recording: Any, name: str) -> list[int]:
    if not recording.ecg_leads:
        raise ValueError(
            f"By their names and units, none of the channels of {name} is ECG: {recording.leads}. "
            "To use them all the same, pass its signals and its fs."
        )
    return [recording.leads.index(lead) for lead in recording.ecg_leads]


def read_recording(x: Any, fs: float, *, axis: int | None = None, name: str = "x") -> HeldRecording:
    """Read an array, Series or frame as (n_times,), (n_leads, n_times) or records of those.

    Of a `Recording`, it takes the ECG leads. NaN stays and inf is refused. Without `axis`, it is
    guessed; the caller should have an `axis` argument, since the message for a doubtful shape
    names it. The signals may be a view of `x`.
    """
    if is_file_recording(x):
        return HeldRecording(x.signals[_ecg_rows(x, name)], -1, x)
    array = as_floats(x, name=name)
    if array.ndim > 3 or array.size == 0:
        raise ValueError(
            f"{name} has shape {array.shape}, but a recording has shape (n_times,), "
            "(n_leads, n_times) or (n_records, n_leads, n_times), with at least one sample."
        )
    check_finite(array, name=name, allow_gaps=True)
    if axis is None:
        axis = 0 if _has_clock(x) else guess_time_axis(array, fs, name=name)
    elif not _is_axis(axis, array.ndim):
        raise ValueError(
            f"The 'axis' parameter must be None or the axis of time in {name}, an integer from "
            f"{-array.ndim} to {array.ndim - 1} for shape {array.shape}; got {axis!r}."
        )
    signals = np.moveaxis(array, axis, -1)
    if is_pandas(x) and array.ndim == 2 and axis % 2 == 0 and len(array) >= fs:
        for column, values in zip(x.columns, signals, strict=True):
            if (values[1:] > values[:-1]).all():
                raise time_column_error(column, name)
    return HeldRecording(signals, axis, x)


def read_recordings(
    x: Any, fs: float, *, axis: int | None = None, name: str = "x"
) -> tuple[list[HeldRecording], bool]:
    """Read one recording or a list of them, and tell whether it was a list."""
    items = split_recordings(x)
    if items is None or _spells_array(x, axis):
        return [read_recording(x, fs, axis=axis, name=name)], False
    return [
        read_recording(item, fs, axis=axis, name=f"{name}[{i}]") for i, item in enumerate(items)
    ], True


def map_recordings(
    function: Callable[[list[FloatArray]], list[FloatArray]],
    x: Any,
    fs: float,
    *,
    axis: int | None = None,
    name: str = "x",
) -> Any:
    """Read one recording or a list, call `function` on all, and return its results held alike."""
    each, is_list = read_recordings(x, fs, axis=axis, name=name)
    results = function([held.signals for held in each])
    restored = [held.restore(result) for held, result in zip(each, results, strict=True)]
    if not is_list:
        return restored[0]
    if not is_pandas(x):
        return restored
    if x.ndim == 1:
        return as_series(restored, x.index).rename(x.name)
    columns = [restored] if x.shape[1] == 1 else zip(*restored, strict=True)
    frame = import_module("pandas").concat([as_series(cells, x.index) for cells in columns], axis=1)
    return frame.set_axis(x.columns, axis=1)


def _spells_array(x: Any, axis: int | None) -> bool:
    """Tell a list of equal rows from one of recordings, to each of which `axis` applies."""
    if split_unequal(x) is not None:
        return False
    return getattr(x[0], "ndim", 1) == 1 or (axis is None and not is_pandas(x[0]))


def _is_axis(axis: object, ndim: int) -> bool:
    is_integer = isinstance(axis, numbers.Integral) and not isinstance(axis, bool)
    return is_integer and axis in range(-ndim, ndim)


def _has_clock(x: Any) -> bool:
    """Tell whether an index holds the times of samples, and not the dates of recordings."""
    if not is_pandas(x) or x.index.dtype.kind not in "mM" or len(x) < 2:
        return False
    return bool(0 < (x.index[1] - x.index[0]).total_seconds() < 0.1)
