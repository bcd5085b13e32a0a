"""The `score` of a denoiser."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import UndefinedMetricWarning

from skemd._core.containers import holds_labels, unpack, unpack_clean
from skemd._core.validation import as_floats
from skemd._utils.typing import FloatArray
from skemd._utils.warnings import warn_caller


class DenoiserMixin:
    """Gives a step from signals to signals its `score`. It goes before `Step`."""

    transform: Callable[[ArrayLike], FloatArray]

    def score(
        self, X: ArrayLike, y: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the mean SER of the denoised signals, so that a search needs no `scoring`.

        Each signal's mean is removed first, as in ``ser(..., remove_mean=True)``, because a
        denoiser that removes the baseline cannot know the level of the reference. Gaps and
        constant references are left out.

        Parameters
        ----------
        X : array-like of shape (..., n_times), or list
            Noisy signals.
        y : array-like of shape (..., n_times), or list
            The clean signals. Class labels give NaN and a warning.
        sample_weight : array-like of shape (len(X),), optional
            Weight of each recording.

        Returns
        -------
        float
            Signal-to-error ratio in dB.
        """
        owner = f"{type(self).__name__}.score"
        denoised = unpack(self.transform(X))
        if y is None:
            raise ValueError(
                f"{owner} needs the clean signals as y, as in search.fit(noisy, clean). Without "
                "them, use scoring=skemd.metrics.neg_sure_scorer."
            )
        if holds_labels(y):  # scikit-learn's checks pass labels, and allow no error.
            return _undefined(f"{owner} needs the clean signals as y, but y holds labels")
        clean = unpack_clean(y, denoised, owner=owner, allow_gaps=True).recordings()
        weights = recording_weights(sample_weight, len(clean))
        scores = [
            (ratio, weight)
            for true, pred, weight in zip(clean, denoised.recordings(), weights, strict=True)
            for ratio in map(_centred_ser, np.atleast_2d(true), np.atleast_2d(pred))
            if weight and not np.isnan(ratio)
        ]
        if not scores:
            return _undefined(f"{owner} found only constant or missing signals in y")
        ratios, weights = np.transpose(scores)
        return float(np.average(ratios, weights=weights))


def recording_weights(sample_weight: ArrayLike | None, n_recordings: int) -> FloatArray:
    """Return one checked weight per recording."""
    weights = np.ones(n_recordings) if sample_weight is None else as_floats(sample_weight)
    if weights.shape != (n_recordings,) or not (weights >= 0).all():
        raise ValueError(f"sample_weight must be {n_recordings} weights of at least 0.")
    return weights


def _centred_ser(true: FloatArray, pred: FloatArray) -> float:
    known = ~np.isnan(true + pred)
    true, pred = true[known].astype(np.float64), pred[known]
    extent = np.ptp(true) if len(true) else 0
    if not extent:
        return np.nan
    with np.errstate(divide="ignore"):
        return float(10 * np.log10(np.var(true / extent) / np.var((pred - true) / extent)))


def _undefined(reason: str) -> float:
    warn_caller(f"{reason}. The score is NaN.", UndefinedMetricWarning)
    return np.nan
