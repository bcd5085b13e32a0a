"""ISHNE Holter files (Badilini 1998): a header of 522 bytes, then frames of 16-bit samples."""

import struct

import numpy as np

from skemd.io._channels import Channel, Contents
from skemd.io._leads import TWELVE_LEADS
from skemd.io._limits import check_size
from skemd.io._messages import warn
from skemd.io._source import Source, marked
from skemd.io._times import from_fields

_HEADER_BYTES = 522
_LEADS = dict(enumerate(["X", "Y", "Z", *TWELVE_LEADS, "ES", "AS", "AI"], start=2))
_LEAD_FAULT = -32768

recognises = marked(rb"ISHNE1\.0")


def read(source: Source) -> Contents:
    """Read the leads, with gaps where the recorder marked a fault."""
    header = source.start[:_HEADER_BYTES]
    if not recognises(source) or len(header) < _HEADER_BYTES:
        raise ValueError("The file has no whole ISHNE header, and is of no other known format.")
    claimed, _, offset = struct.unpack_from("<3I", header, 14)
    day, month, year, _, _, _, *clock, n_leads = struct.unpack_from("<10h", header, 138)
    codes = struct.unpack_from("<12h", header, 158)
    nanovolts = struct.unpack_from("<12h", header, 206)
    (fs,) = struct.unpack_from("<h", header, 272)
    if not 1 <= n_leads <= len(codes) or not _HEADER_BYTES <= offset <= source.size:
        raise ValueError("The ISHNE header is damaged, or the file is cut short. Copy it again.")
    n_times = (source.size - offset) // (2 * n_leads)
    check_size(n_leads, n_times)
    # Writers differ on whether the count is that of one lead or of all.
    if n_times and claimed not in (n_times, n_times * n_leads):
        warn(
            f"The header counts {claimed:,} samples, but each lead has {n_times:,}, which are "
            "read. The file may be cut short."
        )
    counts = np.fromfile(source.path, "<i2", n_times * n_leads, offset=offset)
    channels = []
    for code, scale, row in zip(codes, nanovolts, counts.reshape(-1, n_leads).T, strict=False):
        samples = np.where(row == _LEAD_FAULT, np.nan, row.astype(np.float64))
        samples *= max(scale, 1)
        unit = "nV" if scale > 0 else ""
        channels.append(Channel(_LEADS.get(code, ""), unit, samples, fs if fs > 0 else None))
    return Contents(channels, from_fields(year, month, day, *clock))
