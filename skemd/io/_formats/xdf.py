"""XDF, the format of Lab Streaming Layer, through pyxdf."""

import io
import logging
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from skemd._utils.optional import require
from skemd.io._annotations import Annotation
from skemd.io._channels import Contents
from skemd.io._leads import names_a_lead
from skemd.io._limits import check_size
from skemd.io._messages import held_log, listing, option, warn
from skemd.io._source import Options, Source, marked
from skemd.io._table.columns import to_contents
from skemd.io._table.roles import Column
from skemd.io._xml import number, parse_text, text_at

_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET = 2, 3, 4
_CHANNELS = "desc/channels/channel"
_DAMAGED = "The XDF file is damaged. Copy it again."

recognises = marked(rb"XDF:[\x01\x04\x08]")


@np.errstate(all="ignore")  # Damaged times overflow, and are reported as an unsteady clock.
def read(source: Source) -> Contents:
    """Read the ECG stream, or the chosen one. Streams of text become annotations."""
    headers, chunks = _scan(source)
    texts = [key for key, info in headers.items() if text_at(info, "channel_format") == "string"]
    key = _choose({k: info for k, info in headers.items() if k not in texts}, source.options)
    streams = _load([chunk for k in (key, *texts) for chunk in chunks[k]])
    info, stamps, samples = headers[key], streams[key]["time_stamps"], streams[key]["time_series"]
    if stamps.size < 2:
        raise ValueError("The file holds no samples.")
    described = info.findall(_CHANNELS) + [Element("channel")] * samples.shape[1]
    columns = [Column("time", "s", stamps - stamps[0])]
    for channel, row in zip(described, samples.T, strict=False):
        name = text_at(channel, "label") or text_at(channel, "name") or text_at(info, "type")
        columns.append(Column(name, text_at(channel, "unit"), row.astype(np.float64)))
    fs = number(text_at(info, "nominal_srate"), "sampling rate")
    contents = to_contents(columns, fs or None, source.options)
    # A device's rate is never quite the nominal one, so markers are placed by their sample.
    first = contents.channels[0]
    pace = (first.samples.size - 1) / (first.fs or source.options.fs or 1) / np.ptp(stamps)
    for marks in (streams[k] for k in texts):
        for time, words in zip(marks["time_stamps"], marks["time_series"], strict=True):
            onset = round((time - stamps[0]) * pace, 6)
            contents.annotations.append(Annotation(onset, " ".join(words)))
    return contents


def _scan(source: Source) -> tuple[dict[int, Element], dict[int, list[bytes]]]:
    """Return each stream's header and chunks. pyxdf would repeat a sample that is cut off."""
    check_size(1, source.size // 4)
    content, start = source.path.read_bytes(), len(b"XDF:")
    headers, chunks = {}, dict[int, list[bytes]]()
    while start < len(content):
        if content[start] not in (1, 4, 8):
            raise ValueError(_DAMAGED)
        body = start + 1 + content[start]
        end = body + int.from_bytes(content[start + 1 : body], "little")
        if end > len(content):
            warn("The file is cut short. Its last, incomplete chunk is left out.")
            break
        tag = int.from_bytes(content[body : body + 2], "little")
        key = int.from_bytes(content[body + 2 : body + 6], "little")
        if tag == _STREAM_HEADER:
            headers[key] = parse_text(io.StringIO(content[body + 6 : end].decode(errors="replace")))
            check_size(int(number(text_at(headers[key], "channel_count"), "channel count")), 0)
        if tag in (_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET):
            chunks.setdefault(key, []).append(content[start:end])
        start = end
    return headers, chunks


def _choose(headers: dict[int, Element], options: Options) -> int:
    """Return the only stream that says it is ECG, or else the one that `part` numbers."""
    names = {key: text_at(info, "name") for key, info in headers.items()}
    if not names:
        raise ValueError("The file holds no samples.")
    ecg = [key for key, info in headers.items() if _has_ecg(info)]
    if options.part is not None or len(ecg) != 1:
        return list(names)[options.choose_part(len(names), f"streams, {listing(names.values())}")]
    if others := [name for key, name in names.items() if key not in ecg]:
        warn(f"Other streams are left out: {listing(others)}. See {option('part')}.")
    return ecg[0]


def _has_ecg(info: Element) -> bool:
    paths = ("name", "type", f"{_CHANNELS}/label", f"{_CHANNELS}/name", f"{_CHANNELS}/type")
    return any(names_a_lead(item.text or "") for path in paths for item in info.iterfind(path))


def _load(chunks: list[bytes]) -> dict[int, Any]:
    """Return the streams on one clock. pyxdf only logs the damage that it skips."""
    pyxdf = require("pyxdf", extra="formats")
    with held_log("pyxdf.pyxdf") as records:
        file = io.BytesIO(b"".join([b"XDF:", *chunks]))
        streams, _ = pyxdf.load_xdf(file, dejitter_timestamps=False)
    if any(record.levelno >= logging.ERROR for record in records):
        raise ValueError(_DAMAGED)
    return {stream["info"]["stream_id"]: stream for stream in streams}
