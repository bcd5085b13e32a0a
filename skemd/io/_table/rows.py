"""Tables in which time runs along the rows: a lead, or a labelled beat, in each."""

import re
from contextlib import suppress
from typing import TextIO

import numpy as np

from skemd._utils.typing import FloatArray
from skemd.io._channels import Channel, Contents
from skemd.io._limits import MOST_CHANNELS
from skemd.io._messages import warn
from skemd.io._source import Options
from skemd.io._table.cells import Kind, bare, kind_of, parse_number, proven_mark
from skemd.io._table.columns import to_contents
from skemd.io._table.header import read_notes
from skemd.io._table.layout import Layout, is_comment, split
from skemd.io._table.roles import Column
from skemd.io._units import is_unit, split_heading

_WIDEST_UNNAMED = 64
_CELLS_JUDGED = 1000
_MOST_CLASSES = 20
_LABEL_HEADING = re.compile(r"labels?|class|target|y|type|category", re.IGNORECASE)
_TOTAL = re.compile(r"totals?|sum|summe|average", re.IGNORECASE)
_NUMBERED = re.compile(r"(\D{0,10})(\d+(?:\.\d+)?)")
# The beats of Kachuee, Fazeli and Sarrafzadeh (2018), sorted by class, so that the first
# thousands of rows end in a 0 that looks like their padding.
_KACHUEE_WIDTH = 188


def runs_along_rows(lines: list[str], layout: Layout) -> bool:
    """Tell whether the table is wide, and its columns are numbered at most."""
    width = len(layout.kinds)
    if width <= _WIDEST_UNNAMED:
        return False
    rows = [split(line, layout.delimiter) for line in lines[: layout.start]]
    headings = [
        row for row in rows if len(row) >= width - 1 and Kind.WORDS in map(kind_of, row[-2:])
    ]
    if not headings:
        return True
    if not _numbers_samples(headings[-1]):
        return False
    return kind_of(headings[-1][-2]) is Kind.NUMBER or _is_smoother_across(lines, layout)


def _is_smoother_across(lines: list[str], layout: Layout) -> bool:
    """Tell numbered samples from numbered channels: a signal changes least along time."""
    rows = [split(line, layout.delimiter)[2:_WIDEST_UNNAMED] for line in lines[layout.start :][:32]]
    values = [
        [parse_number(cell.replace(",", "."), ".", grouping=True) for cell in row] for row in rows
    ]
    table = np.array([row for row in values if len(row) == _WIDEST_UNNAMED - 2], dtype=np.float64)
    if len(table) < 2:
        return True
    across, down = (np.nansum(np.abs(np.diff(table, axis=axis))) for axis in (1, 0))
    return bool(across < down)


def read_rows(stream: TextIO, layout: Layout, options: Options) -> Contents:
    """Read each row as a channel, perhaps with its name before it or its class beside it."""
    stream.seek(0)
    rows: list[Column] = []
    labels: list[str] = []
    notes: list[str] = []
    has_label_heading = False
    for number, line in enumerate(stream, start=1):
        cells = split(line.rstrip("\n"), layout.delimiter)
        if len(cells) < _WIDEST_UNNAMED // 2 or is_comment(line):
            if rows and not is_comment(line) and Kind.NUMBER in map(kind_of, cells):
                raise ValueError(f"Line {number} is far shorter than the others. Remove it.")
            notes += [] if rows else [line.rstrip("\n")]
        elif not rows and _numbers_samples(cells):
            has_label_heading = bool(_LABEL_HEADING.fullmatch(bare(cells[-1])))
        else:
            labels.append(bare(cells.pop()) if kind_of(cells[-1]) is Kind.WORDS else "")
            rows.append(_parse_row(cells, number, options))
        if len(rows) > MOST_CHANNELS:
            break
    if not rows:
        raise ValueError("The file holds no samples.")
    _check_names(rows)
    if any(labels) and not all(labels):
        raise ValueError(f"Row {labels.index(max(labels)) + 1} ends in a word. Correct it.")
    labels = labels if all(labels) else _take_labels(rows, has_label_heading)
    _drop_row_numbers(rows)
    _check_count(rows, is_labelled=bool(labels))
    n_times = max(row.values.size for row in rows)
    fs, unit = read_notes(notes)
    for row in rows:
        row.values = np.pad(row.values, (0, n_times - row.values.size), constant_values=np.nan)
    if not labels:
        contents = to_contents(rows, fs, options)
    else:
        warn("Each row is read as a beat. Its class label is no sample, and goes into its name.")
        names = [f"{r.name or f'beat {i + 1}'}: {labels[i]}" for i, r in enumerate(rows)]
        contents = Contents(
            [Channel(n, "", r.values, fs) for n, r in zip(names, rows, strict=True)]
        )
    for channel in contents.channels:
        channel.unit = channel.unit or unit or ""
    return contents


