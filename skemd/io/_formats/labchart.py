"""LabChart's text export: blocks of samples, each under lines such as `Interval=` and `Range=`."""

import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import TextIO

import numpy as np

from skemd.io._annotations import Annotation
from skemd.io._channels import Channel, Contents
from skemd.io._messages import option, warn
from skemd.io._pieces import join
from skemd.io._source import Source
from skemd.io._table.body import read_numbers
from skemd.io._table.cells import Kind, bare, parse_number
from skemd.io._table.clock import simplest
from skemd.io._table.layout import SPACES, Layout, split
from skemd.io._units import millivolts_in, seconds_in

_SETTING = re.compile(r'\s*"?([A-Za-z]+)="?([\t;,]|$)')
_QUANTITY = re.compile(r"[-+±]?([\d.,]*(?:[eE][-+]?\d+)?)\s*(.*)")
_COMMENT = re.compile(r'(?:^|[\t;, ])"?#(?:\*|\d+) ')
_EXCEL_EPOCH = datetime(1899, 12, 30)
# Pauses keep their length until they fill this many times as much as the samples.
_MOST_PAUSE = 10
_SHORT_PAUSE = 1.0  # s


@dataclass
class _Block:
    """A block's settings and rows. `rows` leaves out the comments, which `notes` has by row."""

    line: int
    delimiter: str = "\t"
    settings: dict[str, list[str]] = field(default_factory=dict)
    rows: io.StringIO = field(default_factory=io.StringIO)
    n_rows: int = 0
    notes: list[tuple[int, str]] = field(default_factory=list)

    def first(self, key: str) -> str:
        return (self.settings.get(key) or [""])[0]


@dataclass
class _Stretch:
    channels: list[Channel]
    fs: float
    start: datetime | None
    notes: list[tuple[int, str]]

    @property
    def duration(self) -> float:
        return self.channels[0].samples.size / self.fs

    @property
    def layout(self) -> tuple[float, list[tuple[str, str]]]:
        return self.fs, [(c.name, "V" if millivolts_in(c.unit) else c.unit) for c in self.channels]


def recognises(source: Source) -> bool:
    """Look for the settings that every block has."""
    keys = {match[1].lower() for line in source.lines[:40] if (match := _SETTING.match(line))}
    return "interval" in keys and bool(keys & {"channeltitle", "range"})


def read(source: Source) -> Contents:
    """Read the chosen block, or all of them, with gaps between; comments become annotations."""
    with source.text() as stream:
        stretches = [_parse(block, source.options.decimal) for block in _blocks(stream)]
    if not stretches:
        raise ValueError("The file holds no samples.")
    if source.options.part is not None or any(s.layout != stretches[0].layout for s in stretches):
        what = "blocks" if source.options.part else "blocks that differ in rate, channels or units"
        stretches = [stretches[source.options.choose_part(len(stretches), what)]]
    onsets = _onsets(stretches)
    pieces, annotations = [], []
    for number, (onset, stretch) in enumerate(zip(onsets, stretches, strict=True), start=1):
        pieces += [(onset, channel) for channel in stretch.channels]
        annotations += [Annotation(onset + row / stretch.fs, text) for row, text in stretch.notes]
        if number > 1:
            when = f" at {stretch.start:%H:%M:%S}" if stretch.start else ""
            annotations.append(Annotation(onset, f"Block {number}{when}"))
    return Contents(join(pieces), stretches[0].start, annotations)


def _blocks(stream: TextIO) -> Iterator[_Block]:
    block = _Block(1)
    for number, line in enumerate(stream, start=1):
        if setting := _SETTING.match(line):
            if block.n_rows:
                yield block
                block = _Block(number)
            block.delimiter = setting[2] or block.delimiter
            cells = split(line.rstrip("\n"), block.delimiter)[1:]
            block.settings[setting[1].lower()], block.line = list(map(bare, cells)), number + 1
        elif block.settings:
            if "#" in line:
                line, *notes = _COMMENT.split(line.rstrip("\n"))
                block.notes += [(block.n_rows, note.strip('\t;," ')) for note in notes]
                line += "\n"
            block.rows.write(line)
            block.n_rows += bool(line.strip(",;\t \n"))
    if block.n_rows:
        yield block


