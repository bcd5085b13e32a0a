"""The numbers that describe a mode."""

from functools import cached_property

import numpy as np
from scipy import fft, special

from skemd._utils.typing import FloatArray
from skemd.features._hilbert import analytic_signal, frequency_of
from skemd.selection import ZCRSelector

MEASURES = (
    "energy",
    "energy_share",
    "zero_crossing_rate",
    "mean_frequency",
    "mean_amplitude",
    "spectral_entropy",
    "skewness",
    "kurtosis",
)

# A mode that varies by less than this share of its size is a constant plus rounding.
_FLAT = 1e-12


class Measures:
    """One method per name in `MEASURES`, from (n_rows, n_modes, n_times) to (n_rows, n_modes)."""

    def __init__(self, modes: FloatArray, fs: float) -> None:
        self._modes, self._fs = modes, fs

    def energy(self) -> FloatArray:
        return np.sum(self._modes**2, axis=-1)

    def energy_share(self) -> FloatArray:
        energy = self.energy()
        return _ratio(energy, energy.sum(axis=-1, keepdims=True))

    def zero_crossing_rate(self) -> FloatArray:
        return ZCRSelector(fs=self._fs).fit(self._modes).get_rates(self._modes)

    def mean_frequency(self) -> FloatArray:
        # Weighted by power: where a mode is silent, as in padding, its frequency is arbitrary.
        power = np.abs(self._analytic) ** 2
        weighted = np.sum(power * frequency_of(self._analytic, self._fs), axis=-1)
        return _ratio(weighted, power.sum(axis=-1))

    def mean_amplitude(self) -> FloatArray:
        return np.abs(self._analytic).mean(axis=-1)

    def spectral_entropy(self) -> FloatArray:
        power = np.abs(fft.rfft(self._standardised)[..., 1:]) ** 2
        shares = _ratio(power, power.sum(axis=-1, keepdims=True))
        return special.entr(shares).sum(axis=-1) / np.log(max(shares.shape[-1], 2))

    def skewness(self) -> FloatArray:
        return np.mean(self._standardised**2 * self._standardised, axis=-1)

    def kurtosis(self) -> FloatArray:
        moment = np.mean((self._standardised**2) ** 2, axis=-1)
        return np.where(moment > 0, moment - 3, 0.0)

    @cached_property
    def _analytic(self) -> np.ndarray:
        return analytic_signal(self._modes)

    @cached_property
    def _standardised(self) -> FloatArray:
        """The modes with zero mean and unit variance; zero where they are flat."""
        centred = self._modes - self._modes.mean(axis=-1, keepdims=True)
        spread = centred.std(axis=-1, keepdims=True)
        size = np.abs(self._modes).max(axis=-1, keepdims=True)
        return _ratio(centred, np.where(spread > _FLAT * size, spread, 0))


def _ratio(top: FloatArray, bottom: FloatArray) -> FloatArray:
    return top / np.where(bottom > 0, bottom, np.inf)
