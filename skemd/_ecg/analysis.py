"""The one analysis of a recording, joined from its windows.

`find_beats`, `signal_quality`, the features and the classifier all read it.
"""

import functools
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from skemd._core.gaps import find_runs
from skemd._core.windows import Window, map_windows, plan_windows
from skemd._ecg.detection import find_hedges
from skemd._ecg.hum import Mains
from skemd._ecg.quality import rate_quality
from skemd._ecg.screening import Reason, screen
from skemd._ecg.smoothing import high_pass, local_mean, stretch
from skemd._ecg.statistics import TINY, running_quantile
from skemd._ecg.waves import MARKS, R_PEAK, mark_waves
from skemd._ecg.window import AnalysedWindow, Leads, window_samples
from skemd._utils.typing import BoolArray, FloatArray, IntArray

_PEAK_REACH = 0.07  # s from the middle of a QRS complex to its peak.
_SAME_BEAT = 0.04  # s between two windows' findings of one beat.
_CLIPPED_TIP = 0.12  # s. A beat is still listed if its peak lies in so short a gap.
_ALIKE = 1.6  # Two deflections are about as large if their energies differ by less than this.
_LEAST_CLARITY = 1.7  # Of a lead that shows beats. That of steady noise is about 1.2.
_LONGEST_INTERVAL = 3.0  # s. A longer one is a stretch without beats.
_FLUTTER_INTERVAL, _FLUTTER_REACH = 0.235, 15  # s, as the median over so many waves on either side.
_SHARP, _SMOOTH = 12.0, 0.03  # Hz, and the most energy that flutter has above it.
_ODD_INTERVAL = 0.15  # The logarithm of its ratio to the intervals around it.
_AROUND_BEAT = 0.45  # s, in which a beat's own waves lie.
_QUIET = 0.5  # The tallest wave in a pause, over the height of the beats.
# A beat: the samples of its two largest deflections, the logarithm of their energies' ratio, the
# time scale there, and whether a mark since the last beat, or of either, was in doubt.
_BEAT = [(name, float) for name in ("first", "second", "balance", "time_scale", "doubt")]
_BEAT_WITH_WAVES = [*_BEAT, ("waves", float, len(MARKS))]
# Samples that say nothing or hold no beat, in one lead or in the record as a whole.
_STRETCH = np.dtype([(name, int) for name in ("start", "stop", "reason", "lead")])
_WHOLE_RECORD = -1


@dataclass(frozen=True)
class Analysis:
    """What is known of one record."""

    record: FloatArray  # (n_leads, n_times), as it was given.
    fs: float
    beats: IntArray  # The sample of each beat's largest deflection.
    peaks: FloatArray  # The same between samples.
    is_in_doubt: BoolArray  # For each interval: whether a mark in it or at its ends was unsure.
    time_scale: float  # How many times as fast as a human's the heart was taken to be.
    stretches: NDArray
    other_heart: float  # Seconds in which some leads showed another heart.
    quality: FloatArray  # (n_leads, n_parts), if it was asked for.
    waves: FloatArray  # (n_beats, len(MARKS)) in samples, if they were asked for.

    def find(self, *reasons: Reason) -> NDArray:
        """Return the stretches of the record as a whole that have one of these reasons."""
        is_whole = self.stretches["lead"] == _WHOLE_RECORD
        return self.stretches[is_whole & np.isin(self.stretches["reason"], reasons)]

    def intervals(self) -> FloatArray:
        """Return the seconds from each beat to the next; NaN where a beat may be hidden."""
        unread = self.find(Reason.GAP, Reason.FLAT, Reason.SATURATED, Reason.NO_QRS)
        # A gap that lies within one QRS complex is its clipped tip, and hides no other.
        reach = _CLIPPED_TIP / 2 * self.fs / self.time_scale
        next_beats = np.append(self.beats, np.inf)[
            np.searchsorted(self.beats, unread["stop"] - reach)
        ]
        unread = unread[next_beats > unread["start"] + reach]
        n_begun = np.searchsorted(unread["start"], self.beats[1:])
        is_read = n_begun == np.searchsorted(unread["stop"], self.beats[:-1] + 1, side="right")
        # Among frequent gaps only the shortest intervals are left, which would feign a fast heart.
        is_read &= 2 * is_read.sum() >= len(is_read)
        return np.where(is_read, np.diff(self.peaks) / self.fs, np.nan)

    def sure_intervals(self) -> FloatArray:
        """Return the intervals without the odd ones that a missed or false beat may have made."""
        intervals = self.intervals()
        if not self.is_in_doubt.any():
            return intervals
        is_odd = np.abs(np.log(intervals / running_quantile(intervals, 0.5, 5))) > _ODD_INTERVAL
        return np.where(self.is_in_doubt & is_odd, np.nan, intervals)

    def samples(self, start: int, stop: int) -> FloatArray:
        """Return a copy of a part of the record, with NaN where a lead is flat or saturated."""
        samples, lost = self.record[:, start:stop].astype(np.float64), self.stretches
        is_here = (lost["lead"] != _WHOLE_RECORD) & (lost["start"] < stop) & (lost["stop"] > start)
        for first, last, _, lead in lost[is_here]:
            samples[lead, max(first - start, 0) : last - start] = np.nan
        return samples


