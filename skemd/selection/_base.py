"""What every selector shares."""

import numpy as np
from numpy.typing import ArrayLike

from skemd._core.inputs import Input
from skemd._core.step import Step
from skemd._utils.typing import BoolArray, FloatArray


class Selector(Step):
    """Zeroes the modes that `_support` does not keep."""

    _input = Input(modes=True)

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
        return self._map_rows(self._support, X)

    def _transform(self, rows: FloatArray) -> FloatArray:
        return np.where(self._support(rows)[..., None], rows, 0.0)

    def _support(self, rows: FloatArray) -> BoolArray:
        """Return the mask of kept modes, of shape (n_rows, n_modes)."""
        raise NotImplementedError
