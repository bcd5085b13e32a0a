"""Kardia (AliveCor) .atc files: blocks, each of a name, a length, its content and a checksum."""

import struct

import numpy as np

from skemd.io._annotations import Annotation
from skemd.io._channels import Channel, Contents
from skemd.io._limits import check_claim, check_size
from skemd.io._messages import warn
from skemd.io._source import Source, marked
from skemd.io._times import from_text

_LEADS = {b"ecg ": "I", b"ecg2": "II", b"ecg3": "III", b"ecg4": "aVR", b"ecg5": "aVL"}
_LEADS |= {b"ecg6": "aVF"}
# As WFDB spells them: normal, ventricular and atrial. Any other beat is unclassified.
_BEATS = {1: "N", 2: "V", 3: "A"}
_HEADER_BYTES, _PLAIN_16_BITS = 12, 1

recognises = marked(rb"ALIVE\0")


def read(source: Source) -> Contents:
    """Read the leads and the beats that the app has marked, without the average beats."""
    check_size(1, source.size // 2)
    blocks = _blocks(source.path.read_bytes())
    coding, fs, nanovolts = struct.unpack_from("<BHH", blocks[b"fmt "])
    if coding != _PLAIN_16_BITS or not nanovolts:
        raise ValueError("The Kardia file has an unknown sample format. Export it as EDF or CSV.")
    channels = [
        Channel(name, "nV", np.frombuffer(blocks[key], "<i2") * float(nanovolts), fs)
        for key, name in _LEADS.items()
        if key in blocks
    ]
    marks = blocks.get(b"ann ", b"")
    ticks_a_second = int.from_bytes(marks[:4], "little")
    beats = [
        Annotation(tick / ticks_a_second, _BEATS.get(kind, "Q"))
        for tick, kind in struct.iter_unpack("<IH", marks[4:])
    ]
    when = blocks.get(b"info", b"")[:32].partition(b"\0")[0].decode("latin-1")
    return Contents(channels, from_text(when), beats)


def _blocks(content: bytes) -> dict[bytes, bytes]:
    blocks, start, is_sound = {}, _HEADER_BYTES, True
    while start < len(content):
        name, length = struct.unpack_from("<4sI", content, start)
        end = start + 8 + length
        check_claim("the file", claimed=end + 4, found=len(content))
        is_sound &= sum(content[start:end]) % 2**32 == struct.unpack_from("<I", content, end)[0]
        blocks[name], start = content[start + 8 : end], end + 4
    if not is_sound:
        warn("The file does not match its checksums, so its samples may be damaged.")
    return blocks
