"""Checks of what is drawn, axes, traces of any length, and ECG paper."""

from __future__ import annotations

import math
from collections.abc import Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from skemd._core.params import FS, NON_NEGATIVE, NONE, POSITIVE
from skemd._core.validation import as_floats
from skemd._utils.optional import require
from skemd._utils.typing import FloatArray, IntArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INK, BLUE, ORANGE, GREY = "#1a1a1a", "#0b5fa5", "#c85a00", "#9a9a9a"

_COLUMNS = 2000  # more than a figure has pixels across
# Seconds, mV, colour and the most lines that stay legible, for small squares and for large.
_SQUARES = ((0.04, 0.1, "#fbe3e3", (320, 60)), (0.2, 0.5, "#f0b4b4", (160, 40)))


def matplotlib(module: str) -> ModuleType:
    """Import a module of Matplotlib."""
    return require(f"matplotlib.{module}", extra="plot")


def one_axes(ax: Axes | None, size: tuple[float, float] = (7, 4.5)) -> Axes:
    """Return `ax`, or the Axes of a new figure."""
    if ax is None:
        return matplotlib("pyplot").subplots(figsize=size, layout="constrained")[1]
    if not isinstance(ax, matplotlib("axes").Axes):
        raise ValueError(f"ax must be one Matplotlib Axes; got {type(ax).__name__}.")
    return ax


def panels(ax: Any, shape: tuple[int, int], size: tuple[float, float]) -> np.ndarray:
    """Return a flat array of Axes: new ones, the given ones, or a split of the one given."""
    count = math.prod(shape)
    if ax is None:
        # Fixed margins, in inches: automatic layout takes seconds for this many panels.
        width, height = size
        margins = {"left": 0.95 / width, "right": 1 - 0.25 / width, "wspace": 0.14}
        margins |= {"bottom": 0.55 / height, "top": 1 - 0.45 / height, "hspace": 0.14}
        figure = matplotlib("pyplot").figure(figsize=size)
        return figure.subplots(*shape, sharex=True, squeeze=False, gridspec_kw=margins).ravel()
    given = np.ravel(np.asarray(ax, dtype=object))
    if all(isinstance(each, matplotlib("axes").Axes) for each in given):
        if given.size == count:
            return given
        if given.size == 1 and (place := given[0].get_subplotspec()) is not None:
            given[0].set_axis_off()
            return place.subgridspec(*shape).subplots(sharex=True, squeeze=False).ravel()
    raise ValueError(
        f"This plot has {count} panels: ax must be {count} Axes, or one subplot to divide among "
        f"them; got {given.size} item(s)."
    )


def draw_trace(ax: Axes, samples: FloatArray, fs: float, span: slice, **style: Any) -> None:
    """Draw `samples[span]` against seconds; a long trace is thinned, and refined on zooming in."""
    shown = span.start + _outline(samples[span])
    (line,) = ax.plot(shown / fs, samples[shown], **{"linewidth": 0.8, **style})
    ax.set_xlim(span.start / fs, span.stop / fs)
    if shown.size == span.stop - span.start:
        return

    def refine(ax: Axes) -> None:
        edges = np.sort(ax.get_xlim()) * fs + (-1, 2)
        first, last = edges.clip(span.start, span.stop).astype(int)
        shown = first + _outline(samples[first:last])
        line.set_data(shown / fs, samples[shown])

    ax.callbacks.connect("xlim_changed", refine)


def _outline(samples: FloatArray) -> IntArray:
    """Pick the lowest and highest sample of each column, so that no spike is lost, and the gaps."""
    if samples.size <= 4 * _COLUMNS:
        return np.arange(samples.size)
    width = math.ceil(samples.size / _COLUMNS)
    blocks = np.pad(samples, (0, -samples.size % width), "edge").reshape(-1, width)
    gaps = ~np.isfinite(blocks)
    picks = [np.where(gaps, np.inf, blocks).argmin(1), np.where(gaps, -np.inf, blocks).argmax(1)]
    firsts = width * np.arange(len(blocks))
    breaks = (firsts + gaps.argmax(1))[gaps.any(1)]
    return np.unique(np.concatenate([*(firsts + picks), breaks, [0, samples.size - 1]]))


