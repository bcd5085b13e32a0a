"""The waves of each beat: a small network tells each moment's phase, and leads pool theirs."""

import enum
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skemd._ecg.network import load_weights, run_network
from skemd._ecg.smoothing import high_pass, stretch
from skemd._ecg.statistics import TINY, mean, quantile
from skemd._ecg.window import AnalysedWindow, resample
from skemd._kernels.ecg.waves import list_waves
from skemd._utils.typing import BoolArray, FloatArray, IntArray

MARKS = ("p_onset", "p_peak", "p_offset", "qrs_onset", "r_peak", "qrs_offset", "t_peak", "t_offset")
P_ONSET, P_PEAK, P_OFFSET, QRS_ONSET, R_PEAK, QRS_OFFSET, T_PEAK, T_OFFSET = range(len(MARKS))
INTERVALS = {
    "pr": (P_ONSET, QRS_ONSET),
    "qrs": (QRS_ONSET, QRS_OFFSET),
    "qt": (QRS_ONSET, T_OFFSET),
}
RATE = 250.0  # Hz, at which the network reads a lead and labels it.
FRAME = 4  # Samples that the network takes at a time.
N_HEADS = 2  # The phases by one lead's own boundaries, and by those over all leads.
_SLOWEST = 0.3  # Hz
_MOST_SIMILAR = 5.0  # Beats. More make little difference to a template.
_FRAMES_AT_ONCE = 2**13
_LEAST_CHANCE = 0.7  # At the surest moment of a P or T wave.
_SHORTEST = 0.025  # s, of any wave.
_OFF_BEAT = 0.06  # s from a beat's mark to its QRS complex.
_LONGEST_PR, _LONGEST_QT = 0.55, 0.95  # s


class Phase(enum.IntEnum):
    """The part of a beat that a moment belongs to. The ST segment counts as the T wave's rise."""

    REST = 0
    P_RISE = 1
    P_FALL = 2
    QRS = 3
    T_RISE = 4
    T_FALL = 5


class _Stretches(NamedTuple):
    """The stretches of one kind of wave, in samples. `list_waves` describes the columns."""

    start: FloatArray
    stop: FloatArray
    onset: FloatArray
    peak: FloatArray
    offset: FloatArray
    area: FloatArray
    surest: FloatArray


def describe(window: AnalysedWindow) -> FloatArray:
    """Return what the network sees, as (row, frame, feature), free of units and of sign.

    ===========  ===========================================================================
    each sample  the lead without its wander, its template, and the slopes of both
    each frame   the beat network's marks; whether it is usable; the number of similar beats
    ===========  ===========================================================================
    """
    (guess, template), grid, spans = window.wander_and_template(), window.slow_grid, window.spans
    n_frames = max(round(window.leads.shape[1] / window.fs * RATE / FRAME), 1)
    lead = high_pass(window.leads - grid.expand(guess), _SLOWEST, window.fs)
    template = high_pass(template, _SLOWEST, window.fs)
    both = resample(np.concatenate([lead, template]), FRAME * n_frames)
    both = both.astype(np.float32).reshape(2, len(lead), -1)
    # A median over seconds, so that neither an ectopic beat nor a burst sets the scale.
    power = quantile(grid.energy(lead, 1.5), 0.5, grid.is_usable) + 1e-4 * mean(lead * lead)
    beating = both[1] + 0.1 * both[0]
    upright = np.where(mean(beating * beating * beating) < 0, -1, 1) / np.sqrt(power + TINY)
    both *= upright.astype(np.float32)
    waves = np.arcsinh(np.concatenate([3 * both, 10 * np.gradient(both, axis=2)])) / 2
    n_similar = np.minimum(spans.count(grid, spans.beats.similarity) / _MOST_SIMILAR, 1)
    slow = [
        stretch(each, n_frames)[..., None] for each in (window.chances, window.usable, n_similar)
    ]
    return np.concatenate([*waves.reshape(4, -1, n_frames, FRAME), *slow], axis=2, dtype=np.float32)


