"""Modes that tell a learner what a denoiser kept and removed, and how much of each repeats."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils import Tags

from skemd._core.inputs import Input
from skemd._core.nested import learns_from_clean, run_inside
from skemd._core.params import FS, VERBOSE, Rule, has_methods
from skemd._core.step import Step
from skemd._ecg.analysis import analyse
from skemd._utils.memory import check_fits
from skemd._utils.parallel import progress_bar
from skemd._utils.typing import FloatArray
from skemd.decomposition import WaveletDecomposer
from skemd.recipes._repeats import average_repeats

_N_BANDS = 8
_N_MODES = 4 * _N_BANDS
_SLOWEST_EDGE = 0.7  # Hz, to the nearest octave.


class BeatDecomposer(Step):
    """Split ECG into 32 modes around a first estimate of the clean signal.

    What `estimator` keeps and what it removes are each cut into eight octave bands, and each band
    into its mean over the other beats and the rest. The modes sum to the signal. They come in
    that order: kept and repeating, kept and not, removed and repeating, removed and not.

    Parameters
    ----------
    estimator : transformer
        Makes the estimate from the signals, as `ECGDenoiser` does.
    fs : float
        Sampling rate in Hz.
    verbose : bool, default=False
        Show a progress bar on stderr.

    Attributes
    ----------
    estimator_ : transformer
        The fitted clone of `estimator`.
    """

    _rules: ClassVar[Mapping[str, Rule]] = {
        "estimator": has_methods(
            "fit", "transform", "get_params", wording="a step that returns signals"
        ),
        "fs": FS,
        "verbose": VERBOSE,
    }

    def __init__(self, estimator: Any, *, fs: float, verbose: bool | int = False) -> None:
        self.estimator = estimator
        self.fs = fs
        self.verbose = verbose

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Fit a clone of `estimator`, with the clean signals `y` if it learns from them."""
        super().fit(X)
        own = self.estimator.get_params().get("fs", self.fs)
        if own != self.fs:
            raise ValueError(
                f"{type(self).__name__} has fs={self.fs!r}, but its estimator has fs={own!r}. For "
                "another rate, call skemd.recipes.learned again."
            )
        self.estimator_ = clone(self.estimator).fit(X, y)
        return self

    def _transform(self, rows: FloatArray) -> FloatArray:
        n_rows, n_times = len(rows), rows.shape[-1]
        check_fits(
            2 * 8 * _N_MODES * n_rows * n_times,  # Two rounds hold their modes at once.
            what=f"Splitting {n_rows:,} signal(s) of {n_times:,} samples into {_N_MODES} modes",
            remedy="Fit on fewer windows. To clean many signals or a long one, use "
            "skemd.denoise(x, fs, denoiser=FrozenEstimator(model)), which works window by window.",
        )
        signals = rows.sum(axis=1) if self._input.modes else rows
        estimates = run_inside(self.estimator_, rows)
        if estimates.shape != signals.shape:
            raise ValueError(
                f"The estimator of {type(self).__name__} must return signals, but it turned "
                f"shape {rows.shape} into {estimates.shape}."
            )
        modes = np.empty((n_rows, _N_MODES, n_times))
        with progress_bar(n_rows, verbose=self.verbose, label=type(self).__name__) as bar:
            for signal, estimate, out in zip(signals, estimates, modes, strict=True):
                out[:] = _split(signal, estimate, self.fs)
                bar.update()
        return modes

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = learns_from_clean(self.estimator)
        return tags


class BeatRefiner(BeatDecomposer):
    """Split the sum of modes again, as `BeatDecomposer` does, around a better estimate.

    Parameters
    ----------
    estimator : transformer
        Makes the estimate from the modes, as `LearnedReconstructor` does.
    fs : float
        Sampling rate in Hz.
    verbose : bool, default=False
        Show a progress bar on stderr.

    Attributes
    ----------
    estimator_ : transformer
        The fitted clone of `estimator`.
    """

    _input = Input(modes=True)


def _split(signal: FloatArray, estimate: FloatArray, fs: float) -> FloatArray:
    parts = np.array([estimate, signal - estimate])
    means = parts.mean(axis=1, keepdims=True)
    scale = np.ptp(signal)
    modes = np.zeros((_N_MODES, len(signal)))
    if scale:
        kept, removed = _bands((parts - means) / scale, fs)
        (found,) = analyse([estimate[None]], float(fs))
        kept_mean, removed_mean = average_repeats(kept, removed, found.beats, fs)
        modes[:] = scale * np.concatenate(
            [kept_mean, kept - kept_mean, removed_mean, removed - removed_mean]
        )
    modes[-1] += signal - modes.sum(axis=0)
    return modes


def _bands(signals: FloatArray, fs: float) -> FloatArray:
    """Return the slowest octave bands, and all that is faster as the first."""
    n_octaves = max(round(math.log2(fs / 2 / _SLOWEST_EDGE)), _N_BANDS - 1)
    bands = WaveletDecomposer(max_imfs=n_octaves).fit_transform(signals)
    bands[:, -_N_BANDS] += bands[:, :-_N_BANDS].sum(axis=1)
    return bands[:, -_N_BANDS:]
