"""Mains hum, found in the spectrum and fitted between the QRS complexes."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from numpy.typing import NDArray
from scipy import fft

from skemd._core.windows import fade_in, plan_windows
from skemd._ecg.smoothing import Grid, block_means, expand, high_pass, project, safe_share
from skemd._ecg.statistics import TINY, mean, quantile
from skemd._kernels.ecg.series import solve
from skemd._utils.typing import FloatArray, IntArray

_WINDOW = 12.0  # s; hum may come, go and drift.
_SHORTEST = 0.25  # s
_QRS_WIDTH = 0.05  # s
_ONSET_WIDTH = 0.1  # s, over which the fit is checked against the lead.
_SEARCH = 1.0  # Hz on each side of the nominal frequency.
_FLANK = 5.0  # Hz of spectrum on each side that a line is compared with, at least.
_PROMINENCE = 2.0  # Amplitude of a line over the highest point of its flanks.
_FAINTEST = 1e-4  # Amplitude over the signal's range; below it lie patterns of rounding.
_LOWEST = 0.6  # Of the nominal frequency. An alias below it would lie among the ECG's own waves.
_HUGE = 1e3  # Power of hum over the lead's other fast power, which takes two more rounds.
_BLOCK_RATE = 25.0  # Hz. The hum's amplitude and phase change little within a block.
_TERMS_PER_SECOND = 2.5  # Most terms in the polynomial that follows them.
_MORE_TERMS = 1  # Than the round before took.
_TERM_PENALTY = 10.0  # What a coefficient must explain, in noise variances; white noise gives it 1.


@dataclass(frozen=True)
class Mains:
    """The hum to look for."""

    frequency: float | None = None
    n_harmonics: int = 7

    @property
    def searches(self) -> list[tuple[float, float]]:
        """Frequencies, each with how far from it the hum may lie."""
        if self.frequency:
            return [(float(self.frequency), _SEARCH)]
        return [(50.0, _SEARCH), (60.0, _SEARCH), (55.5, 11.5)]  # A clock may be 12 % off.


def find_hum(
    leads: FloatArray, usable: FloatArray, fs: float, mains: Mains | None, heart_rates: FloatArray
) -> FloatArray:
    """Return the hum with its harmonics; exactly zero if none shows."""
    hum = np.zeros(leads.shape)
    if mains is not None:
        for window in plan_windows(leads.shape[1], max(round(_WINDOW * fs), 2)):
            within = leads[:, window.samples], usable[:, window.samples]
            fade_in(hum, _fit_window(*within, fs, mains, heart_rates), window)
    return hum


def _fit_window(
    leads: FloatArray, usable: FloatArray, fs: float, mains: Mains, heart_rates: FloatArray
) -> FloatArray:
    if leads.shape[1] < max(_SHORTEST * fs, 8):
        return np.zeros_like(leads)
    fit = _HumFit(leads, usable, fs, heart_rates, lowest=_LOWEST * min(mains.searches)[0])
    for nominal, reach in mains.searches:
        found = fit.find_lines(np.arange(len(leads)), np.full(len(leads), nominal), reach)
        rows = np.flatnonzero(found)
        if not len(rows):
            continue
        carriers = _rotate(found[rows] / fs, leads.shape[1])
        envelopes = fit.remove(rows, carriers)
        multiples = np.arange(2, mains.n_harmonics + 1)
        # One look at all harmonics is enough for the usual case, that none shows.
        harmonics = (found[rows, None] * multiples).ravel()
        if not fit.find_lines(np.repeat(rows, len(multiples)), harmonics).any():
            continue
        phasors = carriers * np.exp(-1j * np.arctan2(envelopes[1], envelopes[0]))
        for multiple in multiples:
            shown = np.flatnonzero(fit.find_lines(rows, multiple * found[rows]))
            if len(shown):
                fit.remove(rows[shown], phasors[shown] ** multiple)
    return fit.hum


def _rotate(cycles: FloatArray, n_times: int) -> NDArray[np.complex128]:
    """Return exp(2πi·cycles·t). A product of two short tables spares most of the exponentials."""
    size = math.isqrt(n_times) + 1
    angles = 2j * np.pi * cycles[:, None] * np.arange(size)
    table = np.exp(size * angles)[:, :, None] * np.exp(angles)[:, None]
    return table.reshape(len(cycles), -1)[:, :n_times]


class _HumFit:
    """The hum found so far in each row, and the spectrum of what it leaves."""

    def __init__(
        self,
        leads: FloatArray,
        usable: FloatArray,
        fs: float,
        heart_rates: FloatArray,
        *,
        lowest: float,
    ) -> None:
        self.leads, self.usable, self.fs, self.lowest = leads, usable, fs, lowest
        # A steady heartbeat has a line at each multiple of its rate: flanks must reach the next.
        self.flanks = np.maximum(_FLANK, 1.15 * heart_rates / 60)
        self.hum = np.zeros_like(leads)
        self._n_padded = 2 * fft.next_fast_len(leads.shape[1], real=True)
        self.fast, self.weights = self._look_at(leads, usable)
        self.amplitudes = self._spectrum(self.fast, self.weights)

    def _look_at(self, rest: FloatArray, usable: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the fast part of rows, and weights that mute their QRS complexes."""
        fast, grid = (
            high_pass(rest, 0.7 * self.lowest, self.fs),
            Grid(usable, self.fs, 4 / _QRS_WIDTH),
        )
        energy = grid.energy(fast, _QRS_WIDTH)
        # Two thirds up the ranking is still between the beats.
        usual = 2 * quantile(energy, 2 / 3, grid.is_usable) + TINY
        return fast, usable * np.abs(grid.expand(1 / (1 + np.square(energy / usual))))

    def _spectrum(self, fast: FloatArray, weights: FloatArray) -> NDArray[np.complex128]:
        taper = weights * _hann(fast.shape[1])
        return fft.rfft(
            fast * taper * (2 / (taper.sum(axis=1, keepdims=True) + TINY)), self._n_padded
        )

    def find_lines(
        self, rows: IntArray, nominals: FloatArray, reach: float = _SEARCH
    ) -> FloatArray:
        """Return the frequency of a line near each row's nominal, or 0. It may show as an alias."""
        spacing, resolution = self.fs / self._n_padded, self.fs / self.leads.shape[1]
        whole = self.fs * np.round(nominals / self.fs)
        alias, n_bins = np.abs(nominals - whole)[:, None], self.amplitudes.shape[1]

        def around(centres: IntArray, hertz: float) -> tuple[IntArray, FloatArray]:
            bins = centres + np.arange(-int(hertz / spacing), int(hertz / spacing) + 1)
            heights = np.abs(
                self.amplitudes[rows[:, None], np.minimum(np.maximum(bins, 0), n_bins - 1)]
            )
            return bins, np.where((bins >= 0) & (bins < n_bins), heights, -1)

        bins, heights = around((alias / spacing + 0.5).astype(int), max(reach, resolution))
        peak, height = bins[:, 0] + heights.argmax(axis=1), heights.max(axis=1)
        near = max(_SEARCH, 2.5 * resolution)
        far = near + np.maximum(self.flanks[rows, None], 5 * resolution)
        bins, heights = around(peak[:, None], far.max(initial=0))
        distance = np.abs(bins - peak[:, None])
        flank = np.where(
            (distance > near / spacing) & (distance <= far / spacing), heights, -1
        ).max(axis=1)
        is_line = (flank >= 0) & (height >= np.maximum(_PROMINENCE * flank, _FAINTEST))
        return (
            is_line
            * (alias[:, 0] >= self.lowest)
            * (peak * spacing >= self.lowest)
            * (whole + np.copysign(peak * spacing, nominals - whole))
        )

    def remove(self, rows: IntArray, phasors: NDArray[np.complex128]) -> FloatArray:
        """Add to `hum` the lines that roughly follow `phasors`; return their two envelopes."""
        n_times, hop = phasors.shape[1], max(int(self.fs / _BLOCK_RATE), 1)
        n_blocks = -(-n_times // hop)
        n_terms = min(2 + int(_TERMS_PER_SECOND * n_times / self.fs), max(n_blocks // 2, 1))
        shapes = _polynomials(n_blocks, 2 * n_terms)
        carrier = np.array([phasors.real, phasors.imag])
        rest, usable = self.leads[rows] - self.hum[rows], self.usable[rows]
        fast, weights, line = self.fast[rows], self.weights[rows], np.zeros(rest.shape)
        envelope = np.zeros(carrier.shape)
        most = np.full(len(rows), n_terms)
        active: Any = slice(None)
        # Strong hum hides the QRS complexes from the weights until a first fit has removed it.
        for turn in range(4):
            terms = _fit_terms(
                shapes,
                carrier[:, active],
                (fast + line)[active],
                weights[active],
                hop,
                most[active],
            )
            # Sharper weights leave stretches free, where more terms would swing wildly.
            most[active] = np.count_nonzero(terms[0], axis=1) + _MORE_TERMS
            envelope[:, active] = expand(project(terms, shapes[:n_terms].T), hop, n_times)
            line = (envelope * carrier).sum(axis=0)
            fast[active], weights[active] = self._look_at((rest - line)[active], usable[active])
            if turn == 1:
                active = mean(np.square(line))[:, 0] > _HUGE * mean(np.square(fast))[:, 0]
                if not active.any():
                    break
        # Hum that starts or stops is muted like a QRS complex, and there the fit may be far off.
        share = self._safe_share(fast + line, line, usable)
        if (overshoots := (share < 1).any(axis=1)).any():
            line *= share
            fast[overshoots], weights[overshoots] = self._look_at(
                (rest - line)[overshoots], usable[overshoots]
            )
        self.hum[rows] += line
        self.fast[rows], self.weights[rows] = fast, weights
        self.amplitudes[rows] = self._spectrum(fast, weights)
        return envelope

    def _safe_share(self, fast: FloatArray, line: FloatArray, usable: FloatArray) -> FloatArray:
        grid = Grid(usable, self.fs, 4 / _ONSET_WIDTH)
        pairs = (fast, fast), (fast, line), (line, line)
        moments = np.array([block_means(a * usable, b, grid.hop) for a, b in pairs])
        return grid.expand(safe_share(*grid.mean(moments, _ONSET_WIDTH)))


@functools.lru_cache(maxsize=2)
def _hann(n_times: int) -> FloatArray:
    return np.hanning(n_times)


@functools.lru_cache(maxsize=2)
def _polynomials(n_blocks: int, n_terms: int) -> FloatArray:
    """Return Chebyshev polynomials, which are the cosines of an angle."""
    return chebvander((2 * np.arange(n_blocks) + 1) / n_blocks - 1, n_terms - 1).T.copy()


def _fit_terms(
    shapes: FloatArray,
    carrier: FloatArray,
    target: FloatArray,
    weights: FloatArray,
    hop: int,
    most: IntArray,
) -> FloatArray:
    """Least squares, keeping only the terms that lower the error by more than chance."""
    (cos, sin), n_terms = carrier * weights, len(shapes) // 2
    pairs = (cos, carrier[0]), (cos, carrier[1]), (sin, carrier[1]), (cos, target), (sin, target)
    sums = project(np.stack([block_means(a, b, hop) for a, b in pairs], axis=1), shapes)
    moments = sums[:, [[0, 1], [1, 2]]].copy()
    terms = sums[:, 3:, :n_terms].swapaxes(1, 2).reshape(len(target), -1).copy()
    # At fs / 2 the sine vanishes.
    ridge = np.full(terms.shape, 1e-6 * shapes.shape[1]) * mean(weights) + TINY
    ridge[np.arange(2 * n_terms) >= 2 * most[:, None]] = 1 / TINY
    penalty = np.full((len(target), 2), _TERM_PENALTY / target.shape[1])
    penalty[:, 1] = (weights * np.square(target)).sum(axis=1) / hop
    solve(moments, ridge, penalty, terms)
    return terms.reshape(len(target), n_terms, 2).transpose(2, 0, 1)