class _Wanted(NamedTuple):
    beats: bool
    waves: bool
    quality: bool


class _Findings(NamedTuple):
    """What one window shows of one record."""

    beats: NDArray
    reasons: NDArray[np.int8]  # At each sample, for each lead and last for the record; or 0.
    other_heart: float  # Share of the window.
    quality: FloatArray  # At each sample of each lead.


def analyse(
    records: Sequence[FloatArray],
    fs: float,
    heart_rate: float | None = None,
    *,
    beats: bool = True,
    waves: bool = False,
    quality: int | None = None,
    n_jobs: int | None = None,
) -> list[Analysis]:
    """Analyse records of (n_leads, n_times).

    `quality` is the length of the parts to rate, of which the last also takes what is left over.
    """
    wanted = _Wanted(beats, waves, bool(quality))
    task = functools.partial(_analyse_windows, fs, heart_rate, wanted)
    found = map_windows(task, records, window_samples(fs), n_jobs=n_jobs)
    return [
        _join_windows(records[i], fs, quality, (each[1:] for each in windows))
        for i, windows in itertools.groupby(found, lambda each: each[0])
    ]


def _join_windows(
    record: FloatArray, fs: float, length: int | None, windows: Iterator[tuple[Window, _Findings]]
) -> Analysis:
    (n_leads, n_times), other_heart = record.shape, 0.0
    starts = np.arange(0, max(n_times - length + 1, 1), length) if length else np.empty(0, int)
    sums = np.zeros((n_leads, len(starts)))
    beat_parts: list[NDArray] = []
    stretches: list[NDArray] = []
    takeovers = (window.takeover for window in plan_windows(n_times, window_samples(fs))[1:])
    for window, found in windows:
        _join_beats(beat_parts, found.beats, window, fs)
        other_heart += found.other_heart * window.n_new / fs
        first, stop = window.takeover, next(takeovers, n_times)
        own = slice(first - window.start, stop - window.start)
        stretches.append(_list_stretches(found.reasons[:, own], first))
        if length:
            parts = slice(
                np.searchsorted(starts, first, "right") - 1, np.searchsorted(starts, stop)
            )
            edges = np.maximum(starts[parts] - first, 0)
            sums[:, parts] += np.add.reduceat(found.quality[:, own], edges, axis=1)
    beats = np.concatenate(beat_parts)
    peaks = _choose_deflections(beats)
    samples, kept = np.unique(peaks.astype(np.int64), return_index=True)
    time_scale = float(np.median(beats["time_scale"])) if len(beats) else 1.0
    quality = np.clip(sums / np.diff(starts, append=n_times), 0, 1)
    peaks = peaks[kept] - 0.5
    waves: FloatArray = np.empty((0, len(MARKS)))
    if "waves" in (beats.dtype.names or ()):
        waves = _put_in_order(beats["waves"][kept] - 0.5, peaks)
    joined = time_scale, np.concatenate(stretches), other_heart, quality, waves
    return Analysis(record, fs, samples, peaks, beats["doubt"][kept][1:] > 0, *joined)


def _put_in_order(waves: FloatArray, peaks: FloatArray) -> FloatArray:
    """Add the peaks. One that lies outside its QRS complex is a pacing pulse or a T wave."""
    waves[:, R_PEAK] = np.fmin(np.fmax(peaks, waves[:, R_PEAK - 1]), waves[:, R_PEAK + 1])
    return waves


def _list_stretches(reasons: NDArray[np.int8], first: int) -> NDArray:
    found = [
        (first + run.start, first + run.stop, row[run.start], lead)
        for lead, row in zip([*range(len(reasons) - 1), _WHOLE_RECORD], reasons, strict=True)
        if row.any()
        for run in find_runs(row)
    ]
    return np.array(found, _STRETCH)


