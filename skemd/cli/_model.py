"""The denoiser in a file that `--model` names."""

import math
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


def load_model(path: Path) -> Any:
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
    try:
        check_is_fitted(model)
    except NotFittedError:
        if learns_from_clean(model):
            raise ValueError(
                f"The model in {path} learns from clean signals, and is not fitted. Call "
                "model.fit(noisy, clean) before you save it."
            ) from None
        return model
    return FrozenEstimator(model.estimator_ if isinstance(model, Windowed) else model)


def rate_of(model: Any, fs: float) -> float:
    """Return the rate that a model was made for, if the recording's is near enough to it."""
    _, rate = next(stated_rates(model), (model, fs))
    if not math.isclose(rate, fs, rel_tol=SAME_RATE):
        raise ValueError(
            f"The model is for {rate:g} Hz, but the recording is at {fs:g} Hz. Save a model for "
            "this rate, or use --method."
        )
    return rate


def _is_scikit_learns(model: Any) -> bool:
    """Tell a scaler or PCA, which would give a plausible file of nonsense, from a denoiser."""
    return all(
        type(part).__module__.startswith("sklearn.") and not isinstance(part, FunctionTransformer)
        for part in walk(model)
    )
