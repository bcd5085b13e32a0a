"""Thresholding of the IMFs themselves."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from skemd._core.params import BOOLEAN, Void, integer, one_of, unless_chosen
from skemd._core.spectra import are_variational
from skemd._utils.typing import FloatArray
from skemd._utils.warnings import warn_caller
from skemd.thresholding._base import (
    FUNCTION_RULES,
    PASSTHROUGH,
    Thresholder,
    ThresholdFunctionMixin,
)
from skemd.thresholding._curves import shrink, shrink_intervals, universal_factor
from skemd.thresholding._levels import NOISE_MODEL, ladder_levels, measured_levels, noise_shares
from skemd.thresholding._local import envelopes, local_levels
from skemd.thresholding._noise import HURST, ROWS_TO_JUDGE, overlooks_noise


class ModeThresholder(ThresholdFunctionMixin, Thresholder):
    """Shrink each IMF against the level that noise alone would reach in it.

    The threshold of IMF k is ``scale * sqrt(2 * V_k * ln(n_times))``, where `noise_model` gives
    ``V_k`` from each signal's own modes. The residue is left as it is, except that of `VMD`, which
    is no trend: it is shrunk towards its mean.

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
        How a mode gives the noise level: by its median magnitude over 0.6745 (Mohguen
        and Bouguezel 2021), or by its variance (Zhao et al. 2011), which QRS complexes inflate.
    noise_model : {"auto", "ladder", "measured", "local"}, default="auto"
        "ladder" is EMD's: the first IMF is noise, and `noise_variances` predicts the others.
        "measured" suits any decomposer, such as `MEMD`, whose modes lie closer than octaves. It
        finds the band that each mode passes, and takes the level from the mode that is weakest
        for its band. "auto" is "measured" for the modes of `VMD`, which their spectra give away
        unless they are far from converged, and "ladder" for all others. "local" assumes no kind of
        noise: each mode's level is the running median of its envelope, and the function is applied
        to that envelope. Modes with fewer than 12 cycles in a `window` are left alone.
    window : int, default=500
        For "local": the samples over which the level is measured, which take the place of
        ``n_times`` in the threshold. They should hold a beat or two, which is about 1.5 s.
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
    A selector is best put after this step. If one has dropped the first IMF, the ladder starts
    from the first that is left, with a warning from IMF 4 on, which overstates the noise. The
    measured model then understates it, and warns too. So does upsampled noise that leaves the
    fastest modes nearly empty, as it does in an ensemble, in `VMD` and in wavelets.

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
        "noise_model": NOISE_MODEL | one_of("local"),
        "window": integer(2),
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
        noise_model: str = "auto",
        window: int = 500,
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
        self.noise_model = noise_model
        self.window = window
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
            In the unit of the signals; 0 for a residue that is left as it is. With
            ``noise_model="local"`` the shape is that of `X`, with a threshold for each sample.
        """
        return self._map_rows(lambda rows: np.array([*map(self._thresholds, rows)]), X)

    def _void_arguments(self) -> Void:
        void = unless_chosen("noise_model", self.noise_model, {"window": "local"})
        if self.noise_model == "local":
            cause = "noise_model='local' measures each mode's own level. Leave it out."
            void = dict.fromkeys(("hurst", "noise_estimate"), cause)
        return void | super()._void_arguments()

    def _transform(self, rows: FloatArray) -> FloatArray:
        if self.noise_model == "local":
            return super()._transform(rows)
        sample = rows[:ROWS_TO_JUDGE]
        assumed = (float(np.hypot.reduce(self._levels(modes))) for modes in sample)
        # Without its fastest mode, any signal looks low-passed.
        if self.scale and sample[:, 0].any() and overlooks_noise(sample.sum(axis=1), assumed):
            warn_caller(
                "ModeThresholder reads the noise from modes that hold almost none of it, so it "
                "removes too little. If the signals were upsampled or low-passed, denoise them "
                "first, bring them back with Resampler, or use ECGDenoiser."
            )
        return super()._transform(rows)

    def _thresholds(self, modes: FloatArray, sizes: FloatArray | None = None) -> FloatArray:
        if self.noise_model == "local":
            sizes = envelopes(modes, self.window) if sizes is None else sizes
            return (
                self.scale * universal_factor(self.window) * local_levels(modes, sizes, self.window)
            )
        return self.scale * universal_factor(modes.shape[1]) * self._levels(modes)

    def _levels(self, modes: FloatArray) -> FloatArray:
        owner = type(self).__name__
        is_variational = self.noise_model != "ladder" and are_variational(modes)
        if is_variational or self.noise_model == "measured":
            shares = noise_shares(modes, hurst=self.hurst)
            levels = measured_levels(modes, shares, estimate=self.noise_estimate, owner=owner)
        else:
            levels = ladder_levels(
                modes, hurst=self.hurst, estimate=self.noise_estimate, owner=owner
            )
        if not is_variational:
            levels[-1] = 0
        return levels

    def _shrink_locally(self, modes: FloatArray) -> None:
        curve, sizes = self._curve(self.window), envelopes(modes, self.window)
        imfs, thresholds, sizes = modes[:-1], self._thresholds(modes, sizes)[:-1], sizes[:-1]
        if self.interval:  # The peak of a sine is that much above its RMS.
            imfs[:] = shrink_intervals(curve, imfs, np.sqrt(2) * thresholds)
        else:
            imfs *= curve(sizes, thresholds) / np.where(sizes > 0, sizes, 1)

    def _shrink(self, modes: FloatArray) -> None:
        if self.noise_model == "local":
            self._shrink_locally(modes)
            return
        apply = shrink_intervals if self.interval else shrink
        curve, thresholds = self._curve(modes.shape[1]), self._thresholds(modes)[:, None]
        modes[:-1] = apply(curve, modes[:-1], thresholds[:-1])
        if thresholds[-1].any():
            offset = modes[-1].mean()
            modes[-1:] = offset + apply(curve, modes[-1:] - offset, thresholds[-1:])
