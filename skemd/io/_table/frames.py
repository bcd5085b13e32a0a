"""Data frames, which Parquet files and MATLAB's tables become."""

from typing import Any

import numpy as np

from skemd._utils.optional import require
from skemd.io._channels import Contents
from skemd.io._limits import check_table
from skemd.io._messages import listing, warn
from skemd.io._source import Options
from skemd.io._table.columns import to_contents
from skemd.io._table.long import by_lead, names_rows
from skemd.io._table.roles import Column, names_time
from skemd.io._units import split_heading

_ROWS_JUDGED = 100_000
_LONGEST_LIST = 64  # Of labels or codes in a cell. A longer one is a signal.


def read_frame(frame: Any, fs: float | None, options: Options) -> Contents:
    """Read the columns, and an index of times or sample numbers."""
    pandas = require("pandas", extra="io")
    if not isinstance(frame.index, pandas.RangeIndex) or frame.index.name:
        # Sample numbers have no fractions.
        if frame.index.name is None and frame.index.dtype.kind == "f":
            frame = frame.rename_axis("time")
        frame = frame.reset_index(allow_duplicates=True)
    columns, left_out, start_time, leads = [], [], None, None
    for heading, series in frame.items():
        name, unit = split_heading(str(heading))
        if series.dtype.kind == "O" and names_time(name, unit):
            series = pandas.to_datetime(series, format="ISO8601", errors="coerce")
        known = series.dropna()
        if series.dtype.kind in "mM" and len(known):
            seconds = (series - known.iloc[0]).dt.total_seconds().to_numpy(float, na_value=np.nan)
            columns.append(Column(name, "s", seconds, is_stamp=True))
            if series.dtype.kind == "M":
                start_time = start_time or known.iloc[0].to_pydatetime(warn=False)
        elif series.dtype.kind in "iufb":
            columns.append(Column(name, unit, np.array(series.to_numpy(float, na_value=np.nan))))
        elif names_rows(name, _words(series), map(str, frame)):
            leads = pandas.factorize(series)
        elif len(known) and np.size(known.iloc[0]) > _LONGEST_LIST:
            raise ValueError(
                f"Each cell of the column {name!r} holds a whole signal. Save one lead per column, "
                "or load the table with pandas and pass that column to skemd.denoise."
            )
        else:
            left_out.append(name)
    if not columns:
        raise ValueError("The table has no column of numbers. Save one lead per column.")
    check_table(len(columns), len(frame))
    if left_out:
        warn(f"Columns that are not numbers are left out: {listing(left_out)}.")
    if leads is None:
        contents = to_contents(columns, fs, options)
    else:
        contents = by_lead(columns, list(leads[1]), leads[0], fs, options)
    contents.start_time = start_time or contents.start_time
    return contents


def _words(series: Any) -> list[str]:
    return [cell if isinstance(cell, str) else "" for cell in series.iloc[:_ROWS_JUDGED]]
