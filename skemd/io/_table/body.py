"""The rows of a text table, read block by block: by pandas, or cell by cell where it balks."""

import io
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, TextIO

import numpy as np

from skemd._utils.optional import require
from skemd._utils.typing import FloatArray
from skemd.io._leads import names_a_lead
from skemd.io._limits import check_table
from skemd.io._messages import warn
from skemd.io._table.cells import Kind, bare, kind_of, parse_number, parse_stamp, proven_mark
from skemd.io._table.layout import SPACES, Layout, is_comment, split

_BLOCK_CHARACTERS = 1 << 22
_SAMPLE_ROWS = 1000


class Body:
    """Reads the columns at the `wanted` positions.

    After `read`, `empty_rows` lists the rows without any cell, and `empty_lines` has their lines.
    The column at `categories` holds words, and is read as their positions in `categories`.
    """

    def __init__(self, layout: Layout, wanted: list[int], categories: int | None = None) -> None:
        self._pandas = require("pandas", extra="io")
        self._layout = layout
        self._values = {position: _Growing() for position in wanted}
        if categories is not None:
            self._values[categories] = _Growing()
        self.categories: dict[str, int] = {}
        self._numeric = [p for p in wanted if layout.kinds[p] is not Kind.STAMP]
        self._unread_times = [
            p
            for p, kind in enumerate(layout.kinds)
            if kind in (Kind.STAMP, Kind.DATE) and p not in wanted
        ]
        self._marks: dict[int, str | None] = dict.fromkeys(self._numeric, layout.decimal)
        self._grouping = layout.decimal is not None
        self._is_in_doubt = False
        self._faults: dict[int, str] = {}
        self._footer: str | None = None
        self._n_rows = 0
        self.empty_rows: list[int] = []
        self.empty_lines: list[int] = []
        self.ends_in_empty_cells = False

    def read(self, stream: TextIO) -> dict[int, FloatArray]:
        """Return the values by position, but for columns that turn out to hold only words."""
        for line_number, block in _blocks(stream, self._layout):
            self._learn_marks(block)
            columns = None if self._footer else self._parse_quickly(block)
            self.ends_in_empty_cells &= columns is None
            columns = columns or self._parse_by_cell(block, line_number)
            for position, values in columns.items():
                self._values[position].extend(values)
            self._n_rows += len(values)
            check_table(len(columns), self._n_rows)
        table = {position: values.finish() for position, values in self._values.items()}
        for position, fault in self._faults.items():
            if not np.isnan(table.pop(position)).all():
                raise ValueError(fault)
        if self._footer:
            warn(f"{self._footer} is text after the last sample, and is skipped.")
        return table

    def _learn_marks(self, block: str) -> None:
        """Settle each column's decimal mark from its own cells, or else from the other columns."""
        if all(self._marks.values()):
            return
        lines = [line for line in block.split("\n", _SAMPLE_ROWS)[:-1] if not is_comment(line)]
        rows = [split(line, self._layout.delimiter) for line in lines]
        cells = {p: [bare(row[p]) for row in rows if p < len(row)] for p in self._numeric}
        proven = {p: self._marks[p] or proven_mark(cells[p]) for p in self._numeric}
        common = set(filter(None, proven.values()))
        for position, column in cells.items():
            numbers = [cell for cell in column if kind_of(cell) is Kind.NUMBER]
            used = {mark for mark in ".," for cell in numbers if mark in cell}
            self._grouping |= any("." in cell and "," in cell for cell in numbers)
            mark = proven[position]
            if mark is None and len(used) == 1:
                # 987 beside 1,024 suggests thousands. Three decimals throughout do not.
                whole = [cell for cell in numbers if cell.lstrip("+-").isdigit() and int(cell)]
                is_usual = used == {"."} and self._layout.delimiter != ";"
                is_fixed = not whole and (used == {"."} or self._layout.delimiter != ",")
                if used == common or (not common and (is_usual or is_fixed)):
                    mark = used.pop()
            if not used and len(common) == 1:
                (mark,) = common
            self._is_in_doubt |= mark is None and bool(used)
            self._marks[position] = mark

    def _parse_quickly(self, block: str) -> dict[int, FloatArray] | None:
        """Parse a block of nothing but full rows; return None for any other."""
        delimiter, width = self._layout.delimiter, len(self._layout.kinds)
        marks = set(filter(None, self._marks.values())) or {"."}
        if self._is_in_doubt or len(marks) > 1 or marks == {delimiter}:
            return None
        # pandas refuses an overlong line, unless it is the first: that one it cuts short.
        first = block[: block.index("\n")]
        if len(first.split(None if delimiter == SPACES else delimiter)) > width + 1:
            return None
        try:
            frame = self._pandas.read_csv(
                io.BytesIO(block.encode()),
                sep=r"\s+" if delimiter == SPACES else delimiter,
                decimal=marks.pop(),
                names=range(width + 1),
                index_col=False,
                dtype={p: np.float64 if p in self._marks else object for p in range(width)},
                skip_blank_lines=False,
                low_memory=False,
            )
        except ValueError:
            return None
        if len(frame) != block.count("\n") or frame[width].notna().any():
            return None
        if delimiter == SPACES and frame[width - 1].isna().any():
            return None
        if any(_is_label(cell) for p in self._unread_times for cell in frame[p].tail(20).dropna()):
            return None
        columns = {p: frame[p].to_numpy() for p in self._numeric}
        for position in self._values.keys() - columns.keys():
            seconds = self._parse_text(frame[position].fillna("").tolist(), position)
            if None in seconds:
                return None
            columns[position] = np.asarray(seconds, dtype=np.float64)
        return None if np.isnan(list(columns.values())).all(axis=0).any() else columns

    def _parse_text(self, cells: list[str], position: int) -> Any:
        if self._layout.kinds[position] is not Kind.WORDS:
            return self._parse_stamps(cells)
        codes = self.categories
        return [codes.setdefault(word, len(codes)) if word else np.nan for word in map(bare, cells)]

    def _parse_stamps(self, cells: list[str]) -> Any:
        """Return seconds for each cell, or None for one that holds no time."""
        pandas = self._pandas
        if any(bare(cell)[4:5] == "-" for cell in cells[:10]):
            dates = pandas.to_datetime(
                pandas.Series(cells), format="ISO8601", utc=True, errors="coerce"
            )
            if all(kind_of(cells[i]) is Kind.MISSING for i in np.flatnonzero(dates.isna())):
                return (dates - pandas.Timestamp(0, tz="UTC")).dt.total_seconds().tolist()
        return [parse_stamp(cell) for cell in cells]

    def _parse_by_cell(self, block: str, first_line: int) -> dict[int, FloatArray]:
        rows = list(self._rows(block, first_line))
        columns: dict[int, FloatArray] = {}
        for position in self._values:
            cells = [row[position] if position < len(row) else "" for _, row in rows]
            if position in self._marks:
                values = [
                    self._parse_number(cell, position, line)
                    for cell, (line, _) in zip(cells, rows, strict=True)
                ]
            else:
                values = self._parse_text(cells, position)
            if None in values:
                i = values.index(None)
                self._faults.setdefault(
                    position,
                    f"Line {rows[i][0]}, column {position + 1}: {cells[i].strip()[:40]!r} is not "
                    f"a {'number' if position in self._marks else 'time'}. Correct it, or empty "
                    "the cell to mark a gap.",
                )
            columns[position] = np.array(values, dtype=np.float64)
        return columns

    def _parse_number(self, cell: str, position: int, line: int) -> float | None:
        try:
            return parse_number(cell, self._marks[position], grouping=self._grouping)
        except ValueError as error:
            raise ValueError(f"Line {line}: {error}") from None

    def _is_remark(self, first_cell: str) -> bool:
        """Tell a line of text from a row that has its lead's name and an empty cell."""
        is_name = self._layout.kinds[0] is Kind.WORDS and names_a_lead(bare(first_cell))
        return kind_of(first_cell) is Kind.WORDS and not is_name

    def _rows(self, block: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
        """Yield the line number and cells of each line that is, or may be, a sample."""
        delimiter, width = self._layout.delimiter, len(self._layout.kinds)
        row_number = self._n_rows
        for number, line in enumerate(block.split("\n")[:-1], start=first_line):
            is_blank = not line.strip(" \x1a\x00")
            # In a single column, a blank line is how a spreadsheet saves an empty cell.
            if is_comment(line) or (is_blank and (width > 1 or row_number == 0)):
                continue
            cells = [] if is_blank else split(line, delimiter)
            if not cells:
                self.empty_rows.append(row_number)
                self.empty_lines.append(number)
                self.ends_in_empty_cells |= not is_blank
            elif self._footer is not None and any(map(str.isdigit, line)):
                raise ValueError(
                    f"{self._footer} is text among the samples. Remove it, or start it with #."
                )
            elif not any(map(str.isdigit, line)) and self._is_remark(cells[0]):
                self._footer = self._footer or f"Line {number}"
                continue
            elif len(cells) > width or (delimiter == SPACES and len(cells) < width):
                raise ValueError(
                    f"Line {number} has {len(cells)} cells, but the table has {width} "
                    "column(s). Correct the line, and write NaN for a missing value."
                )
            elif any(_is_label(cells[p]) for p in self._unread_times if p < len(cells)):
                raise ValueError(
                    f"Line {number} has a word in place of its time, as a row of totals does. "
                    "Remove it, or start it with #."
                )
            self.ends_in_empty_cells &= not cells
            row_number += 1
            yield number, cells


def read_numbers(stream: TextIO, layout: Layout, positions: Iterable[int]) -> list[FloatArray]:
    """Read columns of a device's export, which must be numbers. Its empty rows are no samples."""
    wanted = list(positions)
    body = Body(layout, wanted)
    table = body.read(stream)
    if len(table) < len(wanted):
        raise ValueError("A channel holds words in place of samples. Export the file again.")
    return [np.delete(table.pop(position), body.empty_rows) for position in wanted]


class _Growing:
    """An array that grows in place, so that a long column is never held twice."""

    def __init__(self) -> None:
        self._array = np.empty(0)

    def extend(self, values: FloatArray) -> None:
        size = self._array.size
        self._array.resize(size + values.size, refcheck=False)
        self._array[size:] = values

    def finish(self) -> FloatArray:
        array, self._array = self._array, np.empty(0)
        return array


def _is_label(cell: str) -> bool:
    return kind_of(cell) is Kind.WORDS and not any(map(str.isdigit, cell))


def _blocks(stream: TextIO, layout: Layout) -> Iterator[tuple[int, str]]:
    """Yield whole lines from the first sample on, each block with the number of its first line."""
    stream.seek(0)
    line_number = layout.first_line + sum(
        1 for _ in islice(iter(stream.readline, ""), layout.start)
    )
    while block := stream.read(_BLOCK_CHARACTERS) + stream.readline():
        yield line_number, block if block.endswith("\n") else block + "\n"
        line_number += block.count("\n")
