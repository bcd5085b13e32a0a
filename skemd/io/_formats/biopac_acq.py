"""Biopac AcqKnowledge files, through bioread."""

import math
import struct
from typing import Any

import numpy as np

from skemd._utils.optional import require
from skemd.io._annotations import Annotation
from skemd.io._channels import Channel, Contents
from skemd.io._limits import check_claim, check_size, check_unpacked
from skemd.io._messages import held_log, warn
from skemd.io._source import Source
from skemd.io._table.clock import simplest

_REVISIONS = range(30, 200)
_LONGEST_FRAME = 1 << 16
_DAMAGED = "The Biopac file is cut short or damaged. Copy it again."


def recognises(source: Source) -> bool:
    """Look for a revision, a header's length and a count of channels, in either byte order."""
    if len(source.start) < 24 or source.encoding is not None:
        return False
    fields = (struct.unpack_from(f"{order}iih4xd", source.start, 2) for order in "<>")
    return any(
        revision in _REVISIONS and 24 <= length < 1 << 20 and n > 0 and 1e-4 < milliseconds < 1e6
        for revision, length, n, milliseconds in fields
    )


def read(source: Source) -> Contents:
    """Read the channels, each at its own rate, and the event markers."""
    reader = require("bioread.reader", extra="formats").Reader
    if not recognises(source):
        raise ValueError(_DAMAGED)
    with source.path.open("rb") as file, held_log("bioread"):
        _check_sizes(reader.read_headers(file).datafile, source)
        file.seek(0)
        result = reader.read(file)
    acq = result.datafile
    channels = []
    for channel in acq.channels:
        samples = np.array(channel.data, dtype=np.float64)
        if samples.size != channel.point_count:
            raise ValueError(_DAMAGED)
        if samples.size:
            fs = simplest(channel.samples_per_second, 1e-9)
            channels.append(Channel(channel.name, channel.units, samples, fs))
    if acq.event_markers is None:
        warn("The end of the Biopac file cannot be read, so event markers may be missing.")
    markers = acq.event_markers or []
    annotations = [
        Annotation(marker.sample_index / acq.samples_per_second, marker.text or _kind(marker))
        for marker in markers
    ]
    # The marker that opens the first segment is made as the recording starts.
    starts = (m.date_created_utc for m in markers if m.sample_index == 0 and m.type == "Append")
    return Contents(channels, next(starts, None), annotations)


def _kind(marker: Any) -> str:
    return "Marker" if marker.type in (None, "None", "Default") else marker.type


def _check_sizes(acq: Any, source: Source) -> None:
    """Check what bioread would set aside memory for, on the header's word."""
    if acq is None:
        raise ValueError(_DAMAGED)
    dividers = [channel.frequency_divider for channel in acq.channels]
    counts = [channel.point_count for channel in acq.channels]
    if min(counts) < 0 or min(dividers) < 1 or math.lcm(*dividers) > _LONGEST_FRAME:
        raise ValueError(_DAMAGED)
    check_size(len(counts), max(counts))
    n_bytes = sum(channel.data_length for channel in acq.channels)
    if acq.is_compressed:
        check_unpacked(n_bytes, source.size)
    else:
        check_claim(source.path.name, claimed=n_bytes, found=source.size)