def _numbers_samples(cells: list[str]) -> bool:
    """Recognise headings such as 0, 1, 2 or V1, V2, V3, whatever stands at either end."""
    matches = [_NUMBERED.fullmatch(bare(cell)) for cell in cells[2:-1][:_WIDEST_UNNAMED]]
    numbers = [float(match[2]) for match in matches if match]
    return len(numbers) == len(matches) > 2 and bool((np.diff(numbers) == 1).all())


def _parse_row(cells: list[str], line: int, options: Options) -> Column:
    name, unit = split_heading(bare(cells.pop(0)) if kind_of(cells[0]) is Kind.WORDS else "")
    if _TOTAL.fullmatch(name):
        raise ValueError(f"Line {line} is a row of totals. Remove it, or start it with #.")
    if name and is_unit(bare(cells[0])):
        unit = bare(cells.pop(0))
    mark = options.decimal or proven_mark(cells[:_CELLS_JUDGED])
    if mark == "." or not any("." in cell for cell in cells):
        with suppress(ValueError):  # Plain numbers need not be parsed one by one.
            return Column(name, unit, np.array(cells, dtype=np.float64))
    mark = mark or proven_mark(cells)
    values = [parse_number(cell, mark, grouping=bool(options.decimal)) for cell in cells]
    if None in values:
        raise ValueError(f"Line {line}: value {values.index(None) + 1} is not a number.")
    return Column(name, unit, np.array(values, dtype=np.float64))


def _check_names(rows: list[Column]) -> None:
    """Refuse a word in place of a first sample, and drop an empty column in place of names."""
    named = [bool(row.name) for row in rows]
    if any(named) and not all(named):
        raise ValueError(
            f"Row {named.index(True) + 1} starts with a word, and row {named.index(False) + 1} "
            "does not. Name every row, or correct the word."
        )
    if not any(named) and len(rows) > 1 and all(np.isnan(row.values[0]) for row in rows):
        warn("The first column is empty, and is left out.")
        for row in rows:
            row.values = row.values[1:]


def _take_labels(rows: list[Column], is_headed: bool) -> list[str]:
    """Take a column of class labels off either end, if there is one."""
    if len({row.values.size for row in rows}) > 1:
        return []
    table = np.array([row.values for row in rows])
    beats = table[:, :-1]
    is_kachuee = table.shape[1] == _KACHUEE_WIDTH and ((beats >= 0) & (beats <= 1)).all()
    for end, rest, seen in ((-1, slice(-1), table), (0, slice(1, None), table[:, ::-1])):
        is_known = end == -1 and (is_headed or is_kachuee)
        if not (table[:, end] % 1).any() and (is_known or _ends_in_labels(seen)):
            for row in rows:
                row.values = row.values[rest]
            return [f"{label:g}" for label in table[:, end]]
    return []


def _ends_in_labels(table: FloatArray) -> bool:
    """Tell whether whole numbers in the last column break off from the samples before them."""
    labels, last = table[:, -1], table[:, -2]
    is_numbering = len(labels) > 2 and (np.diff(labels) == 1).all()
    if len(labels) < 2 or np.abs(labels).max() > _MOST_CLASSES or is_numbering:
        return False
    before = table[:, -1 - _WIDEST_UNNAMED // 4 : -1]
    # Leads may all start or end at 0, but hardly at other whole numbers.
    if labels.any() and np.mean(table[:, :-1] % 1 != 0) > 0.2:
        return bool((labels != last).any())
    steps = np.abs(np.diff(before)).max(axis=1)
    return bool(np.mean(np.abs(labels - last) > 5 * steps) > 0.5 and len(labels) > 3)


def _drop_row_numbers(rows: list[Column]) -> None:
    """Drop the 0, 1, 2 or 1, 2, 3 that pandas and R put before the rows."""
    firsts = [row.values[0] for row in rows]
    if len(rows) > 1 and firsts[0] in (0, 1) and (np.diff(firsts) == 1).all():
        warn("The first column numbers the rows, and is left out.")
        for row in rows:
            row.values = row.values[1:]


def _check_count(rows: list[Column], *, is_labelled: bool) -> None:
    is_named = is_labelled or all(row.name for row in rows)
    if len(rows) > _WIDEST_UNNAMED and not is_named:
        raise ValueError(
            f"The table has over {_WIDEST_UNNAMED} rows and columns and no headings, so "
            "time could run either way. Save one lead per column, under a row of names."
        )
    if len(rows) > MOST_CHANNELS:
        raise ValueError(
            f"The table has a labelled beat in each of over {MOST_CHANNELS:,} rows, which is the "
            "limit for a recording. Load it with pandas, and pass the samples to an estimator."
        )
