"""AcqKnowledge's text export: the interval, a name and a unit for each channel, then a table."""

import re
from itertools import pairwise

import numpy as np

from skemd._utils.typing import FloatArray
from skemd.io._channels import Channel, Contents
from skemd.io._messages import warn
from skemd.io._source import Source
from skemd.io._table.body import read_numbers
from skemd.io._table.cells import Kind, bare, kind_of
from skemd.io._table.clock import simplest
from skemd.io._table.layout import SPACES, Layout, split
from skemd.io._times import from_text
from skemd.io._units import seconds_in

_INTERVAL = re.compile(r"\W*(\d*[.,]?\d+(?:e-?\d+)?) +(\w+)/sample\b.*", re.IGNORECASE)
_COUNT = re.compile(r"\W*(\d{1,4}) +channels?\W*", re.IGNORECASE)
_HEADING = re.compile(r"(?<![a-z])CH\d+", re.IGNORECASE)
_SAMPLE_COUNT = re.compile(r"(\d+)(?:\.0+)?( samples?)?")
_DAMAGED = "The Biopac header is cut short, or does not match the table. Export it again."


def recognises(source: Source) -> bool:
    """Look for the interval, and the number of channels under it."""
    return _find_header(source.lines) is not None


def read(source: Source) -> Contents:
    """Read the channels, without the row of sample counts."""
    lines = source.lines
    first, fs, n_channels = _find_header(lines) or (0, 0.0, 0)
    end = first + 2 * n_channels
    described = [bare(line.rstrip(",;\t ")) for line in lines[first:end]]
    content = [i for i in range(end, len(lines)) if lines[i].strip(",;\t ")]
    if len(content) < 2 or not n_channels:
        raise ValueError(_DAMAGED)
    top = lines[content[0]]
    delimiter = next((mark for mark in "\t;," if mark in top), SPACES)
    width, start, counts = len(split(top, delimiter)), content[0], []
    if _HEADING.search(top):
        start = content[0] + 1
        if counts := _sample_counts(split(lines[content[1]], delimiter), n_channels, source):
            start = content[1] + 1
        # Rows without a time, such as one of units, are no samples.
        while width > n_channels and start < len(lines) and _lacks_time(lines[start], delimiter):
            start += 1
    if width not in (n_channels, n_channels + 1):
        raise ValueError(_DAMAGED)
    layout = Layout(delimiter, start, [Kind.NUMBER] * width, source.options.decimal)
    with source.text() as stream:
        columns = read_numbers(stream, layout, range(width - n_channels, width))
    if counts and max(counts) != columns[0].size:
        warn(f"The header counts {max(counts):,} samples, but the file has {columns[0].size:,}.")
    channels = [
        _at_own_rate(name, unit, values, fs)
        for name, unit, values in zip(described[::2], described[1::2], columns, strict=True)
    ]
    starts = (line.partition(":")[2] for line in lines[:first] if "Recording on:" in line)
    return Contents(channels, from_text(next(starts, "").rstrip(',;\t"')))


def _find_header(lines: list[str]) -> tuple[int, float, int] | None:
    """Return the line of the first channel's name, the rate and the number of channels."""
    content = [i for i, line in enumerate(lines[:40]) if line.strip(",;\t ")]
    for i, below in pairwise(content):
        interval, count = _INTERVAL.fullmatch(lines[i][:200]), _COUNT.fullmatch(lines[below][:200])
        if interval and count and (unit := seconds_in(interval[2])):
            text = interval[1].replace(",", ".")
            if step := float(text):
                # The interval is rounded: 2.77778 ms stands for 360 Hz.
                rounding = min(0.5 * 10.0 ** -len(text.partition(".")[2]) / step, 1e-4)
                return below + 1, simplest(1 / (step * unit), rounding), int(count[1])
    return None


def _lacks_time(line: str, delimiter: str) -> bool:
    return kind_of((split(line, delimiter) or [""])[0]) is not Kind.NUMBER


def _sample_counts(cells: list[str], n_channels: int, source: Source) -> list[int]:
    """Return the counts under the headings, or nothing if that row holds samples."""
    matches = [_SAMPLE_COUNT.fullmatch(bare(cell)) for cell in cells[-n_channels:]]
    counts = [int(match[1]) for match in matches if match]
    if len(counts) < n_channels:
        return []
    if len(cells) > n_channels:
        return counts if kind_of(cells[0]) is not Kind.NUMBER else []
    # Without a time column, only their size tells counts from samples that are whole numbers.
    is_plain = any(match and match[2] for match in matches) or re.search(
        r"\d[.,]\d", source.lines[-1]
    )
    with source.text() as stream:
        n_lines = sum(1 for _ in stream)
    is_length = 0 <= n_lines - max(counts) - 2 * n_channels <= 12
    return counts if is_length or (is_plain and min(counts) > 0) else []


def _at_own_rate(name: str, unit: str, values: FloatArray, fs: float) -> Channel:
    """Thin out a slower channel, which fills only every second or fourth row, and so on."""
    filled = np.flatnonzero(~np.isnan(values))
    steps = np.unique(np.diff(filled))
    if steps.size == 1 and steps[0] > 1 and filled[0] == 0:
        return Channel(name, unit, values[filled], fs / steps[0])
    if 0 < filled.size <= 0.51 * values.size:
        warn(f"{name!r} fills few rows. If it is a slower channel, read the .acq file instead.")
    return Channel(name, unit, values, fs)
