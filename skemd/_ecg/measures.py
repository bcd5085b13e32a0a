"""Beats and quality of whole recordings, joined from their windows."""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from skemd._core.windows import Window
from skemd._ecg.analysis import Mains, Piece, Sharing, find_pieces, prepare, window_samples
from skemd._ecg.batches import map_windows
from skemd._ecg.quality import rate_quality
from skemd._ecg.screening import screen
from skemd._ecg.smoothing import TINY, high_pass, stretch
from skemd._utils.typing import BoolArray, FloatArray, IntArray

_PEAK_REACH = 0.07  # s from the middle of a QRS complex to its peak.
_SAME_BEAT = 0.04  # s between two windows' findings of one beat.
_ALIKE = 1.6  # Two deflections are about as large if their energies differ by less than this.
_LONGEST_INTERVAL = 3.5  # s. A longer one is a stretch without beats.
# A beat's two largest deflections: the sample of each, and the logarithm of their energies' ratio.
_DEFLECTIONS = np.dtype([("first", float), ("second", float), ("balance", float)])


class Doubts(NamedTuple):
    """What the caller should be warned of."""

    beatless: float  # Seconds that were recorded, in long stretches without a beat.
    strangers: float  # Seconds in which the leads of a record showed different hearts.


def _pieces(
    records: FloatArray, fs: float, heart_rate: float | None, sharing: Sharing
) -> Iterator[Piece]:
    screened = screen(records.reshape(-1, records.shape[2]), fs)
    prepared = prepare(screened.leads, screened.usable, fs, Mains(), heart_rate)
    return find_pieces(prepared, screened.usable, fs, n_leads=records.shape[1], sharing=sharing)


def locate_beats(
    records: Sequence[FloatArray], fs: float, heart_rate: float | None
) -> tuple[list[IntArray], Doubts]:
    """Return the samples of each record's beats."""
    found: list[list[NDArray]] = [[] for _ in records]
    task, doubts = functools.partial(_locate_in_windows, fs, heart_rate), np.zeros(2)
    for record, window, (beats, shares, pace) in map_windows(task, records, window_samples(fs)):
        _join(found[record], beats, window, fs / pace)
        doubts += shares * window.n_new / fs
    return [_choose_deflections(np.concatenate(parts)) for parts in found], Doubts(*doubts)


def _join(parts: list[NDArray], beats: NDArray, window: Window, fs: float) -> None:
    """Append a window's beats, changing over in the middle of its overlap with the last."""
    beats["first"] += window.start
    beats["second"] += window.start
    if parts:
        cut = (window.start + window.n_filled) / 2
        parts[-1] = parts[-1][parts[-1]["first"] < cut]
        last = parts[-1]["second"].max(initial=0)
        earliest = max(cut - 3 * _SAME_BEAT * fs, last + 2 * _SAME_BEAT * fs)
        beats = beats[beats["first"] > earliest]
    parts.append(beats)


def _choose_deflections(beats: NDArray) -> IntArray:
    """Take each beat's larger deflection, but the same one throughout where R and S are alike."""
    balance, margin = beats["balance"], np.log(_ALIKE)
    preference = margin if balance[np.abs(balance) < margin].sum() >= 0 else -margin
    samples = np.where(balance + preference > 0, beats["first"], beats["second"])
    return np.unique(samples.astype(np.int64))


def _locate_in_windows(
    fs: float, heart_rate: float | None, records: FloatArray
) -> list[tuple[NDArray, FloatArray, float]]:
    """Return each window's beats, the shares of it that `Doubts` counts, and its pace."""
    found: list[list[NDArray]] = [[] for _ in records]
    doubts, paces = np.zeros((len(records), 2)), np.ones(len(records))
    for piece in _pieces(records, fs, heart_rate, "all"):
        beats, owners = piece.frames.beats, piece.rows // records.shape[1]
        # Read off their mean, beats of one shape peak at one place whatever the noise.
        votes = beats.similarity + np.eye(beats.times.shape[1])
        fast = high_pass(piece.leads, 2.5, piece.fs)
        waves, _ = piece.frames.average(fast, piece.usable, piece.fs, votes)
        for record in np.unique(owners):
            groups = piece.groups[owners == record]
            rows = np.flatnonzero(piece.groups == groups.min())
            is_usable = piece.usable[rows].max(axis=0) > 0
            times = beats.times[rows[0], : beats.counts[rows[0]]]
            deflections = _find_deflections(
                np.square(waves[rows]).sum(axis=0), is_usable, times, piece
            )
            _join(found[record], deflections, piece.window, fs / piece.pace)
            shares = _share_without_beats(times, is_usable, piece.fs), len(rows) < len(groups)
            doubts[record] += np.multiply(shares, piece.window.n_new / records.shape[2])
            paces[record] = piece.pace
    return list(zip(map(np.concatenate, found), doubts, paces, strict=True))


def _find_deflections(
    energy: FloatArray, is_usable: BoolArray, times: FloatArray, piece: Piece
) -> NDArray:
    """Return the two highest peaks of `energy` near each beat, or its only peak twice."""
    reach = round(_PEAK_REACH * piece.fs)
    near = (times * piece.fs).astype(int)[:, None] + np.arange(-reach, reach + 1)
    near, each = np.clip(near, 0, len(energy) - 1), np.arange(len(times))
    highest = near[each, energy[near].argmax(axis=1)]
    is_peak = (np.diff(energy, prepend=np.inf) > 0) & (np.diff(energy, append=np.inf) <= 0)
    others = energy[near] * (is_peak & is_usable)[near] * (near != highest[:, None])
    runner_up = np.where(others.any(axis=1), near[each, others.argmax(axis=1)], highest)
    peaks = np.sort([highest, runner_up], axis=0)[:, is_usable[highest]]
    scale = (piece.window.stop - piece.window.start) / len(energy)
    found = np.empty(peaks.shape[1], _DEFLECTIONS)
    found["first"], found["second"] = scale * _between_samples(energy, peaks)
    found["balance"] = np.log((energy[peaks[0]] + TINY) / (energy[peaks[1]] + TINY))
    return found


def _between_samples(values: FloatArray, peaks: IntArray) -> FloatArray:
    """Locate peaks by a parabola, with the middle of sample i at i + 0.5."""
    before, after = values[np.maximum(peaks - 1, 0)], values[np.minimum(peaks + 1, len(values) - 1)]
    curvature = np.maximum(2 * values[peaks] - before - after, 1e-30)
    return peaks + 0.5 + np.clip((after - before) / (2 * curvature), -0.49, 0.49)


def _share_without_beats(times: FloatArray, is_usable: BoolArray, fs: float) -> float:
    samples = np.clip(times * fs, 0, len(is_usable) - 1).astype(int)
    recorded = np.diff(np.cumsum(is_usable)[samples], prepend=0, append=is_usable.sum())
    return recorded[recorded > _LONGEST_INTERVAL * fs].sum() / len(is_usable)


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
