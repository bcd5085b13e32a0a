"""Any denoiser over rows of any length."""

import functools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.utils import Tags, get_tags
from sklearn.utils.validation import check_is_fitted

from skemd._base import ArrayTransformer
from skemd._ecg.blas import one_blas_thread
from skemd._ecg.windows import OVERLAP, fade_in, plan_windows
from skemd._parallel import progress_bar, spread
from skemd._params import FS, N_JOBS, POSITIVE, VERBOSE, Rule, has_methods, number
from skemd._typing import FloatArray
from skemd._validation import check_clean, check_signals

DENOISER = has_methods(
    "fit", "transform", "get_params", wording="a denoiser such as ECGDenoiser(fs=360)"
)
_MOST_UNLABELLED_WINDOWS = 4
# Denoisers mostly hold Python's lock. From here on, processes repay the seconds they take to start.
_SAMPLES_FOR_PROCESSES = 2**20


class Windowed(ArrayTransformer):
    """Run a denoiser over long rows, window by window, with no step at the joins.

    Windows overlap, and each result fades into the next. Time grows in proportion to the length,
    and working memory does not grow. Unlike other estimators, this one transforms rows of any
    length, whatever it was fitted on.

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
        X : array-like of shape (..., n_times)
            Noisy signals.
        y : array-like of shape (..., n_times), optional
            The clean signals. An estimator that learns from them is fitted on every window;
            any other on four, spread over `X`.

        Returns
        -------
        self
            The fitted estimator.
        """
        signals = self._validate(X, reset=True)
        check_same_rate(self.estimator, self.fs)
        length = min(window_length(self.window, self.fs), signals.shape[-1])
        length = frozen_length(self.estimator) or length
        windows = plan_windows(signals.shape[-1], length, 0)
        places = [(*row, window) for row in np.ndindex(signals.shape[:-1]) for window in windows]
        has_clean = y is not None and np.asarray(y).shape == signals.shape
        clean = None
        if _learns_from_clean(self.estimator) or (has_clean and _is_foreign(self.estimator)):
            whole = check_clean(y, signals.shape, owner=type(self.estimator).__name__)
            clean = np.array([whole[place] for place in places])
        else:
            places = places[:: -(-len(places) // _MOST_UNLABELLED_WINDOWS)]
        noisy = np.array([signals[place] for place in places])
        self.estimator_ = clone(self.estimator).fit(noisy, clean)
        self.window_length_ = length
        return self

    def transform(self, X: ArrayLike) -> FloatArray:
        """Denoise each row of `X` on its own.

        Parameters
        ----------
        X : array-like of shape (..., n_times)
            Noisy signals of any length.

        Returns
        -------
        ndarray
            Signals of the same shape; float32 for float32, else float64.
        """
        check_is_fitted(self)
        self._check_params()
        signals = check_signals(X)
        result = np.empty(signals.shape, signals.dtype)
        run_windows(
            functools.partial(clean_window, self.estimator_, self.window_length_),
            [(signals[row], result[row]) for row in np.ndindex(signals.shape[:-1])],
            length=self.window_length_,
            overlap=self.overlap,
            n_jobs=self.n_jobs,
            verbose=self.verbose,
        )
        return result

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = _learns_from_clean(self.estimator)
        return tags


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
    inner = estimator.estimator if isinstance(estimator, FrozenEstimator) else estimator
    for name, value in inner.get_params().items():
        if name.rpartition("__")[2] == "fs" and FS.accepts(value) and value != fs:
            raise ValueError(
                f"fs is {fs!r}, but the denoiser has {name}={value!r}. Give both the same rate."
            )


def clean_window(fitted: Any, length: int, samples: FloatArray) -> FloatArray:
    """Denoise one window with an estimator that was fitted on `length` samples."""
    padded = np.pad(samples.astype(np.float64), (0, length - len(samples)), mode="symmetric")
    cleaned = np.asarray(fitted.transform(padded[None]))
    if cleaned.shape != (1, length):
        raise ValueError(
            f"A denoiser must return signals, but this one turned shape {(1, length)} into "
            f"{cleaned.shape}. If those are modes, end the pipeline with a Reconstructor."
        )
    return cleaned[0, : len(samples)]


@one_blas_thread()
def run_windows(
    clean: Callable[[FloatArray], FloatArray],
    stretches: Sequence[tuple[FloatArray, FloatArray]],
    *,
    length: int,
    overlap: float,
    n_jobs: int | None,
    verbose: bool | int,
) -> None:
    """Fill the second array of each pair with the first, cleaned window by window."""

    def windows() -> Iterator[tuple[FloatArray, FloatArray, slice, int]]:
        for source, target in stretches:
            n_filled = 0
            for window in plan_windows(len(source), length, max(int(overlap * length), 1)):
                yield source, target, window, n_filled
                n_filled = window.stop

    n_samples = sum(len(source) for source, _ in stretches)
    prefer = "processes" if n_samples >= _SAMPLES_FOR_PROCESSES else "threads"
    samples = (source[window] for source, _, window, _ in windows())
    pieces = spread(clean, samples, n_jobs=n_jobs, prefer=prefer)
    with progress_bar(n_samples, verbose=verbose, label="Denoising") as bar:
        for (_, target, window, n_filled), piece in zip(windows(), pieces, strict=True):
            fade_in(target, piece, window, n_filled)
            bar.update(window.stop - n_filled)


def _parts(estimator: Any) -> list[Any]:
    """Return an estimator and all the estimators inside it, but for frozen ones."""
    if not DENOISER.accepts(estimator) or isinstance(estimator, FrozenEstimator):
        return []
    inside = [step for _, step in getattr(estimator, "steps", ())]
    inside += estimator.get_params(deep=False).values()
    return [estimator, *(part for value in inside for part in _parts(value))]


def _learns_from_clean(estimator: Any) -> bool:
    return any(
        get_tags(part).target_tags.required
        for part in _parts(estimator)
        if hasattr(part, "__sklearn_tags__")
    )


def _is_foreign(estimator: Any) -> bool:
    """Tell whether a step comes from elsewhere, and so may learn without declaring it."""
    known = ("skemd.", "sklearn.pipeline")
    return not all(type(part).__module__.startswith(known) for part in _parts(estimator))
