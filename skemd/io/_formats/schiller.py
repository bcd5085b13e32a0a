"""Schiller's SEMA XML."""

from skemd.io._channels import Channel, Contents
from skemd.io._leads import standard_name
from skemd.io._source import Source
from skemd.io._times import from_compact
from skemd.io._xml import counted, has_root, number, parse, text_at

recognises = has_root(r"[\w.]{0,99}SchillerEDI")


def read(source: Source) -> Contents:
    """Read a rhythm strip, without the average beats."""
    root = parse(source)
    strips = [wave for wave in root.iter("wavedata") if text_at(wave, "type") == "ECG_RHYTHMS"]
    strip = source.options.choose_strip(strips, "Schiller")
    # The files that we know write 500 Hz with an exponent of 1, so it is no power of ten.
    if number(text_at(strip, "resolution/samplerate/exponent") or "1", "sampling rate") != 1:
        raise ValueError("The Schiller XML's rate has an unknown exponent. Export it as aECG.")
    fs = number(text_at(strip, "resolution/samplerate/value"), "sampling rate", positive=True)
    scale = number(text_at(strip, "resolution/yres/unitperbit"), "amplitude scale", positive=True)
    unit = text_at(strip, "resolution/yres/units")
    channels = []
    for lead in strip.iter("channel"):
        if text_at(lead, "datastype") not in ("COMMASEPARATE", ""):
            raise ValueError("The Schiller XML's samples are not plain numbers. Export it as aECG.")
        counts = counted(text_at(lead, "data"), text_at(lead, "samplecount"))
        channels.append(Channel(standard_name(text_at(lead, "name")), unit, counts * scale, fs))
    day, clock = (text_at(root, f"examdescript/startdatetime/{tag}") for tag in ("date", "time"))
    return Contents(channels, from_compact(f"{day}{clock[:6]}.{clock[6:] or 0}"))
