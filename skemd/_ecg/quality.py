"""How far a lead can be read, from moment to moment.

A lead is usable where its beats repeat and stand out, or where it is one periodic wave, as in
ventricular tachycardia. Neither asks for a regular rhythm or a normal shape.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import expit

from skemd._ecg.detection import RATE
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

_WIDTH, _BLOCK = 3.0, 0.5  # s
_PERIODS = (0.15, 0.7)  # s, of ventricular tachycardia and flutter.
# Log odds of being usable, from `python -m training.constants quality`. For beats and then for one
# periodic wave: a constant, and weights on the measures of each.
WEIGHTS = (-6.6, -4.3, -2.0, -1.0, 2.3, 0.8, -4.7, -13.2, -3.3, 4.8)
_N_OF_BEATS = 6
_SLOW_BELOW = 12.0  # Hz
_SLOW_WIDTH, _CONTINUITY_WIDTH = 0.1, 1.6  # s: a QRS complex, and two intervals.
_SHORTEST = 2.0  # s; less may hold no beat.
_FEWEST_SAMPLES = 256  # More may be a whole recording that a wrong rate makes short.
_FEWEST_BEATS = 0.35  # A second.
_FAST = 2.0  # Hz. Much of any ECG lies above it, and little of any wander.


def rate_quality(window: AnalysedWindow) -> FloatArray:
    """Return values from 0 to 1 on the window's slow grid, with 0 where nothing was recorded."""
    # In a moment, even noise can look periodic.
    is_enough = ramp(window.leads.shape[1] / window.fs, _SHORTEST / 4, _SHORTEST)
    return rate(measure(window), np.array(WEIGHTS)) * window.slow_grid.usable * is_enough


def rate(measures: FloatArray, weights: FloatArray) -> FloatArray:
    """Return the chance that a moment is usable for its beats, or else as one periodic wave."""
    terms = (measures.T * weights).T
    by_beats, by_wave = (expit(each.sum(axis=0)) for each in np.split(terms, [_N_OF_BEATS]))
    return by_beats + (1 - by_beats) * by_wave


def measure(window: AnalysedWindow) -> FloatArray:
    """Return what `WEIGHTS` weighs, as (measure, row, block of the slow grid).

    ======  =========================================================================
    beats   the share of the energy that does not repeat; the noise; the wander
            whether beats have similar ones; how sure their marks are
    wave    how far it is from periodic; whether it never pauses, in each of two bands
    ======  =========================================================================
    """
    qrs, slow, spans = window.qrs, window.slow_grid, window.spans
    grid, unexplained = find_unexplained(window)
    noise = grid.mean(qrs.noises, _WIDTH) / (grid.mean(qrs.energies, _WIDTH) + TINY)
    guess, template = window.wander_and_template()
    power = quantile(slow.energy(template, _WIDTH), 0.5) + TINY
    wander = slow.mean(np.square(guess - mean(guess)), _WIDTH) / power
    repeating = slow.mean(exceeds(spans.count(slow, spans.beats.similarity), 1.0), _WIDTH)
    squares, chances = np.abs(
        local_mean(np.array([window.chances**2, window.chances]), _WIDTH * RATE)
    )
    of_beats = [*map(_decades, (unexplained, noise, wander)), repeating, squares / (chances + 3e-3)]
    ones = np.ones(repeating.shape)
    measures = [ones, *of_beats, ones, _decades(1 - _periodicity(window)), *_continuity(window)]
    return np.array([stretch(each, slow.usable.shape[1]) for each in measures])


def find_unexplained(window: AnalysedWindow) -> tuple[Grid, FloatArray]:
    """Return the share of the energy around the QRS band that the similar beats do not predict."""
    qrs, spans = window.qrs, window.spans
    grid = Grid(qrs.is_usable * 1.0, qrs.rate, qrs.rate)
    template = spans.average(qrs.shapes, grid.usable, qrs.rate, spans.beats.similarity)[0]
    residual, whole = grid.energy(np.array([qrs.shapes - template, qrs.shapes]), _WIDTH)
    return grid, residual / (whole + TINY)


def _continuity(window: AnalysedWindow) -> FloatArray:
    """Return, for the slow band and the QRS band, 1 where activity never pauses, else less.

    An envelope's squared mean over its mean square is small for separate beats, and near 1 for
    continuous waves. Electrode motion fills the pauses of the slow band, and white noise those of
    the QRS band.
    """
    qrs = window.qrs
    slow = np.square(low_pass(qrs.shapes, _SLOW_BELOW, qrs.rate))
    energies = np.array([np.abs(local_mean(slow, _SLOW_WIDTH * qrs.rate)), qrs.energies])
    width = _CONTINUITY_WIDTH * qrs.rate
    mean_squares = np.abs(local_mean(energies, width)) + TINY
    return np.square(local_mean(np.sqrt(energies), width)) / mean_squares


def _decades(ratio: FloatArray) -> FloatArray:
    return np.log10(np.clip(ratio, 1e-3, 30))


def _periodicity(window: AnalysedWindow) -> FloatArray:
    """Return the highest local correlation of each lead with itself one period later."""
    waves, rate = window.qrs.shapes, window.qrs.rate
    (shortest, longest), hop = (int(period * rate) for period in _PERIODS), int(_BLOCK * rate)
    n_blocks = -(-waves.shape[1] // hop)
    waves = np.pad(waves, [(0, 0), (0, n_blocks * hop + longest - waves.shape[1])])
    # As (row, lag, block, sample).
    later = sliding_window_view(waves, n_blocks * hop, axis=1).reshape(
        len(waves), -1, n_blocks, hop
    )
    now, later = later[:, 0], later[:, shortest:]
    products = np.einsum("rbt,rlbt->rlb", now, later)
    energies = np.einsum("rlbt,rlbt->rlb", later, later) + np.square(now).sum(axis=2)[:, None]
    products, energies = local_mean(np.array([products, energies]), _WIDTH / 2 / _BLOCK)
    return local_mean((2 * products / (np.abs(energies) + TINY)).max(axis=1), _WIDTH / 2 / _BLOCK)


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
