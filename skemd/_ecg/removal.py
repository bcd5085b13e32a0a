"""What the gains take out of a window: its noise, its wander and its level."""

import math
from typing import Literal

import numpy as np
from scipy.signal import find_peaks

from skemd._ecg.bands import octave_centres, split
from skemd._ecg.gains import BLOCK_RATE, find_gains, take_apart
from skemd._ecg.smoothing import Grid, as_rows, exceeds, group_maximum, ramp
from skemd._ecg.statistics import TINY, mean, quantile
from skemd._ecg.wander import isoelectric_level
from skemd._ecg.window import AnalysedWindow, resample
from skemd._kernels.ecg.octaves import add_weighted
from skemd._utils.typing import FloatArray

USUAL_TOLERANCE = 0.25
_SAMPLES_AT_ONCE = 2**17  # Each takes about 300 bytes.
# Weights on the measures of `measure_wander`. `python -m training.constants wander` fits them.
_EVIDENCE = np.array([0.2, 0.2, 0.6, 1.5, 3.0, 1.3])
UNDECIDED = (0.6, 1.2)  # Times the tolerance: from wander that all stays to wander that all goes.
_PULSE_WIDTH, _BURST_WIDTH = 0.01, 0.4  # s
_SPIKE_RATE, _SPIKE_WIDTH = 130.0, 0.03  # Hz and s
_SPIKE_ENERGY, _FEWEST_SPIKES = 20.0, 8  # Over the median; Gaussian noise seldom reaches it.
_FETAL_INTERVALS = (0.3, 0.6)  # s
_PULSE_ENERGY = 6.0  # Over that of the noise around it.


def find_noise(
    window: AnalysedWindow,
    *,
    strength: float,
    wavelet: str,
    slowest: float,
    tolerance: float = USUAL_TOLERANCE,
) -> tuple[FloatArray, FloatArray]:
    """Return what the octaves above `slowest` Hz lose, and in blocks what each slow band does."""
    noise, wander = np.zeros_like(window.leads), []
    # The network has learned to leave faint wander alone, so a low tolerance must overrule it.
    wander_strength = max(USUAL_TOLERANCE / (tolerance + TINY), 1)
    n_at_once = math.ceil(_SAMPLES_AT_ONCE / noise.shape[1])
    for first in range(0, len(noise), n_at_once):
        rows = slice(first, first + n_at_once)
        some = window.of(rows) if n_at_once < len(noise) else window
        template, residual, uncertainty, grid = take_apart(some)
        parts = split(template, residual, uncertainty, grid)
        gains = find_gains(parts, some, grid, strength, wander_strength)
        wander.append((1 - gains.slow) * parts.slow)
        if wavelet != "haar":
            parts = split(template, residual, uncertainty, grid, wavelet)
        centres = window.fs * octave_centres()[: len(parts.template)]
        n_bands = np.count_nonzero(centres >= slowest)
        if strength and n_bands:
            add_weighted(
                as_rows(parts.template[:n_bands]),
                as_rows(1 - gains.template[:n_bands]),
                as_rows(parts.residual[:n_bands]),
                as_rows(1 - gains.residual[:n_bands]),
                grid.hop,
                noise[rows],
            )
    if strength:
        _spare_second_heart(noise, window)
    return noise, np.concatenate(wander, axis=1)


def _spare_second_heart(noise: FloatArray, window: AnalysedWindow) -> None:
    """Take out of the `noise` the spikes that keep a fast beat of their own, as a fetus's do."""
    grid = Grid(window.usable, window.fs, _SPIKE_RATE)
    blocks = grid.blocks(noise)
    bends = np.square(np.diff(blocks, 2, prepend=blocks[:, :1], append=blocks[:, -1:]))
    is_spike = bends > _SPIKE_ENERGY * quantile(bends, 0.5) + TINY
    fewest = max(noise.shape[1] / window.fs, _FEWEST_SPIKES)
    for row in np.flatnonzero(np.count_nonzero(is_spike, axis=1) > fewest):
        peaks, _ = find_peaks(bends[row] * is_spike[row], distance=_FETAL_INTERVALS[0] * grid.rate)
        intervals = np.diff(peaks) / grid.rate
        usual = np.median(intervals) if len(intervals) else 0
        is_own = abs(usual / window.spans.usual_interval[row, 0] - 1) > 0.1
        n_steady = np.count_nonzero(np.abs(intervals - usual) < 0.07 * usual)
        if is_own and usual < _FETAL_INTERVALS[1] and n_steady > max(fewest / 2, len(peaks) / 3):
            spikes = np.zeros(bends.shape[1])
            spikes[peaks] = _SPIKE_WIDTH * grid.rate
            noise[row] *= 1 - grid.expand(np.clip(2 * grid.mean(spikes, _SPIKE_WIDTH), 0, 1))


def find_baseline(
    window: AnalysedWindow,
    noise: FloatArray,
    wander: FloatArray,
    *,
    tolerance: float,
    level: Literal["isoelectric", "mean"],
) -> FloatArray:
    """Return the `wander`, unless it is faint, plus the level of zero once the `noise` is gone."""
    leads, slow = window.leads - noise, window.slow_grid
    baseline, measures = measure_wander(window, noise, wander)
    if tolerance:
        evidence = (_EVIDENCE[:, None, None] * measures).sum(axis=0)
        # Leads share electrodes, so wander that is plain in one of them is in the others too.
        size = group_maximum(np.sqrt(evidence), window.groups)
        baseline *= ramp(size / tolerance, *UNDECIDED)
    if level == "mean":
        return baseline + mean(leads - baseline, window.usable)
    return baseline + isoelectric_level(slow.blocks(leads - baseline), slow, window.spans)


def measure_wander(
    window: AnalysedWindow, noise: FloatArray, wander: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the wander, and signs that it is real, as shares of the ECG's power.

    They are what each slow band would lose, and the noise just above them, which means motion.
    """
    grid, slow = Grid(window.usable, window.fs, BLOCK_RATE), window.slow_grid
    baseline = grid.expand(wander.sum(axis=0))
    powers = [*_variance(wander, grid.usable), _variance(slow.blocks(noise), slow.usable)]
    return baseline, powers / (_variance(window.leads - noise - baseline, window.usable) + TINY)


def _variance(values: FloatArray, usable: FloatArray) -> FloatArray:
    return mean(np.square(values - mean(values, usable)), usable)


def find_noise_above(leads: FloatArray, window: AnalysedWindow, strength: float) -> FloatArray:
    """Return what a resampled window lacks of `leads`. Of the ECG, only pacing pulses lie there."""
    n_times, n_fewer = leads.shape[1], window.leads.shape[1]
    above = leads - resample(resample(leads, n_fewer), n_times)
    grid = Grid(np.ones(above.shape), window.fs * n_times / n_fewer, 2 / _PULSE_WIDTH)
    energy = np.abs(grid.energy(above, _PULSE_WIDTH))
    noise = strength * grid.median(energy, _BURST_WIDTH) + TINY
    return above * grid.expand(1 - exceeds(np.square(energy / noise), _PULSE_ENERGY**2))
