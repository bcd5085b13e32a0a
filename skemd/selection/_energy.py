"""Selectors that judge a mode by its energy."""

from typing import ClassVar

import numpy as np
from scipy.special import ndtri

from skemd._core.params import number, one_of
from skemd._core.spectra import are_variational
from skemd._utils.typing import BoolArray, FloatArray
from skemd.selection._base import Selector
from skemd.thresholding._levels import NOISE_MODEL, ladder_levels, measured_levels, noise_shares
from skemd.thresholding._noise import HURST, noise_variances, period_ratio

# The spread of log(energy / model) in the IMFs of noise has two parts: the model's own error,
# which adds up from IMF to IMF, and sampling error, which grows as an IMF holds fewer cycles.
_MODEL_ERROR_PER_IMF = 0.035
_SAMPLING_VARIANCE = 3.0
_MEASURING_ERROR = 0.2  # Takes the place of the first part in the measured model.


class CMSESelector(Selector):
    """Keep the IMF at which the mean square has its minimum, and all slower modes.

    This is the consecutive mean square error rule, a baseline of Mohguen and Bouguezel (2021).
    Noise loses energy from one IMF to the next, so the minimum marks where the signal takes over.

    Parameters
    ----------
    minimum : {"first", "global"}, default="first"
        The first local minimum, or the least mean square of all.

    Attributes
    ----------
    n_features_in_, n_modes_in_ : int
        Samples and modes per signal at `fit`.

    Notes
    -----
    The last IMF, the residue and empty slots are not candidates. A signal with no candidate
    keeps all its modes. Noise is as strong in one band of `VMD` as in the next, so the energies of
    those are first weighted to fall as EMD's do.

    The rule is usually stated with the global minimum. In a full decomposition that is often a
    faint IMF slower than the heartbeat, and then the whole ECG is dropped. The first minimum
    comes close to the published figures.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd import CMSESelector
    >>> modes = np.array([[[3], [1], [4], [0.5], [0], [2]]]) * np.ones(100)
    >>> CMSESelector().fit(modes).get_support(modes)
    array([[False,  True,  True,  True,  True,  True]])
    """

    _rules: ClassVar = {"minimum": one_of("first", "global")}

    def __init__(self, *, minimum: str = "first") -> None:
        self.minimum = minimum

    def _support(self, rows: FloatArray) -> BoolArray:
        energies = _energies(rows)
        for modes, row in zip(rows, energies, strict=True):
            if are_variational(modes):
                shares = noise_shares(modes)
                row *= noise_variances(1.0, len(modes)) / np.where(shares > 0, shares, np.inf)
        filled = energies > 0
        filled[:, -1] = False
        before_last = filled.cumsum(axis=1) < filled.sum(axis=1, keepdims=True)
        candidates = filled & before_last
        energies = np.where(candidates, energies, np.inf)
        if self.minimum == "first":
            rises = candidates & (energies > np.minimum.accumulate(energies, axis=1))
            energies[np.logical_or.accumulate(rises, axis=1)] = np.inf
        first = energies.argmin(axis=1)
        return np.arange(rows.shape[1]) >= first[:, None]


class EnergySelector(Selector):
    """Keep the IMFs with more energy than noise alone would give them, and the residue.

    The first IMF is taken to be all noise, and is always dropped. From its energy,
    `skemd.thresholding.noise_variances` predicts that of the others. If an earlier selector has
    dropped it, the prediction starts from the median magnitude of the first IMF that is left.

    Parameters
    ----------
    confidence : float, default=0.99
        The probability, about, that an IMF of pure noise is dropped.
    hurst : float, default=0.5
        Hurst exponent of the noise, between 0 and 1; 0.5 is white.
    noise_model : {"auto", "ladder", "measured"}, default="auto"
        As in `ModeThresholder`. "measured", which the modes of `VMD` get by default, does not take
        the first IMF for noise.

    Attributes
    ----------
    n_features_in_, n_modes_in_ : int
        Samples and modes per signal at `fit`.

    Notes
    -----
    Zhao et al. (2011) give the form of a confidence limit but not its constants. Ours is
    log-normal about the model, with a spread fitted to `EMD` of simulated noise. Below a Hurst
    exponent of 0.5 the model expects too little of the slow IMFs, so more of them are kept.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd import EnergySelector
    >>> modes = np.array([[[1], [0.6], [2], [0.3], [0.1]]]) * np.ones(1000)
    >>> EnergySelector().fit(modes).get_support(modes)
    array([[False, False,  True, False,  True]])
    """

    _rules: ClassVar = {
        "confidence": number(0, 1, ends="()"),
        "hurst": HURST,
        "noise_model": NOISE_MODEL,
    }

    def __init__(
        self, *, confidence: float = 0.99, hurst: float = 0.5, noise_model: str = "auto"
    ) -> None:
        self.confidence = confidence
        self.hurst = hurst
        self.noise_model = noise_model

    def _support(self, rows: FloatArray) -> BoolArray:
        support = np.array([*map(self._exceed_noise, rows, _energies(rows))])
        support[:, -1] = True
        return support

    def _exceed_noise(self, modes: FloatArray, energies: FloatArray) -> BoolArray:
        n_modes, n_times = modes.shape
        if self.noise_model == "measured" or (
            self.noise_model == "auto" and are_variational(modes)
        ):
            shares = noise_shares(modes, hurst=self.hurst)
            expected = np.square(measured_levels(modes, shares, owner=type(self).__name__))
            n_values = np.maximum(shares * n_times, 1)
            spread = np.sqrt(_MEASURING_ERROR**2 + _SAMPLING_VARIANCE / n_values)
        else:
            if energies[0]:
                expected = noise_variances(energies[0], n_modes, hurst=self.hurst)
            else:  # A slower IMF is not all noise: its median tells the level, not its energy.
                levels = ladder_levels(modes, hurst=self.hurst, owner=type(self).__name__)
                expected = np.square(levels)
            expected[0] = np.inf
            k = np.arange(1, n_modes + 1)
            periods = np.minimum(period_ratio(self.hurst) ** k, n_times)
            sampling = _SAMPLING_VARIANCE * periods / n_times
            spread = np.sqrt((_MODEL_ERROR_PER_IMF * k) ** 2 + sampling)
        return energies > expected * np.exp(ndtri(self.confidence) * spread)


def _energies(rows: FloatArray) -> FloatArray:
    return np.array([np.mean(np.square(modes), axis=-1) for modes in rows])