def draw_ecg_paper(ax: Axes, *, in_millivolts: bool) -> None:
    """Rule squares of 0.04 s by 0.1 mV and 0.2 s by 0.5 mV, as far as they are legible."""
    # Collections, since hundreds of ticks per panel are slow to draw.
    lines = matplotlib("collections").LineCollection
    rulings = []
    for seconds, millivolts, colour, (most_across, most_up) in _SQUARES:
        style = {"colors": colour, "linewidths": 0.5, "zorder": 0}
        across = lines([], transform=ax.get_xaxis_transform(), **style)
        rulings.append((across, 0, seconds, most_across))
        if in_millivolts:
            up = lines([], transform=ax.get_yaxis_transform(), **style)
            rulings.append((up, 1, millivolts, most_up))
    for collection, *_ in rulings:
        ax.add_collection(collection, autolim=False)

    def rule(ax: Axes) -> None:
        for collection, axis, step, most in rulings:
            low, high = np.sort((ax.get_xlim(), ax.get_ylim())[axis]) / step
            places = step * np.arange(math.ceil(low), high if high - low <= most else low)
            ends = np.array([[(at, 0), (at, 1)] for at in places]).reshape(-1, 2, 2)
            collection.set_segments(ends[..., ::-1] if axis else ends)

    rule(ax)
    ax.callbacks.connect("xlim_changed", rule)
    ax.callbacks.connect("ylim_changed", rule)


def tag(ax: Axes, text: str, colour: str = INK) -> None:
    """Name a panel in its top left corner."""
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 1.5}
    label = ax.annotate(
        plain(text),
        (0, 1),
        xytext=(4, -4),
        xycoords="axes fraction",
        textcoords="offset points",
        va="top",
        color=colour,
        fontsize="small",
        bbox=box,
    )
    label.set_in_layout(False)


def plain(text: object) -> str:
    """Keep Matplotlib from reading a name from a user's file as a formula."""
    return str(text).replace("$", r"\$")


def one_signal(values: ArrayLike, *, name: str, ndim: int) -> FloatArray:
    """Return one signal (`ndim` 1) or its modes (2), unwrapping a batch of one. NaN may remain."""
    array = as_floats(values, name=name)
    if array.ndim < ndim or np.prod(array.shape[:-ndim]) != 1 or array.size == 0:
        wanted = "(n_times,)" if ndim == 1 else "(n_modes, n_times), from a decomposer"
        raise ValueError(
            f"{name} has shape {array.shape}, but this plot is of one signal, with shape "
            f"{wanted}. From several signals or leads, pick one, as in {name}[0]."
        )
    return array.reshape(array.shape[-ndim:])


def filled_slots(modes: FloatArray) -> dict[int, str]:
    """Map the slots that hold a mode, and the residue's, to their names."""
    filled = np.flatnonzero(np.nan_to_num(modes[:-1]).any(axis=1))
    return {**{int(k): f"Mode {k + 1}" for k in filled}, len(modes) - 1: "Residue"}


def time_span(n_times: int, fs: float, start: float, duration: float | None) -> slice:
    """Return the samples from `start` for `duration` seconds, or to the end."""
    FS.check("fs", fs)
    NON_NEGATIVE.check("start", start)
    (NONE | POSITIVE).check("duration", duration)
    first = round(start * fs)
    if first >= n_times:
        raise ValueError(f"start={start:g} s is past the end of the signal, {n_times / fs:g} s.")
    length = n_times if duration is None else max(round(duration * fs), 1)
    return slice(first, min(first + length, n_times))


def per_lead(name: str, value: str | Sequence[str], n_leads: int) -> list[str]:
    """Return a name or unit for each lead, from one for all or a list."""
    values = [value] * n_leads if isinstance(value, str) else list(value)
    if len(values) != n_leads:
        raise ValueError(f"{name} has {len(values)} entries for {n_leads} lead(s); give one each.")
    return values
