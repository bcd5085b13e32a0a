"""Where in the spectrum modes lie, read from their cosine transforms."""

import numpy as np
from scipy import fft

from skemd._utils.typing import BoolArray, FloatArray

_FEWEST_SAMPLES = 16  # Shorter spectra agree by chance.
_SAME = 1e-5
_MISFIT = 0.2  # Converged VMD stays under 0.01, and other decomposers are mostly above 0.5.


def bin_frequencies(n_times: int) -> FloatArray:
    """Return the frequencies of a cosine transform, in cycles per sample."""
    return np.arange(n_times) / (2 * n_times)


def centre_frequencies(spectra: FloatArray) -> FloatArray:
    """Return each spectrum's mean frequency, weighted by power; 0 if it is empty."""
    peaks = np.abs(spectra).max(axis=-1, keepdims=True)
    power = np.square(spectra / np.where(peaks > 0, peaks, 1))
    moments = (power * bin_frequencies(spectra.shape[-1])).sum(axis=-1)
    return moments / np.maximum(power.sum(axis=-1), 1)


def are_variational(modes: FloatArray) -> bool:
    """Tell whether the modes of one signal come from VMD, though some may have been zeroed.

    There, each band's spectrum times its squared distance from the centre is the same curve, and
    so, but for a factor, is the spectrum of the last slot. No other decomposer comes near that.
    """
    pair = _first_unlike_pair(modes)
    if len(pair) < 2 or modes.shape[1] < _FEWEST_SAMPLES:
        return False
    slots, spectra = np.array([*pair]), fft.dct(np.array([*pair.values()]))
    centres = centre_frequencies(spectra)
    is_band, is_slowest = slots < len(modes) - 1, slots == len(modes) - 2
    if _are_alike(spectra, centres, is_band):
        return True
    # With `dc`, the slowest band's centre is 0.
    return bool(is_slowest.any()) and _are_alike(spectra, centres * ~is_slowest, is_band)


def _first_unlike_pair(modes: FloatArray) -> dict[int, FloatArray]:
    """Return by slot, each scaled to a peak of 1, the first two modes that differ in shape."""
    pair: dict[int, FloatArray] = {}
    for slot, mode in enumerate(modes):
        if peak := np.abs(mode).max():
            shape = mode / peak
            if all(np.abs(np.abs(shape) - np.abs(other)).max() > _SAME for other in pair.values()):
                pair[slot] = shape
        if len(pair) == 2:
            break
    return pair


def _are_alike(spectra: FloatArray, centres: FloatArray, is_band: BoolArray) -> bool:
    distances = bin_frequencies(spectra.shape[1]) - centres[:, None]
    curves = (spectra * np.where(is_band[:, None], np.square(distances), 1))[:, 1:]
    sizes = np.abs(curves).sum(axis=1)
    misfit = np.abs(curves[0] * sizes[1] - curves[1] * sizes[0]).sum()
    return bool(misfit < _MISFIT * sizes.prod())
