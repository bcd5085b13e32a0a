"""Mains hum, found in the spectrum and fitted between the QRS complexes."""

import functools
import math

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy import fft, linalg

from skemd._ecg.smoothing import cosine_frequencies, local_energy
from skemd._typing import FloatArray

_QRS_WIDTH = 0.05  # s
_SEARCH = 1.0  # Hz on each side of the nominal frequency.
_FLANK = 5.0  # Hz of spectrum on each side that a line is compared with.
_PROMINENCE = 4.0  # Power of a line over the highest point of its flanks.
_FAINTEST = 1e-4  # Amplitude over the signal's range; below it lie patterns of rounding.
_LOWEST = 0.6  # Of the nominal frequency. An alias below it would lie among the ECG's own waves.
_TERMS_PER_SECOND = 2.5  # Most terms in the polynomial that follows amplitude and phase.
_TERM_PRICE = 20.0  # What a term must explain, in noise variances; white noise gives it 2.


def find_hum(
    signal: FloatArray, fs: float, nominals: tuple[float, ...], n_harmonics: int
) -> FloatArray:
    """Return the hum near the nominal frequencies, with harmonics; exactly zero if none shows."""
    fit = _HumFit(signal, fs, lowest=_LOWEST * min(nominals))
    for nominal in nominals:
        found = fit.find_line(nominal)
        if found is None:
            continue
        phase = fit.remove(2 * np.pi * found / fs * np.arange(len(signal)))
        for multiple in range(2, n_harmonics + 1):
            if fit.find_line(multiple * found) is not None:
                fit.remove(multiple * phase)
    return fit.hum


class _HumFit:
    """The hum found so far in one window, and the spectrum of what it leaves."""

    def __init__(self, signal: FloatArray, fs: float, *, lowest: float) -> None:
        self.signal, self.fs, self.lowest = signal - signal.mean(), fs, lowest
        self.hum = np.zeros_like(signal)
        n_padded = fft.next_fast_len(2 * len(signal), real=True)
        self.frequencies = fft.rfftfreq(n_padded, 1 / fs)
        self._n_padded = n_padded
        self._taper = np.hanning(len(signal))
        self._high_pass = 1 - 1 / (1 + (cosine_frequencies(len(signal), fs) / (0.7 * lowest)) ** 8)
        self._look_at(self.signal)

    def _look_at(self, rest: FloatArray) -> None:
        """Keep the fast part of `rest`, weights that mute its QRS complexes, and its spectrum."""
        self.fast = fft.idct(fft.dct(rest) * self._high_pass)
        energy = local_energy(self.fast, self.fs, _QRS_WIDTH)
        # Two thirds up the ranking is still between the beats, and outside a flat half.
        usual = np.partition(energy, 2 * len(rest) // 3)[2 * len(rest) // 3]
        self.weights = 1 / (1 + np.square(energy / (2 * usual)))
        taper = self.weights * self._taper
        self.power = np.abs(fft.rfft(self.fast * taper, self._n_padded) * 2 / taper.sum()) ** 2

    def _distance_from(self, frequency: float) -> FloatArray:
        return np.abs(self.frequencies - self._alias(frequency))

    def _alias(self, frequency: float) -> float:
        return abs(frequency - self.fs * round(frequency / self.fs))

    def find_line(self, nominal: float) -> float | None:
        """Return the frequency of a spectral line near `nominal`, if there is one."""
        if self._alias(nominal) < self.lowest:
            return None
        resolution = self.fs / len(self.signal)
        near = np.flatnonzero(self._distance_from(nominal) <= max(_SEARCH, resolution))
        peak = near[self.power[near].argmax()]
        # A steady heartbeat has a line at each multiple of its rate; hum stands alone.
        distance = self._distance_from(self.frequencies[peak]) - max(_SEARCH, 2.5 * resolution)
        flanks = self.power[(distance > 0) & (distance <= max(_FLANK, 5 * resolution))]
        if not len(flanks) or self.power[peak] < max(_PROMINENCE * flanks.max(), _FAINTEST**2):
            return None
        whole = self.fs * round(nominal / self.fs)
        return whole + math.copysign(self.frequencies[peak], nominal - whole)

    def remove(self, phase: FloatArray) -> FloatArray:
        """Add to `hum` the line that roughly follows `phase`, and return its true phase."""
        n_times = len(phase)
        n_terms = min(2 + int(_TERMS_PER_SECOND * n_times / self.fs), n_times // 4)
        shapes = _polynomials(n_times, 2 * n_terms)
        carrier = np.array([np.cos(phase), np.sin(phase)])
        line = np.zeros(n_times)
        # Strong hum hides the QRS complexes from the weights until a first fit has removed it.
        for _ in range(3):
            terms = _fit_terms(shapes[: 2 * n_terms], carrier, self.fast + line, self.weights)
            n_terms = min(n_terms, len(terms) + 2)
            envelope = terms.T @ shapes[: len(terms)]
            line = (envelope * carrier).sum(axis=0)
            self._look_at(self.signal - self.hum - line)
        self.hum += line
        return phase - np.arctan2(envelope[1], envelope[0])


@functools.lru_cache(maxsize=2)
def _polynomials(n_times: int, n_terms: int) -> FloatArray:
    return chebvander(np.linspace(-1, 1, n_times), n_terms - 1).T


def _fit_terms(
    shapes: FloatArray, carrier: FloatArray, target: FloatArray, weights: FloatArray
) -> FloatArray:
    """Fit `target` by the terms that pay their price, half of `shapes` at most; shape (n, 2)."""
    weighted, degree = carrier * weights, np.arange(len(shapes) // 2)
    # A product of two Chebyshev polynomials is the mean of two others, so moments fill the matrix.
    moments = (shapes @ (weighted[:, None] * carrier).reshape(4, -1).T).reshape(-1, 2, 2)
    blocks = moments[degree[:, None] + degree] + moments[np.abs(degree[:, None] - degree)]
    gram = blocks.swapaxes(1, 2).reshape(len(shapes), -1) / 2
    gram[np.diag_indices_from(gram)] += 1e-6 * weights.sum()  # At fs / 2 the sine vanishes.
    factor = linalg.cholesky(gram, lower=True)
    # The factor of the leading columns is the leading part of the factor: one solve fits all.
    products = shapes[: len(degree)] @ (weighted * target).T
    scores = linalg.solve_triangular(factor, products.ravel(), lower=True)
    explained = np.square(scores).reshape(-1, 2).sum(axis=1).cumsum()
    noise = max(weights @ np.square(target) - explained[-1], 0) / len(target)
    n_used = 2 + 2 * int(np.argmax(explained - _TERM_PRICE * noise * degree))
    terms = linalg.solve_triangular(factor[:n_used, :n_used].T, scores[:n_used])
    return terms.reshape(-1, 2)
