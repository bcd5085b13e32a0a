"""Pieces of a Markdown page, and the papers' own figures."""

import csv
import io
import textwrap
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure
from PIL import Image

from benchmarks.tables import DOCS

FS = 360


class Section(NamedTuple):
    """A paper's part of the summary page, and of the page of tables."""

    summary: str
    tables: str


def published(paper: str) -> list[dict[str, str]]:
    """Return the rows of a paper's tables, with numbers as it prints them."""
    with (Path(__file__).parent / "published" / f"{paper}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def picture(figure: Figure, name: str, caption: str) -> str:
    """Save a figure as a small PNG, and return the Markdown that shows it."""
    rendered = io.BytesIO()
    figure.savefig(rendered, dpi=80)
    path = Path("images") / f"papers_{name}.png"
    (DOCS / path.parent).mkdir(exist_ok=True)
    Image.open(rendered).convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(DOCS / path)
    return f"![{caption}]({path.as_posix()})"


def tidy(text: str) -> str:
    """Refill paragraphs and list items, whose lines numbers have left ragged."""
    blocks = []
    for block in text.strip().split("\n\n"):
        if block.startswith(("|", "#", "!")):
            blocks.append(block)
            continue
        indent = "  " if block.startswith("- ") else ""
        items = [" ".join(item.split()) for item in block.replace("\n- ", "\0- ").split("\0")]
        filled = (
            textwrap.fill(item, 100, subsequent_indent=indent, break_on_hyphens=False)
            for item in items
        )
        blocks.append("\n".join(filled))
    return "\n\n".join(blocks) + "\n"
