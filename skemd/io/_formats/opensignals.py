"""OpenSignals (BITalino, biosignalsplux): a table under a JSON header, or the same in HDF5."""

import json
import re
from dataclasses import replace
from typing import Any

import numpy as np

from skemd.io._channels import Channel, Contents
from skemd.io._limits import check_size
from skemd.io._source import Options, Source
from skemd.io._table.body import read_numbers
from skemd.io._table.cells import Kind
from skemd.io._table.columns import to_contents
from skemd.io._table.layout import find_layout, is_comment
from skemd.io._table.roles import Column
from skemd.io._times import StartTime, from_text


def recognises(source: Source) -> bool:
    """Tell whether a comment holds an OpenSignals header."""
    return any(
        "opensignals text file format" in line.lower()
        or ("{" in line and '"sampling rate"' in line.lower() and '"column"' in line.lower())
        for line in source.lines[:20]
        if line.lstrip('" ').startswith("#")
    )


def read(source: Source) -> Contents:
    """Read the analogue channels of every device, in the converter's own units."""
    lines, options = source.lines, source.options
    try:
        devices = _devices(lines)
        if len({float(device.get("sampling rate", 0)) for device in devices}) != 1:
            raise ValueError
        signals: dict[int, str] = {}
        width = 0
        for device in devices:
            signals |= {width + position: s for position, s in _signals(device).items()}
            width += len(device["column"])
        has_counter = devices[0]["column"][0].lower() == "nseq"
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise ValueError(
            "The OpenSignals header is damaged: its JSON line must give the columns and one "
            "sampling rate. Export the file again."
        ) from error
    layout = find_layout(lines, options.decimal)
    if len(layout.kinds) != width:
        raise ValueError(
            f"The OpenSignals header names {width} columns, but the rows have "
            f"{len(layout.kinds)}. Export the file again."
        )
    layout.kinds = [Kind.NUMBER] * width
    layout.start = 1 + max(i for i, line in enumerate(lines[: layout.start]) if is_comment(line))
    names = ({0: "nSeq"} if has_counter else {}) | signals
    with source.text() as stream:
        table = list(zip(names.values(), read_numbers(stream, layout, names), strict=True))
    return Contents(_channels(table, devices[0], options), _start_time(devices[0]))


def is_hdf5_export(file: Any) -> bool:
    """Tell whether each group of an open HDF5 file is a device with its raw channels."""
    return len(file) > 0 and all(f"{name}/raw/nSeq" in file for name in file)


def read_hdf5_export(file: Any, options: Options) -> Contents:
    """Read the analogue channels of every device, named as in the text export."""
    channels = []
    for device in file.values():
        raw = device["raw"]
        check_size(len(raw), max(dataset.size for dataset in raw.values()))
        table = [("nSeq", np.ravel(raw["nSeq"]))]
        for key in sorted(raw.keys() - {"nSeq"}, key=lambda key: (len(key), key)):
            facts = {"label": key, "sensor": "RAW", **raw[key].attrs}
            name = _name(*(np.asarray(facts[fact], str).item() for fact in ("label", "sensor")))
            table.append((name, np.ravel(raw[key])))
        channels += _channels(table, device.attrs, options)
    return Contents(channels, _start_time(device.attrs))


def _channels(table: list[tuple[str, Any]], device: Any, options: Options) -> list[Channel]:
    """Return the signals, with gaps where the sequence number skips."""
    fs, are_converted = float(device.get("sampling rate", 0)), device.get("convertedvalues")
    # An empty unit marks a signal, which is never taken for a clock.
    columns = [Column(n, None if n == "nSeq" else "", np.asarray(v, float)) for n, v in table]
    contents = to_contents(columns, fs if fs > 0 else None, options)
    channels = [channel for channel in contents.channels if channel.name != "nSeq"]
    # Millivolts would take the sensor's gain, which the file does not hold.
    return [replace(channel, unit="" if are_converted else "adu") for channel in channels]


def _start_time(device: Any) -> StartTime:
    when = f"{device.get('date', '')} {device.get('time', '')}"
    # It writes 9:5:7.250 for 09:05:07.250.
    return from_text(re.sub(r":(\d)(?!\d)", r":0\1", when))


def _name(label: str, sensor: str) -> str:
    is_telling = sensor.lower() not in ("raw", "custom") and sensor.lower() not in label.lower()
    return f"{sensor} {label}" if is_telling else label


def _devices(lines: list[str]) -> list[dict[str, Any]]:
    line = next((line for line in lines if "{" in line), "")
    text = line[line.index("{") : line.rindex("}") + 1]
    # A spreadsheet quotes the line, and doubles the quotes inside it.
    header = json.loads(text.replace('""', '"') if line.startswith('"') else text)
    devices = [{key.lower(): value for key, value in d.items()} for d in header.values()]
    return sorted(devices, key=lambda device: device.get("position", 0))


def _signals(device: dict[str, Any]) -> dict[int, str]:
    """Return the name of each analogue column, by position. They come last."""
    columns = device["column"]
    labels = device.get("label") or [
        name for name in columns if name.lower() not in ("nseq", "di", "i1", "i2", "o1", "o2")
    ]
    sensors = device.get("sensor") or ["RAW"] * len(labels)
    signals = {}
    for i, (label, sensor) in enumerate(zip(labels, sensors, strict=False)):
        position = columns.index(label) if label in columns else len(columns) - len(labels) + i
        signals[position] = _name(label, sensor)
    return signals
