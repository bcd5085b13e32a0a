"""Recordings cut or padded to one length."""

from typing import Any, ClassVar

import numpy as np

from skemd._core.containers import Batch
from skemd._core.inputs import Input
from skemd._core.output import Names, name_samples
from skemd._core.params import integer, one_of
from skemd._core.step import Step
from skemd._utils.typing import FloatArray

_PADDING: dict[str, Any] = {"zeros": "constant", "edge": "edge", "repeat": "wrap"}


class FixedLength(Step):
    """Cut or pad recordings to one length, so that a list of them becomes an array.

    Put it after the denoiser, which should see all of a recording and none of the padding.
    Missing samples (NaN) pass through.

    Parameters
    ----------
    n_times : int
        Samples per signal in the output.
    align : {"start", "center", "end"}, default="start"
        Which part of a long recording is kept, and where a short one lies in its padding.
    padding : {"zeros", "edge", "repeat"}, default="zeros"
        What fills up a short recording: zeros, its first and last value, or itself again.

    Attributes
    ----------
    n_features_in_ : int
        Samples in the longest signal at `fit`.

    Examples
    --------
    >>> from skemd import FixedLength
    >>> FixedLength(n_times=3).fit_transform([[1, 2], [3, 4, 5, 6]])
    array([[1., 2., 0.],
           [3., 4., 5.]])
    """

    _input = Input(gaps=True)
    _rules: ClassVar = {
        "n_times": integer(1),
        "align": one_of("start", "center", "end"),
        "padding": one_of(*_PADDING),
    }

    def __init__(self, *, n_times: int, align: str = "start", padding: str = "zeros") -> None:
        self.n_times = n_times
        self.align = align
        self.padding = padding

    def _read(self, X: Any, *, reset: bool) -> Batch:
        batch = super()._read(X, reset=reset)
        counts = sorted({block.shape[1] for block in batch.blocks if block.ndim == 3})
        if len(counts) > 1:
            raise ValueError(
                f"The records in X have from {counts[0]} to {counts[-1]} leads, so they cannot "
                "form one array. Pass the same leads for every record, with time as the last axis."
            )
        return batch

    def _transform_batch(self, batch: Batch) -> Batch:
        return super()._transform_batch(batch).stacked()

    def _transform(self, rows: FloatArray) -> FloatArray:
        spare = abs(rows.shape[1] - self.n_times)
        before = {"start": 0, "center": spare // 2, "end": spare}[self.align]
        if rows.shape[1] >= self.n_times:
            return rows[:, before : before + self.n_times]
        return np.pad(rows, [(0, 0), (before, spare - before)], mode=_PADDING[self.padding])

    def _name_columns(self, samples: Names) -> Names:
        return name_samples(self.n_times)
