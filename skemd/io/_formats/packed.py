"""Tables with many samples in one cell: a whole ECG (Withings, Fitbit), or a packet (Polar)."""

import re

import numpy as np

from skemd._utils.typing import FloatArray
from skemd.io._channels import Contents
from skemd.io._leads import names_other_signal
from skemd.io._messages import listing, warn
from skemd.io._source import Source
from skemd.io._table.cells import Kind, bare, kind_of, parse_number, parse_stamp
from skemd.io._table.columns import to_contents
from skemd.io._table.header import read_notes
from skemd.io._table.layout import is_comment, is_personal
from skemd.io._table.roles import Column, names_time
from skemd.io._times import from_text
from skemd.io._units import split_heading

# A row maps headings, in lower case, to cells.
_Row = dict[str, str]
_MANY_NUMBERS = re.compile(r"[\"\[\s]*([-+]?[\d.]+([eE][-+]?\d+)?[,;\s]+){9}")
# A cell in quotes may run over several lines.
_LINE = re.compile(r'(?:[^"\n]++|"[^"]*"|")++')
_LONGEST_PACKET = 1000
_WITHINGS = {"date", "frequency", "signal"}
_DAMAGED = "A row of samples is cut short or damaged. Use the file as it was exported."


def recognises(source: Source) -> bool:
    """Look for headings over a cell of many numbers."""
    return _find_headings(source.lines) is not None


def read(source: Source) -> Contents:
    """Join packets that have times. Other rows are recordings, of which one is chosen."""
    start, delimiter = _find_headings(source.lines) or (0, ",")
    headings = list(map(bare, _split(source.lines[start], delimiter)))
    with source.text() as stream:
        lines = _LINE.findall("".join(stream.readlines()[start + 1 :]))
    keys = [heading.lower() for heading in headings]
    rows = [_row(line, keys, delimiter) for line in lines if _may_be_row(line)]
    packed = [key for key in keys if any(_holds_samples(key, row[key]) for row in rows)]
    rows = [row for row in rows if any(bare(row[key]) for key in packed)]
    if others := {row["type"] for row in rows if names_other_signal(row.get("type", ""))}:
        warn(f"Rows of another type than ECG are left out: {listing(map(bare, sorted(others)))}.")
        rows = [row for row in rows if row["type"] not in others]
    if not rows:
        raise ValueError("The file holds no samples.")
    clocks = [key for key in keys if key not in packed and names_time(*split_heading(key))]
    if not clocks or len(rows) == 1 or _samples(rows[0][packed[0]]).size > _LONGEST_PACKET:
        rows = [rows[source.options.choose_part(len(rows), "ECGs, one in each row")]]
    cells = {key: [_samples(row[key]) for row in rows] for key in packed}
    if len({tuple(map(len, packets)) for packets in cells.values()}) > 1:
        raise ValueError(f"The columns {listing(packed)} differ in length. Keep one of them.")
    _check_direction(cells[packed[0]])
    ends = np.cumsum([packet.size for packet in cells[packed[0]]])
    columns = [_clock(key, rows, ends) for key in clocks if len(rows) > 1]
    for key, packets in cells.items():
        heading = "ECG (uV)" if set(keys) >= _WITHINGS else headings[keys.index(key)]
        columns.append(Column(*split_heading(heading), np.concatenate(packets)))
    facts = {key: bare(cell) for key, cell in rows[0].items() if key not in packed}
    contents = to_contents(columns, _stated_rate(facts, ends[-1]), source.options)
    when = (facts[key] for key in facts if key in ("date", *clocks))
    times = (from_text(text, "%a %b %d UTC %Y") for text in when)
    contents.start_time = contents.start_time or next(filter(None, times), None)
    return contents


def _find_headings(lines: list[str]) -> tuple[int, str] | None:
    """Return the number of their line, and the delimiter. Titles above them are narrower."""
    for delimiter in "\t;,|":
        start, headings = 0, [""]
        for number, line in enumerate(lines[:20]):
            cells = [] if is_comment(line) else _split(line[:2000], delimiter)
            if min(len(cells), len(headings)) > 1 and any(map(_holds_samples, headings, cells)):
                return start, delimiter
            is_text = {Kind.NUMBER, Kind.STAMP}.isdisjoint(map(kind_of, cells))
            if is_text and len(cells) > len(headings) and not is_personal(line):
                start, headings = number, cells
    return None


def _split(line: str, delimiter: str) -> list[str]:
    """Split a line. The csv module refuses cells this long, and knows no brackets."""
    cells = re.findall(rf' *("[^"]*"?|\[[^\]]*\]?|[^{delimiter}]*) *(?:[{delimiter}]|$)', line)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _may_be_row(line: str) -> bool:
    return bool(re.search(r"\d", line)) and not is_comment(line)


def _row(line: str, keys: list[str], delimiter: str) -> _Row:
    cells = _split(line, delimiter)
    if len(cells) > len(keys):
        raise ValueError(_DAMAGED)
    return dict.fromkeys(keys, "") | dict(zip(keys, cells, strict=False))


def _holds_samples(heading: str, cell: str) -> bool:
    return bool(_MANY_NUMBERS.match(cell)) and not names_other_signal(bare(heading))


def _samples(cell: str) -> FloatArray:
    if cell.count('"') % 2 or cell.count("[") != cell.count("]"):
        raise ValueError(_DAMAGED)
    text = cell.strip('"[],; \n')
    try:
        return np.array(text.split(next((m for m in ";," if m in text), None)), dtype=np.float64)
    except ValueError:
        raise ValueError(_DAMAGED) from None


def _check_direction(packets: list[FloatArray]) -> None:
    """Refuse cells that hold one sample of many leads. A signal changes least along time."""
    if len(packets) > 1 and len(set(map(len, packets))) == 1:
        down, across = (np.abs(np.diff(packets, axis=axis)).mean() for axis in (0, 1))
        if 2 * down < across:
            raise ValueError("Each cell holds one sample of several leads. Save a lead per column.")


def _clock(key: str, rows: list[_Row], ends: np.ndarray) -> Column:
    """Give each packet's time to its last sample, as Polar does, and leave the others blank."""
    cells, times = [row[key] for row in rows], np.full(ends[-1], np.nan)
    is_stamp = kind_of(cells[0]) is Kind.STAMP
    values = [parse_stamp(c) if is_stamp else parse_number(c, None, grouping=False) for c in cells]
    times[ends - 1] = np.array(values, dtype=np.float64)
    return Column(*split_heading(key), times, is_stamp)


def _stated_rate(facts: _Row, n_samples: int) -> float | None:
    """Return the rate that a row states, once its samples prove to last as long as it says."""
    fs = read_notes([f"{'fs' if k == 'frequency' else k}={v}" for k, v in facts.items()])[0]
    duration = parse_number(facts.get("duration", ""), None, grouping=False) or np.nan
    # A spreadsheet cuts a cell off at 32,767 characters.
    if fs and "frequency" in facts and abs(n_samples - duration * fs) > max(fs, 0.02 * n_samples):
        raise ValueError(_DAMAGED)
    return fs
