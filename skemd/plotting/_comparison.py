"""The scores of a comparison."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from skemd.comparison import Comparison
from skemd.comparison._result import NO_DENOISING
from skemd.plotting import _canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LABELS = {
    "ser": "SER (dB)",
    "prd": "PRD (%)",
    "r_height_error": "R height error (%)",
    "st_error": "ST error",
}
_MOST_COLUMNS = 3
_MARKERS = "osD^vPX"


def plot_comparison(
    comparison: Comparison, *, metric: str = "ser", ax: Axes | Sequence[Axes] | None = None
) -> np.ndarray:
    """Draw each denoiser's mean score against the input's SNR, with a panel for each noise.

    With a single SNR, each denoiser gets a row instead. Bars are the 95 % intervals. Two that
    overlap may still hide a steady difference: the paired test of ``comparison.summary(baseline)``
    tells.

    Parameters
    ----------
    comparison : Comparison
        The result of `skemd.compare`.
    metric : str, default="ser"
        The column of its scores to draw.
    ax : Axes or array of Axes, optional
        One Axes per noise, or one subplot to divide. By default a new figure.

    Returns
    -------
    ndarray of Axes
        One for each noise.

    Examples
    --------
    >>> from skemd import WaveletDenoiser, compare
    >>> from skemd.datasets import make_ecg
    >>> from skemd.plotting import plot_comparison
    >>> clean = make_ecg(4, fs=360, duration=3).signals
    >>> result = compare({"wavelet": WaveletDenoiser()}, clean, fs=360, noises=["white", "fgn"])
    >>> white, fgn = plot_comparison(result)
    """
    if not isinstance(comparison, Comparison):
        raise ValueError(
            f"comparison must be what skemd.compare returned; got a {type(comparison).__name__}."
        )
    table = comparison.summary(metrics=metric)
    noises = list(dict.fromkeys(table["noise"]))
    is_new = ax is None
    axes = _new_panels(len(noises)) if is_new else _canvas.panels(ax, (1, len(noises)), (0, 0))
    if len(set(table["snr"])) == 1:
        for panel, noise in zip(axes, noises, strict=True):
            rows = np.flatnonzero(table["noise"] == noise)
            _draw_rows(panel, {key: column[rows] for key, column in table.items()}, metric)
            place = panel.get_subplotspec()
            panel.tick_params(labelleft=not is_new or place is None or place.is_first_col())
        return axes
    for panel, noise in zip(axes, noises, strict=True):
        rows = np.flatnonzero(table["noise"] == noise)
        rows = rows[np.argsort(table["snr"][rows], kind="stable")]
        lines = _draw_noise(panel, {key: column[rows] for key, column in table.items()}, metric)
        panel.set(title=_canvas.plain(noise), xlabel="Input SNR (dB)")
        panel.set_ylabel(_LABELS.get(metric, _canvas.plain(metric)))
    names = [f"{name} (failed)" if name in comparison.failures else name for name in lines]
    legend = (list(lines.values()), [_canvas.plain(name) for name in names])
    if is_new:
        axes[0].figure.legend(*legend, loc="outside right upper")
    else:
        axes[0].legend(*legend, fontsize="small")
    return axes


def _new_panels(count: int) -> np.ndarray:
    n_rows = math.ceil(count / _MOST_COLUMNS)
    n_columns = math.ceil(count / n_rows)
    size = (2.5 + 3.5 * n_columns, 0.5 + 3.3 * n_rows)
    figure = _canvas.matplotlib("pyplot").figure(figsize=size, layout="constrained")
    axes = figure.subplots(n_rows, n_columns, squeeze=False).ravel()
    for spare in axes[count:]:
        spare.remove()
    return axes[:count]


def _draw_rows(panel: Axes, table: dict[str, np.ndarray], metric: str) -> None:
    """Draw the rows of a summary that belong to one noise and one SNR, one below the other."""
    means, lows, highs = (table[metric + end] for end in ("", "_low", "_high"))
    places, labels = np.arange(len(means)), []
    for place, name, mean in zip(places, table["denoiser"], means, strict=True):
        labels.append(_canvas.plain(f"{name} (no score)" if np.isnan(mean) else name))
        colour = _canvas.GREY if name == NO_DENOISING else _canvas.BLUE
        panel.plot([mean], [place], "o", color=colour, markersize=5, label=labels[-1])
        panel.hlines(place, lows[place], highs[place], color=colour)
    panel.set_yticks(places, labels)
    title = _canvas.plain(f"{table['noise'][0]} at {table['snr'][0]:g} dB")
    xlabel = _LABELS.get(metric, _canvas.plain(metric))
    panel.set(title=title, xlabel=xlabel, ylim=(len(means) - 0.5, -0.5))
    panel.grid(alpha=0.3)


def _draw_noise(panel: Axes, table: dict[str, np.ndarray], metric: str) -> dict[str, object]:
    """Draw the rows of a summary that belong to one noise, and return each denoiser's line."""
    names = [name for name in dict.fromkeys(table["denoiser"]) if name != NO_DENOISING]
    styles: dict[str, dict[str, Any]] = {
        NO_DENOISING: {"color": _canvas.GREY, "linestyle": "--", "marker": "."}
    }
    for number, (name, marker) in enumerate(zip(names, itertools.cycle(_MARKERS))):
        styles[name] = {"color": f"C{number}", "marker": marker}
    lines: dict[str, object] = {}
    for name, style in styles.items():
        keys = ("snr", metric, f"{metric}_low", f"{metric}_high")
        snrs, means, lows, highs = (table[key][table["denoiser"] == name] for key in keys)
        (lines[name],) = panel.plot(snrs, means, markersize=4, label=_canvas.plain(name), **style)
        panel.vlines(snrs, lows, highs, color=style["color"], alpha=0.5)
    panel.set_xticks(np.unique(table["snr"]))
    panel.grid(alpha=0.3)
    return lines
