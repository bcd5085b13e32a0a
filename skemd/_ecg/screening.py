"""Samples that say nothing about the heart: gaps, flat lines, rails, glitches and jumps.

They are found once. Later stages get leads without them, and weights that say where they were.
"""

import enum
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from skemd._core.gaps import bridge_row, find_runs
from skemd._ecg.statistics import mean, median, quantile
from skemd._kernels.ecg.screening import mark_pulses, mark_still
from skemd._utils.typing import BoolArray, FloatArray, IntArray

_BLOCK = 1.5  # s; it holds a beat.
_SHORTEST_FLAT = 0.25  # s of equal samples.
_LONGEST_REST = 1.0  # s of them between two beats.
_LONGEST_STILL_PAUSE = 2.0  # s of them that may be a pause, in a signal without any noise.
_BRIEF_REST, _RESTS_PER_SECOND = 0.06, 0.4  # Such a signal stands still for these s, so often.
_SMOOTH = 1e-4  # Of a beat's height: the steps by which such a signal comes to rest.
_PLATEAU = 0.4  # s. No wave of the heart's stays off the baseline for so long.
_STILL = 0.05  # Of a beat's height: the most that a rail flickers.
_OFF_TRACE = 0.75  # Of that height: the least that a rail lies from the trace on each side.
_SWING_BLOCK, _FEWEST_SWINGS = 0.2, 6  # s, and how often hum of 50 Hz or more hits a rail in them.
_ON_RAILS = 0.3  # The share of samples that such hum holds there.
_FEW_VALUES = 16  # A sine without any noise may take no more, and so seem to be clipped.
_WIDEST_PULSE = 0.006  # s
_ISOLATION = 6.0  # A pulse's edges over the steps around it.
_SLOWEST_FOR_PULSES = 200.0  # Hz. At lower rates an R wave may be one sample wide.
_GLITCH, _JUMP = 1.5, 3.0  # Their steepness over that of a QRS complex.
_HARMLESS_GAP = 0.012  # s, which a line fills well enough.
_WAVE = 0.05  # s; a wave that a gap cuts off ends within it.


class Reason(enum.IntEnum):
    """Why a stretch says nothing of the heart, or holds no beat."""

    GAP = 1
    FLAT = 2
    SATURATED = 3
    NO_QRS = 4  # It is active, as in noise or fibrillation.
    PAUSE = 5


@dataclass
class Faults:
    """What was taken out of one row."""

    is_good: BoolArray
    flats: list[slice] = field(default_factory=list)  # They come back flat.
    lost: list[tuple[slice, Reason]] = field(default_factory=list)  # They may hide a beat.
    pulses: list[slice] = field(default_factory=list)
    is_paced: bool = False
    steps: FloatArray | float = 0.0  # The jumps so far, at each sample.


class Screened(NamedTuple):
    """Rows without their faults."""

    mended: FloatArray
    leads: FloatArray  # The same with a mean of zero, in `units` that give a range of one.
    units: FloatArray
    usable: FloatArray  # 1, or 0 where a lead is only a bridge.
    faults: dict[int, Faults]  # By row.


def screen(rows: FloatArray, fs: float) -> Screened:
    """Find the faults in rows that may hold NaN, and bridge them."""
    runs = _still_runs(rows, fs, _SHORTEST_FLAT, np.zeros(len(rows)), np.zeros(len(rows)))
    is_good = (runs == 0) & ~np.isnan(rows)
    n_padded = int(2 * _HARMLESS_GAP * fs) + 1
    is_padded = (np.ptp([rows[:, :n_padded], rows[:, -n_padded:]], axis=2) == 0).any(axis=0)
    is_suspect = is_padded | ~is_good.all(axis=1)
    if rows.shape[1] > _shortest(fs):
        suspects = _Suspects(np.where(is_good, rows, 0) if is_suspect.any() else rows, fs)
        is_suspect |= (suspects.pulses() | suspects.steep() | (suspects.rails() > 0)).any(axis=1)
    leads, usable, faults = rows.copy(), np.ones(rows.shape), {}
    for i in np.flatnonzero(is_suspect):
        faults[int(i)] = found = Faults(is_good[i])
        pauses = _mark_flats(rows[i], find_runs(runs[i]), fs, found)
        for mark in (_mark_pulses, _mark_rails, _mark_jumps):
            places = np.flatnonzero(found.is_good)
            if len(places) > _shortest(fs):
                mark(_Suspects(rows[i, places][None], fs), places, found)
        leads[i] = bridge(rows[i] - found.steps, found.is_good, fs)
        leads[i, pauses] = (rows[i] - found.steps)[pauses]
        for run in find_runs(~found.is_good):
            usable[i, run] = run.stop - run.start <= _HARMLESS_GAP * fs
    units = np.ptp(leads, axis=1, keepdims=True)
    scaled = (leads - leads[:, :1]) / np.where(units > 0, units, 1)
    return Screened(leads, scaled - mean(scaled), units, usable, faults)


