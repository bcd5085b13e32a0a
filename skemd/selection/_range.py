"""Selectors that keep one run of modes, the same for every signal."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from skemd._core.params import NONE, integer
from skemd._core.step import LearningStep, pool
from skemd._utils.typing import BoolArray, FloatArray
from skemd.selection._base import Selector


class RangeSelector(Selector):
    """Keep modes `k` to `q`, counted from 1 and inclusive.

    Parameters
    ----------
    k : int, default=2
        The first mode kept. Raising it removes more fast noise, and then the QRS complex.
    q : int, optional
        The last mode kept. The residue is the last slot, and is kept by default; any lower `q`
        removes the offset and slow wander.

    Attributes
    ----------
    n_features_in_, n_modes_in_ : int
        Samples and modes per signal at `fit`.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd import RangeSelector
    >>> modes = np.ones((1, 5, 100))
    >>> RangeSelector(k=2, q=4).fit(modes).get_support(modes)
    array([[False,  True,  True,  True, False]])
    """

    _rules: ClassVar = {"k": integer(1), "q": integer(1) | NONE}

    def __init__(self, *, k: int = 2, q: int | None = None) -> None:
        self.k = k
        self.q = q

    def _check_params(self) -> None:
        super()._check_params()
        if self.q is not None and self.q < self.k:
            raise ValueError(
                f"The 'q' parameter of RangeSelector must be at least 'k'; got k={self.k} and "
                f"q={self.q}, which would keep no mode."
            )

    def _fit(self, rows: FloatArray) -> None:
        self._bounds(rows.shape[1])

    def _support(self, rows: FloatArray) -> BoolArray:
        return _run_of_modes(rows, *self._bounds(rows.shape[1]))

    def _bounds(self, n_modes: int) -> tuple[int, int]:
        if n_modes == 1:  # A signal too short to have IMFs is all residue.
            return 1, 1
        bounds = {"k": self.k, "q": n_modes if self.q is None else self.q}
        for name, value in bounds.items():
            if value > n_modes:
                raise ValueError(
                    f"The {name!r} parameter of RangeSelector must be at most {n_modes}, the "
                    f"number of modes with the residue; got {value}."
                )
        return bounds["k"], bounds["q"]


class MSESelector(Selector, LearningStep):
    """Keep the run of modes whose sum is closest to the clean signals (Chang 2010).

    `fit` needs the clean signals as `y`, and tries every run from mode k to mode q. The residue
    counts as the last mode.

    Attributes
    ----------
    k_, q_ : int
        The first and last mode kept, counted from 1.
    mse_ : ndarray of shape (n_modes, n_modes)
        ``mse_[k - 1, q - 1]`` is the mean square error of modes k to q, with the mean not
        removed; NaN where q is below k.
    n_features_in_, n_modes_in_ : int
        Samples and modes per signal at `fit`.

    Notes
    -----
    The paper picks the run on the very signal that it scores, which is `fit_transform` on one
    row. Fitted on several rows, this picks one run for all of them.

    Examples
    --------
    >>> from skemd import MSESelector
    >>> modes = [[[1, -1, 1, -1], [2, 2, -2, -2], [5, 5, 5, 5]]]
    >>> selector = MSESelector().fit(modes, [[2, 2, -2, -2]])
    >>> selector.k_, selector.q_
    (2, 2)
    """

    def _learn(self, blocks: Sequence[FloatArray], clean_blocks: Sequence[FloatArray]) -> None:
        rows, clean = pool(blocks), pool(clean_blocks)
        n_modes = rows.shape[1]
        self.mse_ = np.full((n_modes, n_modes), np.nan)
        for first in range(n_modes):
            error = -clean
            for last in range(first, n_modes):
                error += rows[:, last]
                self.mse_[first, last] = np.mean(np.square(error))
        first, last = divmod(int(np.nanargmin(self.mse_)), n_modes)
        self.k_, self.q_ = first + 1, last + 1

    def _support(self, rows: FloatArray) -> BoolArray:
        return _run_of_modes(rows, self.k_, self.q_)


def _run_of_modes(rows: FloatArray, k: int, q: int) -> BoolArray:
    support = np.zeros(rows.shape[:2], dtype=bool)
    support[:, k - 1 : q] = True
    return support
