"""The plot of `skemd denoise`: a strip before and after, under a view of the whole recording."""

import math
import warnings
from argparse import Namespace
from datetime import datetime
from typing import Any

import numpy as np

import skemd
from skemd._utils.typing import FloatArray
from skemd.cli._figures import STRIP_SECONDS, load_pyplot
from skemd.cli._quality import Unusable
from skemd.io import Recording
from skemd.plotting import _canvas, plot_denoising

_MOST_LEADS = 16
_MOST_STACKED_LEADS = 3
# No human heart keeps up a shorter period, and ten seconds of such beats are a blur.
_SHORTEST_HUMAN_PERIOD = 0.2  # s
_BEATS_DRAWN = 15
_FEWEST_SAMPLES_A_BEAT = 10
_SHADE = {"facecolor": "#6f6f6f", "alpha": 0.18, "linewidth": 0, "zorder": 0.5}
_COLUMNS = 2000


class DenoisingPlot:
    """Made before the recording is denoised in place, so that it can keep what it will draw."""

    def __init__(
        self, arguments: Namespace, recording: Recording, rows: list[int], unusable: Unusable
    ) -> None:
        self._recording, self._rows, self._unusable = recording, rows[:_MOST_LEADS], unusable
        self._start, self._duration = arguments.plot_start, arguments.plot_duration
        self._heart_rate = arguments.heart_rate
        end = math.ceil((self._start + (self._duration or STRIP_SECONDS)) * recording.fs) + 1
        self._before = recording.signals[self._rows, :end]
        self._outline = _outline(recording.signals[rows[0]], recording.fs)

    def draw(self) -> Any:
        """Return the figure."""
        recording, n_leads = self._recording, len(self._rows)
        after = recording.signals[self._rows, : self._before.shape[1]]
        duration = self._duration or self._fitting_duration(after)
        has_overview = recording.duration > 1.5 * duration
        figure, overview, panels = _lay_out(n_leads, has_overview)
        plot_denoising(
            self._before,
            after,
            fs=recording.fs,
            leads=[recording.leads[i] for i in self._rows],
            units=[recording.units[i] or "no unit" for i in self._rows],
            start=self._start,
            duration=duration,
            ax=list(panels.flat),
        )
        if n_leads > _MOST_STACKED_LEADS:
            for panel in panels[:, 1:].flat:
                panel.set_ylabel("")
        for lead, row in enumerate(panels):
            for panel in row:
                first, last = panel.get_xlim()
                for begin, end in self._unusable.stretches(lead):
                    if begin < last and end > first:
                        panel.axvspan(max(begin, first), min(end, last), **_SHADE)
        if has_overview:
            self._draw_overview(overview[0], overview[1], panels[0, 0].get_xlim())
        title = _canvas.plain(self._title())
        figure.suptitle(title, y=1 - 0.15 / figure.get_figheight(), fontsize="medium")
        return figure

    def _fitting_duration(self, after: FloatArray) -> float:
        """Return the usual ten seconds, or as many beats as those hold for a small animal."""
        fs = self._recording.fs
        period = 60 / self._heart_rate if self._heart_rate else math.inf
        if not self._heart_rate and fs > _FEWEST_SAMPLES_A_BEAT / _SHORTEST_HUMAN_PERIOD:
            with warnings.catch_warnings(action="ignore"):  # The denoiser has said it all.
                beats = skemd.find_beats(after[:, int(self._start * fs) :], fs, axis=-1)
            if beats.size > _BEATS_DRAWN:
                period = float(np.median(np.diff(beats))) / fs
        if period >= _SHORTEST_HUMAN_PERIOD:
            return STRIP_SECONDS
        return math.ceil(2 * _BEATS_DRAWN * period) / 2

    def _title(self) -> str:
        recording = self._recording
        # A name from an old archive may hold bytes that are no text, which no font can draw.
        name = recording.sources[0].name.encode(errors="replace").decode()
        parts = [name, f"{_clock(recording.duration)} at {recording.fs:g} Hz"]
        if isinstance(recording.start_time, datetime):
            parts.append(f"from {recording.start_time:%Y-%m-%d %H:%M:%S}")
        parts.append(f"{self._unusable}{', shaded grey' * bool(self._unusable.flags.any())}")
        return "  ·  ".join(parts)

    def _draw_overview(self, trace: Any, bars: Any, strip: tuple[float, float]) -> None:
        """Draw the first lead as recorded, and under it where each lead is unusable."""
        recording, unusable = self._recording, self._unusable
        unit, seconds = next(
            (unit, seconds)
            for unit, seconds in (("h", 3600), ("min", 60), ("s", 1))
            if recording.duration > 3 * seconds or seconds == 1
        )
        times, low, high = self._outline
        trace.fill_between(times / seconds, low, high, color=_canvas.INK, linewidth=0.4)
        for begin, end in unusable.stretches(0):
            trace.axvspan(begin / seconds, end / seconds, **_SHADE)
        mark = {"facecolor": "none", "edgecolor": _canvas.BLUE, "linewidth": 1.5, "zorder": 3}
        trace.axvspan(strip[0] / seconds, strip[1] / seconds, clip_on=False, **mark)
        bottom, top = trace.get_ylim()
        trace.set_ylim(top=top + 0.3 * (top - bottom))  # Room for the tag.
        _canvas.tag(trace, f"Whole recording, {unusable.leads[0]}; the blue frame is drawn below")
        trace.set(ylabel=_canvas.plain(recording.units[self._rows[0]]))
        trace.tick_params(labelbottom=False)
        names = [_canvas.plain(name[:12]) for name in unusable.leads[: len(self._rows)]]
        for lead in range(len(names)):
            spans = [(a / seconds, (b - a) / seconds) for a, b in unusable.stretches(lead)]
            bars.broken_barh(spans, (lead - 0.4, 0.8), color=_SHADE["facecolor"], linewidth=0.5)
        bars.set_yticks(range(len(names)), names, fontsize="x-small")
        bars.set(xlim=(0, recording.duration / seconds), ylim=(len(names) - 0.5, -0.5))
        bars.set_xlabel(f"Unusable stretches of each lead, against time ({unit})")


