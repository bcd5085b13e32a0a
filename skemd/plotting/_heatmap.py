"""A table of scores as coloured cells."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from skemd._utils.typing import FloatArray
from skemd.plotting import _canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_WRITTEN_COLUMNS, _MOST_WRITTEN_ROWS = 8, 16
_MOST_TICKS = 20
_ROOM_FOR_LABELS = 50  # characters across the axis


def draw_heatmap(
    ax: Axes,
    table: FloatArray,
    *,
    columns: Sequence[str],
    rows: Sequence[str],
    best: tuple[int, int] | None,
    label: str,
    **style: Any,
) -> None:
    """Colour the cells, write their values where there is room, and frame the `best`."""
    image = ax.imshow(table, origin="lower", aspect="auto", interpolation="nearest", **style)
    ax.figure.colorbar(image, ax=ax, label=label)
    for axis, names in ((ax.xaxis, columns), (ax.yaxis, rows)):
        every = -(-len(names) // _MOST_TICKS)
        axis.set_ticks(range(0, len(names), every), [_canvas.plain(n) for n in names[::every]])
    if len(columns) * max(map(len, columns)) > _ROOM_FOR_LABELS:
        for text in ax.get_xticklabels():
            text.set(rotation=30, horizontalalignment="right")
    if len(columns) <= _MOST_WRITTEN_COLUMNS and len(rows) <= _MOST_WRITTEN_ROWS:
        for row, column in np.argwhere(np.isfinite(table)):
            red, green, blue, opacity = image.to_rgba(table[row, column])
            light = 0.3 * red + 0.6 * green + 0.1 * blue > 0.5 or not opacity
            colour = "black" if light else "white"
            value = f"{table[row, column]:.3g}"
            ax.text(column, row, value, ha="center", va="center", color=colour, fontsize="small")
    if best is not None:
        corner = (best[1] - 0.5, best[0] - 0.5)
        frame = _canvas.matplotlib("patches").Rectangle
        ax.add_patch(frame(corner, 1, 1, fill=False, color="red", linewidth=2, clip_on=False))
