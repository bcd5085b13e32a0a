"""What every selector shares."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from skemd._base import ModeTransformer
from skemd._typing import BoolArray, FloatArray


class Selector(ModeTransformer):
    """Zeroes the modes that `_support` does not keep."""

    def get_support(self, X: ArrayLike) -> BoolArray:
        """Tell which modes of each signal are kept.

        Parameters
        ----------
        X : array-like of shape (..., n_modes, n_times)
            Modes.

        Returns
        -------
        ndarray of bool, of shape (..., n_modes)
            True for the modes that `transform` keeps.
        """
        return self._per_mode(self._support, X)

    def _per_mode(self, measure: Callable[[FloatArray], np.ndarray], X: ArrayLike) -> np.ndarray:
        """Validate `X`, and give a measure of its rows the shape (..., n_modes)."""
        modes = self._validate(X, reset=False)
        return measure(self._as_rows(modes)).reshape(modes.shape[:-1])

    def _transform(self, rows: FloatArray) -> FloatArray:
        return np.where(self._support(rows)[..., None], rows, 0.0)

    def _support(self, rows: FloatArray) -> BoolArray:
        """Return the mask of kept modes, of shape (n_rows, n_modes)."""
        raise NotImplementedError
