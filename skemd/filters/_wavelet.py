"""Wavelet shrinkage of whole signals."""

from collections.abc import Callable
from typing import Any, ClassVar

from skemd._core.params import Void, one_of
from skemd._core.scoring import DenoiserMixin
from skemd._core.step import Step
from skemd._utils.typing import FloatArray
from skemd._utils.warnings import warn_caller
from skemd.thresholding._noise import has_empty_top, overlooks_noise
from skemd.thresholding._wavelet import WAVELET_RULES, WaveletShrinkageMixin


class WaveletDenoiser(DenoiserMixin, WaveletShrinkageMixin, Step):
    """Denoise signals by shrinking their wavelet coefficients.

    The threshold is ``scale * sigma * sqrt(2 * ln(n_times))``, with each signal's own noise
    level ``sigma``. The approximation, and with it any baseline wander, is left as it is.
    Signals that were upsampled or low-passed show no noise at the finest level, and get a warning.

    Parameters
    ----------
    function : str or callable, default="garrote"
        "hard", "soft", "garrote", "generalized", "custom" or "improved", as in the functions
        of `skemd.thresholding`; or your own ``function(x, threshold)``, which gets magnitudes.
    wavelet : str, default="sym8"
        A discrete wavelet of PyWavelets.
    level : int, default=4
        Levels of detail to shrink, which reach down to ``fs / 2**(level + 1)``. Short signals
        get as many as fit.
    scale : float, default=0.6
        Factor on every threshold; 1 is the universal threshold.
    alpha : float, default=0.5
        For "custom": from 0, which is soft, to 1, which leaves large values as they are.
    gamma : float, default=0.8
        For "custom": the lower cut-off, as a share of the threshold.
    m : float, default=2.0
        For "generalized": 1 is soft, 2 the garrote and ``numpy.inf`` hard.
    c : float, default=1.0
        For "improved": 0 is soft, and large values approach hard.
    noise_estimate : {"finest", "level"}, default="finest"
        Where ``sigma`` comes from, as a median magnitude over 0.6745: the finest level, which
        suits white noise, or each level for itself, which suits coloured noise.

    Attributes
    ----------
    n_features_in_ : int
        Samples per signal at `fit`.

    Notes
    -----
    The defaults are gentler than the papers' baselines, which are ``function="soft", scale=1``
    with "sym8" (Mohguen and Bouguezel 2021), or with "sym7" and 6 levels (Xu et al. 2017).

    Examples
    --------
    >>> import numpy as np
    >>> from skemd import WaveletDenoiser
    >>> from skemd.metrics import snr_improvement
    >>> clean = np.sin(np.arange(2000) / 30)[None]
    >>> noisy = clean + np.random.default_rng(0).normal(0, 0.3, clean.shape)
    >>> snr_improvement(clean, WaveletDenoiser().fit_transform(noisy), noisy) > 9
    True
    """

    _rules: ClassVar = {**WAVELET_RULES, "noise_estimate": one_of("finest", "level")}

    def __init__(
        self,
        *,
        function: str | Callable[..., Any] = "garrote",
        wavelet: str = "sym8",
        level: int = 4,
        scale: float = 0.6,
        alpha: float = 0.5,
        gamma: float = 0.8,
        m: float = 2.0,
        c: float = 1.0,
        noise_estimate: str = "finest",
    ) -> None:
        self.function = function
        self.wavelet = wavelet
        self.level = level
        self.scale = scale
        self.alpha = alpha
        self.gamma = gamma
        self.m = m
        self.c = c
        self.noise_estimate = noise_estimate

    def _void_arguments(self) -> Void:
        void = super()._void_arguments()
        if self.level == 1:
            void["noise_estimate"] = "level=1 shrinks the finest level alone. Raise level."
        return void

    def _transform(self, rows: FloatArray) -> FloatArray:
        reads_top = self.scale and self.noise_estimate == "finest"
        if reads_top and (has_empty_top(rows) or overlooks_noise(rows)):
            warn_caller(
                "WaveletDenoiser reads the noise from the upper half of the spectrum, which is "
                "nearly empty, so it removes too little. If the signals were upsampled or "
                'low-passed, denoise them first, or set noise_estimate="level" and raise level.'
            )
        return self._shrink_details(rows, noise_per_level=self.noise_estimate == "level")
