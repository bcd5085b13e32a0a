"""Running any denoiser window by window, for `Windowed` and `denoise`."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.frozen import FrozenEstimator

from skemd._core.gaps import bridge_gaps, find_stretches
from skemd._core.nested import stated_rates, takes_records
from skemd._core.params import has_methods
from skemd._core.step import Step
from skemd._core.windows import fade_in, map_windows
from skemd._utils.parallel import progress_bar
from skemd._utils.typing import FloatArray

DENOISER = has_methods(
    "fit", "transform", "get_params", wording="a denoiser such as ECGDenoiser(fs=360)"
)
_LONGEST_BRIDGE = 0.05  # s
# Denoisers mostly hold Python's lock. From here on, processes repay the seconds they take to start.
_SAMPLES_FOR_PROCESSES = 2**20


def window_length(window: float, fs: float) -> int:
    """Return the samples in a window of `window` seconds."""
    if round(window * fs) < 2:
        raise ValueError(
            f"window={window!r} holds fewer than two samples at fs={fs!r}. Give it in seconds."
        )
    return round(window * fs)


def frozen_length(estimator: Any) -> int | None:
    """Return the length of window that a frozen estimator was fitted on; None for any other."""
    if not isinstance(estimator, FrozenEstimator):
        return None
    return getattr(estimator, "window_length_", None) or getattr(estimator, "n_features_in_", None)


def check_same_rate(estimator: Any, fs: float) -> None:
    """Refuse an estimator that was set up for another sampling rate."""
    for part, rate in stated_rates(estimator):
        if rate != fs:
            raise ValueError(
                f"fs is {fs!r}, but the denoiser's {type(part).__name__} has fs={rate!r}. Give "
                "both the same rate."
            )


def clean_window(fitted: Any, length: int, samples: FloatArray) -> FloatArray:
    """Denoise one window of a row or a record with an estimator fitted on `length` samples."""
    padded = mirror(samples.astype(np.float64), length)[None]
    with config_context(transform_output="default"):
        cleaned = np.asarray(fitted.transform(padded))
    if cleaned.shape != padded.shape:
        raise ValueError(
            f"A denoiser must return signals, but this one turned shape {padded.shape} into "
            f"{cleaned.shape}. If those are modes, end the pipeline with a Reconstructor."
        )
    return cleaned[0, ..., : samples.shape[-1]]


def run_windows(
    clean: Callable[[FloatArray], FloatArray],
    recordings: Sequence[FloatArray],
    results: Sequence[FloatArray],
    *,
    denoiser: Any,
    fs: float,
    length: int,
    overlap: float,
    n_jobs: int | None,
    verbose: bool | int,
) -> None:
    """Fill `results`, which hold NaN, with the `recordings` cleaned window by window.

    A recording is one row or one record. `clean` gets windows of single rows without NaN, but of
    whole records if `denoiser` takes records, and with their gaps if it allows them.
    """
    allows_gaps = _takes_gaps(denoiser)
    sources, targets = split_leads(recordings, denoiser), split_leads(results, denoiser)
    stretches = [
        (source[..., stretch], target[..., stretch])
        for source, target in zip(sources, targets, strict=True)
        for stretch in find_stretches(source, np.inf if allows_gaps else _LONGEST_BRIDGE * fs)
    ]
    n_samples = sum(source.size for source, _ in stretches)
    windows = map_windows(
        functools.partial(_clean_each, clean, allows_gaps),
        [source for source, _ in stretches],
        length,
        overlap=overlap,
        n_jobs=n_jobs,
        prefer="processes" if n_samples >= _SAMPLES_FOR_PROCESSES else "threads",
    )
    with progress_bar(n_samples, verbose=verbose, label="Denoising") as bar:
        for i, window, cleaned in windows:
            fade_in(stretches[i][1], cleaned, window)
            bar.update(cleaned[..., -window.n_new :].size)


def _clean_each(
    clean: Callable[[FloatArray], FloatArray], allows_gaps: bool, windows: FloatArray
) -> list[FloatArray]:
    return [_clean_around_gaps(clean, allows_gaps, samples) for samples in windows]


def _clean_around_gaps(
    clean: Callable[[FloatArray], FloatArray], allows_gaps: bool, samples: FloatArray
) -> FloatArray:
    missing = np.isnan(samples)
    if not missing.any():
        return clean(samples)
    if missing.all():
        return samples
    return np.where(missing, np.nan, clean(samples if allows_gaps else bridge_gaps(samples)))


def split_leads(recordings: Sequence[FloatArray], denoiser: Any) -> list[FloatArray]:
    """Return views of what the denoiser works on at once: whole records, or single rows."""
    if takes_records(denoiser):
        return list(recordings)
    return [row for recording in recordings for row in np.atleast_2d(recording)]


def mirror(samples: FloatArray, length: int) -> FloatArray:
    """Fill a short window up to `length` with its mirror image."""
    widths = [(0, 0)] * (samples.ndim - 1) + [(0, max(length - samples.shape[-1], 0))]
    return np.pad(samples, widths, mode="symmetric")


def _takes_gaps(denoiser: Any) -> bool:
    """Tell whether the denoiser itself, and not only a wrapper around it, takes NaN."""
    while isinstance(denoiser, FrozenEstimator) or (
        isinstance(denoiser, Step) and denoiser._input.any_length
    ):
        denoiser = denoiser.estimator
    return isinstance(denoiser, Step) and denoiser._input.gaps
