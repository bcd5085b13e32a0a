"""The denoiser in a file that `--model` names."""

import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import joblib
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.validation import check_is_fitted

from skemd._core.nested import learns_from_clean, stated_rates, walk
from skemd.denoising import Windowed
from skemd.denoising._running import DENOISER
from skemd.io._interface import SAME_RATE


@dataclass(frozen=True)
class Model:
    """A denoiser, and the rate that it was made for, if it states one."""

    denoiser: Any
    fs: float | None

    def rate_for(self, fs: float) -> float:
        """Return the model's rate, if the recording's is near enough to it."""
        if self.fs is not None and not math.isclose(self.fs, fs, rel_tol=SAME_RATE):
            raise ValueError(
                f"The model is for {self.fs:g} Hz, but the recording is at {fs:g} Hz. Save a model "
                "for this rate, or use --method."
            )
        return self.fs or fs


def load_model(path: Path) -> Model:
    """Return the denoiser in a file; if it is fitted, frozen so that it keeps what it learned."""
    with path.open("rb") as file:
        try:
            model = joblib.load(file)
        except Exception as error:  # Unpickling raises whatever the bytes happen to cause.
            raise ValueError(
                f"{path} is not a model saved with joblib.dump, or needs code that is not "
                f"installed ({type(error).__name__}: {error})."
            ) from error
    model = model.estimator if isinstance(model, FrozenEstimator) else model
    model = getattr(model, "best_estimator_", model)
    if isinstance(model, type) or not DENOISER.accepts(model) or _is_scikit_learns(model):
        raise ValueError(f"{path} holds a {type(model).__name__}, not {DENOISER.wording}.")
    fs = next((float(rate) for _, rate in stated_rates(model)), None)
    try:
        check_is_fitted(model)
    except NotFittedError:
        if learns_from_clean(model):
            raise ValueError(
                f"The model in {path} learns from clean signals, and is not fitted. Call "
                "model.fit(noisy, clean) before you save it."
            ) from None
        return Model(model, fs)
    return Model(FrozenEstimator(model.estimator_ if isinstance(model, Windowed) else model), fs)


def _is_scikit_learns(model: Any) -> bool:
    """Tell a scaler or PCA, which would give a plausible file of nonsense, from a denoiser."""
    return all(
        type(part).__module__.startswith("sklearn.") and not isinstance(part, FunctionTransformer)
        for part in walk(model)
    )
