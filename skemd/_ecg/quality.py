"""How far a lead can be read, from moment to moment.

A lead is usable where its beats repeat and stand out, or where it is one periodic wave, as in
ventricular tachycardia. Neither asks for a regular rhythm or a normal shape.
"""

import numpy as np
from scipy.special import expit

from skemd._ecg.analysis import Piece
from skemd._ecg.smoothing import (
    TINY,
    Grid,
    exceeds,
    local_mean,
    low_pass,
    mean,
    quantile,
    ramp,
    stretch,
)
from skemd._utils.typing import FloatArray

_WIDTH = 3.0  # s
_PERIODS = (0.15, 0.7)  # s, of ventricular tachycardia and flutter.
# Log odds of being usable: a constant, and weights on the measures in `_odds_from_beats`. They were
# fitted to half of the 2011 and 2017 PhysioNet challenges' records, and rounded.
_BEAT_WEIGHTS = (-5.5, -4.5, -2.2, -0.5, 1.3)
_WAVE_WEIGHTS = (-2.9, -8.6)
_SLOW_BELOW = 12.0  # Hz
_SLOW_WIDTH, _CONTINUITY_WIDTH, _HOLD = 0.1, 1.6, 3.9  # s
_UNBROKEN = (0.65, 0.73)  # The continuity of activity, from separate beats to waves.
_SLOW_MARGIN = 0.11  # The slow band alone must have this much more.


def rate_quality(piece: Piece) -> FloatArray:
    """Return values from 0 to 1 on the piece's slow grid; they are 0 where nothing was recorded."""
    quality = expit(_odds_from_beats(piece))
    unbroken = stretch(_find_unbroken(piece), quality.shape[1])
    if unbroken.any():
        odds = _WAVE_WEIGHTS[0] + _WAVE_WEIGHTS[1] * _decades(1 - _periodicity(piece))
        quality += (1 - quality) * unbroken * stretch(expit(odds), quality.shape[1])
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
    guess = piece.guess_wander()
    power = quantile(slow.energy(piece.template(guess), _WIDTH), 0.5) + TINY
    wander = slow.mean(np.square(guess - mean(guess)), _WIDTH) / power
    repeating = slow.mean(exceeds(frames.count(slow, frames.beats.similarity), 1.0), _WIDTH)
    ratios = (stretch(_decades(each), repeating.shape[1]) for each in (unexplained, noise, wander))
    measures = np.array([np.ones(repeating.shape), *ratios, repeating])
    return (np.reshape(_BEAT_WEIGHTS, (-1, 1, 1)) * measures).sum(axis=0)


def _find_unbroken(piece: Piece) -> FloatArray:
    """Return 0 where a lead's activity pauses between beats, and 1 where it never does.

    An envelope's squared mean over its mean square is small for separate beats, and near 1 for
    continuous waves. Electrode motion fills the pauses of the slow band and white noise those of
    the QRS band, so both must be filled.
    """
    qrs = piece.qrs
    slow = np.square(low_pass(qrs.shapes, _SLOW_BELOW, qrs.rate))
    energies = np.array([np.abs(local_mean(slow, _SLOW_WIDTH * qrs.rate)), qrs.energies])
    width = _CONTINUITY_WIDTH * qrs.rate
    mean_squares = np.abs(local_mean(energies, width)) + TINY
    in_slow, in_qrs = np.square(local_mean(np.sqrt(energies), width)) / mean_squares
    both = np.minimum((in_slow + in_qrs) / 2, in_slow - _SLOW_MARGIN)
    unbroken = ramp(both, *_UNBROKEN) * qrs.is_usable
    # Such waves wax and wane, and their onset counts too.
    return np.maximum(unbroken, ramp(local_mean(unbroken, _HOLD * qrs.rate), 0.1, 0.35))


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
