"""Names and units for formats whose headers hold only short ASCII text."""

import unicodedata
from collections.abc import Sequence

from skemd.io._leads import tidy_names
from skemd.io._messages import warn


def to_ascii(text: str) -> str:
    """Spell text in ASCII, as nearly as it can be."""
    decomposed = unicodedata.normalize("NFKD", text.replace("°", "deg")).replace("μ", "u")
    return "".join(c if c.isascii() else "_" for c in decomposed if not unicodedata.combining(c))


def ascii_names(names: Sequence[str], width: int) -> list[str]:
    """Return distinct ASCII names of at most `width` characters."""
    short = [to_ascii(name)[:width].strip() for name in names]
    if len(set(short)) < len(short):
        short = [name[: width - 5] if short.count(name) > 1 else name for name in short]
    return tidy_names(short)


def warn_of_changes(format_name: str, wanted: Sequence[str], written: Sequence[str]) -> None:
    """Name each name or unit that the format could not hold."""
    changes = {f"{a!r} as {b!r}": None for a, b in zip(wanted, written, strict=True) if a != b}
    if changes:
        warn(f"{format_name} cannot hold every name and unit, so it has {', '.join(changes)}.")