def mark_waves(window: AnalysedWindow, hearts: Sequence[IntArray]) -> list[FloatArray]:
    """Return for each heart's rows a table of (beat, mark), in shares of the window's length."""
    features = describe(window)
    n_rows, n_frames, _ = features.shape
    parts = np.array_split(features, min(-(-n_rows * n_frames // _FRAMES_AT_ONCE), n_rows))
    log_odds = np.concatenate([run_network(load_weights("waves"), part) for part in parts])
    log_odds = log_odds.reshape(n_rows, -1, N_HEADS, len(Phase))
    n_times, beats = log_odds.shape[1], window.spans.beats
    usable, rate = stretch(window.usable, n_times), n_times * window.fs / window.leads.shape[1]
    tables: list[FloatArray] = []
    for rows in hearts:
        n_usable = usable[rows].sum(axis=0)
        head = int(np.count_nonzero(usable[rows].any(axis=1)) > 1)
        pooled = np.einsum("rt,rtp->pt", usable[rows], log_odds[rows, :, head], order="C")
        pooled /= np.maximum(n_usable, 1)
        odds = np.exp(pooled - pooled.max(axis=0))
        places = beats.times[rows[0], : beats.counts[rows[0]]] * rate
        tables.append(_read_marks(odds / odds.sum(axis=0), n_usable, places) / n_times)
    return tables


def _read_marks(chances: FloatArray, usable: FloatArray, beats: FloatArray) -> FloatArray:
    """Give each beat the QRS complex around it, and the largest P and T wave beside that."""
    table, edges = np.full((len(beats), len(MARKS)), np.nan), np.array([-np.inf, *beats, np.inf])

    def stretches(rise: Phase, last: Phase) -> _Stretches:
        found = np.empty((len(usable) // 2 + 1, len(_Stretches._fields)))
        found = found[
            : list_waves(chances[rise : last + 1].sum(axis=0), chances[rise], usable, found)
        ]
        return _Stretches(*found[found[:, 1] - found[:, 0] > _SHORTEST * RATE].T)

    def assign(
        owners: IntArray, is_fit: BoolArray, scores: FloatArray, **marks: FloatArray
    ) -> None:
        fit = np.flatnonzero(is_fit)
        best = fit[np.lexsort([scores[fit], owners[fit]])]
        best = best[np.diff(owners[best], append=len(beats)) > 0]
        for name, places in marks.items():
            table[owners[best], MARKS.index(name)] = places[best]

    qrs, reach = stretches(Phase.QRS, Phase.QRS), _OFF_BEAT * RATE
    first, stop = np.searchsorted(beats, [qrs.start - reach, qrs.stop + reach])
    # One stretch over two beats bounds neither.
    assign(first, stop == first + 1, qrs.area, qrs_onset=qrs.onset, qrs_offset=qrs.offset)

    p = stretches(Phase.P_RISE, Phase.P_FALL)
    after = np.searchsorted(beats, p.stop)
    is_fit = (p.surest > _LEAST_CHANCE) & (edges[after + 1] - p.peak < _LONGEST_PR * RATE)
    is_fit &= ~(p.start > np.append(table[:, QRS_ONSET], 0)[after])
    assign(after, is_fit, p.area, p_onset=p.onset, p_peak=p.peak, p_offset=p.offset)

    t = stretches(Phase.T_RISE, Phase.T_FALL)
    before = np.searchsorted(beats, t.start) - 1
    is_fit = (t.surest > _LEAST_CHANCE) & (t.stop - edges[before + 1] < _LONGEST_QT * RATE)
    is_fit &= (t.stop < edges[before + 2]) & (t.offset - t.peak > _SHORTEST * RATE / 2)
    is_fit &= ~(t.stop < np.append(table[:, QRS_OFFSET], 0)[before])
    assign(before, is_fit, t.area, t_peak=t.peak, t_offset=t.offset)
    return table
