"""Steps that turn modes back into signals."""

from collections.abc import Sequence

import numpy as np

from skemd._core.step import LearningStep, pool
from skemd._utils.typing import FloatArray
from skemd.reconstruction._base import BaseReconstructor
from skemd.reconstruction._learned import LearnedReconstructor

__all__ = ["LearnedReconstructor", "Reconstructor", "WeightedReconstructor"]

# These two are defined here because saved estimators name this module.


class Reconstructor(BaseReconstructor):
    """Sum the modes into signals.

    Attributes
    ----------
    n_features_in_, n_modes_in_ : int
        Samples and modes per signal at `fit`.

    Examples
    --------
    >>> from skemd import Reconstructor
    >>> Reconstructor().fit_transform([[[1, -1, 1], [5, 5, 5]]])
    array([[6., 4., 6.]])
    """

    def _transform(self, rows: FloatArray) -> FloatArray:
        return rows.sum(axis=1)


class WeightedReconstructor(BaseReconstructor, LearningStep):
    """Sum the modes with one weight each, learned from clean signals by least squares.

    `fit` needs the clean signals as `y`. All signals and leads share the weights, so the noise
    at `transform` should resemble that at `fit`.

    Attributes
    ----------
    weights_ : ndarray of shape (n_modes,)
        One weight per slot. A slot that was empty throughout `fit` keeps the weight 1.
    n_features_in_, n_modes_in_ : int
        Samples and modes per signal at `fit`.

    Examples
    --------
    >>> from skemd import WeightedReconstructor
    >>> modes = [[[2, -2, 2, -2], [5, 5, 5, 5]]]
    >>> WeightedReconstructor().fit(modes, [[6, 4, 6, 4]]).weights_
    array([0.5, 1. ])
    """

    def _learn(self, blocks: Sequence[FloatArray], clean_blocks: Sequence[FloatArray]) -> None:
        rows, clean = pool(blocks), pool(clean_blocks)
        design = rows.swapaxes(1, 2).reshape(-1, rows.shape[1])
        # Solving for the change from a plain sum leaves undetermined weights at 1.
        change = np.linalg.lstsq(design, clean.ravel() - design.sum(axis=1), rcond=None)[0]
        self.weights_ = 1 + change

    def _transform(self, rows: FloatArray) -> FloatArray:
        return (rows * self.weights_[:, None]).sum(axis=1)
