"""From samples to beats: the stages that denoising, `find_beats` and `signal_quality` share.

screen -> hum -> time scale -> beats
"""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy import fft

from skemd._core.windows import Window, fade_in, plan_windows
from skemd._ecg import hum, wander
from skemd._ecg.beats import QRS, align_beats, filter_qrs
from skemd._ecg.gaps import fill_gaps
from skemd._ecg.leads import find_strangers, group_leads
from skemd._ecg.marks import mark_beats
from skemd._ecg.smoothing import Grid
from skemd._ecg.templates import Frames
from skemd._ecg.time_scale import agree_on_paces, measure_paces, stated_pace
from skemd._utils.typing import FloatArray, IntArray

WINDOW = 30.0  # s within which beats borrow from each other.
_FASTEST, _WORKING_RATE = 560.0, 400.0  # Hz. Leads above the first are modelled at the second.
# Which leads of a record share their beats.
Sharing = Literal["none", "related", "all"]


def window_samples(fs: float) -> int:
    """Return the length of the longest window."""
    return max(round(WINDOW * fs), 2)


@dataclass(frozen=True)
class Mains:
    """The hum to look for."""

    # Frequencies, each with its reach. The last finds hum under a clock that is up to 12 % off.
    searches: tuple[tuple[float, float], ...] = (
        (50.0, hum.SEARCH),
        (60.0, hum.SEARCH),
        (55.5, 11.5),
    )
    n_harmonics: int = 7


class Prepared(NamedTuple):
    """Leads without their hum, and the pace of each."""

    leads: FloatArray
    hum: FloatArray
    paces: FloatArray
    heart_rates: FloatArray


def prepare(
    leads: FloatArray, usable: FloatArray, fs: float, mains: Mains | None, heart_rate: float | None
) -> Prepared:
    """Take the hum out of screened leads, and measure their time scale."""
    heart_rates: FloatArray = np.full(len(leads), heart_rate or 0.0, dtype=np.float64)
    found = _find_hum(leads, usable, fs, mains, heart_rates)
    if heart_rate:
        return Prepared(
            leads - found, found, np.full(len(leads), stated_pace(heart_rate)), heart_rates
        )
    paces, heart_rates = measure_paces(leads - found, fs)
    # A harmonic of a fast heart may have passed for hum.
    rows = np.flatnonzero((paces > 1) & found.any(axis=1))
    if len(rows):
        found[rows] = _find_hum(leads[rows], usable[rows], fs, mains, heart_rates[rows])
    return Prepared(leads - found, found, paces, heart_rates)


def _find_hum(
    leads: FloatArray, usable: FloatArray, fs: float, mains: Mains | None, heart_rates: FloatArray
) -> FloatArray:
    found = np.zeros(leads.shape)
    if mains is not None:
        find = functools.partial(
            hum.find_hum, fs=fs, searches=mains.searches, n_harmonics=mains.n_harmonics
        )
        for window in plan_windows(leads.shape[1], max(round(hum.WINDOW * fs), 2)):
            piece = find(leads[:, window.samples], usable[:, window.samples], heart_rates)
            fade_in(found, piece, window)
    return found


@dataclass
class Piece:
    """Leads of one pace over one window, at a rate that suits them, with their beats.

    Its seconds and hertz are a human heart's: one of its seconds is `1 / pace` true ones.
    """

    rows: IntArray
    window: Window
    pace: float
    usable: FloatArray
    fs: float
    leads: FloatArray
    qrs: QRS
    chances: FloatArray  # Of a QRS complex, as the beat network marks them.
    frames: Frames
    groups: IntArray  # Leads with the same number share their beats.
    slow_grid: Grid = field(init=False)  # The blocks on which wander is estimated.
    bursts: FloatArray = field(init=False)

    def __post_init__(self) -> None:
        # Not cached properties: before Python 3.12 they make all threads wait for one lock.
        self.slow_grid = Grid(self.usable, self.fs, wander.GRID_RATE)
        self.bursts = wander.find_bursts(self.slow_grid, self.qrs)

    def guess_wander(self) -> FloatArray:
        """Return blocks of the wander, as far as it can be told without the gains."""
        return wander.guess_wander(self.leads, self.bursts, self.slow_grid, self.frames)

    def template(self, guess: FloatArray) -> FloatArray:
        """Return the leads as their similar beats predict them, without the `guess` of wander."""
        beating = self.leads - self.slow_grid.expand(guess)
        trust = self.usable * np.abs(1 - self.slow_grid.expand(self.bursts))
        return self.frames.average(beating, trust, self.fs, self.frames.beats.similarity)[0]

    def of(self, rows: slice) -> "Piece":
        """Return some of the leads."""
        return replace(
            self,
            rows=self.rows[rows],
            usable=self.usable[rows],
            leads=self.leads[rows],
            qrs=self.qrs.of(rows),
            chances=self.chances[rows],
            frames=Frames(self.frames.beats.of(rows)),
            groups=self.groups[rows],
        )

    def alone(self) -> "Piece":
        """Return the piece as if no beat resembled another."""
        beats = self.frames.beats
        return replace(self, frames=Frames(beats._replace(similarity=0 * beats.similarity)))

    def write(self, out: FloatArray, values: FloatArray) -> None:
        """Put samples at the true rate in their place in `out`, fading from the last piece."""
        joined = out[self.rows]
        fade_in(joined, values, self.window)
        out[self.rows] = joined


