"""`skemd denoise`."""

from argparse import Namespace
from dataclasses import replace
from functools import partial
from typing import Any

from skemd import recipes
from skemd.cli._batch import Result, run_batch
from skemd.cli._console import shows_progress
from skemd.cli._denoise_plot import DenoisingPlot
from skemd.cli._model import Model, load_model
from skemd.cli._quality import find_unusable
from skemd.denoising import denoise
from skemd.io import Recording

_MOST_NAMED = 64
_SAMPLES_AT_ONCE = 1 << 24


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
