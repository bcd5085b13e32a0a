"""How much noise each mode holds at each moment, judged from what does not repeat."""

from typing import NamedTuple

import numpy as np
from scipy import fft

from skemd._ecg.smoothing import (
    TINY,
    cosine_frequencies,
    exceeds,
    local_energy,
    local_mean,
    local_median,
    low_pass_gain,
)
from skemd._typing import FloatArray, IntArray

_BINS_PER_OCTAVE = 3
_SLOWEST = 1.3  # Hz; slower modes are left to baseline removal.
_MUSCLE = 12.0  # Faster modes suffer from muscle noise, slower ones from electrode motion.
_WHITE_BAND = (20.0, 180.0)
_DRIFT = 0.2  # No heartbeat is this slow.
_HEART = 1.5  # The ECG's power is measured above this.
_ENERGY_WIDTH = 0.064  # s, or one period if that is longer.
_BURST_WIDTH = 0.5  # s,
_BURST_PERIODS = 10.0  # or this many periods.
_FLOOR_WIDTH = 4.0  # s
# Medians of energy run low, and too much noise costs less than too little.
_WHITE_MARGIN = 1.7
_BURST_MARGIN = 1.3
_CEILING = 2.0  # On the noise of all modes, over the energy of their summed misfit.
# Noise below these shares of the ECG's power may be the heart's own variation, and mostly stays.
_WHITE_TOLERANCE = 0.004
_BURST_TOLERANCE = 0.02
_DRIFT_TOLERANCE = 0.02


class Bands(NamedTuple):
    """The modes that are fast enough to shrink, and the powers that noise is compared with."""

    slots: IntArray
    frequencies: FloatArray
    white_shares: FloatArray  # The variance that white noise of variance 1 leaves in each.
    ecg_power: float
    drift_power: float

    def widths(self, periods: float, at_least: float) -> FloatArray:
        """Return a number of periods of each mode in seconds, with a lower limit."""
        return np.maximum(periods / self.frequencies, at_least)


def describe_modes(modes: FloatArray, fs: float) -> Bands:
    """Measure the filter that would give each mode from their sum, whatever decomposer did."""
    n_times = modes.shape[1]
    spectra = fft.dct(modes, norm="ortho")[:, 1:]
    frequencies = cosine_frequencies(n_times, fs)[1:]
    total = spectra.sum(axis=0)
    power = np.square(total) / n_times

    bins = np.floor(_BINS_PER_OCTAVE * np.log2(np.arange(1, n_times) / n_times))
    _, starts, sizes = np.unique(bins, return_index=True, return_counts=True)
    gains = np.add.reduceat(spectra[:-1] * total, starts, axis=1)
    gains /= np.add.reduceat(np.square(total), starts) + TINY
    passed = np.square(gains.clip(0, 1)) * sizes / n_times
    shares = passed.sum(axis=1) + TINY
    centres = np.exp(passed @ np.log(frequencies[starts + sizes // 2]) / shares)
    slots = np.flatnonzero((centres >= _SLOWEST) & (shares > 1e3 * TINY))
    return Bands(
        slots,
        centres[slots],
        shares[slots],
        ecg_power=float(power @ np.square(1 - low_pass_gain(frequencies, _HEART))) + TINY,
        drift_power=float(power @ np.square(low_pass_gain(frequencies, _DRIFT))),
    )


def estimate_noise(
    misfit: FloatArray, n_partners: FloatArray, bands: Bands, fs: float, scale: float
) -> FloatArray:
    """Return the noise variance, shaped like `misfit`: each mode minus its partners' mean."""
    energy = local_energy(misfit, fs, bands.widths(1, _ENERGY_WIDTH))
    # The partners' mean brings noise of its own into the misfit.
    energy *= scale / (1 + 1 / np.maximum(n_partners, 2))
    white = _white_variance(energy, bands, fs)
    floor = white * bands.white_shares[:, None]
    level = _BURST_MARGIN * local_median(energy, fs, bands.widths(_BURST_PERIODS, _BURST_WIDTH))
    excess = np.maximum(level - floor, 0)

    # Drift shows that the electrodes move; without it, only strong bursts count as noise.
    is_fast = bands.frequencies > _MUSCLE
    moving = exceeds(scale * bands.drift_power, _DRIFT_TOLERANCE * bands.ecg_power)
    tense = exceeds(excess[is_fast].sum(axis=0), _BURST_TOLERANCE * bands.ecg_power)
    excess[is_fast] *= 1 - (1 - tense) * (1 - moving)
    if not is_fast.all():
        # Motion is strongest in the slowest mode. What stands above that, as fibrillatory waves
        # do, is signal; and without repeating beats, as in flutter, so may be all of it.
        motion = np.minimum(excess[~is_fast], excess[bands.frequencies.argmin()])
        repeating = local_mean(np.minimum(n_partners, 1), fs, _FLOOR_WIDTH / 2)
        is_strong = exceeds(motion.sum(axis=0), _BURST_TOLERANCE * bands.ecg_power)
        excess[~is_fast] = motion * (moving * repeating * is_strong)
    noise = floor * exceeds(white, _WHITE_TOLERANCE * bands.ecg_power) + excess

    # EMD splits equal beats unequally. What cancels in the sum of the modes is not noise.
    together = _CEILING * scale * local_energy(misfit.sum(axis=0), fs, _FLOOR_WIDTH / 2)
    return noise * (together / np.maximum(noise.sum(axis=0), together)) + TINY


def _white_variance(energy: FloatArray, bands: Bands, fs: float) -> FloatArray:
    """Return the variance of the strongest white noise that fits under the fast modes."""
    low, high = _WHITE_BAND
    usable = (bands.frequencies >= low) & (bands.frequencies <= high)
    if not usable.any():
        usable = bands.frequencies == bands.frequencies.max()
    levels = local_median(energy[usable], fs, _FLOOR_WIDTH) / bands.white_shares[usable, None]
    return _WHITE_MARGIN * levels.min(axis=0)