def find_pieces(
    prepared: Prepared,
    usable: FloatArray,
    fs: float,
    *,
    n_leads: int,
    sharing: Sharing,
) -> Iterator[Piece]:
    """Find the beats in rows that are the `n_leads` leads of one record after another."""
    paces = prepared.paces.reshape(-1, n_leads)
    sharing = sharing if n_leads > 1 else "none"
    if sharing == "related":
        paces = agree_on_paces(paces, prepared.heart_rates.reshape(paces.shape))
    elif sharing == "all":
        paces = np.repeat(np.sort(paces)[:, [-1 - n_leads // 4]], n_leads, axis=1)
    for pace in sorted(set(paces.ravel().tolist())):
        rows = np.flatnonzero(paces == pace)
        for window in plan_windows(usable.shape[1], max(round(WINDOW * fs / pace), 2)):
            leads, known = prepared.leads[rows, window.samples], usable[rows, window.samples]
            rate = fs / pace
            if rate > _FASTEST:
                n_times = leads.shape[1]
                n_fewer = fft.next_fast_len(int(n_times * _WORKING_RATE / rate) + 1, real=True)
                leads, rate = resample(leads, n_fewer), rate * n_fewer / n_times
                known = np.minimum.reduceat(known, np.arange(n_fewer) * n_times // n_fewer, axis=1)
            yield analyse(leads, known, rate, rows, window, pace, n_leads=n_leads, sharing=sharing)


def analyse(
    leads: FloatArray,
    usable: FloatArray,
    fs: float,
    rows: IntArray,
    window: Window,
    pace: float,
    *,
    n_leads: int,
    sharing: Sharing,
) -> Piece:
    """Find the beats in one window. If it has gaps, fill those from the beats and look again."""

    def look_at(samples: FloatArray) -> Piece:
        qrs, chances, frames, groups = _find_beats(samples, usable, fs, rows // n_leads, sharing)
        return Piece(rows, window, pace, usable, fs, samples, qrs, chances, frames, groups)

    piece = look_at(leads)
    if usable.all():
        return piece
    guess = piece.guess_wander()
    baseline, template = piece.slow_grid.expand(guess), piece.template(guess)
    return look_at(fill_gaps(leads, baseline, template, usable, piece.frames.beats, fs))


def resample(rows: FloatArray, n_times: int) -> FloatArray:
    """Keep the slowest cosines of the rows, or add empty ones."""
    if n_times == rows.shape[1]:
        return rows
    return fft.idct(fft.dct(rows, norm="forward"), n=n_times, norm="forward")


def _find_beats(
    leads: FloatArray, usable: FloatArray, fs: float, records: IntArray, sharing: Sharing
) -> tuple[QRS, FloatArray, Frames, IntArray]:
    qrs = grouped = filter_qrs(leads, usable, fs)
    marks = mark_beats(leads, usable, fs)
    groups = first_rows = np.arange(len(leads))
    if sharing != "none":
        if sharing == "related":
            labels = group_leads(qrs, marks, records)
        else:  # Each record is a group, and its strangers follow it as another.
            strangers = [find_strangers(marks.of(groups[records == i])) for i in np.unique(records)]
            labels = 2 * records + np.concatenate(strangers)
        _, groups, sizes = np.unique(labels, return_inverse=True, return_counts=True)
        order, first_rows = np.argsort(groups, kind="stable"), np.cumsum(sizes) - sizes
        grouped, marks = qrs.of(order), marks.of(order)
    marks = marks.pooled(first_rows)
    beats = align_beats(grouped, first_rows, marks.times())
    return qrs, marks.chances[groups], Frames(beats.of(groups)), groups
