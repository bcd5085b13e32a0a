"""SCP-ECG (EN 1064): numbered sections, of which 3 names the leads and 6 holds the rhythm."""

import binascii
import struct
from dataclasses import dataclass

import numpy as np

from skemd._utils.typing import FloatArray
from skemd.io._channels import Channel, Contents
from skemd.io._formats.scp_huffman import Table, decode, read_tables
from skemd.io._leads import CODED_LEADS
from skemd.io._limits import check_claim
from skemd.io._messages import warn
from skemd.io._pieces import join
from skemd.io._source import Source
from skemd.io._table.clock import simplest
from skemd.io._times import StartTime, from_fields

_MOST_BYTES = 1 << 26
_SECTION_HEADER = 16
_PATIENT, _HUFFMAN, _LEADS, _BEATS, _REFERENCE, _RHYTHM = range(1, 7)
_DATE_TAG, _TIME_TAG, _LAST_TAG = 25, 26, 255
_DAMAGED = "The SCP-ECG file is damaged. Copy or export it again."


@dataclass(frozen=True)
class _Lead:
    """A lead, with the numbers of its first and last sample, counted from 1."""

    name: str
    first: int
    last: int


def recognises(source: Source) -> bool:
    """Look for the mark in the first section, or for that section's pointer to itself."""
    start = source.start
    points_to_itself = start[8:10] == start[22:24] == b"\0\0" and start[28:32] == b"\7\0\0\0"
    return start[16:22] == b"SCPECG" or (points_to_itself and start[10:14] == start[24:28])


def read(source: Source) -> Contents:
    """Read the rhythm strip, with the reference beat added back if it was subtracted."""
    try:
        sections = _sections(source)
        if _RHYTHM not in sections or _LEADS not in sections:
            raise ValueError("The SCP-ECG file has no rhythm strip. Export it with its waveforms.")
        return Contents(_rhythm(sections), _start_time(sections.get(_PATIENT, b"")))
    except (struct.error, IndexError):
        raise ValueError(_DAMAGED) from None


def _sections(source: Source) -> dict[int, bytes]:
    if not recognises(source):
        raise ValueError(
            "The file does not follow the SCP-ECG standard, which some handheld recorders bend. "
            "Export it from the recorder's own program as EDF or CSV."
        )
    if source.size > _MOST_BYTES:
        raise ValueError(f"SCP-ECG is read up to {_MOST_BYTES:,} bytes. Export the file as EDF.")
    content = source.path.read_bytes()
    checksum, size, _, _, pointers_size = struct.unpack_from("<HIHHI", content)
    check_claim("the record", claimed=size, found=len(content))
    if binascii.crc_hqx(content[2:size], 0xFFFF) != checksum:
        warn("The file does not match its checksum, so its samples may be damaged.")
    sections = {}
    for place in range(6 + _SECTION_HEADER, min(6 + pointers_size - 9, 1024), 10):
        number, length, position = struct.unpack_from("<HII", content, place)
        if length > _SECTION_HEADER and _PATIENT <= number <= _RHYTHM:
            section = content[position - 1 : position - 1 + length]
            if len(section) < length or section[2:4] != struct.pack("<H", number):
                raise ValueError(_DAMAGED)
            sections[number] = section[_SECTION_HEADER:]
    return sections


def _rhythm(sections: dict[int, bytes]) -> list[Channel]:
    n_leads, flags = sections[_LEADS][:2]
    leads = []
    for i in range(n_leads):
        first, last, code = struct.unpack_from("<IIB", sections[_LEADS], 2 + 9 * i)
        leads.append(_Lead(CODED_LEADS.get(code, ""), max(first, 1), last))
    _, microseconds, _, is_bimodal = struct.unpack_from("<HHBB", sections[_RHYTHM])
    if is_bimodal:
        raise ValueError(
            "The SCP-ECG file has bimodal compression, which drops samples between the beats and "
            "which skemd does not undo. Export it without lossy compression."
        )
    tables = read_tables(sections[_HUFFMAN]) if _HUFFMAN in sections else None
    counts = [lead.last - lead.first + 1 for lead in leads]
    rows = _nanovolts(sections[_RHYTHM], counts, tables)
    if short := [row.size for row, n in zip(rows, counts, strict=True) if row.size < n]:
        warn(
            f"The header counts {max(counts):,} samples, but {len(short)} lead(s) have as few as "
            f"{min(short):,}. Those that are there are read."
        )
    if flags & 1:
        _add_reference_beats(rows, leads, sections, tables)
    # The interval is in whole microseconds: 2778 stands for 360 Hz.
    fs = simplest(1e6 / microseconds, 0.5 / microseconds)
    return join(
        [
            ((lead.first - 1) / fs, Channel(lead.name, "nV", row, fs))
            for lead, row in zip(leads, rows, strict=True)
        ]
    )


def _nanovolts(section: bytes, counts: list[int], tables: list[Table] | None) -> list[FloatArray]:
    """Decode the leads of the rhythm or of the reference beat."""
    scale, microseconds, order, _, *sizes = struct.unpack_from(f"<HHBB{len(counts)}H", section)
    start = 6 + 2 * len(counts)
    is_whole = counts and min(counts) > 0 and start + sum(sizes) <= len(section)
    if not (scale and microseconds and order <= 2 and is_whole):
        raise ValueError(_DAMAGED)
    rows = []
    for count, size in zip(counts, sizes, strict=True):
        content = section[start : start + size]
        start += size
        if tables is None:
            values = np.frombuffer(content, "<i2", min(count, size // 2)).astype(np.float64)
        else:
            values = np.array(decode(content, count, tables), dtype=np.float64)
        if order == 2 and values.size > 1:  # The first two samples are stored as they are.
            values[1] -= 2 * values[0]
        for _ in range(order):
            values = np.cumsum(values)
        rows.append(values * scale)
    return rows


def _add_reference_beats(
    rows: list[FloatArray],
    leads: list[_Lead],
    sections: dict[int, bytes],
    tables: list[Table] | None,
) -> None:
    if _BEATS not in sections or sections.get(_REFERENCE, b"")[2:4] != sections[_RHYTHM][2:4]:
        raise ValueError(_DAMAGED)
    milliseconds, fiducial, n_beats = struct.unpack_from("<3H", sections[_BEATS])
    (microseconds,) = struct.unpack_from("<H", sections[_REFERENCE], 2)
    count = round(1000 * milliseconds / microseconds)
    references = _nanovolts(sections[_REFERENCE], [count] * len(leads), tables)
    for i in range(n_beats):
        kind, first, centre, last = struct.unpack_from("<H3I", sections[_BEATS], 6 + 14 * i)
        # Only beats of type 0 had the reference subtracted.
        for lead, row, reference in zip(leads, rows, references, strict=True) if kind == 0 else ():
            begin, end = max(first, lead.first), min(last + 1, lead.first + row.size)
            shift = fiducial - 1 - centre
            if begin < end:
                if begin + shift < 0 or end + shift > reference.size:
                    raise ValueError(_DAMAGED)
                row[begin - lead.first : end - lead.first] += reference[begin + shift : end + shift]


def _start_time(section: bytes) -> StartTime:
    fields, place = {}, 0
    while place + 3 <= len(section) and section[place] != _LAST_TAG:
        tag, length = struct.unpack_from("<BH", section, place)
        fields[tag] = section[place + 3 : place + 3 + length]
        place += 3 + length
    date, clock = fields.get(_DATE_TAG, b""), fields.get(_TIME_TAG, b"")
    if len(date) != 4 or len(clock) != 3:
        return None
    return from_fields(*struct.unpack("<HBB3B", date + clock))
