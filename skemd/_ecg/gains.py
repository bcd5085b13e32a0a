"""A small network gives each part of a lead, at each moment, a gain from 0 to 1.

It sees ratios only, so neither the units nor the sign of a lead count.
"""

import math
from typing import NamedTuple

import numpy as np

from skemd._ecg.bands import N_OCTAVES, SLOW_EDGES, Parts, count_octaves
from skemd._ecg.network import load_weights, run_network, to_chances
from skemd._ecg.smoothing import Grid, stretch
from skemd._ecg.statistics import TINY, mean, median, quantile
from skemd._ecg.wander import find_lone_beats
from skemd._ecg.window import AnalysedWindow
from skemd._kernels.ecg.octaves import block_moments
from skemd._utils.typing import FloatArray

BLOCK_RATE = 60.0  # Hz, of the gains.
FRAME = 2  # Blocks that the network takes at a time.
N_GAINS = 2 * N_OCTAVES + 1 + len(SLOW_EDGES)
_N_WANDER_BANDS = 3  # The slowest, in which the residual holds little of the heart.
_FAINTEST = 1e-5  # Of a lead's power: an energy that counts as none.
_WAVES = ((-0.25, -0.05), (-0.05, 0.05), (0.05, 0.4))  # s from a beat: P, QRS, and ST with T.
_MARGIN = 0.02  # A gain so near to 0 or 1 is taken as that, so that a clean lead passes exactly.


class Gains(NamedTuple):
    """The gain of each of the `Parts`, as (band, row, block)."""

    template: FloatArray
    residual: FloatArray
    slow: FloatArray


def take_apart(window: AnalysedWindow) -> tuple[FloatArray, FloatArray, FloatArray, Grid]:
    """Return what `bands.split` needs. The residual comes without its offset."""
    template, grid = window.wander_and_template()[1], Grid(window.usable, window.fs, BLOCK_RATE)
    residual = window.leads - template
    residual -= median(grid.blocks(residual), grid.is_usable)
    bursts = stretch(window.bursts, grid.usable.shape[1])
    return template, residual, np.maximum(find_lone_beats(grid, window.spans), bursts), grid


def find_gains(
    parts: Parts, window: AnalysedWindow, grid: Grid, strength: float, wander_strength: float = 1.0
) -> Gains:
    """Run the network, as if the noise and the wander had that many times their variance."""
    log_odds = run_network(load_weights("gains"), describe(parts, window, grid))
    log_odds = log_odds.reshape(len(log_odds), -1, N_GAINS)[:, : parts.slow.shape[2]]
    log_odds = np.moveaxis(log_odds, 2, 0).copy()
    log_odds[: 2 * N_OCTAVES] -= math.log(strength) if strength else -np.inf
    log_odds[-_N_WANDER_BANDS:] -= math.log(wander_strength)
    gains = np.clip((to_chances(log_odds) - _MARGIN) / (1 - 2 * _MARGIN), 0, 1).astype(np.float64)
    template, residual, slow = np.split(gains, [N_OCTAVES, 2 * N_OCTAVES])
    n_octaves = len(parts.template)
    return Gains(template[-n_octaves:], residual[-n_octaves:], slow)


