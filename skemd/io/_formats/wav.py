"""WAV files, through soundfile."""

import re

from skemd._utils.optional import require
from skemd.io._channels import Channel, Contents
from skemd.io._limits import check_size
from skemd.io._messages import warn
from skemd.io._source import Source, marked

# What a recorder leaves as the length when it writes to a stream.
_UNKNOWN_LENGTH = 0x7FFFF000

recognises = marked(rb"(RIFF|RIFX|RF64).{4}WAVE")


def read(source: Source) -> Contents:
    """Read the samples as they are stored, integers or floats. WAV has no unit."""
    soundfile = require("soundfile", extra="formats")
    with soundfile.SoundFile(source.path) as file:
        check_size(file.channels, file.frames)
        fs, bits = file.samplerate, re.fullmatch(r"PCM_[SU]?(\d+)", file.subtype)
        signals = file.read(file.frames, dtype="float64", always_2d=True).T
    if bits:
        signals *= 2 ** (int(bits[1]) - 1)
    claimed = 8 + int.from_bytes(source.start[4:8], "big" if b"X" in source.start[:4] else "little")
    if source.size + 8 < claimed < _UNKNOWN_LENGTH:
        warn(f"The file is cut short: it has {source.size:,} of its {claimed:,} bytes.")
    return Contents([Channel("", "", row, fs) for row in signals])
