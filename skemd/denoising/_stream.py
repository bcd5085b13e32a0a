"""Cleaning samples as they arrive, by running a denoiser again and again on the recent past."""

import copy
import functools
import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn import config_context
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.validation import check_is_fitted

from skemd._core.containers import is_pandas
from skemd._core.estimator import Estimator
from skemd._core.nested import is_foreign, learns_from_clean, run_inside, seed_parts, walk
from skemd._core.params import FS, NONE, POSITIVE, Rule, draw_seed, number
from skemd._core.scalars import python_numbers
from skemd._core.validation import as_floats, check_finite
from skemd._core.windows import OVERLAP, Window, fade_in
from skemd._utils.typing import FloatArray
from skemd._utils.warnings import hold_warnings, warn_caller
from skemd.denoising._denoise import _fit_and_clean
from skemd.denoising._ecg import ECGDenoiser
from skemd.denoising._running import (
    DENOISER,
    check_same_rate,
    clean_window,
    frozen_length,
    run_windows,
    split_leads,
    window_length,
)
from skemd.filters import MainsCanceller

_DELAY = Rule(number(0, 60, ends="(]").accepts, "a time in seconds, above 0 and at most 60")
_STEP = 0.4  # Share of the delay from one run to the next. The rest is what a run sees ahead.
_FADE = 0.25  # Share of a step. A longer fade leans on the end of a window, which is least sure.
_WARM_UP = 5.0  # s, which hold enough beats for a template.
_PATIENCE = 5.0  # s for which runs must warn. The first moments after a gap prove nothing.
_MOST_LEADS = 16  # A first chunk with more rows than this, and fewer columns, looks transposed.
_TELLING = 100  # Columns, which show whether time runs down the rows of smaller chunks.


class _State(NamedTuple):
    """All that a push changes. It is replaced whole, so that an error changes nothing."""

    recent: FloatArray  # The window of the last run.
    held: FloatArray  # The end of its result, which the next run will see more of.
    waiting: FloatArray  # What has arrived since.
    dtype: type = np.float64  # Of the first samples, and so of all results.
    n_doubtful: int = 0  # Samples in the steps that warned, less those in the steps that did not.
    told: frozenset[str] = frozenset()

    def give(self, pieces: list[FloatArray]) -> FloatArray:
        """Join any number of cleaned pieces for the caller."""
        return np.concatenate([self.held[..., :0], *pieces], axis=-1, dtype=self.dtype)