def describe(parts: Parts, window: AnalysedWindow, grid: Grid) -> FloatArray:
    """Return what the network sees, as (row, frame, feature).

    All are relative to the lead's typical power. Octaves count from the fastest.

    ===========  ==============================================================================
    each block   energy of the template's and the residual's octaves, and of the slow bands
                 the residual's energy at the same moment of the similar beats
                 products of the residual with the template, its next octave, and the template's
                 slope, which a shift in time would leave
                 the waves of the four slowest octaves and of the slow bands
                 whether a P wave, QRS complex or T wave is due; the number of similar beats
                 whether the block is usable; the beat network's marks
    each window  the residual's typical energy in each band; how far the octaves are shifted
    ===========  ==============================================================================
    """
    spans, (n_octaves, shift) = window.spans, count_octaves(window.fs)
    moments = np.zeros((6, N_OCTAVES, *grid.usable.shape), np.float32)
    block_moments(parts.template, parts.residual, grid.hop, N_OCTAVES - n_octaves, moments)
    template_energy, residual_energy = moments[:2]
    # Medians over seconds, so that neither an ectopic beat nor a burst sets the scale.
    power = mean(template_energy.sum(axis=0), grid.usable) + _typical(
        residual_energy.sum(axis=0), grid, 2.0
    )
    power = (power + 1e-6 * mean(residual_energy.sum(axis=0)) + TINY).astype(np.float32)
    moments[:4] /= power
    template_energy, residual_energy, alignment, sharpness, template, residual = moments
    # Each lead is turned so that its tallest waves point up.
    beating = template.sum(axis=0) + 0.1 * np.clip(
        residual.sum(axis=0), -np.sqrt(power), np.sqrt(power)
    )
    upright = np.sign(mean(beating * beating * beating)) / np.sqrt(power)
    slow, template, residual = (
        (parts.slow * upright).astype(np.float32),
        template * upright,
        residual * upright,
    )

    # What is left at the same moment of the similar beats, and what a shift in time would leave.
    weights, middle = spans.beats.similarity, residual_energy[1:].astype(np.float64)
    usual = spans.average(middle, grid.usable, grid.rate, weights, cubic=False)
    slopes = np.roll(template[3:], -1, axis=2) - np.roll(template[3:], 1, axis=2)
    energies = template_energy, residual_energy, np.abs(usual[0], dtype=np.float32), np.square(slow)
    products = alignment[1:], sharpness[:-1], slopes * residual[3:]
    waves = template[3:], residual[3:], slow
    local = np.concatenate(
        [
            _decades(np.concatenate(energies)),
            _compress(np.concatenate(products), 100) / 2,
            _compress(np.concatenate(waves), 10),
            [spans.mark(grid, *wave) for wave in _WAVES],
            [np.log1p(np.clip(usual[1], 0, 20)) / 2, grid.usable],
            [stretch(window.chances, grid.usable.shape[1])],
        ],
        dtype=np.float32,
    )
    floors = _typical(np.concatenate([residual_energy, np.square(slow[1:])]), grid, 0.1)
    steady = np.concatenate([_decades(floors), np.full((1, len(power), 1), 2 * shift)])
    return _as_frames(local, steady)


def _typical(energies: FloatArray, grid: Grid, seconds: float) -> FloatArray:
    """Return the median over the usable stretches of that length."""
    n_blocks = energies.shape[-1]
    n_stretches = math.ceil(n_blocks / (seconds * grid.rate))
    starts = np.arange(n_stretches) * n_blocks // n_stretches
    sizes = np.diff(starts, append=n_blocks)
    is_usable = np.add.reduceat(grid.usable, starts, axis=-1) > sizes / 2
    return quantile(np.add.reduceat(energies, starts, axis=-1) / sizes, 0.5, is_usable)


def _decades(energies: FloatArray) -> FloatArray:
    return np.log10(energies + _FAINTEST) / 2 + 1


def _compress(values: FloatArray, gain: float) -> FloatArray:
    """Keep small values as they are, times `gain`, and take the logarithm of large ones."""
    return np.copysign(np.log(1 + gain * np.abs(values)), values) / 2


def _as_frames(local: FloatArray, steady: FloatArray) -> FloatArray:
    """Lay the `local` features of a frame's blocks side by side, and the `steady` ones after."""
    n_local, n_rows, n_blocks = local.shape
    n_frames = math.ceil(n_blocks / FRAME)
    features = np.zeros((n_rows, FRAME * n_local + len(steady), n_frames), np.float32)
    by_feature = features.swapaxes(0, 1)
    for i in range(FRAME):
        blocks = local[..., i::FRAME]
        by_feature[i * n_local : (i + 1) * n_local, :, : blocks.shape[2]] = blocks
    by_feature[FRAME * n_local :] = steady
    return features.swapaxes(1, 2)
