"""The level that noise alone would reach in each mode of one signal."""

import functools

import numpy as np
from scipy import fft

from skemd._core.params import one_of
from skemd._core.spectra import bin_frequencies
from skemd._utils.typing import FloatArray
from skemd._utils.warnings import warn_caller
from skemd.thresholding._noise import noise_variances, robust_std

NOISE_MODEL = one_of("auto", "ladder", "measured")

_LAST_NOISY_IMF = 3  # In slower IMFs an ECG fills too many samples for a median to see past it.
_FEWEST_VALUES = 16  # Independent ones, for a mode to tell the level.


def ladder_levels(
    modes: FloatArray, *, hurst: float, estimate: str = "median", owner: str
) -> FloatArray:
    """Return each slot's standard deviation by EMD's ladder, from the first IMF that is there."""
    ladder = _ladder(len(modes), hurst)
    first = next((slot for slot, imf in enumerate(modes[:-1]) if imf.any()), 0)
    if first >= _LAST_NOISY_IMF:
        warn_caller(
            f"{owner} reads the noise level from the fastest IMF, but the first {_LAST_NOISY_IMF} "
            "or more are empty. A slower one holds signal too, so the level may be too high. Put "
            f"the selector that dropped them after {owner}."
        )
    return _level(modes[first], estimate) / ladder[first] * ladder


@functools.lru_cache(maxsize=16)
def _ladder(n_modes: int, hurst: float) -> FloatArray:
    return np.sqrt(noise_variances(1.0, n_modes, hurst=hurst))


def measured_levels(
    modes: FloatArray, shares: FloatArray, *, estimate: str = "median", owner: str
) -> FloatArray:
    """Return each slot's standard deviation, given the `shares` of the noise that they pass.

    Signal only adds to a mode, so the level comes from the one that is weakest for its share.
    """
    n_values = shares * modes.shape[1]
    if not n_values.any():
        return np.zeros(len(modes))
    if modes[:-1].any() and not modes[0].any():
        warn_caller(
            f"{owner} measures the noise against the sum of the modes, but the fastest is empty, "
            f"so the level may be too low. Put the selector that dropped it after {owner}."
        )
    slots = np.flatnonzero(n_values >= min(_FEWEST_VALUES, n_values.max()))
    centred = modes[slots] - modes[slots].mean(axis=1, keepdims=True)
    levels = _level(centred, estimate) / np.sqrt(shares[slots])
    # By their upper confidence limits, or chance would favour narrow bands.
    weakest = np.argmin(levels * (1 + 3 / np.sqrt(n_values[slots])))
    return levels[weakest] * np.sqrt(shares)


def noise_shares(modes: FloatArray, *, hurst: float = 0.5) -> FloatArray:
    """Return the share of the noise's variance in each slot, from its gain over the modes' sum."""
    n_times, peak = modes.shape[1], np.abs(modes).max()
    if n_times == 1 or peak == 0:
        return np.zeros(len(modes))
    spectra = fft.dct(modes / peak)[:, 1:]
    total = spectra.sum(axis=0)
    # Bands of about the root of their frequency resolve slow octaves and VMD's even steps alike.
    starts = np.square(np.arange(np.ceil(np.sqrt(n_times - 1)), dtype=int))
    power = np.add.reduceat(np.square(total), starts)
    gains = np.add.reduceat(spectra * total, starts, axis=1) / np.where(power > 0, power, np.inf)
    density = np.add.reduceat(bin_frequencies(n_times)[1:] ** (1 - 2 * hurst), starts)
    return (np.square(gains.clip(0, 1)) * density).sum(axis=1) / density.sum()


def _level(modes: FloatArray, estimate: str) -> FloatArray:
    return robust_std(modes) if estimate == "median" else modes.std(axis=-1)
