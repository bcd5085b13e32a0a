"""Excel workbooks, whose sheets are read like any other table."""

import csv
import datetime
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import islice
from typing import Any

from skemd._utils.optional import require
from skemd.io._formats.zipped import member_names, opened
from skemd.io._messages import listing, option, warn
from skemd.io._source import Source
from skemd.io._table.cells import Kind, kind_of
from skemd.io._xml import refuse_entities

_PIECE_BYTES = 1 << 20
_FORMULA = re.compile(rb"<(\w{1,9}:)?f[ >/]")


def recognises(source: Source) -> bool:
    """Tell whether the file is a zip archive with a workbook in it."""
    return "xl/workbook.xml" in member_names(source)


def read(source: Source) -> Source:
    """Turn the chosen sheet, or the only one that holds samples, into text."""
    has_formulas = _scan(source)
    path = source.new_folder() / "sheet.tsv"
    with _sheets(source, data_only=True) as sheets, path.open("w", encoding="utf-8") as text:
        sheet = _choose_sheet(sheets, source.options.sheet)
        if has_formulas:
            with _sheets(source, data_only=False) as with_formulas:
                _check_results(with_formulas[sheets.index(sheet)], sheet)
        # The empty last cell marks even a single column as separated by tabs.
        writer = csv.writer(text, delimiter="\t", lineterminator="\n")
        n_empty = 0
        for row in sheet.iter_rows(values_only=True):
            cells = [*map(_as_text, row), ""]
            if any(cells):
                writer.writerows([["", ""]] * n_empty + [cells])
            n_empty = 0 if any(cells) else n_empty + 1
    return replace(source, path=path, options=replace(source.options, encoding="utf-8"))


def _scan(source: Source) -> bool:
    """Refuse entities, which openpyxl would expand, and tell whether there are formulas."""
    has_formulas = False
    with opened(source) as archive:
        for name in archive.namelist():
            with archive.open(name) as member:
                text = b""
                while piece := member.read(_PIECE_BYTES):
                    text = text[-16:] + piece.replace(b"\0", b"")
                    if b"<!ENTITY" in text:
                        refuse_entities()
                    has_formulas = has_formulas or ("sheet" in name and bool(_FORMULA.search(text)))
    return has_formulas


@contextmanager
def _sheets(source: Source, *, data_only: bool) -> Iterator[list[Any]]:
    openpyxl = require("openpyxl", extra="io")
    with source.path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # About styles and extensions.
        sheets = openpyxl.load_workbook(file, read_only=True, data_only=data_only).worksheets
        for sheet in sheets:
            sheet.reset_dimensions()  # Some programs record a wrong size.
        yield sheets


def _check_results(formulas: Any, results: Any) -> None:
    """Refuse a column of samples whose formulas no spreadsheet program has computed."""
    filled, computed, missing, zeros = (Counter[int]() for _ in range(4))
    for formula_row, row in zip(formulas.iter_rows(), results.iter_rows(), strict=True):
        for column, (formula, cell) in enumerate(zip(formula_row, row, strict=True), start=1):
            filled[column] += formula.value is not None
            if formula.data_type == "f":
                # A formula whose result is "" has the type of text.
                missing[column] += cell.value is None and cell.data_type == "n"
                # Some libraries store 0 for every result.
                (zeros if cell.value == 0 else computed)[column] += 1
    if not computed.total() and zeros.total() > 1:
        missing += zeros
    for column in +missing:
        cause = f"{missing[column]:,} formula(s) in column {column} have no stored result"
        if 2 * filled[column] > max(filled.values()):
            raise ValueError(f"{cause}. Open the file in a spreadsheet program, and save it.")
        warn(f"{cause}. They are not in a column of samples, and are read as empty cells.")


def _choose_sheet(sheets: list[Any], name: str | None) -> Any:
    if name is not None:
        candidates = [sheet for sheet in sheets if sheet.title.casefold() == name.casefold()]
    else:
        counts = [_rows_with_numbers(sheet) for sheet in sheets]
        candidates = [s for s, n in zip(sheets, counts, strict=True) if n >= min(max(counts), 50)]
    if len(candidates) != 1:
        cause = "Several sheets could hold the samples" if name is None else f"No sheet is {name!r}"
        titles = listing(sheet.title for sheet in candidates or sheets)
        raise ValueError(f"{cause}. Choose one of {titles} with {option('sheet')}.")
    return candidates[0]


def _rows_with_numbers(sheet: Any) -> int:
    rows = islice(sheet.iter_rows(values_only=True), 200)
    return sum(any(kind_of(_as_text(value)) is Kind.NUMBER for value in row) for row in rows)


def _as_text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes:.0f}:{seconds:09.6f}"
    if isinstance(value, float):
        # An exponent shows that the point in 1.234 is not a thousands separator.
        return f"{value:.16e}"
    return "" if value is None else " ".join(str(value).split())
