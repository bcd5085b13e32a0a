"""Iterated interval thresholding."""

from collections.abc import Callable, Mapping
from typing import Any, ClassVar

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from skemd._core.inputs import Input
from skemd._core.params import RANDOM_STATE, Rule, Void, draw_seed, has_methods, integer
from skemd._core.step import Step
from skemd._utils.typing import FloatArray, RandomState
from skemd.decomposition import EMD
from skemd.filters import WaveletDenoiser
from skemd.reconstruction import Reconstructor
from skemd.thresholding import ModeThresholder
from skemd.thresholding._base import void_threshold_arguments

_SAMPLES_AT_ONCE = 2**17
_THRESHOLD_PARAMS = ("function", "scale", "m", "alpha", "hurst")


def emd_iterative(
    *,
    scale: float = 0.5,
    n_shifts: int = 30,
    random_state: RandomState = None,
    n_jobs: int | None = None,
) -> Pipeline:
    """EMD with interval thresholding, averaged over versions of the signal with other noise.

    This is the clear iterative interval thresholding of Kopsinis and McLaughlin (2009). The first
    IMF is stripped of signal by wavelet thresholding, and what is left is shifted in time and put
    back. Each such version is decomposed and thresholded. It needs no clean signals, and removes
    white noise only.

    Parameters
    ----------
    scale : float, default=0.5
        Factor on every threshold.
    n_shifts : int, default=30
        Versions to average, the signal itself included. 1 is plain interval thresholding.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the shifts.
    n_jobs : int, optional
        Threads for the decompositions.

    Returns
    -------
    Pipeline
        With the steps "decompose", "threshold" and "reconstruct". "threshold" also has the
        ``function``, ``m``, ``alpha`` and ``hurst`` of `ModeThresholder`. "decompose" splits the
        signal itself; the other versions are split by ``threshold__decomposer``.

    Notes
    -----
    It departs from the paper in shrinking by the generalised function with ``m=4``, which lies
    between the garrote and hard. For hard intervals, use
    ``set_params(threshold__function="hard", threshold__scale=0.6)``.

    Examples
    --------
    >>> from skemd.datasets import add_noise, make_ecg
    >>> from skemd.metrics import snr_improvement
    >>> from skemd.recipes import emd_iterative
    >>> clean = make_ecg(fs=360, duration=4, random_state=0).signals
    >>> noisy = add_noise(clean, snr=5, random_state=0)
    >>> snr_improvement(clean, emd_iterative(random_state=0).fit_transform(noisy), noisy) > 8
    True
    """
    threshold = IterativeThresholder(
        EMD(n_jobs=n_jobs), scale=scale, n_shifts=n_shifts, random_state=random_state
    )
    steps = {
        "decompose": EMD(n_jobs=n_jobs),
        "threshold": threshold,
        "reconstruct": Reconstructor(),
    }
    return Pipeline(list(steps.items()))


class IterativeThresholder(Step):
    """Average the interval-thresholded modes of versions of a signal with its noise shifted.

    Parameters
    ----------
    decomposer : decomposer
        Splits each version; its ``max_imfs`` is set to match the input.
    function, scale, m, alpha, hurst
        As in `ModeThresholder`.
    n_shifts : int, default=30
        Versions to average, the signal itself included.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the shifts.

    Attributes
    ----------
    shifts_ : ndarray of shape (n_shifts - 1,)
        The shifts, as shares of a row's length. All rows get the same.
    """

    _input = Input(modes=True)
    _rules: ClassVar[Mapping[str, Rule]] = {
        "decomposer": has_methods(
            "fit_transform", "max_imfs", wording="a decomposer such as EMD()"
        ),
        **{name: ModeThresholder._rules[name] for name in _THRESHOLD_PARAMS},
        "n_shifts": integer(1),
        "random_state": RANDOM_STATE,
    }

    def __init__(
        self,
        decomposer: Any,
        *,
        function: str | Callable[..., Any] = "generalized",
        scale: float = 0.5,
        m: float = 4.0,
        alpha: float = 0.5,
        hurst: float = 0.5,
        n_shifts: int = 30,
        random_state: RandomState = None,
    ) -> None:
        self.decomposer = decomposer
        self.function = function
        self.scale = scale
        self.m = m
        self.alpha = alpha
        self.hurst = hurst
        self.n_shifts = n_shifts
        self.random_state = random_state

    def _void_arguments(self) -> Void:
        void = void_threshold_arguments(self)
        void.pop("decomposer", None)  # It has no default, so it is always set.
        return void

    def _fit(self, rows: FloatArray) -> None:
        rng = np.random.default_rng(draw_seed(self.random_state))
        self.shifts_ = rng.uniform(size=self.n_shifts - 1)
        self._seed = int(rng.integers(2**63))

    def _transform(self, rows: FloatArray) -> FloatArray:
        _, n_modes, n_times = rows.shape
        if n_modes == 1:
            return rows
        decomposer = clone(self.decomposer).set_params(max_imfs=n_modes - 1)
        if getattr(decomposer, "random_state", 0) is None:
            decomposer.set_params(random_state=self._seed)
        # This step has warned of its void arguments, and the one inside need not.
        void = self._void_arguments()
        settings = {name: getattr(self, name) for name in _THRESHOLD_PARAMS if name not in void}
        thresholder = ModeThresholder(interval="function" not in void, **settings)
        stripper = WaveletDenoiser(function="hard", scale=1, noise_estimate="level")
        noises = rows[:, 0] - stripper.fit_transform(rows[:, 0])
        shifts, size = (self.shifts_ * n_times).astype(int), max(_SAMPLES_AT_ONCE // n_times, 1)
        total = thresholder.fit_transform(rows)
        for signal, noise, out in zip(rows.sum(axis=1) - noises, noises, total, strict=True):
            for start in range(0, len(shifts), size):
                versions = signal + [np.roll(noise, by) for by in shifts[start : start + size]]
                out += thresholder.transform(decomposer.fit_transform(versions)).sum(axis=0)
        return total / (len(shifts) + 1)
