"""Philips (Sierra) XML, versions 1.03 and 1.04. sierraecg undoes its XLI compression."""

from xml.etree.ElementTree import Element

import numpy as np

from skemd._utils.optional import require
from skemd._utils.typing import FloatArray
from skemd.io._channels import Channel, Contents
from skemd.io._leads import TWELVE_LEADS, standard_name
from skemd.io._source import Source
from skemd.io._times import from_text
from skemd.io._xml import attribute, from_base64, has_root, number, numbers, parse

# Decompression runs in Python. A resting ECG has 66,000 samples.
_MOST_SAMPLES = 2_000_000
_CHUNK_HEADER = 8
_PULSE, _SHORTEST_PULSE = 1000, 0.05  # In µV and s.
_DAMAGED = "The Philips XML has fewer or more samples than it says. Copy the file again."

recognises = has_root("restingecgdata")


def read(source: Source) -> Contents:
    """Read the rhythm strip."""
    root = parse(source)
    waves = source.options.choose_strip(root.findall(".//parsedwaveforms"), "Philips")

    def setting(name: str, *tags: str) -> str | None:
        """Look on the strip, as version 1.04 has it, and then among the acquisition's settings."""
        found = (root.findtext(f".//signalcharacteristics/{tag}") for tag in tags)
        return waves.get(name) or next(filter(None, found), None)

    fs = number(setting("samplespersecond", "samplingrate"), "sampling rate", positive=True)
    scale = number(setting("resolution", "resolution", "signalresolution"), "scale", positive=True)
    offset = number(setting("signaloffset", "signaloffset") or "0", "offset")
    n_leads = int(number(setting("numberofleads", "numberchannelsallocated"), "number of leads"))
    n_times = round(number(waves.get("durationperchannel"), "duration") * fs / 1000)
    if not (0 < n_leads <= 64 and 2 < n_times <= _MOST_SAMPLES / n_leads):
        raise ValueError(f"The Philips XML's size is not within 3 and {_MOST_SAMPLES:,} samples.")
    names = waves.get("leadlabels", "").split()
    if not names and (setting("", "acquisitiontype") or "").strip() in ("STD-12", "10-WIRE"):
        names = list(TWELVE_LEADS)
    names = [*map(standard_name, names), *[""] * n_leads][:n_leads]
    signals = _without_calibration((_counts(waves, names, n_times) - offset) * scale, scale, fs)
    when = " ".join(attribute(root, ".//dataacquisition", part) for part in ("date", "time"))
    channels = [Channel(name, "uV", row, fs) for name, row in zip(names, signals, strict=True)]
    return Contents(channels, from_text(when))


def _without_calibration(signals: FloatArray, step: float, fs: float) -> FloatArray:
    """Cut off the zeros and the 1 mV test pulse with which the cart fills a strip to 11 s."""
    is_pulse = np.abs(signals - _PULSE) <= step
    is_ecg = ~(is_pulse | (signals == 0)).all(axis=0)
    end = np.flatnonzero(is_ecg).max(initial=-1) + 1
    has_pulse = is_pulse[:, end:].any(axis=0).sum() >= _SHORTEST_PULSE * fs
    return signals[:, :end] if has_pulse else signals


def _counts(waves: Element, names: list[str], n_times: int) -> FloatArray:
    method = waves.get("compression") or waves.get("compressmethod") or "Uncompressed"
    if waves.get("compressflag", "").lower() == "false":
        method = "Uncompressed"
    encoding = waves.get("dataencoding", "Base64")
    if (method, encoding) == ("XLI", "Base64"):
        counts = _decompress(from_base64(waves.text), len(names), n_times)
        if names[:6] == list(TWELVE_LEADS[:6]):
            _restore_limb_leads(counts)
        return counts
    if method != "Uncompressed" or encoding not in ("Base64", "Plain"):
        raise ValueError("The Philips XML is compressed otherwise than by XLI. Export it as XLI.")
    if encoding == "Plain":
        counts = numbers(waves.text)
    else:
        counts = np.frombuffer(from_base64(waves.text), "<i2").astype(np.float64)
    if counts.size % n_times or counts.size < len(names) * n_times:
        raise ValueError(_DAMAGED)
    return counts.reshape(-1, n_times)[: len(names)]


def _decompress(content: bytes, n_leads: int, n_times: int) -> FloatArray:
    xli, lzw = (require(f"sierraecg.{name}", extra="formats") for name in ("xli", "lzw"))
    leads, start = [], 0
    for _ in range(n_leads):
        stop = start + _CHUNK_HEADER + int.from_bytes(content[start : start + 4], "little")
        if stop > len(content):
            raise ValueError(_DAMAGED)
        # sierraecg would unpack any amount, so see first that the chunk ends where it should.
        decoder = lzw.LzwDecoder(content[start + _CHUNK_HEADER : stop], bits=10)
        n_bytes = next((n for n in range(2 * n_times + 1) if decoder.read() == -1), None)
        if n_bytes not in (2 * n_times - 1, 2 * n_times):
            raise ValueError(_DAMAGED)
        leads += xli.xli_decode(content[start:stop], [])
        start = stop
    return np.array(leads, dtype=np.float64)


def _restore_limb_leads(counts: FloatArray) -> None:
    """Turn the stored residuals from Einthoven's and Goldberger's equations into leads."""
    one, two, three, avr, avl, avf = counts[:6]
    three[:] = two - one - three
    avr[:] = -avr - (one + two) // 2
    avl[:] = (one - three) // 2 - avl
    avf[:] = (two + three) // 2 - avf
