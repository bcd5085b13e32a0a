"""What the denoisers share."""

from collections.abc import Callable

from numpy.typing import ArrayLike

from skemd._typing import FloatArray
from skemd._validation import check_clean
from skemd.metrics import ser


class ScoreMixin:
    """Gives a denoiser a `score`, so that a search needs no `scoring`."""

    transform: Callable[..., FloatArray]

    def score(self, X: ArrayLike, y: ArrayLike) -> float:
        """Denoise `X` and return its mean signal-to-error ratio; an offset is not an error.

        Parameters
        ----------
        X : array-like of shape (..., n_times)
            Noisy signals.
        y : array-like of shape (..., n_times)
            The clean signals.

        Returns
        -------
        float
            The ratio in dB; higher is better.
        """
        cleaned = self.transform(X)
        clean = check_clean(y, cleaned.shape, owner=f"{type(self).__name__}.score")
        return float(ser(clean, cleaned, remove_mean=True))
