"""Parquet tables, through pyarrow."""

from skemd._utils.optional import require
from skemd.io._channels import Contents
from skemd.io._limits import check_table, check_unpacked
from skemd.io._source import Source, marked
from skemd.io._table.frames import read_frame
from skemd.io._table.header import read_notes

recognises = marked(rb"PAR1\x15")


def read(source: Source) -> Contents:
    """Read the columns like any table's. The metadata may state the rate."""
    parquet = require("pyarrow.parquet", extra="formats")
    with source.path.open("rb") as stream:
        file = parquet.ParquetFile(stream)
        shape = file.metadata.num_columns, file.metadata.num_rows
        check_table(*shape)
        check_unpacked(shape[0] * shape[1], source.size)
        frame = file.read().to_pandas()
    stated = [f"{key}={value}" for key, value in frame.attrs.items()]
    for key, value in (file.metadata.metadata or {}).items():
        stated.append((key + b"=" + value[:20]).decode(errors="replace"))
    return read_frame(frame, read_notes(stated)[0], source.options)
