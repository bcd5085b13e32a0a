"""BIDS physiological recordings: a table without headings, which JSON files describe."""

import json
from pathlib import Path
from typing import Any

from skemd.io._channels import Contents
from skemd.io._formats import gz
from skemd.io._source import Source
from skemd.io._table.header import Header
from skemd.io._table.layout import find_layout, split
from skemd.io._table.reading import read_columns
from skemd.io._table.roles import names_time


def recognises(source: Source) -> bool:
    """Tell whether the file is named as BIDS prescribes, and has a description."""
    return source.path.name.endswith(("physio.tsv", "physio.tsv.gz")) and bool(_sidecars(source))


def read(source: Source) -> Contents:
    """Read the columns with the names, units and rate that the description gives."""
    try:
        facts: dict[str, Any] = {}
        for path in _sidecars(source):
            facts |= json.loads(path.read_bytes())
        names, fs = list(map(str, facts["Columns"])), float(facts["SamplingFrequency"])
        units = [str(facts.get(name, {}).get("Units", "")) for name in names]
    except (ValueError, KeyError, TypeError, AttributeError):
        raise ValueError(
            "Its BIDS description must be valid JSON, with SamplingFrequency and Columns. Correct "
            f"{_sidecars(source)[-1].name}."
        ) from None
    table = gz.read(source) if gz.recognises(source) else source
    layout = find_layout(table.lines, source.options.decimal)
    if len(layout.kinds) != len(names):
        raise ValueError(
            f"Its BIDS description names {len(names)} column(s), but the table has "
            f"{len(layout.kinds)}. Correct the list of Columns."
        )
    # BIDS allows no headings, but some programs write them. Any other line is a row of samples.
    layout.start = int(split(table.lines[0], layout.delimiter) == names)
    # An empty unit marks a signal, which is never taken for a clock.
    marked = [u or (None if names_time(n) else "") for n, u in zip(names, units, strict=True)]
    with table.text() as stream:
        return read_columns(stream, table.lines, layout, Header(names, marked, fs), source.options)


def _sidecars(source: Source) -> list[Path]:
    """Return the JSON files that apply, the nearest last. BIDS inherits from the folders above."""
    path = source.path.absolute()
    roots = [p for p in path.parents if (p / "dataset_description.json").is_file()]
    folders = [p for p in path.parents if p.is_relative_to(roots[0] if roots else path.parent)]
    entities = set(path.name.partition(".tsv")[0].split("_"))
    return [
        sidecar
        for folder in reversed(folders)
        for sidecar in sorted(folder.glob("*physio.json"), key=lambda p: len(p.name))
        if set(sidecar.stem.split("_")) <= entities
    ]
