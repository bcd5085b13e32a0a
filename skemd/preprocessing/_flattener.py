"""Records or modes as the rows of a table."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from skemd._core.containers import Batch
from skemd._core.inputs import Input
from skemd._core.output import Names
from skemd._core.step import Step
from skemd._core.validation import as_floats, check_mode_axes, check_signal_axes
from skemd._utils.typing import FloatArray


class _SignalsOrModes(Input):
    def check_axes(self, block: FloatArray) -> None:
        if block.ndim > 3:
            check_mode_axes(block)
        else:
            check_signal_axes(block)


class Flattener(Step):
    """Lay the leads or modes of each record end to end, for a classifier that takes a table.

    A 2-D `X` stays as it is, and missing samples (NaN) pass through. Recordings of unequal
    length need `FixedLength` first. Columns are named by lead or mode, counted from 0, and sample.

    Attributes
    ----------
    record_shape_ : tuple of int
        The shape of one record at `fit`, which later records must have too.
    n_features_in_ : int
        Samples per signal.

    Examples
    --------
    >>> from skemd import Flattener
    >>> flattener = Flattener()
    >>> flattener.fit_transform([[[1, 2], [3, 4]]])
    array([[1., 2., 3., 4.]])
    >>> flattener.get_feature_names_out().tolist()
    ['0_x0', '0_x1', '1_x0', '1_x1']
    """

    _input = _SignalsOrModes(gaps=True)

    def _read(self, X: Any, *, reset: bool) -> Batch:
        batch = super()._read(X, reset=reset)
        if reset:
            self.record_shape_ = batch.longest.shape[1:]
        for block in batch.blocks:
            if block.shape[1:] != self.record_shape_:
                raise ValueError(
                    f"A table needs records of one shape, but Flattener got {self.record_shape_} "
                    f"and {block.shape[1:]}. Put FixedLength before it, and pass the same leads "
                    "for every record."
                )
        return batch

    def _transform_batch(self, batch: Batch) -> Batch:
        return batch.stacked().map(lambda block: np.array(block, order="C").reshape(len(block), -1))

    def inverse_transform(self, X: ArrayLike) -> FloatArray:
        """Fold table rows back into records, as for a look at a classifier's coefficients.

        Parameters
        ----------
        X : array-like of shape (n_records, n_columns)
            Rows like those that `transform` gives.

        Returns
        -------
        ndarray of shape ``(n_records, *record_shape_)``
            The records.
        """
        check_is_fitted(self)
        table, width = as_floats(X), math.prod(self.record_shape_)
        if table.shape[1:] != (width,):
            raise ValueError(f"X has shape {table.shape}, but must be a table of {width} columns.")
        return table.reshape(-1, *self.record_shape_).copy()

    def _name_columns(self, samples: Names) -> Names:
        rows = ["".join(f"{i}_" for i in row) for row in np.ndindex(self.record_shape_[:-1])]
        return np.array([f"{row}{sample}" for row in rows for sample in samples], dtype=object)
