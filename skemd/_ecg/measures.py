"""Beats and quality of whole recordings, joined from their windows."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np

from skemd._core.windows import Window
from skemd._ecg.analysis import Mains, Piece, Sharing, find_pieces, prepare, window_samples
from skemd._ecg.batches import map_windows
from skemd._ecg.quality import rate_quality
from skemd._ecg.screening import screen
from skemd._ecg.smoothing import high_pass, mean, stretch
from skemd._utils.typing import FloatArray, IntArray

_PEAK_REACH = 0.07  # s from the middle of a QRS complex to its peak.
_SAME_BEAT = 0.04  # s between two windows' findings of one beat.


def _pieces(
    records: FloatArray, fs: float, heart_rate: float | None, sharing: Sharing
) -> Iterator[Piece]:
    screened = screen(records.reshape(-1, records.shape[2]), fs)
    prepared = prepare(screened.leads, screened.usable, fs, Mains(), heart_rate)
    return find_pieces(
        prepared, screened.usable, fs, n_leads=records.shape[1], sharing=sharing, is_cautious=True
    )


def locate_beats(
    records: Sequence[FloatArray], fs: float, heart_rate: float | None
) -> tuple[list[IntArray], float]:
    """Return the samples of each record's beats, and the seconds of activity without any."""
    found: list[list[IntArray]] = [[] for _ in records]
    task, n_beatless = functools.partial(_locate_in_windows, fs, heart_rate), 0.0
    for record, window, (beats, beatless) in map_windows(task, records, window_samples(fs)):
        _join(found[record], window.start + beats, window, fs)
        n_beatless += beatless * window.n_new
    return [np.concatenate(parts) for parts in found], n_beatless / fs


def _join(parts: list[IntArray], beats: IntArray, window: Window, fs: float) -> None:
    """Append a window's beats, changing over in the middle of its overlap with the last."""
    if parts:
        cut = (window.start + window.n_filled) / 2
        parts[-1] = parts[-1][parts[-1] < cut]
        last = parts[-1].max(initial=0)
        beats = beats[(beats >= cut - _SAME_BEAT * fs) & (beats > last + 2 * _SAME_BEAT * fs)]
    parts.append(beats)


def _locate_in_windows(
    fs: float, heart_rate: float | None, records: FloatArray
) -> list[tuple[IntArray, float]]:
    found: list[list[IntArray]] = [[] for _ in records]
    n_leads, beatless = records.shape[1], np.zeros(len(records))
    for piece in _pieces(records, fs, heart_rate, "all"):
        frames, grid, n_times = piece.frames, piece.slow_grid, piece.leads.shape[1]
        # Read off their mean, beats of one shape peak at one place whatever the noise.
        votes = frames.beats.similarity + np.eye(frames.beats.times.shape[1])
        waves = frames.average(
            high_pass(piece.leads, 2.5, piece.fs), piece.usable, piece.fs, votes
        )[0]
        energies = np.square(waves).reshape(-1, n_leads, n_times).sum(axis=1)
        is_bare = (stretch(piece.guard, grid.usable.shape[1]) > 0.5) & (
            frames.mark(grid, -1, 1) == 0
        )
        shares = mean(is_bare * grid.usable) * piece.window.n_new / records.shape[2]
        around = np.arange(-round(_PEAK_REACH * piece.fs), round(_PEAK_REACH * piece.fs) + 1)
        scale = (piece.window.stop - piece.window.start) / n_times
        for row, energy in zip(range(0, len(waves), n_leads), energies, strict=True):
            middles = (frames.beats.times[row, : frames.beats.counts[row]] * piece.fs).astype(int)
            near = np.clip(middles[:, None] + around, 0, n_times - 1)
            peaks = np.unique(near[np.arange(len(near)), energy[near].argmax(axis=1)])
            peaks = peaks[piece.usable[row : row + n_leads, peaks].any(axis=0)]
            beats = piece.window.start + (_between_samples(energy, peaks) * scale).astype(np.int64)
            record = piece.rows[row] // n_leads
            _join(found[record], beats, piece.window, fs / piece.pace)
            beatless[record] += shares[row, 0]
    return list(zip(map(np.concatenate, found), beatless, strict=True))


def _between_samples(values: FloatArray, peaks: IntArray) -> FloatArray:
    """Locate peaks by a parabola, with the middle of sample i at i + 0.5."""
    before, after = values[np.maximum(peaks - 1, 0)], values[np.minimum(peaks + 1, len(values) - 1)]
    curvature = np.maximum(2 * values[peaks] - before - after, 1e-30)
    return peaks + 0.5 + np.clip((after - before) / (2 * curvature), -0.49, 0.49)


def measure_quality(
    leads: Sequence[FloatArray], fs: float, heart_rate: float | None, length: int | None
) -> FloatArray:
    """Return the mean quality of equally long rows in windows of `length`, or as a whole."""
    n_times = len(leads[0])
    starts = np.arange(0, max(n_times - length + 1, 1), length) if length else np.zeros(1, int)
    sums = np.zeros((len(leads), len(starts)))
    task, records = functools.partial(_rate_windows, fs, heart_rate), [lead[None] for lead in leads]
    last = np.empty(0)
    for lead, window, quality in map_windows(task, records, window_samples(fs)):
        # The second half of an overlap is rated again, by the window that sees more around it.
        first = (window.start + window.n_filled) // 2
        change = quality[first - window.start :].copy()
        change[: window.n_filled - first] -= last[len(last) - (window.n_filled - first) :]
        owners = np.searchsorted(starts, np.arange(first, window.stop), side="right") - 1
        sums[lead, owners[0] : owners[-1] + 1] += np.bincount(owners - owners[0], change)
        last = quality
    return np.clip(sums / np.diff(starts, append=n_times), 0, 1)


def _rate_windows(fs: float, heart_rate: float | None, records: FloatArray) -> FloatArray:
    quality = np.zeros(records[:, 0].shape)
    for piece in _pieces(records, fs, heart_rate, "none"):
        rated = stretch(rate_quality(piece), piece.window.stop - piece.window.start)
        piece.write(quality, rated)
    return quality * ~np.isnan(records[:, 0])