def _shortest(fs: float) -> float:
    return max(_SHORTEST_FLAT * fs, 16)


def _still_runs(
    rows: FloatArray, fs: float, seconds: float, tolerances: FloatArray, distances: FloatArray
) -> FloatArray:
    runs = np.zeros(rows.shape)
    mark_still(rows, max(int(seconds * fs), 2), tolerances, int(fs) + 1, distances, runs)
    return runs


class _Suspects:
    """Quick tests on rows without gaps, against the height and the slope of their beats."""

    def __init__(self, rows: FloatArray, fs: float) -> None:
        self.rows, self.fs = rows, fs
        self.slopes = np.abs(rows[:, 1:] - rows[:, :-1])
        self._heights, self._steepest = (
            np.ptp(self._blocks(rows), axis=2),
            self._blocks(self.slopes).max(axis=2),
        )

    def _blocks(self, values: FloatArray) -> FloatArray:
        n_blocks = max(int(values.shape[1] / (_BLOCK * self.fs)), 1)
        length = values.shape[1] // n_blocks
        return values[:, : n_blocks * length].reshape(len(values), n_blocks, length)

    def height(self, share: float) -> FloatArray:
        return quantile(self._heights, share)

    def slope(self, share: float) -> FloatArray:
        return quantile(self._steepest, share)

    def spike_height(self, share: float) -> FloatArray:
        """Return how far the spikes that come with every beat, if any, stand out from the noise."""
        bends = np.abs(np.diff(self.rows, 2))
        return (quantile(self._blocks(bends).max(axis=2), share) - 5 * quantile(bends, 0.5)) / 2

    def pulses(self) -> BoolArray:
        least = _ISOLATION * quantile(self.slopes[:, :: self.slopes.shape[1] // 512 + 1], 0.5)
        least = np.maximum(least, 0.25 * self.slope(0.25))  # Rounding makes smaller ones.
        marks = np.zeros(self.rows.shape, bool)
        mark_pulses(
            self.rows, least.ravel(), max(int(_WIDEST_PULSE * self.fs), 1), _ISOLATION, marks
        )
        return marks

    def rails(self) -> FloatArray:
        """Label the stretches that stand still off the trace, or swing from rail to rail."""
        heights = self.height(0.7)[:, 0]
        runs = _still_runs(self.rows, self.fs, _PLATEAU, _STILL * heights, _OFF_TRACE * heights)
        is_on_rail = self.rows == self.rows.max(axis=1, keepdims=True)
        is_on_rail |= self.rows == self.rows.min(axis=1, keepdims=True)
        width = max(int(_SWING_BLOCK * self.fs), 1)
        for i in np.flatnonzero(np.count_nonzero(is_on_rail, axis=1) > _ON_RAILS * width):
            held, travel = (
                uniform_filter1d(each, width)
                for each in (1.0 * is_on_rail[i], np.append(self.slopes[i], 0).clip(max=heights[i]))
            )
            # A coarse converter may hold a quiet trace at its lowest value too, without swings.
            is_swinging = (held > _ON_RAILS) & (width * travel > 2 * _FEWEST_SWINGS * heights[i])
            if is_swinging.any() and len(np.unique(self.rows[i])) > _FEW_VALUES:
                runs[i, maximum_filter1d(is_swinging, width)] = self.rows.shape[1]
        return runs

    def steep(self) -> BoolArray:
        """Tell which samples are reached by a step that is far steeper than a QRS complex."""
        marks = np.zeros(self.rows.shape, bool)
        np.greater(self.slopes, _JUMP * self.slope(0.4), out=marks[:, 1:])
        return marks


def _mark_flats(row: FloatArray, runs: list[slice], fs: float, faults: Faults) -> BoolArray:
    """Take out runs of equal samples, and tell which of them lie on the trace and need no bridge.

    A short one on the trace is the rest between two quiet beats. At the ends, padding may be short.
    """
    is_pause, reach = np.zeros(len(row), bool), int(_BLOCK * fs)
    padding = (
        slice(0, (row != row[0]).argmax()),
        slice(len(row) - (row != row[-1])[::-1].argmax(), len(row)),
    )
    for run in padding:
        if run.stop - run.start > 2 * _HARMLESS_GAP * fs and faults.is_good[run].all():
            runs, faults.is_good[run] = [*runs, run], False
    n_rests = _still_runs(row[None], fs, _BRIEF_REST, np.zeros(1), np.zeros(1)).max()
    is_noiseless = n_rests > max(_RESTS_PER_SECOND * np.count_nonzero(~np.isnan(row)) / fs, 2)
    for run in runs:
        sides = row[max(run.start - reach, 0) : run.start], row[run.stop : run.stop + reach]
        known = [side[~np.isnan(side)] for side in sides]
        height = max(float(np.ptp(side)) if len(side) else 0 for side in known)
        is_on_trace = all(_lies_among(side, row[run.start], _STILL * height) for side in known)
        beside = np.append(sides[0][-2:], sides[1][:2]) - row[run.start]
        is_rest = is_noiseless or (np.abs(beside) < _SMOOTH * height).all()
        if not (is_on_trace and is_rest and run.stop - run.start < _LONGEST_STILL_PAUSE * fs):
            faults.lost.append((run, Reason.FLAT if is_on_trace else Reason.SATURATED))
        if is_on_trace and run.stop - run.start < _LONGEST_REST * fs:
            faults.is_good[run] = True
        else:
            faults.flats.append(run)
            is_pause[run] = is_on_trace
    return is_pause


def _lies_among(side: FloatArray, level: float, margin: float) -> bool:
    return not len(side) or bool(
        -quantile(-side, 0.95) - margin <= level <= quantile(side, 0.95) + margin
    )


def _mark_pulses(suspects: _Suspects, places: IntArray, faults: Faults) -> None:
    """Take out narrow pulses: all if they come at a steady rate, else those too steep for a QRS."""
    is_pulse, fs = suspects.pulses()[0], suspects.fs
    runs = find_runs(is_pulse)
    faults.is_paced = _is_steady(places[[run.start for run in runs]], fs)
    if runs and not faults.is_paced:
        rest, share = suspects, 0.25
        if fs >= _SLOWEST_FOR_PULSES:
            rest, share = _Suspects(suspects.rows[:, ~is_pulse], fs), 0.6
        least = max(_GLITCH * rest.slope(0.25).item(), _JUMP * rest.spike_height(share).item())
        runs = [run for run in runs if suspects.slopes[0, run.start - 1] > least]
    for run in runs:
        faults.pulses.append(slice(places[run.start], places[run.stop - 1] + 1))
        faults.is_good[faults.pulses[-1]] = False


def _is_steady(starts: IntArray, fs: float) -> bool:
    """Tell whether many intervals repeat, between successive pulses or, in dual pacing, pairs."""
    for lag in (1, 2):
        spans = starts[lag:] - starts[:-lag]
        first, second = spans[:-lag], spans[lag:]
        n_equal = np.count_nonzero(
            (np.abs(first - second) <= 0.04 * first + 1) & (first < 2.1 * fs)
        )
        if n_equal >= max(lag + 1, 0.4 * len(first)):
            return True
    return False


def are_captured(faults: Faults, beats: FloatArray, fs: float) -> bool:
    """Tell whether beats follow most pulses at one delay, as in pacing on demand."""
    starts = np.array([pulse.start for pulse in faults.pulses]) / fs
    delays = np.append(beats, np.inf)[np.searchsorted(beats, starts - 0.05)] - starts
    delays = delays[delays < 0.3]
    n_alike = (np.abs(delays[:, None] - delays) < 0.005).sum(axis=1).max(initial=0)
    return bool(n_alike >= max(2, len(starts) / 2))


def _mark_rails(suspects: _Suspects, places: IntArray, faults: Faults) -> None:
    for run in find_runs(suspects.rails()[0]):
        faults.flats.append(slice(places[run.start], places[run.stop - 1] + 1))
        faults.lost.append((faults.flats[-1], Reason.SATURATED))
        faults.is_good[faults.flats[-1]] = False


def _mark_jumps(suspects: _Suspects, places: IntArray, faults: Faults) -> None:
    """Measure lasting changes of level that are steeper than any QRS complex, or span a gap."""
    row, fs, height = suspects.rows[0], suspects.fs, suspects.height(0.4).item()
    is_edge = suspects.steep()[0]
    is_edge[1:] |= np.diff(places) > 2 * _HARMLESS_GAP * fs
    edges, reach = np.flatnonzero(is_edge), int(_PLATEAU * fs)
    # Steps within 10 ms of each other are one edge: a filter has spread it, or it rings.
    starts = edges[np.diff(edges, prepend=-len(row)) > 1 + 0.01 * fs] - 1
    stops = edges[np.diff(edges, append=2 * len(row)) > 1 + 0.01 * fs]
    is_large = np.abs(row[stops] - row[starts]) > 0.25 * height
    is_brief = stops - starts <= _WAVE * fs + 2  # Strong hum is one steep step after another.
    starts, stops = starts[is_large & is_brief], stops[is_large & is_brief]
    is_lone = ~_bound_squares(places[starts] / fs, row[stops] - row[starts])
    steps = np.zeros(len(faults.is_good))
    for start, stop in zip(starts[is_lone], stops[is_lone], strict=True):
        edge = row[stop] - row[start]
        lasting, later = (
            _median(row[stop : stop + n]) - _median(row[max(start - n, 0) : start + 1])
            for n in (reach, 4 * reach)
        )
        if abs(lasting) > 0.5 * height and edge / lasting > 0.5 and later / edge > 0.2:
            # The edge itself is the better measure, unless a beat or ringing spoils it.
            size = edge if abs(edge - lasting) < 0.3 * height else lasting
            steps[places[start + 1 : stop + 1]] = np.diff(row[start : stop + 1]) * (size / edge)
            faults.is_good[places[start + 1 : stop]] = False
    faults.steps = np.cumsum(steps) if steps.any() else 0.0


def _bound_squares(times: FloatArray, sizes: FloatArray) -> BoolArray:
    """Tell which edges are the two sides of a short square wave, such as a calibration pulse."""
    is_undone = np.abs(sizes[1:] + sizes[:-1]) < 0.3 * np.abs(sizes[:-1])
    firsts = np.flatnonzero(is_undone & (np.diff(times) < _PLATEAU))
    return np.isin(np.arange(len(times)), [firsts, firsts + 1])


def _median(values: FloatArray) -> float:
    return median(values).item()


def bridge(row: FloatArray, is_good: BoolArray, fs: float) -> FloatArray:
    """Fill gaps by lines, between the samples beside a short one or the levels beside a long."""
    places, good = np.flatnonzero(is_good), row[is_good]
    anchors, reach = {}, int(_PLATEAU * fs) + 1
    for gap in find_runs(~is_good):
        if gap.stop - gap.start > 2 * _WAVE * fs + 2:
            n_before = np.searchsorted(places, gap.start)
            if n_before > 0:
                anchors[gap.start + _WAVE * fs] = _median(good[:n_before][-reach:])
            if n_before < len(good):
                anchors[gap.stop - 1 - _WAVE * fs] = _median(good[n_before:][:reach])
    return bridge_row(row, is_good, anchors)


def restore(
    cleaned: FloatArray, row: FloatArray, faults: Faults, fs: float, *, keeps_level: bool
) -> None:
    """Put back into a cleaned row its gaps and flat lines, and its jumps if it keeps its level."""
    if keeps_level:
        cleaned += faults.steps
    elif np.any(faults.steps):
        # Noise made each jump's measure inexact, by too little to be removed as wander.
        level = _median(cleaned[faults.is_good])
        for run in find_runs(np.cumsum(np.diff(faults.steps, prepend=np.inf) != 0)):
            if faults.is_good[run].sum() > 3 * _BLOCK * fs:
                cleaned[run] += level - _median(cleaned[run][faults.is_good[run]])
    restore_flats(cleaned, row, faults, keeps_level=keeps_level)


def restore_flats(
    cleaned: FloatArray, row: FloatArray, faults: Faults, *, keeps_level: bool
) -> None:
    """Put back into a cleaned row its gaps and flat lines."""
    for flat in faults.flats:
        cleaned[flat] = np.nanmedian((row if keeps_level else cleaned)[flat])
    cleaned[np.isnan(row)] = np.nan
