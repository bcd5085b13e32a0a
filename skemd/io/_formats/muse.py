"""GE MUSE XML."""

import zlib
from xml.etree.ElementTree import Element

import numpy as np

from skemd.io._channels import Channel, Contents
from skemd.io._leads import standard_name
from skemd.io._messages import warn
from skemd.io._pieces import Piece, join
from skemd.io._source import Source
from skemd.io._times import from_text
from skemd.io._xml import from_base64, has_root, number, parse, text_at

# MUSE stores only I and II of the limb leads. These are the weights of the two in the others.
_LIMB_LEADS = {"III": (-1, 1), "aVR": (-0.5, -0.5), "aVL": (1, -0.5), "aVF": (-0.5, 1)}

recognises = has_root("RestingECG")


def read(source: Source) -> Contents:
    """Read the rhythm strip, and derive the limb leads that are not stored."""
    root = parse(source)
    strips = [w for w in root.iter("Waveform") if text_at(w, "WaveformType").lower() == "rhythm"]
    strip = source.options.choose_strip(strips, "MUSE")
    exponent = number(text_at(strip, "SampleExponent") or "0", "sampling rate")
    fs = number(text_at(strip, "SampleBase"), "sampling rate", positive=True) * 10**exponent
    channels = join([_lead(lead, fs) for lead in strip.iter("LeadData")])
    when = " ".join(text_at(root, f".//Acquisition{part}") for part in ("Date", "Time"))
    return Contents(_with_limb_leads(channels), from_text(when, "%m-%d-%Y"))


def _lead(lead: Element, fs: float) -> Piece:
    name = standard_name(text_at(lead, "LeadID"))
    content = from_base64(text_at(lead, "WaveFormData"))
    width = number(text_at(lead, "LeadSampleSize") or "2", "sample size")
    count = number(text_at(lead, "LeadSampleCountTotal") or str(len(content) // 2), "sample count")
    if width not in (2, 4) or len(content) != width * count:
        raise ValueError("A lead in the XML is not as long as it says. Copy the file again.")
    checksum = text_at(lead, "LeadDataCRC32")
    if checksum.isdecimal() and int(checksum) not in (0, zlib.crc32(content)):
        warn(f"The samples of {name!r} do not match their checksum, so they may be damaged.")
    scale = number(text_at(lead, "LeadAmplitudeUnitsPerBit"), "amplitude scale", positive=True)
    samples = np.frombuffer(content, f"<i{width:.0f}") * scale
    onset = number(text_at(lead, "LeadTimeOffset") or "0", "time offset") / 1000
    return onset, Channel(name, text_at(lead, "LeadAmplitudeUnits"), samples, fs)


def _with_limb_leads(channels: list[Channel]) -> list[Channel]:
    names = [channel.name for channel in channels]
    if names[:2] != ["I", "II"] or channels[0].samples.size != channels[1].samples.size:
        return channels
    first, second = channels[:2]
    derived = [
        Channel(name, first.unit, a * first.samples + b * second.samples, first.fs)
        for name, (a, b) in _LIMB_LEADS.items()
        if name not in names
    ]
    return [first, second, *derived, *channels[2:]]
