"""How far a lead can be read, from moment to moment.

A lead is usable where its beats repeat and stand out, or where it is one periodic wave, as in
ventricular tachycardia. Neither asks for a regular rhythm or a normal shape.
"""

import numpy as np
from scipy.special import expit

from skemd._ecg.smoothing import (
    Grid,
    exceeds,
    group_maximum,
    high_pass,
    local_mean,
    low_pass,
    ramp,
    stretch,
)
from skemd._ecg.statistics import TINY, mean, quantile
from skemd._ecg.window import AnalysedWindow
from skemd._utils.typing import BoolArray, FloatArray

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
_SHORTEST = 2.0  # s; less may hold no beat.
_FEWEST_SAMPLES = 256  # More may be a whole recording that a wrong rate makes short.
_FEWEST_BEATS = 0.35  # A second.
_FAST = 2.0  # Hz. Much of any ECG lies above it, and little of any wander.


def rate_quality(window: AnalysedWindow) -> FloatArray:
    """Return values from 0 to 1 on the window's slow grid, with 0 where nothing was recorded."""
    quality = expit(_odds_from_beats(window))
    unbroken = stretch(_find_unbroken(window), quality.shape[1])
    if unbroken.any():
        odds = _WAVE_WEIGHTS[0] + _WAVE_WEIGHTS[1] * _decades(1 - _periodicity(window))
        quality += (1 - quality) * unbroken * stretch(expit(odds), quality.shape[1])
    return quality * window.slow_grid.usable


def find_unexplained(window: AnalysedWindow) -> tuple[Grid, FloatArray]:
    """Return the share of the energy around the QRS band that the similar beats do not predict."""
    qrs, spans = window.qrs, window.spans
    grid = Grid(qrs.is_usable * 1.0, qrs.rate, qrs.rate)
    template = spans.average(qrs.shapes, grid.usable, qrs.rate, spans.beats.similarity)[0]
    residual, whole = grid.energy(np.array([qrs.shapes - template, qrs.shapes]), _WIDTH)
    return grid, residual / (whole + TINY)


def _odds_from_beats(window: AnalysedWindow) -> FloatArray:
    qrs, slow, spans = window.qrs, window.slow_grid, window.spans
    grid, unexplained = find_unexplained(window)
    noise = grid.mean(qrs.noises, _WIDTH) / (grid.mean(qrs.energies, _WIDTH) + TINY)
    guess = window.guess_wander()
    power = quantile(slow.energy(window.template(guess), _WIDTH), 0.5) + TINY
    wander = slow.mean(np.square(guess - mean(guess)), _WIDTH) / power
    repeating = slow.mean(exceeds(spans.count(slow, spans.beats.similarity), 1.0), _WIDTH)
    ratios = (stretch(_decades(each), repeating.shape[1]) for each in (unexplained, noise, wander))
    measures = np.array([np.ones(repeating.shape), *ratios, repeating])
    return (np.reshape(_BEAT_WEIGHTS, (-1, 1, 1)) * measures).sum(axis=0)


def _find_unbroken(window: AnalysedWindow) -> FloatArray:
    """Return 0 where a lead's activity pauses between beats, and 1 where it never does.

    An envelope's squared mean over its mean square is small for separate beats, and near 1 for
    continuous waves. Electrode motion fills the pauses of the slow band and white noise those of
    the QRS band, so both must be filled.
    """
    qrs = window.qrs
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


def _periodicity(window: AnalysedWindow) -> FloatArray:
    """Return the highest local correlation of each lead with itself one period later."""
    waves, width = window.qrs.shapes, _WIDTH / 2 * window.qrs.rate
    energy, best = np.abs(local_mean(np.square(waves), width)) + TINY, np.zeros(waves.shape)
    shortest, longest = (int(period * window.qrs.rate) for period in _PERIODS)
    for lag in range(shortest, longest):
        (a, a_energy), (b, b_energy) = (
            np.roll([waves, energy], k, -1) for k in (lag // 2, lag // 2 - lag)
        )
        best = np.maximum(best, 2 * local_mean(a * b, width) / (a_energy + b_energy))
    return local_mean(best, width)


def seconds_of_heart(window: AnalysedWindow) -> FloatArray:
    """Return each lead's usable true seconds, times the share of its energy that repeats."""
    seconds, (grid, unexplained) = window.usable.sum(axis=1) / window.fs, find_unexplained(window)
    repeating = 1 - mean(np.minimum(unexplained, 1), grid.usable)[:, 0]
    repeating = group_maximum(repeating, window.groups)  # A weak lead of a clear heart is ECG too.
    return (
        seconds
        / window.time_scale
        * repeating
        * (window.spans.beats.counts >= _FEWEST_BEATS * seconds)
    )


def find_erased(
    rows: FloatArray, cleaned: FloatArray, repeating: FloatArray, fs: float
) -> BoolArray:
    """Tell which rows lost over half of their variance, without a heartbeat to show for it.

    The more was lost, the more of the rest must repeat. Fibrillation does not repeat, but it loses
    only its wander.
    """
    is_erased = np.zeros(len(rows), bool)
    if rows.shape[1] < min(_SHORTEST * fs, _FEWEST_SAMPLES):
        return is_erased
    both = np.array([rows, cleaned])
    if np.isnan(rows).any():
        is_missing = np.isnan(both)
        both[is_missing] = 0
        both = np.where(is_missing, mean(both, 1.0 - is_missing), both)
    extents = np.ptp(both[0], axis=1, keepdims=True)
    both /= np.where(extents > 0, extents, 1)
    before, after = both.var(axis=2)
    lost = np.flatnonzero((after < 0.5 * before) & (before > TINY))
    if len(lost):
        fast_before, fast_after = high_pass(both[:, lost], _FAST, fs).var(axis=2)
        is_erased[lost] = (
            ((fast_after < 0.27 * fast_before) & (repeating[lost] < 0.35))
            | ((after[lost] < 0.22 * before[lost]) & (repeating[lost] < 0.75))
            | (fast_after < 0.05 * after[lost])
        )
    return is_erased
