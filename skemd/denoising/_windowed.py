"""Any denoiser over rows of any length."""

import contextlib
import functools
import math
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn import config_context
from sklearn.base import clone
from sklearn.utils import Tags

from skemd._core.containers import Batch, holds_labels, unpack_clean
from skemd._core.gaps import bridge_gaps
from skemd._core.inputs import Input
from skemd._core.nested import is_foreign, learns_from_clean
from skemd._core.params import FS, N_JOBS, POSITIVE, VERBOSE, Rule, number
from skemd._core.scoring import DenoiserMixin
from skemd._core.step import Step
from skemd._core.windows import OVERLAP, plan_windows
from skemd._utils.typing import FloatArray
from skemd.denoising._running import (
    DENOISER,
    check_same_rate,
    clean_window,
    frozen_length,
    mirror,
    run_windows,
    split_leads,
    window_length,
)

_MOST_UNLABELLED_WINDOWS = 4


class Windowed(DenoiserMixin, Step):
    """Run a denoiser over long rows, window by window, with no step at the joins.

    Windows overlap, and each result fades into the next. Time grows in proportion to the length,
    and working memory does not grow. Unlike other estimators, this one transforms rows of any
    length, whatever it was fitted on.

    Missing samples (NaN) stay where they are. An estimator that cannot take them gets the
    stretches between gaps, with those of up to 50 ms bridged by a line. One that treats a
    record's leads together, such as `MEMD`, gets them together.

    Parameters
    ----------
    estimator : transformer
        Any estimator or pipeline from signals to signals.
    fs : float
        Sampling rate in Hz.
    window : float, default=30.0
        Length of a window in seconds. If the rows given to `fit` are shorter, their length is
        used. A row that is shorter at `transform` is mirrored to fill the window. A
        ``FrozenEstimator`` gets windows of the length that it was fitted on.
    overlap : float, default=0.15
        Least share of a window, above 0 and up to 0.5, that it has in common with the next.
    n_jobs : int, optional
        Cores, or workers of the joblib backend in use; -1 is all. It never changes the result.
    verbose : bool, default=False
        Show a progress bar on stderr.

    Attributes
    ----------
    estimator_ : transformer
        A clone of `estimator`, fitted on windows.
    window_length_ : int
        Samples in a window.

    Examples
    --------
    >>> from skemd import WaveletDenoiser, Windowed
    >>> from skemd.datasets import add_noise, make_ecg
    >>> ecg = make_ecg(fs=360, duration=120, random_state=0).signals
    >>> noisy = add_noise(ecg, snr=5, random_state=0)
    >>> windowed = Windowed(WaveletDenoiser(), fs=360, window=10).fit(noisy)
    >>> windowed.transform(noisy[:, :20_000]).shape
    (1, 20000)
    """

    _input = Input(gaps=True, any_length=True)
    _rules: ClassVar[Mapping[str, Rule]] = {
        "estimator": DENOISER,
        "fs": FS,
        "window": POSITIVE,
        "overlap": number(0, 0.5, ends="(]"),
        "n_jobs": N_JOBS,
        "verbose": VERBOSE,
    }

    def __init__(
        self,
        estimator: Any,
        *,
        fs: float,
        window: float = 30.0,
        overlap: float = OVERLAP,
        n_jobs: int | None = None,
        verbose: bool | int = False,
    ) -> None:
        self.estimator = estimator
        self.fs = fs
        self.window = window
        self.overlap = overlap
        self.n_jobs = n_jobs
        self.verbose = verbose

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Fit a clone of the estimator on windows of `X`.

        Parameters
        ----------
        X : array-like of shape (..., n_times), or list
            Noisy signals.
        y : array-like of shape (..., n_times), or list, optional
            The clean signals. An estimator that learns from them is fitted on every window;
            any other on four, spread over `X`. Windows with gaps are used only if all have some.

        Returns
        -------
        self
            The fitted estimator.
        """
        batch = self._read(X, reset=True)
        check_same_rate(self.estimator, self.fs)
        length = min(window_length(self.window, self.fs), self.n_features_in_)
        length = frozen_length(self.estimator) or length
        clean = self._find_clean(y, batch)
        noisy_windows = self._cut(batch, length)
        clean_windows = noisy_windows if clean is None else self._cut(clean, length)
        pairs = list(zip(noisy_windows, clean_windows, strict=True))
        pairs = [pair for pair in pairs if not np.isnan(pair).any()] or pairs
        if clean is None:
            stride = math.ceil(len(pairs) / _MOST_UNLABELLED_WINDOWS)
            pairs = pairs[::stride]
        noisy = _stack([window for window, _ in pairs], length)
        target = None if clean is None else _stack([window for _, window in pairs], length)
        with config_context(transform_output="default"):
            self.estimator_ = clone(self.estimator).fit(noisy, target)
        self.window_length_ = length
        return self

    def _find_clean(self, y: Any, batch: Batch) -> Batch | None:
        """Return the clean signals if the estimator needs them, or might and they were given."""
        owner = type(self.estimator).__name__
        read = functools.partial(unpack_clean, y, batch, owner=owner, allow_gaps=True)
        if learns_from_clean(self.estimator):
            return read()
        if y is not None and is_foreign(self.estimator) and not holds_labels(y):
            with contextlib.suppress(ValueError):  # A table of labels, then.
                return read()
        return None

    def _cut(self, batch: Batch, length: int) -> list[FloatArray]:
        return [
            signals[..., window.samples]
            for signals in split_leads(batch.recordings(), self.estimator)
            for window in plan_windows(signals.shape[-1], length, overlap=0)
        ]

    def _transform_batch(self, batch: Batch) -> Batch:
        result = batch.map(lambda block: np.full(block.shape, np.nan, block.dtype))
        run_windows(
            functools.partial(clean_window, self.estimator_, self.window_length_),
            batch.recordings(),
            result.recordings(),
            denoiser=self.estimator_,
            fs=self.fs,
            length=self.window_length_,
            overlap=self.overlap,
            n_jobs=self.n_jobs,
            verbose=self.verbose,
        )
        return result

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = learns_from_clean(self.estimator)
        return tags


def _stack(windows: list[FloatArray], length: int) -> Any:
    """Fill the windows up, as one array, or as a list if records differ in their leads."""
    filled = [mirror(bridge_gaps(window), length) for window in windows]
    return np.array(filled) if len({window.shape for window in filled}) == 1 else filled