def _lay_out(n_leads: int, has_overview: bool) -> tuple[Any, list[Any], np.ndarray]:
    """Return the figure, the overview's two Axes, and three for each lead. Sizes are in inches."""
    is_stacked = n_leads <= _MOST_STACKED_LEADS
    shape = (3 * n_leads, 1) if is_stacked else (n_leads, 3)
    width, strips = (12, 1 + 3.6 * n_leads) if is_stacked else (21, 1.3 * n_leads)
    bars = 0.15 * n_leads + 0.05
    above = 0.5 + has_overview * (1.1 + bars + 0.7)
    height = above + strips + 0.55
    figure = load_pyplot().figure(figsize=(width, height))
    sides = {"left": 0.95 / width, "right": 1 - 0.25 / width}
    grid = figure.add_gridspec(
        *shape, top=1 - above / height, bottom=0.55 / height, wspace=0.12, hspace=0.14, **sides
    )
    overview = []
    if has_overview:
        place = {"top": 1 - 0.5 / height, "bottom": 1 - (above - 0.7) / height, **sides}
        rows = figure.add_gridspec(2, height_ratios=(1.1, bars), hspace=0.05, **place)
        overview = list(rows.subplots(sharex=True))
    return figure, overview, grid.subplots(sharex=True, squeeze=False).reshape(n_leads, 3)


def _outline(samples: FloatArray, fs: float) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return the time, and the lowest and highest sample, of each column of the overview."""
    firsts = np.arange(0, samples.size, math.ceil(samples.size / _COLUMNS))
    return firsts / fs, np.fmin.reduceat(samples, firsts), np.fmax.reduceat(samples, firsts)


def _clock(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.3g} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:.1f} h"
