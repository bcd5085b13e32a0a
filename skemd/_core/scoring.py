"""The arithmetic of SER and PRD, and the `predict` and `score` of a denoiser."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import UndefinedMetricWarning

from skemd._core.containers import holds_labels, unpack, unpack_clean
from skemd._core.validation import as_floats
from skemd._utils.typing import FloatArray
from skemd._utils.warnings import warn_caller


def centred(x: FloatArray) -> FloatArray:
    """Return each row without its mean."""
    # Taking the first sample off first leaves a constant row exactly zero.
    shifted = x - x[..., :1]
    return shifted - shifted.mean(axis=-1, keepdims=True)


def power(x: FloatArray) -> FloatArray:
    """Return the mean square of each row."""
    return np.mean(np.square(x), axis=-1)


def relative_power(error: FloatArray, reference: FloatArray) -> FloatArray:
    """Return the ratio of powers per row, or NaN where the reference has none."""
    peak = np.abs(reference).max(axis=-1, keepdims=True)
    unit = np.where(peak > 0, peak, np.nan)
    return power(error / unit) / power(reference / unit)


def decibels_below(error: FloatArray, reference: FloatArray) -> FloatArray:
    """Return by how many dB each row's error lies below its reference."""
    with np.errstate(divide="ignore"):
        return 0.0 - 10 * np.log10(relative_power(error, reference))  # Never a printed "-0.0".


class DenoiserMixin:
    """Gives a step that returns signals its `predict` and `score`. It goes before `Step`."""

    transform: Callable[[ArrayLike], FloatArray]

    def predict(self, X: ArrayLike) -> FloatArray:
        """Do the same as `transform`, for scikit-learn's scorers and `cross_val_predict`.

        Those need signals of one length, since they join the results into an array.

        Parameters
        ----------
        X : array-like, or list
            Noisy signals, or their modes for a reconstructor.

        Returns
        -------
        ndarray of shape (..., n_times), or list
            The denoised signals.
        """
        return self.transform(X)

    def score(
        self, X: ArrayLike, y: ArrayLike | None = None, sample_weight: ArrayLike | None = None
    ) -> float:
        """Return the mean SER of the denoised signals, so that a search needs no `scoring`.

        Each signal's mean is removed first, as in ``ser(..., remove_mean=True)``, because a
        denoiser that removes the baseline cannot know the level of the reference. Gaps and
        constant references are left out.

        Parameters
        ----------
        X : array-like, or list
            Noisy signals, or their modes for a reconstructor.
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
    if not known.any():
        return np.nan
    true, pred = (centred(x[known].astype(np.float64)) for x in (true, pred))
    return float(decibels_below(pred - true, true))


def _undefined(reason: str) -> float:
    warn_caller(f"{reason}. The score is NaN.", UndefinedMetricWarning)
    return np.nan
