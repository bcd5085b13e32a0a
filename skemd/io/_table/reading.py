"""A text table's header and body, put together."""

import re
from typing import TextIO

import numpy as np

from skemd._utils.typing import FloatArray
from skemd.io._channels import Contents
from skemd.io._leads import ecg_positions
from skemd.io._limits import check_table
from skemd.io._messages import listing, warn
from skemd.io._source import Options
from skemd.io._table.body import Body
from skemd.io._table.cells import Kind, bare
from skemd.io._table.columns import to_contents
from skemd.io._table.header import Header
from skemd.io._table.layout import Layout, is_comment, split
from skemd.io._table.long import by_lead, names_rows
from skemd.io._table.roles import Column, has_clock, names_time
from skemd.io._times import StartTime, from_text
from skemd.io._units import seconds_in

_WITH_UNIT = re.compile(r"[-+]?[\d.,]+ ?([mµμun]?V|m?s)")


def read_columns(
    stream: TextIO, lines: list[str], layout: Layout, header: Header, options: Options
) -> Contents:
    """Read a table in which time runs down the columns. `lines` are its first."""
    rows = [split(line, layout.delimiter) for line in lines[layout.start :] if not is_comment(line)]
    rows = [row for row in rows if row]
    kinds, names, units = layout.kinds, header.names, header.units
    check_table(len(kinds), 1)
    wanted = [p for p, kind in enumerate(kinds) if kind in (Kind.NUMBER, Kind.MISSING)]
    # A sensor's own clock is steadier than a phone's time of day, and much quicker to parse.
    if not any(names_time(names[p], units[p]) and seconds_in(units[p] or "") for p in wanted):
        wanted = sorted(wanted + [p for p, kind in enumerate(kinds) if kind is Kind.STAMP])
    _check_bare_numbers(rows, layout)
    lead_column = _lead_column(rows, layout, header)
    body = Body(layout, wanted, categories=lead_column)
    table = body.read(stream)
    if words := [
        name or f"column {p + 1}"
        for p, name in enumerate(names)
        if p not in table and kinds[p] in (Kind.WORDS, Kind.MISSING)
    ]:
        warn(f"Columns of text are left out: {listing(words)}.")
    codes = None if lead_column is None else np.delete(table.pop(lead_column), body.empty_rows)
    columns = [
        Column(names[p], units[p], values, is_stamp=kinds[p] is Kind.STAMP)
        for p, values in table.items()
        if names[p] or not np.isnan(values).all()
    ]
    table.clear()
    if not columns:
        raise ValueError("The file holds no samples.")
    _settle_empty_rows(columns, body, has_times=codes is not None)
    for column in columns:
        if column.is_stamp:
            _pass_midnight(column.values)
    if codes is None:
        contents = to_contents(columns, header.fs, options)
    else:
        contents = by_lead(columns, list(body.categories), codes, header.fs, options)
    channels = contents.channels
    for i in ecg_positions([c.name for c in channels], [c.unit for c in channels]):
        channels[i].unit = channels[i].unit or header.unit or ""
    stated = _start_time(rows[0], kinds) if rows else None
    contents.start_time = contents.start_time or stated or header.start_time
    return contents


def _settle_empty_rows(columns: list[Column], body: Body, *, has_times: bool) -> None:
    """Drop rows without cells, unless they may be samples: then they stay, as gaps."""
    if not body.empty_rows:
        return
    keep = np.ones(columns[0].values.size, dtype=bool)
    keep[body.empty_rows] = False
    filled = np.flatnonzero(keep)
    is_double_spaced = filled.size > 2 and bool((np.diff(filled) == 2).all())
    has_times |= has_clock([Column(c.name, c.unit, c.values[keep], c.is_stamp) for c in columns])
    if filled.size and not is_double_spaced and not has_times:
        keep[: filled[-1]] = True
        if n_gaps := filled[-1] + 1 - filled.size:
            warn(
                f"{n_gaps:,} empty row(s), the first on line {body.empty_lines[0]}, are read as "
                "gaps, since there is no time column. Remove them if no sample is missing there."
            )
        if body.ends_in_empty_cells:
            warn("Rows of empty cells after the last sample are skipped.")
    for column in columns:
        column.values = column.values[keep]


def _pass_midnight(seconds: FloatArray) -> None:
    known = np.flatnonzero(np.isfinite(seconds))
    for i in np.flatnonzero(np.abs(np.diff(seconds[known]) + 86400) < 3600):
        seconds[known[i + 1] :] += 86400


def _check_bare_numbers(rows: list[list[str]], layout: Layout) -> None:
    """Refuse cells such as "0.5 mV", whose column would be left out as text."""
    for position, cell in enumerate(rows[-1] if rows else ()):
        if _WITH_UNIT.fullmatch(bare(cell)) and layout.kinds[position : position + 1] == [
            Kind.WORDS
        ]:
            raise ValueError(
                f"Column {position + 1} has a unit in its cells. Move it to the heading, as in "
                "'II (mV)'."
            )


def _lead_column(rows: list[list[str]], layout: Layout, header: Header) -> int | None:
    """Return the position of the column that names each row's lead, in a long table."""
    for position, kind in enumerate(layout.kinds):
        if kind is Kind.WORDS:
            cells = [bare(row[position]) if position < len(row) else "" for row in rows]
            if names_rows(header.names[position], cells, header.names):
                return position
    return None


def _start_time(row: list[str], kinds: list[Kind]) -> StartTime:
    """Read the first row's time of day, with its date if that is beside it."""
    cells = {kind: bare(cell) for kind, cell in reversed(list(zip(kinds, row, strict=False)))}
    return from_text(f"{cells.get(Kind.DATE, '')} {cells.get(Kind.STAMP, '')}")
