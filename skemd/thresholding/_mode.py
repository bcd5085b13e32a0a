"""Thresholding of the IMFs themselves."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from skemd._params import BOOLEAN, one_of
from skemd._typing import FloatArray
from skemd.thresholding._base import (
    FUNCTION_RULES,
    PASSTHROUGH,
    Thresholder,
    ThresholdFunctionMixin,
)
from skemd.thresholding._curves import shrink, shrink_intervals, universal_factor
from skemd.thresholding._noise import HURST, noise_variances, robust_std


class ModeThresholder(ThresholdFunctionMixin, Thresholder):
    """Shrink each IMF against the level that noise alone would reach in it.

    The threshold of IMF k is ``scale * sqrt(2 * V_k * ln(n_times))``. Each signal's noise level
    is read from its first IMF, and `noise_variances` gives ``V_k`` from it. The residue is left
    as it is.

    Parameters
    ----------
    function : str or callable, default="garrote"
        "hard", "soft", "garrote", "generalized", "custom" or "improved", as in the functions
        of `skemd.thresholding`; or your own ``function(x, threshold)``, which gets magnitudes.
    scale : float, default=0.4
        Factor on every threshold, the papers' C. 1 is the universal threshold, which takes
        much of an ECG with the noise.
    alpha : float, default=0.5
        For "custom": from 0, which is soft, to 1, which leaves large values as they are.
    gamma : float, default=0.8
        For "custom": the lower cut-off, as a share of the threshold.
    m : float, default=2.0
        For "generalized": 1 is soft, 2 the garrote and ``numpy.inf`` hard.
    c : float, default=1.0
        For "improved": 0 is soft, and large values approach hard.
    interval : bool, default=False
        Whether to judge each stretch between two zero crossings by its extremum, and scale it
        as a whole (Kopsinis and McLaughlin 2009).
    hurst : float, default=0.5
        Hurst exponent of the noise, between 0 and 1; 0.5 is white.
    noise_estimate : {"median", "variance"}, default="median"
        How the first IMF gives the noise level: by its median magnitude over 0.6745 (Mohguen
        and Bouguezel 2021), or by its variance (Zhao et al. 2011), which QRS complexes inflate.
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
    The first IMF must still be in the input: put a selector after this step, not before it.

    Examples
    --------
    >>> from skemd import ModeThresholder
    >>> modes = [[[0.1, -0.1, 5, -0.1, 0.1], [1, 1, 1, 1, 1]]]
    >>> abs(ModeThresholder(function="hard").fit_transform(modes))
    array([[[0., 0., 5., 0., 0.],
            [1., 1., 1., 1., 1.]]])
    """

    _rules: ClassVar = {
        **FUNCTION_RULES,
        "interval": BOOLEAN,
        "hurst": HURST,
        "noise_estimate": one_of("median", "variance"),
        "passthrough": PASSTHROUGH,
    }

    def __init__(
        self,
        *,
        function: str | Callable[..., Any] = "garrote",
        scale: float = 0.4,
        alpha: float = 0.5,
        gamma: float = 0.8,
        m: float = 2.0,
        c: float = 1.0,
        interval: bool = False,
        hurst: float = 0.5,
        noise_estimate: str = "median",
        passthrough: Any = None,
    ) -> None:
        self.function = function
        self.scale = scale
        self.alpha = alpha
        self.gamma = gamma
        self.m = m
        self.c = c
        self.interval = interval
        self.hurst = hurst
        self.noise_estimate = noise_estimate
        self.passthrough = passthrough

    def get_thresholds(self, X: ArrayLike) -> FloatArray:
        """Return the threshold of each mode, whether or not `passthrough` spares it.

        Parameters
        ----------
        X : array-like of shape (..., n_modes, n_times)
            Modes.

        Returns
        -------
        ndarray of shape (..., n_modes)
            In the unit of the signals; 0 for the residue.
        """
        modes = self._validate(X, reset=False).astype(np.float64, copy=False)
        thresholds = self._thresholds(modes)
        thresholds[..., -1] = 0
        return thresholds

    def _thresholds(self, modes: FloatArray) -> FloatArray:
        n_modes, n_times = modes.shape[-2:]
        first = modes[..., 0, :]
        std = robust_std(first) if self.noise_estimate == "median" else first.std(axis=-1)
        ladder = np.sqrt(noise_variances(1.0, n_modes, hurst=self.hurst))
        return self.scale * universal_factor(n_times) * std[..., None] * ladder

    def _shrink(self, imfs: FloatArray) -> FloatArray:
        apply = shrink_intervals if self.interval else shrink
        return apply(self._curve(imfs.shape[-1]), imfs, self._thresholds(imfs)[:, None])
