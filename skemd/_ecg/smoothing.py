"""Smoothers and soft decisions, with widths in seconds and frequencies in hertz."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from skemd._kernels.beats import running
from skemd._typing import FloatArray, IntArray

# A variance that counts as none. Every step first scales its signal to a range of one.
TINY = 1e-18


def cosine_frequencies(n_times: int, fs: float) -> FloatArray:
    """Return the frequency of each coefficient of a cosine transform."""
    return np.arange(n_times) * (fs / 2 / n_times)


def low_pass_gain(frequencies: FloatArray, cutoff: float) -> FloatArray:
    """Return the gain of a second-order Butterworth low-pass run forwards and backwards."""
    return 1 / (1 + np.square(np.square(frequencies / cutoff)))


def band_pass(signal: FloatArray, fs: float, *bands: tuple[float, float]) -> FloatArray:
    """Return one zero-phase filtered copy of `signal` per (low, high) band."""
    frequencies = cosine_frequencies(len(signal), fs)
    gains = [
        low_pass_gain(frequencies, high) * (1 - low_pass_gain(frequencies, low))
        for low, high in bands
    ]
    return fft.idct(fft.dct(signal) * np.array(gains))


def local_mean(values: FloatArray, fs: float, width: ArrayLike) -> FloatArray:
    """Average along time under a triangle that is `width` wide at half height, per row."""
    rows, reach = _rows_and_reach(values, fs, width)
    out = np.empty_like(rows)
    running.triangular_mean(rows, reach, out)
    return out.reshape(values.shape)


def local_energy(values: FloatArray, fs: float, width: ArrayLike) -> FloatArray:
    """Return the local mean square, which is never zero."""
    return local_mean(values * values, fs, width) + TINY


def local_median(values: FloatArray, fs: float, width: ArrayLike) -> FloatArray:
    """Take the running median of values that are already smooth, over `width` per row."""
    rows, reach = _rows_and_reach(values, fs, width)
    out = np.empty_like(rows)
    running.coarse_median(rows, reach, out)
    return out.reshape(values.shape)


def exceeds(value: ArrayLike, limit: ArrayLike) -> FloatArray:
    """Decide softly: near 0 well below a positive `limit`, a half at it, near 1 well above."""
    ratio = np.square(np.divide(value, limit))
    return ratio / (1 + ratio)


def clearly_exceeds(value: ArrayLike, limit: ArrayLike) -> FloatArray:
    """Decide as `exceeds` does, twice as steeply."""
    return exceeds(np.square(np.divide(value, limit)), 1.0)


def _rows_and_reach(values: FloatArray, fs: float, width: ArrayLike) -> tuple[FloatArray, IntArray]:
    rows = np.ascontiguousarray(values, dtype=np.float64).reshape(-1, values.shape[-1])
    reach = np.empty(len(rows), dtype=np.int64)
    reach[:] = np.clip(np.multiply(width, fs / 2), 1, rows.shape[1])
    return rows, reach
