"""What the reconstructors share."""

import numpy as np
from numpy.typing import ArrayLike

from skemd._core.containers import unpack, unpack_clean
from skemd._core.inputs import Input
from skemd._core.scoring import recording_weights
from skemd._core.step import Step
from skemd.metrics import ser, ser_scorer


class BaseReconstructor(Step):
    """A step from modes to signals."""

    _input = Input(modes=True)

    def score(
        self, X: ArrayLike, y: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the mean SER of the reconstruction, so that a search needs no `scoring`.

        Parameters
        ----------
        X : array-like of shape (..., n_modes, n_times)
            Modes.
        y : array-like of shape (..., n_times)
            The clean signals. Their mean is not removed.
        sample_weight : array-like of shape (len(X),), optional
            Weight of each recording.

        Returns
        -------
        float
            Signal-to-error ratio in dB.
        """
        if sample_weight is None or y is None:
            return ser_scorer(self, X, y)
        rebuilt = unpack(self.transform(X))
        clean = unpack_clean(y, rebuilt, owner=f"{type(self).__name__}.score").recordings()
        weights = recording_weights(sample_weight, len(clean))
        ratios = [
            np.atleast_1d(ser(true, pred, average=False))
            for true, pred in zip(clean, rebuilt.recordings(), strict=True)
        ]
        values, weights = np.concatenate(ratios), weights.repeat([*map(len, ratios)])
        counts = ~np.isnan(values) & (weights > 0)
        return (
            float(np.average(values[counts], weights=weights[counts])) if counts.any() else np.nan
        )
