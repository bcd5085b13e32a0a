"""Removal of baseline wander: the slow part of what does not repeat with the beat."""

import math
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from scipy import fft, linalg

from skemd._base import ArrayTransformer
from skemd._ecg.beats import find_beats
from skemd._ecg.frames import BeatFrames
from skemd._ecg.smoothing import (
    TINY,
    clearly_exceeds,
    cosine_frequencies,
    local_energy,
    low_pass_gain,
)
from skemd._ecg.windows import noise_by_window
from skemd._params import FS, NON_NEGATIVE, Rule
from skemd._typing import FloatArray

_WINDOW = 30.0  # s
_ENERGY_WIDTH = 0.06
_FASTEST = 4.0  # Hz; nothing faster counts as wander.
_FIRST_GUESS = 0.5
_HEART = 1.0  # The ECG's power is measured above this.
_DRIFT = 0.2  # No heartbeat is this slow.
_OCTAVES = 0.6  # Smoothing of the wander's spectrum.
_DOUBT_RATE = 24.0  # Independent errors a second in the beats' prediction.
_DOUBT_FLOOR = 0.003  # Their variance: of the ECG's power,
_DOUBT_MISFIT = 0.6  # of the local misfit,
_DOUBT_ALONE = 3.0  # and of the local energy of a beat without partners.
_OWN_DENSITY = 0.01  # Slow variation that is the heart's own, in ECG powers per hertz,
_OWN_BAND = (0.3, 0.7)  # and where it lies.
_EVIDENCE_ABOVE_DRIFT = 0.003


class BaselineRemover(ArrayTransformer):
    """Remove baseline wander without bending the ST segment.

    A high-pass filter cannot tell wander from the slow part of a beat. This step first predicts
    each beat from those that resemble it, and estimates the wander from what is left, by a
    Wiener filter that adapts to the wander's spectrum, up to 4 Hz. It bridges beats that have no
    partner, such as a lone ventricular beat. The result has a mean of zero, like that of a
    high-pass filter.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    tolerance : float, default=0.17
        Drift under 0.2 Hz shows that a baseline wanders. While its standard deviation is well
        below this share of the ECG's, only the mean is removed. 0 always removes the wander.

    Examples
    --------
    >>> from skemd import BaselineRemover
    >>> from skemd.datasets import add_noise, make_ecg
    >>> ecg = make_ecg(fs=360, random_state=0).signals
    >>> noisy = add_noise(ecg, "wander", share=1, fs=360, random_state=0)
    >>> error = BaselineRemover(fs=360).fit_transform(noisy) - ecg
    >>> bool(error.std() < 0.1 * (noisy - ecg).std())
    True
    """

    _rules: ClassVar[Mapping[str, Rule]] = {"fs": FS, "tolerance": NON_NEGATIVE}

    def __init__(self, *, fs: float, tolerance: float = 0.17) -> None:
        self.fs = fs
        self.tolerance = tolerance

    def _transform(self, rows: FloatArray) -> FloatArray:
        result = rows - rows[:, :1]
        for row in result:
            row -= noise_by_window(self._find_wander, row, _WINDOW * self.fs)
        return result

    def _find_wander(self, signal: FloatArray) -> FloatArray:
        fs, n_times, mean = float(self.fs), len(signal), signal.mean()
        signal = signal - mean
        n_terms = min(math.ceil(2 * _FASTEST * n_times / fs), n_times // 2)
        if n_terms < 2:
            return np.full(n_times, mean)
        frequencies = cosine_frequencies(n_times, fs)[:n_terms]
        terms = _to_terms(signal, n_terms)
        ecg = signal - _from_terms(terms * low_pass_gain(frequencies, _HEART), n_times)
        power = ecg.var() + TINY

        guess = _from_terms(terms * low_pass_gain(frequencies, _FIRST_GUESS), n_times)
        beats, loneliness = _predict_beats(signal - guess, fs)
        misfit, energy = local_energy(np.array([signal - guess - beats, ecg]), fs, _ENERGY_WIDTH)
        doubt = _DOUBT_FLOOR * power + _DOUBT_MISFIT * misfit
        doubt += _DOUBT_ALONE * loneliness**2 * energy
        spectrum = _smooth_spectrum(_to_terms(signal - beats, n_terms), frequencies)
        wander = _fit_wander(signal - beats, _DOUBT_RATE / fs / doubt, spectrum)

        low, high = _OWN_BAND
        own = _OWN_DENSITY * power * frequencies[1] / (1 + (frequencies / high) ** 2)
        wander *= spectrum / (spectrum + own * (1 - low_pass_gain(frequencies, low)) ** 2)
        drift = np.square(wander) @ (_EVIDENCE_ABOVE_DRIFT + 1 / (1 + (frequencies / _DRIFT) ** 6))
        if self.tolerance:
            wander *= clearly_exceeds(drift, self.tolerance**2 * power + TINY)
        return mean + _from_terms(wander, n_times)


def _to_terms(signal: FloatArray, n_terms: int) -> FloatArray:
    """Return the factors of the slowest cosines, each cosine having a mean square of one."""
    return fft.dct(signal, norm="ortho")[:n_terms] / math.sqrt(len(signal))


def _from_terms(terms: FloatArray, n_times: int) -> FloatArray:
    return fft.idct(terms, n=n_times, norm="ortho") * math.sqrt(n_times)


def _predict_beats(signal: FloatArray, fs: float) -> tuple[FloatArray, FloatArray]:
    """Return what repeats with the beat, and a share that is 1 where a beat has no partner."""
    positions, likeness = find_beats(signal, fs)
    frames = BeatFrames(positions, len(signal), fs)
    weights = frames.cut_levels(np.ones((1, len(signal)))) * frames.shares
    votes = likeness + np.eye(len(positions))
    beats = frames.join(votes @ (weights * frames.cut(signal[None])) / (votes @ weights + 0.02))
    return beats[0], 1 / (1 + frames.join_levels(likeness @ weights)[0])


def _smooth_spectrum(terms: FloatArray, frequencies: FloatArray) -> FloatArray:
    octaves = np.log2(frequencies + _DRIFT / 2)
    nearness = np.exp(-0.5 * np.square((octaves[:, None] - octaves[1:]) / _OCTAVES))
    return nearness @ np.square(terms[1:]) / nearness.sum(axis=1) + TINY


def _fit_wander(rest: FloatArray, weights: FloatArray, spectrum: FloatArray) -> FloatArray:
    """Fit cosines of the given prior variances to `rest` by weighted least squares."""
    index = np.arange(len(spectrum))
    # A product of two cosines is a sum of two, so one transform gives the normal equations.
    sums = fft.dct(weights) / 2
    gram = sums[np.abs(index[:, None] - index)] + sums[index[:, None] + index]
    gram[0] /= math.sqrt(2)
    gram[:, 0] /= math.sqrt(2)
    gram[index[1:], index[1:]] += 1 / spectrum[1:]  # The mean is free.
    target = _to_terms(weights * rest, len(spectrum)) * len(rest)
    terms = linalg.cho_solve(linalg.cho_factor(gram), target)
    terms[0] = 0
    return terms
