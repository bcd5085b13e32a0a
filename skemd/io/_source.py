"""The file that a reader is given, with the user's options. Text is decoded here alone."""

import codecs
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TextIO, TypeVar

from skemd.io._messages import listing, option, warn

_START_BYTES = 1 << 16
_HEAD_LINES = 2000
_HEAD_CHARACTERS = 1 << 22
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_LEGACY = "cp1252"
_Strip = TypeVar("_Strip")


@dataclass(frozen=True)
class Options:
    """The arguments of `read`."""

    fs: float | None = None
    leads: Sequence[str] | None = None
    units: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    variable: str | None = None
    part: str | int | None = None

    def choose_part(self, count: int, what: str) -> int:
        """Return the position of the file's only recording, or of the one that `part` names."""
        if self.part is None and count == 1:
            return 0
        if str(self.part).isdecimal() and 1 <= int(str(self.part)) <= count:
            return int(str(self.part)) - 1
        raise ValueError(
            f"The file holds {count} {what}. Choose one, from 1 to {count}, with {option('part')}, "
            "or save one recording per file."
        )

    def choose_strip(self, strips: Sequence[_Strip], kind: str) -> _Strip:
        """Return the only rhythm strip of a hospital's XML, or the chosen one."""
        if not strips:
            raise ValueError(f"The {kind} XML has no rhythm strip. Export it with its waveforms.")
        return strips[self.choose_part(len(strips), "rhythm strips")]


@dataclass
class Source:
    """A file to read. `new_folder` makes a temporary folder that lasts until it has been read."""

    path: Path
    options: Options = field(default_factory=Options)
    new_folder: Callable[[], Path] = field(default=NotImplemented)
    # The size of the outermost archive, if this file came out of one.
    packed_size: int | None = None
    _is_read_as_text: bool = False

    @cached_property
    def size(self) -> int:
        """Return the length in bytes."""
        return self.path.stat().st_size

    @cached_property
    def start(self) -> bytes:
        """Return the first bytes."""
        with self.path.open("rb") as file:
            return file.read(_START_BYTES)

    @cached_property
    def encoding(self) -> str | None:
        """Return the encoding, or None if the file is not text."""
        start = self.start
        for mark, encoding in _MARKS.items():
            if start.startswith(mark):
                return encoding
        if self.options.encoding is not None:
            return self.options.encoding
        even, odd = start[0::2].count(0), start[1::2].count(0)
        if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
            return "utf-16-be" if even > odd else "utf-16-le"
        if b"\0" in start.rstrip(b"\0") or not start.strip(b"\0"):
            return None
        # One stray byte does not make a file legacy text: that would garble its every µ.
        text = codecs.getincrementaldecoder("utf-8")(errors="replace").decode(start)
        n_invalid = text.count("\ufffd")
        return _LEGACY if 2 * n_invalid > sum(not c.isascii() for c in text) else "utf-8"

    @cached_property
    def opening(self) -> str:
        """Return the first bytes as text, or "" if the file is not text."""
        return self.start.decode(self.encoding, errors="replace") if self.encoding else ""

    @cached_property
    def lines(self) -> list[str]:
        """Return the first lines, or none if the file is not text."""
        lines: list[str] = []
        size = 0
        if self.encoding is None:
            return lines
        with self.path.open(encoding=self.encoding, errors="replace") as stream:
            for line in islice(stream, _HEAD_LINES):
                lines.append(line.rstrip("\n"))
                size += len(line)
                if size > _HEAD_CHARACTERS and len(lines) > 2:
                    break
        return lines

    def text(self) -> TextIO:
        """Open the file as text whose lines end in a line feed."""
        self._is_read_as_text = True
        return self.path.open(encoding=self.encoding, errors="replace")

    def warn_of_code_page(self, labels: list[str]) -> None:
        """Name the labels that depend on a guess at the code page."""
        if self._is_read_as_text and self.encoding == _LEGACY and self.options.encoding is None:
            doubtful = [label for label in labels if not label.replace("µ", "").isascii()]
            if doubtful:
                warn(
                    f"The file is not Unicode, and {listing(doubtful)} is read as Western European "
                    f"text. If that is wrong, name the code page with {option('encoding')}."
                )


def marked(pattern: bytes) -> Callable[[Source], bool]:
    """Return a test for the bytes with which the files of a format start."""
    return lambda source: bool(re.match(pattern, source.start, re.DOTALL))
