"""`skemd denoise`."""

import math
from argparse import Namespace
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import joblib
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.validation import check_is_fitted

from skemd import recipes
from skemd._core.nested import learns_from_clean, stated_rates, walk
from skemd.cli._batch import Result, run_batch
from skemd.cli._console import shows_progress
from skemd.cli._denoise_plot import DenoisingPlot
from skemd.cli._quality import find_unusable
from skemd.denoising import Windowed, denoise
from skemd.denoising._running import DENOISER
from skemd.io import Recording
from skemd.io._interface import SAME_RATE

_MOST_NAMED = 64
_SAMPLES_AT_ONCE = 1 << 24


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


def run(arguments: Namespace) -> int:
    """Denoise each input, and return the exit status."""
    if not _is_default(arguments) and _default_settings(arguments):
        raise ValueError(
            "--strength, --keep-baseline, --heart-rate and --no-share-beats apply only to the "
            "default method."
        )
    model = None if arguments.model is None else load_model(arguments.model)
    return run_batch(arguments, partial(_denoise, arguments, model))


def _is_default(arguments: Namespace) -> bool:
    return arguments.model is None and arguments.method in (None, "default")


def _default_settings(arguments: Namespace) -> dict[str, Any]:
    """Return the settings of the default method that the user has given."""
    settings = {
        name: getattr(arguments, name) for name in ("strength", "heart_rate", "share_beats")
    }
    settings["baseline"] = False if arguments.keep_baseline else None
    return {name: value for name, value in settings.items() if value is not None}


def _denoise(
    arguments: Namespace, model: Model | None, recording: Recording, rows: list[int]
) -> Result:
    fs, signals = recording.fs, recording.signals
    if model is not None:
        fs, settings = model.rate_for(fs), {"denoiser": model.denoiser}
    elif _is_default(arguments):
        settings = _default_settings(arguments)
    else:
        rate = {"fs": fs} if arguments.method == "ceemdan_wavelet" else {}
        recipe = getattr(recipes, arguments.method)
        settings = {"denoiser": recipe(random_state=arguments.seed, **rate)}

    unusable = find_unusable(recording, rows, arguments.heart_rate)
    plot = DenoisingPlot(arguments, recording, rows, unusable) if arguments.plot else None
    # Leads that do not share their beats go a few at a time, so that a day of them is held once.
    step = max(_SAMPLES_AT_ONCE // signals.shape[1], 1)
    if _is_default(arguments) and arguments.share_beats is not False:
        step = len(rows)
    for group in (rows[i : i + step] for i in range(0, len(rows), step)):
        is_run = group == list(range(group[0], group[-1] + 1))
        leads = slice(group[0], group[-1] + 1) if is_run else group
        signals[leads] = denoise(
            signals[leads],
            fs,
            axis=-1,
            n_jobs=arguments.jobs,
            verbose=shows_progress(arguments.quiet),
            **settings,
        )
    summary = ["denoised " + _names(recording, rows)]
    if others := [i for i in range(len(signals)) if i not in rows]:
        summary.append("unchanged " + _names(recording, others))
    # A new Recording checks the result.
    return Result(
        replace(recording), "; ".join([*summary, str(unusable)]), plot.draw if plot else None
    )


def _names(recording: Recording, rows: list[int]) -> str:
    more = f" and {len(rows) - _MOST_NAMED} more" * (len(rows) > _MOST_NAMED)
    return ", ".join(recording.leads[i] for i in rows[:_MOST_NAMED]) + more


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
