"""The analysis of one window, which the denoiser and `analysis.py` both read.

screen -> hum -> time scale -> beats
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np
from scipy import fft

from skemd._core.windows import Window, fade_in, plan_windows
from skemd._ecg import wander
from skemd._ecg.detection import Marks, find_other_heart, group_leads, mark_beats
from skemd._ecg.filling import fill_gaps
from skemd._ecg.hum import Mains, find_hum
from skemd._ecg.smoothing import Grid
from skemd._ecg.templates import QRS, Spans, align_beats, filter_qrs
from skemd._ecg.time_scale import agree_on_time_scales, measure_time_scales, stated_time_scale
from skemd._utils.typing import FloatArray, IntArray

WINDOW = 30.0  # s within which beats borrow from each other.
_FASTEST, _WORKING_RATE = 560.0, 400.0  # Hz. Leads above the first are modelled at the second.
# Which leads of a record share their beats.
Sharing = Literal["none", "related", "all"]
Marker = Callable[[FloatArray, FloatArray, float], Marks]


def window_samples(fs: float) -> int:
    """Return the length of the longest window."""
    return max(round(WINDOW * fs), 2)


class Leads:
    """Screened rows without their hum, and the time scale of each."""

    def __init__(
        self,
        rows: FloatArray,
        usable: FloatArray,
        fs: float,
        *,
        mains: Mains | None = None,
        heart_rate: float | None = None,
    ) -> None:
        self.usable, self.fs = usable, fs
        self.heart_rates: FloatArray = np.full(len(rows), heart_rate or 0.0, dtype=np.float64)
        self.hum = find_hum(rows, usable, fs, mains, self.heart_rates)
        if heart_rate:
            self.time_scales = np.full(len(rows), stated_time_scale(heart_rate))
        else:
            self.time_scales, self.heart_rates = measure_time_scales(rows - self.hum, fs)
            # A harmonic of a fast heart may have passed for hum.
            fast = np.flatnonzero((self.time_scales > 1) & self.hum.any(axis=1))
            if len(fast):
                self.hum[fast] = find_hum(
                    rows[fast], usable[fast], fs, mains, self.heart_rates[fast]
                )
        self.samples = rows - self.hum

    def windows(self, n_leads: int = 1, sharing: Sharing = "none") -> Iterator["AnalysedWindow"]:
        """Find the beats, with each `n_leads` rows as a record. A fast heart has short windows."""
        scales = self.time_scales.reshape(-1, n_leads)
        sharing = sharing if n_leads > 1 else "none"
        if sharing == "related":
            scales = agree_on_time_scales(scales, self.heart_rates.reshape(scales.shape))
        elif sharing == "all":
            scales = np.repeat(np.sort(scales)[:, [-1 - n_leads // 4]], n_leads, axis=1)
        for scale in sorted(set(scales.ravel().tolist())):
            rows = np.flatnonzero(scales == scale)
            for place in plan_windows(
                self.usable.shape[1], max(round(WINDOW * self.fs / scale), 2)
            ):
                leads, usable = self.samples[rows, place.samples], self.usable[rows, place.samples]
                excerpt = Excerpt(
                    leads, usable, self.fs / scale, rows, rows // n_leads, place, scale
                )
                yield excerpt.at_working_rate().analyse(sharing)


@dataclass
class Excerpt:
    """Leads of one time scale over one window.

    Its seconds and hertz are a human heart's: one of its seconds is `1 / time_scale` true ones.
    """

    leads: FloatArray
    usable: FloatArray
    fs: float
    rows: IntArray  # Of the batch.
    records: IntArray  # That each row belongs to.
    place: Window
    time_scale: float = 1.0

    def at_working_rate(self) -> "Excerpt":
        """Return it with fewer samples, if it has more than the stages need."""
        if self.fs <= _FASTEST:
            return self
        n_times = self.leads.shape[1]
        n_fewer = fft.next_fast_len(int(n_times * _WORKING_RATE / self.fs) + 1, real=True)
        usable = np.minimum.reduceat(self.usable, np.arange(n_fewer) * n_times // n_fewer, axis=1)
        fs = self.fs * n_fewer / n_times
        return replace(self, leads=resample(self.leads, n_fewer), usable=usable, fs=fs)

    def analyse(self, sharing: Sharing, mark: Marker = mark_beats) -> "AnalysedWindow":
        """Find the beats. If there are gaps, fill those from the beats and look again."""
        window = self._find_beats(sharing, mark)
        if self.usable.all():
            return window
        guess, template = window.wander_and_template()
        baseline = window.slow_grid.expand(guess)
        filled = fill_gaps(self.leads, baseline, template, self.usable, window.spans.beats, self.fs)
        return replace(self, leads=filled)._find_beats(sharing, mark)

    def _find_beats(self, sharing: Sharing, mark: Marker) -> "AnalysedWindow":
        qrs = grouped = filter_qrs(self.leads, self.usable, self.fs)
        marks = mark(self.leads, self.usable, self.fs)
        groups = first_rows = np.arange(len(self.leads))
        if sharing != "none":
            if sharing == "related":
                labels = group_leads(qrs, marks, self.records)
            else:  # Leads whose beats do not keep time with the record's are analysed apart.
                each = (marks.of(groups[self.records == i]) for i in np.unique(self.records))
                labels = 2 * self.records + np.concatenate([*map(find_other_heart, each)])
            _, groups, sizes = np.unique(labels, return_inverse=True, return_counts=True)
            order, first_rows = np.argsort(groups, kind="stable"), np.cumsum(sizes) - sizes
            grouped, marks = qrs.of(order), marks.of(order)
        marks = marks.pooled(first_rows)
        spans = Spans(align_beats(grouped, first_rows, marks.times()).of(groups))
        return AnalysedWindow(
            **vars(self), qrs=qrs, chances=marks.chances[groups], spans=spans, groups=groups
        )


@dataclass(kw_only=True)
class AnalysedWindow(Excerpt):
    """An excerpt with its beats."""

    qrs: QRS
    chances: FloatArray  # Of a QRS complex, as the beat network marks them.
    spans: Spans
    groups: IntArray  # Leads with the same number share their beats.
    slow_grid: Grid = field(init=False)  # The blocks on which wander is estimated.
    bursts: FloatArray = field(init=False)
    _parts: tuple[FloatArray, FloatArray] | None = field(init=False, default=None)

    def __post_init__(self) -> None:
        # Not cached properties: before Python 3.12 they make all threads wait for one lock.
        self.slow_grid = Grid(self.usable, self.fs, wander.GRID_RATE)
        self.bursts = wander.find_bursts(self.slow_grid, self.qrs)

    def wander_and_template(self) -> tuple[FloatArray, FloatArray]:
        """Return blocks of the wander, as far as it shows without the gains, and the template.

        The template is the leads without that wander, as their similar beats predict them.
        """
        if self._parts is None:
            grid, spans = self.slow_grid, self.spans
            guess = wander.guess_wander(self.leads, self.bursts, grid, spans)
            beating, trust = self.leads - grid.expand(guess), np.abs(1 - grid.expand(self.bursts))
            weights = spans.beats.similarity
            self._parts = guess, spans.average(beating, self.usable * trust, self.fs, weights)[0]
        return self._parts

    def of(self, rows: slice) -> "AnalysedWindow":
        """Return some of the leads."""
        return replace(
            self,
            rows=self.rows[rows],
            records=self.records[rows],
            usable=self.usable[rows],
            leads=self.leads[rows],
            qrs=self.qrs.of(rows),
            chances=self.chances[rows],
            spans=Spans(self.spans.beats.of(rows)),
            groups=self.groups[rows],
        )

    def alone(self) -> "AnalysedWindow":
        """Return the window as if no beat resembled another."""
        beats = self.spans.beats
        return replace(self, spans=Spans(beats._replace(similarity=0 * beats.similarity)))

    def write(self, out: FloatArray, values: FloatArray) -> None:
        """Put samples at the true rate in their place in `out`, fading from the last window."""
        joined = out[self.rows]
        fade_in(joined, values, self.place)
        out[self.rows] = joined


def resample(rows: FloatArray, n_times: int) -> FloatArray:
    """Keep the slowest cosines of the rows, or add empty ones."""
    if n_times == rows.shape[1]:
        return rows
    return fft.idct(fft.dct(rows, norm="forward"), n=n_times, norm="forward")