class DenoiserStream:
    """Clean a live signal, a fixed time behind it. It is not meant for patient monitoring.

    At fixed steps the stream runs a denoiser on the last `window` seconds, and releases the samples
    that are old enough. Each result fades into the next. The output does not depend on how the
    input is cut into chunks, and gaps (NaN) stay where they are.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    delay : float, default=0.5
        The most seconds of signal that follow a sample before it comes out. Only the first 5 s
        wait longer: they come out together. A longer delay cleans better and takes less time.
    denoiser : transformer, optional
        Any denoiser or pipeline from signals to signals; by default ``ECGDenoiser(fs=fs)``. The
        stream keeps a copy. One that learns from clean signals must have been fitted.
    window : float, default=20.0
        Seconds that each run sees, but at least twice `delay`. Shorten it for a slow denoiser or a
        small animal. A frozen step of your own gets the length that it was fitted on.

    See Also
    --------
    denoise : Cleans a whole recording, and a little better.

    Notes
    -----
    All compiling is done when the stream is made. Each kind of warning is given once, when the
    denoiser has kept giving it for about 5 s. Use a stream from one thread at a time.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd import DenoiserStream
    >>> from skemd.datasets import add_noise, make_ecg
    >>> ecg = make_ecg(fs=250, duration=8, random_state=0).signals[0]
    >>> stream = DenoiserStream(fs=250)
    >>> pieces = [stream.push(chunk) for chunk in np.split(add_noise(ecg, snr=5), 8)]
    >>> [len(piece) for piece in [*pieces, stream.flush()]]
    [0, 0, 0, 0, 1175, 250, 250, 250, 75]
    """

    _state: _State | None
    _is_flushed: bool

    @python_numbers
    def __init__(
        self, *, fs: float, delay: float = 0.5, denoiser: Any = None, window: float = 20.0
    ) -> None:
        FS.check("fs", fs, owner="DenoiserStream")
        _DELAY.check("delay", delay, owner="DenoiserStream")
        (NONE | DENOISER).check("denoiser", denoiser, owner="DenoiserStream")
        POSITIVE.check("window", window, owner="DenoiserStream")
        check_same_rate(denoiser, fs)
        n_delay = math.floor(delay * fs)
        if n_delay < 2:
            raise ValueError(f"delay={delay!r} holds fewer than two samples at fs={fs!r}.")
        self._fs, self._n_step = fs, round(_STEP * n_delay)
        self._n_ahead = n_delay - self._n_step
        self._denoiser = _copy(ECGDenoiser(fs=fs) if denoiser is None else denoiser)
        self._n_fixed = _fixed_length(self._denoiser)
        self._n_window = max(self._n_fixed or window_length(window, fs), 2 * n_delay)
        self._n_first = max(min(round(_WARM_UP * fs), self._n_window), n_delay)
        self._clean_stretch = _prepare(self._denoiser, fs, self._n_window)
        self._rehearse()
        self.reset()

    def push(self, chunk: ArrayLike) -> FloatArray:
        """Take the next samples, and return the cleaned ones that are ready, which may be none.

        Parameters
        ----------
        chunk : array-like of shape (n_times,) or (n_leads, n_times)
            Any number of samples, with the leads of the first chunk. Push NaN for lost ones.

        Returns
        -------
        ndarray of shape (n_ready,) or (n_leads, n_ready)
            The continuation of what was returned before; float32 for float32, else float64.
        """
        if self._is_flushed:
            raise ValueError("This stream has been flushed. Call reset() to start another signal.")
        samples = _read_chunk(chunk)
        if samples.shape == (0,):  # An empty list says nothing of the leads.
            return samples.copy() if self._state is None else self._state.give([])
        state = self._state or _start(samples, is_frame=is_pandas(chunk))
        if samples.shape[:-1] != (leads := state.waiting.shape[:-1]):
            shape = f"({leads[0]}, n_times)" if leads else "(n_times,)"
            raise ValueError(
                f"chunk has shape {samples.shape}, but this stream's chunks have shape {shape}, "
                "with time last. Push NaN for a lost lead, or call reset() for another signal."
            )
        if not (state.recent.size or state.waiting.size):
            state = state._replace(dtype=samples.dtype.type)
        waiting, pieces = np.concatenate([state.waiting, samples], axis=-1), []
        if not state.recent.size and state.waiting.shape[-1] < _TELLING <= waiting.shape[-1]:
            _warn_if_transposed(waiting, samples.shape)
        while waiting.shape[-1] >= (n_new := self._n_step if state.held.size else self._n_first):
            state, ready = self._advance(state, waiting[..., :n_new], is_last=False)
            waiting = waiting[..., n_new:]
            pieces.append(ready)
        self._state = state._replace(waiting=waiting.copy())
        return state.give(pieces)

    def flush(self) -> FloatArray:
        """End the signal, and return the samples that have not come out yet.

        Returns
        -------
        ndarray of shape (n_left,) or (n_leads, n_left)
            The last of them are cleaned without a look ahead. A second call returns none.
        """
        state, pieces = self._state, []
        if state and not self._is_flushed and (state.held.size or state.waiting.size):
            pieces.append(self._advance(state, state.waiting, is_last=True)[1])
        self._is_flushed = True
        return state.give(pieces) if state else np.empty(0)

    def reset(self) -> None:
        """Forget the signal, with any samples that have not come out. The seed stays."""
        self._state, self._is_flushed = None, False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._rehearse()

    def _advance(
        self, state: _State, new: FloatArray, *, is_last: bool
    ) -> tuple[_State, FloatArray]:
        """Run the denoiser once, and return the next state and the samples that are ready."""
        recent = np.concatenate([state.recent, new], axis=-1)[..., -self._n_window :]
        with hold_warnings() as warned:
            cleaned = self._clean(recent)
        joined = np.concatenate([state.held, new], axis=-1)
        n_due = joined.shape[-1]
        n_faded = math.ceil(_FADE * self._n_step) if state.held.size else 0
        fade_in(joined, cleaned[..., -n_due:], Window(0, n_due, n_faded))
        ready, held = np.split(joined, [n_due if is_last else n_due - self._n_ahead], axis=-1)

        n_patient, told = round(_PATIENCE * self._fs), state.told
        n_doubtful = np.clip(state.n_doubtful + self._n_step * (1 if warned else -1), 0, n_patient)
        for message, category in warned if is_last or n_doubtful == n_patient else ():
            kind = re.sub(r"\d+", "", message)
            if kind not in told:
                warn_caller(message, category)
                told |= {kind}
        return state._replace(recent=recent, held=held, n_doubtful=n_doubtful, told=told), ready

    def _clean(self, samples: FloatArray) -> FloatArray:
        cleaned = np.full(samples.shape, np.nan)
        run_windows(
            self._clean_stretch,
            [samples],
            [cleaned],
            denoiser=self._denoiser,
            fs=self._fs,
            length=self._n_fixed or self._n_window,
            overlap=OVERLAP,
            n_jobs=None,
            verbose=False,
        )
        return cleaned

    def _rehearse(self) -> None:
        """Clean a signal with every fault, so that no loop is compiled when one arrives."""
        cancellers = (part for part in walk(self._denoiser) if isinstance(part, MainsCanceller))
        hum = next((part.frequency for part in cancellers if part.frequency), 50)
        with hold_warnings():
            self._clean(_make_rehearsal(self._fs, round(_WARM_UP * self._fs), hum))


