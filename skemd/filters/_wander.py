"""Baseline wander, estimated as the slow part of what does not repeat with the beat."""

import functools
import math

import numpy as np
from scipy import fft, linalg
from scipy.signal.windows import tukey

from skemd._ecg.beats import find_beats
from skemd._ecg.frames import BeatFrames
from skemd._ecg.smoothing import (
    TINY,
    clearly_exceeds,
    cosine_frequencies,
    local_energy,
    low_pass_gain,
)
from skemd._typing import FloatArray

_FASTEST = 4.0  # Hz; nothing faster counts as wander.
_HEART = 1.0  # The ECG's power is measured above this.
_FIRST_GUESS = (0.42, 0.5)  # At first all is wander below this share of the heart rate, or Hz.
_N_ROUNDS = 2
_MARGIN = 2.0  # s. The cosines reach past both ends, so that the wander may slope there.
_TAPER = 6.0  # s
_OCTAVES = 0.25  # Smoothing of the wander's spectrum.
_ENERGY_WIDTH = 0.06  # s
# Errors in the prediction of the beats: the seconds that they last, and their variance beside the
# misfit, as shares of the ECG's power (anywhere, and from Q to T) and of a lone beat's energy.
_DOUBT_SPAN = 0.08
_DOUBT_FLOOR = 0.005
_DOUBT_QT = 0.05
_DOUBT_ALONE = 5.0
_QT = (-0.04, 0.36)  # s from the QRS complex. The baseline is read mostly outside it.
_OWN_VOTE = 0.5  # A beat's weight in its own prediction.
_OWN_DENSITY = 0.005  # Slow variation that is the heart's own, in ECG powers per hertz,
_OWN_BAND = (0.3, 0.7)  # and where it lies.
# The slower a variation, the surer it is wander: weights on its power below frequencies in Hz.
_EVIDENCE = ((4.0, 0.15), (0.75, 0.37), (0.1, np.inf))


def find_baseline(signal: FloatArray, fs: float, tolerance: float) -> FloatArray:
    """Return what to subtract: the mean, and the wander if it exceeds the tolerance."""
    mean = signal.mean()
    wander, power = _find_wander(signal - mean, fs)
    share = 1.0
    if tolerance:
        size = np.sqrt(_weighted_power(wander, fs) / power)
        share = float(clearly_exceeds(min(size / tolerance, 1e3) ** 3, 1))
    return share * wander + (share if _rests_on_zero(signal) else 1) * mean


def _weighted_power(wander: FloatArray, fs: float) -> float:
    frequencies = cosine_frequencies(len(wander), fs)
    weights = sum(weight / (1 + (frequencies / below) ** 8) for weight, below in _EVIDENCE)
    return float(np.mean(weights * np.square(fft.dct(wander, norm="ortho"))))


def _rests_on_zero(signal: FloatArray) -> bool:
    """Tell whether the mean can be that of waves that rise, or fall, from a baseline at zero."""
    upright = signal * np.sign(signal.mean())
    low, median = np.quantile(upright, [0.05, 0.5])
    return bool(low <= 0 and median < upright.mean())


