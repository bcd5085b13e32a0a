"""Finding the beats of a signal, aligning them, and rating how alike each pair is.

Nothing downstream needs this to be right: a missed or false beat has no partners, and is then
denoised from its own samples.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import find_peaks
from scipy.signal.windows import tukey

from skemd._ecg.frames import cut
from skemd._ecg.smoothing import TINY, band_pass, local_energy, local_median
from skemd._typing import FloatArray, IntArray

_QRS_BAND = (6.0, 25.0)  # Hz
_SHAPE_BAND = (2.5, 35.0)
_MUSCLE_BAND = (12.0, 35.0)
_QRS_SMOOTHING = 0.06  # s
_REFRACTORY = 0.22
_SHAPE_REACH = 0.12
_LARGEST_SHIFTS = (0.05, 0.008)  # In the coarse and the fine round of alignment.
_NOISE_WIDTH = 0.6
_SLOWEST_RATE = 0.35  # Beats a second; the peak of this rank is taken to be a typical beat.
_LEAST_HEIGHT = 0.35  # Of a typical beat.
_LEAST_CONTRAST = 2.5  # Against the quiet quarter of the signal.
_USUAL_MISMATCHES = 4.0  # Likeness halves at this many times the usual mismatch,
_UNLIKE = 0.18  # and ends where the mismatch is this share of the two beats' energy.


class Beats(NamedTuple):
    """Positions in fractional samples, and the likeness of each pair, 0 on the diagonal."""

    positions: FloatArray
    likeness: FloatArray


def find_beats(signal: FloatArray, fs: float) -> Beats:
    """Find, align and compare the beats of one signal, whatever their polarity."""
    qrs, shape, muscle = band_pass(signal, fs, _QRS_BAND, _SHAPE_BAND, _MUSCLE_BAND)
    peaks = _find_peaks(np.sqrt(local_energy(qrs, fs, _QRS_SMOOTHING)), fs)
    positions = peaks.astype(np.float64)
    if len(peaks) < 2:
        return Beats(positions, np.zeros((len(peaks), len(peaks))))
    noise = local_median(local_energy(muscle, fs, _QRS_SMOOTHING / 2), fs, _NOISE_WIDTH)[peaks]
    for largest_shift in _LARGEST_SHIFTS:
        distances, energies = _compare(shape, positions, fs, largest_shift)
        likeness = _rate_likeness(distances.min(axis=1), energies, noise)
        pull = (likeness * _best_shifts(distances)).sum(axis=1)
        positions = positions + pull / (1 + likeness.sum(axis=1))
    return Beats(positions, likeness)


def _find_peaks(envelope: FloatArray, fs: float) -> IntArray:
    peaks, _ = find_peaks(envelope, distance=max(_REFRACTORY * fs, 1))
    if not len(peaks):
        return peaks
    heights = envelope[peaks]
    rank = min(int(_SLOWEST_RATE * len(envelope) / fs), len(peaks) - 1)
    typical = np.sort(heights)[-1 - rank]
    quiet = np.partition(envelope, len(envelope) // 4)[len(envelope) // 4]
    return peaks[heights > max(_LEAST_HEIGHT * typical, _LEAST_CONTRAST * quiet)]


def _compare(
    signal: FloatArray, positions: FloatArray, fs: float, largest_shift: float
) -> tuple[FloatArray, FloatArray]:
    """Return the mean squares of shifted beat i minus beat j, as [i, shift, j], and of beats."""
    reach, n_shifts = max(round(_SHAPE_REACH * fs), 1), max(round(largest_shift * fs), 2)
    taper = tukey(2 * reach + 1)
    taper /= taper.sum()
    margin = reach + n_shifts
    frames = cut(signal[None], positions - margin, 2 * margin + 1, cubic=True)[0]
    shifted = np.ascontiguousarray(sliding_window_view(frames, len(taper), axis=1))
    energies = np.square(shifted) @ taper
    products = shifted @ (shifted[:, n_shifts] * taper).T
    return energies[:, :, None] - 2 * products + energies[:, n_shifts], energies[:, n_shifts]


def _rate_likeness(distances: FloatArray, energies: FloatArray, noise: FloatArray) -> FloatArray:
    """Rate pairs from 0 to 1 by the part of their distance that noise does not explain."""
    pair_noise = noise[:, None] + noise
    mismatch = np.maximum((distances + distances.T) / 2 - pair_noise, 0)
    # The first in each sorted row is the beat itself.
    usual = np.median(np.sort(mismatch, axis=1)[:, min(2, len(noise) - 1)])
    allowed = _USUAL_MISMATCHES * (usual + 1e-4 * np.median(energies)) + pair_noise
    relative = mismatch / (_UNLIKE * (energies[:, None] + energies) + TINY)
    likeness = 1 / (1 + (mismatch / allowed) ** 2) / (1 + relative**6)
    np.fill_diagonal(likeness, 0)
    return likeness


def _best_shifts(distances: FloatArray) -> FloatArray:
    """Locate each pair's least distance between samples, by a parabola."""
    n_shifts = distances.shape[1] // 2
    best = np.clip(distances.argmin(axis=1), 1, 2 * n_shifts - 1)
    around = best[:, None] + np.array([-1, 0, 1])[:, None]
    before, at, after = np.take_along_axis(distances, around, axis=1).swapaxes(0, 1)
    curvature = np.maximum(before - 2 * at + after, TINY)
    return best - n_shifts + np.clip((before - after) / (2 * curvature), -0.5, 0.5)