def _copy(denoiser: Any) -> Any:
    """Return a copy that is frozen if it has learned, and else has all its seeds drawn."""
    if learns_from_clean(denoiser):
        check_is_fitted(
            denoiser,
            msg="This %(name)s learns from clean signals, which a stream has not. Fit it first.",
        )
        denoiser = FrozenEstimator(denoiser)
    denoiser = copy.deepcopy(clone(denoiser))  # A clone shares whatever is frozen.
    return seed_parts(denoiser, lambda: draw_seed(None))


def _fixed_length(denoiser: Any) -> int | None:
    """Return the length that a frozen denoiser needs. Ours take any, when they get a list."""
    length = frozen_length(denoiser)
    return length if length and is_foreign(denoiser.estimator) else None


def _prepare(denoiser: Any, fs: float, length: int) -> Callable[[FloatArray], FloatArray]:
    """Return a function that cleans a row or a record of any length up to `length`."""
    if n_fixed := _fixed_length(denoiser):
        return functools.partial(clean_window, denoiser, n_fixed)
    if is_foreign(denoiser):  # It may learn from its input, so it is fitted on each, as in denoise.
        return functools.partial(_fit_and_clean, denoiser)
    # Our steps take only a length and a seed from `fit`, so once is enough.
    example = split_leads([np.nan_to_num(_make_rehearsal(fs, length))], denoiser)[0]
    with hold_warnings(), config_context(transform_output="default"):
        fitted = clone(denoiser).fit([example, example[..., : length // 2]], None)
    for part in walk(fitted, frozen=False):
        if isinstance(part, Estimator):
            part._warn_of_void()
    of_any_length = FunctionTransformer(functools.partial(run_inside, fitted))
    return functools.partial(clean_window, of_any_length, 0)


def _make_rehearsal(fs: float, length: int, hum: float = 50) -> FloatArray:
    """Return two leads of sharp beats, with noise, hum, a glitch and a gap."""
    times = np.arange(length) / fs
    leads = 0.02 * np.random.default_rng(0).standard_normal((2, length))
    leads += np.exp(-np.square((times % 0.8 - 0.4) / 0.02))
    leads += 0.2 * np.sin(2 * np.pi * np.array([[hum], [60]]) * times + 1)
    leads[:, length // 3] += 20
    leads[:, length // 2 : length // 2 + length // 50] = np.nan
    return leads


def _read_chunk(chunk: Any) -> FloatArray:
    """Return a chunk as floats with one or two axes. It may be empty."""
    try:
        samples = as_floats(chunk, name="chunk")
    except ValueError:
        if np.array(chunk, dtype=object).size:
            raise
        samples = np.asarray(chunk)
        samples = samples if samples.dtype == np.float32 else samples.astype(np.float64)
    if samples.ndim > 2 or 0 in samples.shape[:-1]:
        raise ValueError(
            f"chunk has shape {samples.shape}, but a stream takes one record at a time, as "
            "(n_times,) or (n_leads, n_times)."
        )
    check_finite(samples, name="chunk", allow_gaps=True)
    return samples


def _start(samples: FloatArray, *, is_frame: bool) -> _State:
    """Return the state before the first chunk, which decides the leads."""
    if samples.ndim == 2:
        n_rows, n_times = samples.shape
        if n_rows > n_times > 0 and (n_rows > _MOST_LEADS or is_frame):
            raise ValueError(
                f"chunk has shape {samples.shape}, which reads as {n_rows} leads. Time is the last "
                f"axis: pass chunk.T. If these are leads, first push np.empty(({n_rows}, 0))."
            )
    nothing = np.empty((*samples.shape[:-1], 0))
    return _State(nothing, nothing, nothing)


def _warn_if_transposed(joined: FloatArray, shape: tuple[int, ...]) -> None:
    """Warn if each chunk's first row continues the last row of the chunk before it."""
    if len(shape) < 2 or not shape[0] > shape[1] < _TELLING / 2:
        return
    across = np.nansum(np.square(joined[0, shape[1] :] - joined[-1, : -shape[1]]))
    along = np.nansum(np.square(np.diff(joined[[0, -1]]))) / 2
    if across < along / 2:
        warn_caller(
            f"Chunks of shape {shape} are read as {shape[0]} leads, but their samples seem to run "
            "down the rows. Time is the last axis: call reset(), and push chunk.T."
        )