def _find_wander(signal: FloatArray, fs: float) -> tuple[FloatArray, float]:
    """Return the wander of a signal, both of mean zero, and the power of its ECG."""
    positions, likeness = find_beats(signal, fs)
    frames = BeatFrames(positions, len(signal), fs)
    votes = likeness + _OWN_VOTE * np.eye(len(positions))
    loneliness = 1 / (1 + frames.count(likeness))

    share, cutoff = _FIRST_GUESS
    if len(positions) > 1:
        cutoff = min(cutoff, share * fs / float(np.median(np.diff(positions))))
    terms, frequencies = fft.dct(signal), cosine_frequencies(len(signal), fs)
    wander = fft.idct(terms / (1 + (frequencies / cutoff) ** 8))
    # Between frames the prediction is zero, so the beats' own isoelectric level must be too.
    in_beat = frames.join_levels(frames.present)[0] > 0.1
    wander += np.median((signal - wander)[in_beat] if in_beat.any() else signal - wander)
    ecg = fft.idct(terms * (1 - low_pass_gain(frequencies, _HEART)))
    power = float(ecg.var()) + TINY
    doubt = _DOUBT_ALONE * loneliness**2 * local_energy(ecg, fs, _ENERGY_WIDTH)
    in_qt = frames.join_levels(frames.present * (frames.times > _QT[0]) * (frames.times < _QT[1]))
    doubt += (_DOUBT_FLOOR + _DOUBT_QT * in_qt[0]) * power

    cosines = _cached_cosines(len(signal), fs)
    for _ in range(_N_ROUNDS):
        rest = signal - frames.mean(frames.cut((signal - wander)[None]), votes)[0]
        misfit = local_energy(rest - wander, fs, _ENERGY_WIDTH)
        spectrum = cosines.spectrum(rest)
        terms = cosines.fit(rest, 1 / (_DOUBT_SPAN * fs * (doubt + misfit)), spectrum)
        wander = cosines.evaluate(terms)

    low, high = _OWN_BAND
    own = _OWN_DENSITY * power * cosines.spacing / (1 + (cosines.frequencies / high) ** 2)
    own *= np.square(1 - low_pass_gain(cosines.frequencies, low))
    wander = cosines.evaluate(terms * spectrum / (spectrum + own))
    return wander - wander.mean(), power


class _Cosines:
    """The slow cosines, each of mean square one, over a signal and a margin on both sides."""

    def __init__(self, n_times: int, fs: float) -> None:
        margin = math.ceil(_MARGIN * fs)
        self._inside = slice(margin, margin + n_times)
        self._length = fft.next_fast_len(n_times + 2 * margin, real=True)
        self.spacing = fs / 2 / self._length
        n_terms = min(math.ceil(_FASTEST / self.spacing), self._length // 2)
        self.frequencies = self.spacing * np.arange(n_terms)
        self._taper = tukey(n_times + 2, min(_TAPER * fs / n_times, 1))[1:-1]
        octaves = np.log2(self.frequencies + 0.1)
        self._nearness = np.exp(-0.5 * np.square((octaves[:, None] - octaves) / _OCTAVES))
        self._nearness /= self._nearness.sum(axis=1, keepdims=True)

    def spectrum(self, signal: FloatArray) -> FloatArray:
        """Estimate the variance of each cosine's factor in signals like this one."""
        lines = fft.rfft(self._taper * (signal - signal.mean()), 2 * self._length)
        power = np.abs(lines[: len(self.frequencies)]) ** 2
        return self._nearness @ power / (self._length * (self._taper @ self._taper)) + TINY

    def fit(self, signal: FloatArray, weights: FloatArray, spectrum: FloatArray) -> FloatArray:
        """Return the likeliest factors, given their variances and each sample's precision."""
        padded = np.zeros((2, self._length))
        padded[:, self._inside] = weights, weights * signal
        sums, target = fft.dct(padded) / 2
        # A product of two cosines is a sum of two, so one transform gives the normal equations.
        index = np.arange(len(spectrum))
        norms = np.where(index == 0, math.sqrt(0.5), 1)
        gram = sums[np.abs(index[:, None] - index)] + sums[index[:, None] + index]
        gram *= norms[:, None] * norms
        gram[index[1:], index[1:]] += 1 / spectrum[1:]  # The mean is free.
        return linalg.cho_solve(linalg.cho_factor(gram), math.sqrt(2) * norms * target[index])

    def evaluate(self, terms: FloatArray) -> FloatArray:
        """Return the sum of the cosines over the signal."""
        return fft.idct(terms, n=self._length, norm="ortho")[self._inside] * math.sqrt(self._length)


_cached_cosines = functools.lru_cache(maxsize=2)(_Cosines)
