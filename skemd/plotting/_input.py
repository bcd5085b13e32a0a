"""Checks on what is to be drawn."""

import numpy as np
from numpy.typing import ArrayLike

from skemd._core.params import FS, NON_NEGATIVE, NONE, POSITIVE
from skemd._core.validation import as_floats
from skemd._utils.typing import FloatArray


def one_signal(values: ArrayLike, *, name: str, ndim: int) -> FloatArray:
    """Return one signal (`ndim` 1) or its modes (2), unwrapping a batch of one. NaN may remain."""
    array = as_floats(values, name=name)
    if array.ndim < ndim or np.prod(array.shape[:-ndim]) != 1 or array.size == 0:
        wanted = "(n_times,)" if ndim == 1 else "(n_modes, n_times), from a decomposer"
        raise ValueError(
            f"{name} has shape {array.shape}, but this plot is of one signal, with shape "
            f"{wanted}. From several signals or leads, pick one, as in {name}[0]."
        )
    return array.reshape(array.shape[-ndim:])


def filled_slots(modes: FloatArray) -> dict[int, str]:
    """Map the slots that hold a mode, and the residue's, to their names."""
    filled = np.flatnonzero(np.nan_to_num(modes[:-1]).any(axis=1))
    return {**{int(k): f"Mode {k + 1}" for k in filled}, len(modes) - 1: "Residue"}


def time_span(n_times: int, fs: float, start: float, duration: float | None) -> slice:
    """Return the samples from `start` for `duration` seconds, or to the end."""
    FS.check("fs", fs)
    NON_NEGATIVE.check("start", start)
    (NONE | POSITIVE).check("duration", duration)
    first = round(start * fs)
    if first >= n_times:
        raise ValueError(f"start={start:g} s is past the end of the signal, {n_times / fs:g} s.")
    length = n_times if duration is None else max(round(duration * fs), 1)
    return slice(first, min(first + length, n_times))
