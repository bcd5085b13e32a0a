"""Wavelet shrinkage, of modes here and of whole signals in `WaveletDenoiser`."""

from collections.abc import Callable
from typing import Any, ClassVar

import pywt

from skemd._core.params import Rule, integer
from skemd._core.spectra import are_variational
from skemd._utils.typing import FloatArray
from skemd.thresholding._base import (
    FUNCTION_RULES,
    PASSTHROUGH,
    Thresholder,
    ThresholdFunctionMixin,
)
from skemd.thresholding._curves import shrink, universal_factor
from skemd.thresholding._noise import robust_std

WAVELET_RULES = {
    "wavelet": Rule(
        lambda value: isinstance(value, str) and value in pywt.wavelist(kind="discrete"),
        "the name of a discrete wavelet in PyWavelets, such as 'sym8'",
    ),
    "level": integer(1),
    **FUNCTION_RULES,
}


class WaveletShrinkageMixin(ThresholdFunctionMixin):
    """Applies the parameters of `WAVELET_RULES` to rows."""

    wavelet: str
    level: int

    def _shrink_details(self, rows: FloatArray, *, noise_per_level: bool) -> FloatArray:
        n_times = rows.shape[-1]
        level = min(self.level, pywt.dwt_max_level(n_times, self.wavelet))
        if level == 0:
            return rows
        # PyWavelets refuses some read-only arrays, hence the copy.
        approximation, *details = pywt.wavedec(rows.copy(), self.wavelet, level=level)
        curve, factor = self._curve(n_times), self.scale * universal_factor(n_times)
        shrunk = []
        for detail in details:
            std = robust_std(detail if noise_per_level else details[-1])
            shrunk.append(shrink(curve, detail, factor * std[:, None]))
        return pywt.waverec([approximation, *shrunk], self.wavelet)[:, :n_times]


class WaveletThresholder(WaveletShrinkageMixin, Thresholder):
    """Denoise each IMF by shrinking its wavelet coefficients (Xu et al. 2017).

    The threshold at level j is ``scale * sigma_j * sqrt(2 * ln(n_times))``. The residue and
    each IMF's wavelet approximation are left as they are. The last slot of `VMD`, which is no
    trend, is shrunk like an IMF.

    Parameters
    ----------
    function : str or callable, default="improved"
        "hard", "soft", "garrote", "generalized", "custom" or "improved", as in the functions
        of `skemd.thresholding`; or your own ``function(x, threshold)``, which gets magnitudes.
    wavelet : str, default="sym7"
        A discrete wavelet of PyWavelets.
    level : int, default=4
        Levels of detail to shrink, which reach down to ``fs / 2**(level + 1)``. Short signals
        get as many as fit.
    scale : float, default=0.7
        Factor on every threshold; 1 is the universal threshold.
    alpha : float, default=0.5
        For "custom": from 0, which is soft, to 1, which leaves large values as they are.
    gamma : float, default=0.8
        For "custom": the lower cut-off, as a share of the threshold.
    m : float, default=2.0
        For "generalized": 1 is soft, 2 the garrote and ``numpy.inf`` hard.
    c : float, default=1.0
        For "improved": 0 is soft, and large values approach hard.
    passthrough : selector, optional
        The modes that this selector keeps are left untouched.

    Attributes
    ----------
    passthrough_ : selector or None
        The fitted clone of `passthrough`.
    n_features_in_, n_modes_in_ : int
        Samples and modes per signal at `fit`.

    Notes
    -----
    The paper does not say how it estimates ``sigma_j``. The noise in an IMF is not white, so it
    is the median magnitude over 0.6745 of each level of each IMF. That suits signals made of
    brief events; a steady tone within the shrunken levels is taken for noise.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd import WaveletThresholder
    >>> noise = np.random.default_rng(0).normal(size=(1, 2, 1000))
    >>> WaveletThresholder().fit_transform(noise).std(axis=-1).round(1)
    array([[0.4, 1. ]])
    """

    _rules: ClassVar = {**WAVELET_RULES, "passthrough": PASSTHROUGH}

    def __init__(
        self,
        *,
        function: str | Callable[..., Any] = "improved",
        wavelet: str = "sym7",
        level: int = 4,
        scale: float = 0.7,
        alpha: float = 0.5,
        gamma: float = 0.8,
        m: float = 2.0,
        c: float = 1.0,
        passthrough: Any = None,
    ) -> None:
        self.function = function
        self.wavelet = wavelet
        self.level = level
        self.scale = scale
        self.alpha = alpha
        self.gamma = gamma
        self.m = m
        self.c = c
        self.passthrough = passthrough

    def _shrink(self, modes: FloatArray) -> None:
        noisy = modes if are_variational(modes) else modes[:-1]
        noisy[:] = self._shrink_details(noisy, noise_per_level=True)
