"""Saving the command's plots."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from skemd._utils.optional import require
from skemd.io._interface import staged

STRIP_SECONDS = 10.0
PLOT_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def check_plot_name(path: Path) -> None:
    """Refuse a name that is not that of a picture."""
    if path.suffix.lower() not in PLOT_SUFFIXES:
        raise ValueError(f"A plot's name must end in {', '.join(PLOT_SUFFIXES)}; got {path}.")


def load_pyplot() -> Any:
    """Import pyplot for drawing to files, which needs no screen."""
    require("matplotlib", extra="plot").use("Agg")
    return require("matplotlib.pyplot", extra="plot")


@contextmanager
def saving(figure: Any, path: Path, *, force: bool) -> Iterator[Path]:
    """Yield the path at which to save a figure; it then moves to `path`, and the figure closes."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with staged([path], force=force) as folder:
            yield folder / path.name
    finally:
        load_pyplot().close(figure)
