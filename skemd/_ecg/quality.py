"""How far a lead can be read, from moment to moment.

A lead is usable where its beats repeat and stand out, or where it is one periodic wave, as in
ventricular tachycardia. Neither asks for a regular rhythm or a normal shape.
"""

import numpy as np
from scipy.special import expit

from skemd._ecg.analysis import Piece
from skemd._ecg.smoothing import TINY, Grid, exceeds, local_mean, mean, quantile, stretch
from skemd._utils.typing import FloatArray

_WIDTH = 3.0  # s
_PERIODS = (0.15, 0.7)  # s, of ventricular tachycardia and flutter.
# Log odds of being usable: a constant, and weights on the measures in `_odds_from_beats`. They were
# fitted to half of the 2011 and 2017 PhysioNet challenges' records, and rounded.
_BEAT_WEIGHTS = (-5.5, -4.5, -2.2, -0.5, 1.3)
_WAVE_WEIGHTS = (-2.9, -8.6)


def rate_quality(piece: Piece) -> FloatArray:
    """Return values from 0 to 1 on the piece's slow grid; they are 0 where nothing was recorded."""
    quality = expit(_odds_from_beats(piece))
    guard = stretch(piece.guard, quality.shape[1])
    if guard.any():
        odds = _WAVE_WEIGHTS[0] + _WAVE_WEIGHTS[1] * _decades(1 - _periodicity(piece))
        quality += (1 - quality) * guard * stretch(expit(odds), quality.shape[1])
    return quality * piece.slow_grid.usable


def find_unexplained(piece: Piece) -> tuple[Grid, FloatArray]:
    """Return the share of the energy around the QRS band that the similar beats do not predict."""
    qrs, frames = piece.qrs, piece.frames
    grid = Grid(qrs.is_usable * 1.0, qrs.rate, qrs.rate)
    template = frames.average(qrs.shapes, grid.usable, qrs.rate, frames.beats.similarity)[0]
    residual, whole = grid.energy(np.array([qrs.shapes - template, qrs.shapes]), _WIDTH)
    return grid, residual / (whole + TINY)


def _odds_from_beats(piece: Piece) -> FloatArray:
    qrs, slow, frames = piece.qrs, piece.slow_grid, piece.frames
    grid, unexplained = find_unexplained(piece)
    noise = grid.mean(qrs.noises, _WIDTH) / (grid.mean(qrs.energies, _WIDTH) + TINY)
    power = quantile(slow.energy(piece.template(), _WIDTH), 0.5) + TINY
    wander = slow.mean(np.square(piece.guess - mean(piece.guess)), _WIDTH) / power
    repeating = slow.mean(exceeds(frames.count(slow, frames.beats.similarity), 1.0), _WIDTH)
    ratios = (stretch(_decades(each), repeating.shape[1]) for each in (unexplained, noise, wander))
    measures = np.array([np.ones(repeating.shape), *ratios, repeating])
    return (np.reshape(_BEAT_WEIGHTS, (-1, 1, 1)) * measures).sum(axis=0)


def _decades(ratio: FloatArray) -> FloatArray:
    return np.log10(np.clip(ratio, 1e-3, 30))


def _periodicity(piece: Piece) -> FloatArray:
    """Return the highest local correlation of each lead with itself one period later."""
    waves, width = piece.qrs.shapes, _WIDTH / 2 * piece.qrs.rate
    energy, best = np.abs(local_mean(np.square(waves), width)) + TINY, np.zeros(waves.shape)
    shortest, longest = (int(period * piece.qrs.rate) for period in _PERIODS)
    for lag in range(shortest, longest):
        (a, a_energy), (b, b_energy) = (
            np.roll([waves, energy], k, -1) for k in (lag // 2, lag // 2 - lag)
        )
        best = np.maximum(best, 2 * local_mean(a * b, width) / (a_energy + b_energy))
    return local_mean(best, width)
