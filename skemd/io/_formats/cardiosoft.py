"""GE CardioSoft XML, as in the UK Biobank."""

from skemd.io._channels import Channel, Contents
from skemd.io._leads import standard_name
from skemd.io._source import Source
from skemd.io._times import from_fields
from skemd.io._xml import attribute, counted, has_root, number, parse, text_at

_TIME_TAGS = ("Year", "Month", "Day", "Hour", "Minute", "Second")

recognises = has_root("CardiologyXML")


def read(source: Source) -> Contents:
    """Read a rhythm strip, without the median beats. An exercise test has several."""
    root = parse(source)
    strip = source.options.choose_strip(root.findall("StripData//WaveformData/.."), "CardioSoft")
    fs = number(text_at(root, "StripData/SampleRate"), "sampling rate", positive=True)
    scale = number(text_at(root, "StripData/Resolution"), "amplitude scale", positive=True)
    unit = attribute(root, "StripData/Resolution", "units").removesuffix("perLsb")
    count = text_at(root, "StripData/ChannelSampleCountTotal")
    channels = [
        Channel(standard_name(lead.get("lead", "")), unit, counted(lead.text, count) * scale, fs)
        for lead in strip.iterfind("WaveformData")
    ]
    when = [text_at(root, f"ObservationDateTime/{tag}") for tag in _TIME_TAGS]
    is_known = all(map(str.isdecimal, when))
    return Contents(channels, from_fields(*map(int, when)) if is_known else None)