def _parse(block: _Block, decimal: str | None) -> _Stretch:
    names = block.settings.get("channeltitle") or [""] * len(block.settings.get("range", []))
    interval = _QUANTITY.fullmatch(block.first("interval"))
    step = _number(interval[1]) if interval else None
    unit = interval and seconds_in(interval[2] or "s")
    block.rows.seek(0)
    lines = [line.rstrip("\n") for line in block.rows.readlines(1 << 14)]
    is_spaced = len(names) > 1 and not any(block.delimiter in line for line in lines)
    delimiter = SPACES if is_spaced else block.delimiter
    head = [row for line in lines if (row := split(line, delimiter))]
    # Before the channels come the time and the date, if they were exported.
    n_before = int(np.median([len(row) for row in head])) - len(names)
    if not (step and unit and names and 0 <= n_before <= 2):
        raise ValueError(
            f"The LabChart block at line {block.line} has no valid interval, or its channel titles "
            f"do not match its columns. Export it again, or see {option('decimal')}."
        )
    fs = simplest(1 / (step * unit), 1e-5)
    kinds = [Kind.WORDS] * n_before + [Kind.NUMBER] * len(names)
    layout = Layout(delimiter, 0, kinds, decimal, first_line=block.line)
    columns = read_numbers(block.rows, layout, range(n_before, len(kinds)))
    channels = [
        Channel(name, _unit(block, i), values, fs)
        for i, (name, values) in enumerate(zip(names, columns, strict=True))
    ]
    start = None
    if days := _number(block.first("exceldatetime")):
        # A selection begins some way into its block.
        is_relative = n_before and block.first("timeformat").lower() == "startofblock"
        into = (is_relative and _number(head[0][n_before - 1])) or 0
        with suppress(OverflowError):
            start = _EXCEL_EPOCH + timedelta(milliseconds=round(1000 * (86400 * days + into)))
    return _Stretch(channels, fs, start, block.notes)


def _number(text: str) -> float | None:
    value = parse_number(text.replace(",", "."), ".", grouping=True)
    return value if value is not None and np.isfinite(value) else None


def _unit(block: _Block, position: int) -> str:
    """Return the unit that the user converted to, or else that of the amplifier's range."""

    def cell(key: str, default: str) -> str:
        cells = block.settings.get(key)
        return default if cells is None else cells[position] if position < len(cells) else ""

    if (converted := cell("unitname", "*")) != "*":
        return converted
    match = _QUANTITY.fullmatch(cell("range", ""))
    return match[2] if match else ""


def _onsets(stretches: list[_Stretch]) -> list[float]:
    """Place the blocks by their clock, unless the pauses would dwarf them."""
    durations = np.array([stretch.duration for stretch in stretches])
    if len(stretches) == 1:
        return [0.0]
    starts = [stretch.start for stretch in stretches if stretch.start]
    pauses = np.full(len(stretches) - 1, np.inf)
    if len(starts) == len(stretches):
        pauses = np.diff([(start - starts[0]).total_seconds() for start in starts]) - durations[:-1]
    if pauses.min() > -0.01 and pauses.sum() <= _MOST_PAUSE * durations.sum():
        kept = "the pauses between them"
    else:
        pauses = np.where(pauses > -0.01, np.minimum(pauses, _SHORT_PAUSE), _SHORT_PAUSE)
        kept = f"the pauses between them, cut to {_SHORT_PAUSE:g} s,"
    warn(f"The {len(stretches)} blocks are joined, with {kept} as gaps. See {option('part')}.")
    fs = stretches[0].fs
    steps = np.rint(durations[:-1] * fs) + np.rint(np.maximum(pauses, 0) * fs)
    return [0.0, *(np.cumsum(steps) / fs)]
