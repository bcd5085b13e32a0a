"""Selectors that judge a mode by its energy."""

from typing import ClassVar

import numpy as np
from scipy.special import ndtri

from skemd._params import number, one_of
from skemd._typing import BoolArray, FloatArray
from skemd.selection._base import Selector
from skemd.thresholding._noise import HURST, noise_variances, period_ratio

# The spread of log(energy / model) in the IMFs of noise has two parts: the model's own error,
# which adds up from IMF to IMF, and sampling error, which grows as an IMF holds fewer cycles.
_MODEL_ERROR_PER_IMF = 0.035
_SAMPLING_VARIANCE = 3.0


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
    keeps all its modes.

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
    `skemd.thresholding.noise_variances` predicts that of the others.

    Parameters
    ----------
    confidence : float, default=0.99
        The probability, about, that an IMF of pure noise is dropped.
    hurst : float, default=0.5
        Hurst exponent of the noise, between 0 and 1; 0.5 is white.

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

    _rules: ClassVar = {"confidence": number(0, 1, ends="()"), "hurst": HURST}

    def __init__(self, *, confidence: float = 0.99, hurst: float = 0.5) -> None:
        self.confidence = confidence
        self.hurst = hurst

    def _support(self, rows: FloatArray) -> BoolArray:
        n_modes, n_times = rows.shape[1:]
        energies = _energies(rows)
        k = np.arange(1, n_modes + 1)
        periods = np.minimum(period_ratio(self.hurst) ** k, n_times)
        spread = np.sqrt((_MODEL_ERROR_PER_IMF * k) ** 2 + _SAMPLING_VARIANCE * periods / n_times)
        expected = noise_variances(energies[:, 0], n_modes, hurst=self.hurst)
        support = energies > expected * np.exp(ndtri(self.confidence) * spread)
        support[:, 0] = False
        support[:, -1] = True
        return support


def _energies(rows: FloatArray) -> FloatArray:
    return np.array([np.mean(np.square(modes), axis=-1) for modes in rows])