def _join_beats(parts: list[NDArray], beats: NDArray, window: Window, fs: float) -> None:
    """Append a window's beats, changing over in the middle of its overlap with the last."""
    for name in {"first", "second", "waves"}.intersection(beats.dtype.names or ()):
        beats[name] += window.start
    if parts:
        cut, same = (window.start + window.n_filled) / 2, _SAME_BEAT * fs / beats["time_scale"]
        parts[-1] = parts[-1][parts[-1]["first"] < cut]
        last = parts[-1]["second"].max(initial=0)
        beats = beats[beats["first"] > np.maximum(cut - 3 * same, last + 2 * same)]
    parts.append(beats)


def _choose_deflections(beats: NDArray) -> FloatArray:
    """Take each beat's larger deflection, but the same one throughout where R and S are alike."""
    balance, margin = beats["balance"], np.log(_ALIKE)
    preference = margin if balance[np.abs(balance) < margin].sum() >= 0 else -margin
    return np.where(balance + preference > 0, beats["first"], beats["second"])


def _analyse_windows(
    fs: float, heart_rate: float | None, wanted: _Wanted, records: FloatArray
) -> list[_Findings]:
    (n_records, n_leads, n_times), is_missing = records.shape, np.isnan(records)
    screened = screen(records.reshape(-1, n_times), fs)
    leads = Leads(screened.leads, screened.usable, fs, mains=Mains(), heart_rate=heart_rate)
    reasons = np.zeros((n_records, n_leads + 1, n_times), np.int8)
    for row, faults in screened.faults.items():
        for run, reason in faults.lost:
            reasons[(*divmod(row, n_leads), run)] = reason

    beats: list[list[NDArray]] = [[] for _ in records]
    other_heart = np.zeros(n_records)
    windows = list(leads.windows(n_leads, "all")) if wanted.beats else []
    for window in windows:
        place = window.place
        for record, rows, is_live, found, beatless in _read_beats(window, wanted.waves):
            _join_beats(beats[record], found, place, fs)
            other_heart[record] += (len(rows) < n_leads) * place.n_new / n_times
            here = record, rows[is_live] % n_leads, place.samples
            lost = np.where(is_missing[here], Reason.GAP, reasons[here])
            whole = np.where(lost.all(axis=0), lost.max(axis=0), stretch(beatless, lost.shape[1]))
            reasons[record, -1, place.takeover : place.stop] = whole[place.takeover - place.start :]

    quality = np.zeros(screened.usable.shape)
    if wanted.quality:  # Each lead is rated by its own beats.
        for window in windows if windows and n_leads == 1 else leads.windows():
            n_samples = window.place.stop - window.place.start
            window.write(quality, stretch(rate_quality(window), n_samples))
    none = np.empty(0, _BEAT_WITH_WAVES if wanted.waves else _BEAT)
    joined = (np.concatenate([none, *parts]) for parts in beats)
    quality = quality.reshape(records.shape) * ~is_missing
    return list(map(_Findings, joined, reasons, other_heart, quality))


def _read_beats(
    window: AnalysedWindow, with_waves: bool
) -> Iterator[tuple[int, IntArray, BoolArray, NDArray, NDArray[np.int8]]]:
    """Yield each record, its heart's rows, which show it, its beats, and why there are none."""
    beats = window.spans.beats
    # Read off their mean, beats of one shape peak at one place whatever the noise.
    weights = beats.similarity + np.eye(beats.times.shape[1])
    fast = high_pass(window.leads, 2.5, window.fs)
    waves, _ = window.spans.average(fast, window.usable, window.fs, weights)
    records = np.unique(window.records)
    hearts = [
        np.flatnonzero(window.groups == window.groups[window.records == record].min())
        for record in records
    ]
    tables = mark_waves(window, hearts) if with_waves else [None] * len(hearts)
    for record, rows, table in zip(records, hearts, tables, strict=True):
        # A lead that shows only noise cannot stand in for another's gap.
        clarity = window.qrs.of(rows).clarity()
        is_live = clarity >= min(_LEAST_CLARITY, clarity.max())
        is_usable = window.usable[rows[is_live]].max(axis=0) > 0
        times = beats.times[rows[0], : beats.counts[rows[0]]]
        is_beat = ~_is_flutter(fast[rows[is_live]], times, window.fs)
        times, table = times[is_beat], None if table is None else table[is_beat]
        is_near = _close_gaps(is_usable, _CLIPPED_TIP * window.fs)
        energy = np.square(waves[rows]).sum(axis=0)
        chances = window.chances[rows[0]]
        hedges = find_hedges(chances, window.fs * len(chances) / len(energy))
        found = _describe_beats(energy, is_near, times, hedges, table, window)
        beatless = _explain_beatless(fast[rows] * window.usable[rows], is_usable, times, window.fs)
        yield record, window.rows[rows], is_live, found, beatless


def _is_flutter(waves: FloatArray, times: FloatArray, fs: float) -> BoolArray:
    """Tell which marks lie on smooth waves that are too fast to pump, and so are no beats."""
    intervals = np.diff(times, append=np.nan)
    if 2 * np.count_nonzero(intervals < _FLUTTER_INTERVAL) < _FLUTTER_REACH:
        return np.zeros(len(times), bool)
    energies = np.square([high_pass(waves, _SHARP, fs), waves]).sum(axis=1)
    sharp, whole = local_mean(energies, _FLUTTER_INTERVAL * fs)[:, (times * fs - 0.5).astype(int)]
    # Among the smooth waves alone, so that the beats beside an episode do not slow it.
    is_flutter = sharp < _SMOOTH * whole
    if is_flutter.any():
        is_flutter[is_flutter] = (
            running_quantile(intervals[is_flutter], 0.5, _FLUTTER_REACH) < _FLUTTER_INTERVAL
        )
    return is_flutter


def _close_gaps(is_usable: BoolArray, longest: float) -> BoolArray:
    closed = is_usable.copy()
    for gap in find_runs(~is_usable):
        closed[gap] = gap.stop - gap.start <= longest and 0 < gap.start < gap.stop < len(closed)
    return closed


def _explain_beatless(
    waves: FloatArray, is_usable: BoolArray, times: FloatArray, fs: float
) -> NDArray[np.int8]:
    """Mark the long stretches that were recorded and hold no beat, as pauses if they are quiet."""
    reasons = np.zeros(len(is_usable), np.int8)
    edges = np.clip([0, *(times * fs), np.inf], 0, len(reasons)).astype(int)
    for i in np.flatnonzero(np.diff(edges) > _LONGEST_INTERVAL * fs):
        between, margin = slice(edges[i] + 1, edges[i + 1]), round(_AROUND_BEAT * fs)
        if np.count_nonzero(is_usable[between]) > _LONGEST_INTERVAL * fs:
            energy = np.square(waves).sum(axis=0)
            peaks = maximum_filter1d(energy, 2 * round(_PEAK_REACH * fs) + 1)
            height = np.median(peaks[edges[1:-1].clip(max=len(peaks) - 1)]) if len(times) else 0
            is_quiet = energy[between][margin:-margin].max() < _QUIET**2 * height
            reasons[between] = is_usable[between] * (Reason.PAUSE if is_quiet else Reason.NO_QRS)
    return reasons


def _describe_beats(
    energy: FloatArray,
    is_usable: BoolArray,
    times: FloatArray,
    hedges: FloatArray,
    waves: FloatArray | None,
    window: AnalysedWindow,
) -> NDArray:
    """Return the two highest peaks of `energy` near each beat, or its only peak twice."""
    reach = round(_PEAK_REACH * window.fs)
    near = (times * window.fs).astype(int)[:, None] + np.arange(-reach, reach + 1)
    near, each = np.clip(near, 0, len(energy) - 1), np.arange(len(times))
    highest = near[each, energy[near].argmax(axis=1)]
    is_peak = (np.diff(energy, prepend=np.inf) > 0) & (np.diff(energy, append=np.inf) <= 0)
    others = energy[near] * (is_peak & is_usable)[near] * (near != highest[:, None])
    runner_up = np.where(others.any(axis=1), near[each, others.argmax(axis=1)], highest)
    peaks = np.sort([highest, runner_up], axis=0)[:, is_usable[highest]]
    scale = (window.place.stop - window.place.start) / len(energy)
    found = np.empty(peaks.shape[1], _BEAT if waves is None else _BEAT_WITH_WAVES)
    if waves is not None:
        found["waves"] = scale * len(energy) * waves[is_usable[highest]]
    found["first"], found["second"] = scale * _between_samples(energy, peaks)
    found["balance"] = np.log((energy[peaks[0]] + TINY) / (energy[peaks[1]] + TINY))
    found["time_scale"] = window.time_scale
    listed = times[is_usable[highest]]
    n_hedges = np.searchsorted(
        hedges, [np.append(0, listed)[:-1] - _PEAK_REACH, listed + _PEAK_REACH]
    )
    found["doubt"] = n_hedges[1] > n_hedges[0]
    return found


def _between_samples(values: FloatArray, peaks: IntArray) -> FloatArray:
    """Locate peaks by a parabola, with the middle of sample i at i + 0.5."""
    before, after = values[np.maximum(peaks - 1, 0)], values[np.minimum(peaks + 1, len(values) - 1)]
    curvature = np.maximum(2 * values[peaks] - before - after, 1e-30)
    return peaks + 0.5 + np.clip((after - before) / (2 * curvature), -0.49, 0.49)
