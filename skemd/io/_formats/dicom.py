"""DICOM waveforms, through pydicom."""

import re
import warnings
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from skemd._utils.optional import require
from skemd.io._annotations import Annotation
from skemd.io._channels import Channel, Contents
from skemd.io._leads import CODED_LEADS, standard_name
from skemd.io._limits import check_claim, check_size
from skemd.io._messages import listing, warn
from skemd.io._pieces import Piece, join
from skemd.io._source import Source
from skemd.io._times import from_compact, seconds_after

_BEAT_WORDS = ("MEDIAN", "REPRESENT", "AVERAGE", "TEMPLATE")
_LONGEST_BEAT = 2.0  # s
_LEAD_CODE = re.compile(r"(?:2:|5\.6\.3-9-)(\d+)")  # In the schemes MDC and SCPECG.
# The others are the logarithmic codes of audio.
_LINEAR = {"SB": "i1", "UB": "u1", "SS": "i2", "US": "u2", "SL": "i4", "UL": "u4"}


def recognises(source: Source) -> bool:
    """Look for the mark after the preamble."""
    return source.start[128:132] == b"DICM" and b"\0" in source.start[:140]


def read(source: Source) -> Contents:
    """Read the rhythm strips, without the median beats."""
    pydicom = require("pydicom", extra="formats")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pydicom quotes ill-formed values, such as names.
        dataset = pydicom.dcmread(source.path, force=True)
        groups = _rhythm_groups(dataset)
        copied = _take_out_copies(groups)
        order = ">" if dataset.original_encoding[1] is False else "<"
        pieces = [piece for group in groups.values() for piece in _pieces(group, order)]
        first = min((onset for onset, _ in pieces), default=0.0)
        start = from_compact(str(dataset.get("AcquisitionDateTime") or ""))
        annotations = list(_annotations(dataset, groups, start, first))
    if copied:
        warn(f"Derived copies of {listing(copied)} are left out, and the recorded leads are read.")
    places = [(channel.name, (onset - first) * (channel.fs or 0)) for onset, channel in pieces]
    if between := [name for name, place in places if abs(place - round(place)) > 0.05]:
        warn(f"The skew or offset of {listing(between)} is rounded to whole samples.")
    return Contents(join(pieces), start and start + timedelta(seconds=first), annotations)


def _rhythm_groups(dataset: Any) -> dict[int, Any]:
    """Return the multiplex groups of the rhythm, by their numbers."""
    groups = {
        number: group
        for number, group in enumerate(dataset.get("WaveformSequence") or (), start=1)
        if not any(word in str(group.get("MultiplexGroupLabel")).upper() for word in _BEAT_WORDS)
    }
    if not groups:
        raise ValueError(
            "The file has no DICOM waveform of a rhythm strip. It may be cut short, or hold only a "
            "picture, a report or median beats. Export it as a waveform."
        )
    longest = max(groups.values(), key=_duration)
    return {n: group for n, group in groups.items() if not _is_beat_of(group, longest)}


def _is_beat_of(group: Any, strip: Any) -> bool:
    """Tell an unlabelled median beat: it is brief, and derived or a repeat of the strip's leads."""
    is_brief = _duration(group) <= _LONGEST_BEAT < _duration(strip)
    is_within = 0 <= _onset(group) - _onset(strip) < _duration(strip)
    is_repeat = is_within and set(_names(group)) <= set(_names(strip))
    return is_brief and (is_repeat or _is_derived(group))


def _is_derived(group: Any) -> bool:
    return group.get("WaveformOriginality") == "DERIVED"


def _take_out_copies(groups: dict[int, Any]) -> list[str]:
    """Remove the derived groups that add no lead, such as filtered ones, and name their leads."""
    recorded = {name for g in groups.values() if not _is_derived(g) for name in _names(g)}
    copies = [n for n, g in groups.items() if _is_derived(g) and set(_names(g)) <= recorded]
    return [name for number in copies for name in _names(groups.pop(number))]


def _names(group: Any) -> Iterator[str]:
    """Go by each lead's code, since its wording differs with the maker and the language."""
    for definition in group.ChannelDefinitionSequence:
        code = _LEAD_CODE.fullmatch(_code(definition, "ChannelSourceSequence", "CodeValue"))
        wording = _code(definition, "ChannelSourceSequence", "CodeMeaning")
        wording = wording or str(definition.get("ChannelLabel") or "")
        yield CODED_LEADS.get(int(code[1]) if code else 0) or standard_name(wording)


def _duration(group: Any) -> float:
    return group.NumberOfWaveformSamples / float(group.SamplingFrequency)


def _onset(group: Any) -> float:
    return float(group.get("MultiplexGroupTimeOffset") or 0) / 1000


def _pieces(group: Any, order: str) -> Iterator[Piece]:
    if group.WaveformSampleInterpretation not in _LINEAR:
        raise ValueError("The DICOM waveform is coded as audio, not as a linear signal.")
    dtype = np.dtype(order + _LINEAR[group.WaveformSampleInterpretation])
    n_times, n_channels = group.NumberOfWaveformSamples, group.NumberOfWaveformChannels
    check_size(n_channels, n_times)
    size, content = n_times * n_channels * dtype.itemsize, group.get("WaveformData") or b""
    check_claim("the waveform", claimed=size, found=len(content))
    if len(content) > size + 1 or len(group.ChannelDefinitionSequence) != n_channels:
        raise ValueError("The DICOM waveform does not match its description. Export it again.")
    counts = np.frombuffer(content[:size], dtype).reshape(n_times, n_channels).T
    padding = group.get("WaveformPaddingValue")
    definitions, fs = group.ChannelDefinitionSequence, float(group.SamplingFrequency)
    for row, name, definition in zip(counts, _names(group), definitions, strict=True):
        sensitivity = definition.get("ChannelSensitivity")
        scale = float(sensitivity or 1)
        scale *= float(definition.get("ChannelSensitivityCorrectionFactor") or 1)
        samples = row * scale + float(definition.get("ChannelBaseline") or 0)
        if padding:
            samples[row == np.frombuffer(padding[: dtype.itemsize], dtype)] = np.nan
        unit = _code(definition, "ChannelSensitivityUnitsSequence", "CodeValue")
        unit = unit.replace("[", "").replace("]", "") if sensitivity else ""
        skew = float(definition.get("ChannelSampleSkew") or 0) / fs
        skew = skew or float(definition.get("ChannelTimeSkew") or 0)
        delay = skew + float(definition.get("ChannelOffset") or 0)
        yield _onset(group) + delay, Channel(name, unit, samples, fs)


def _code(item: Any, sequence: str, field: str) -> str:
    codes = item.get(sequence)
    return str(codes[0].get(field) or "") if codes else ""


def _annotations(
    dataset: Any, groups: dict[int, Any], start: datetime | None, first: float
) -> Iterator[Annotation]:
    """Yield the annotations that have a time in the rhythm strip."""
    for note in dataset.get("WaveformAnnotationSequence") or ():
        group = groups.get(int(np.ravel(note.get("ReferencedWaveformChannels") or 1)[0]))
        if group is None:
            continue
        if (positions := note.get("ReferencedSamplePositions")) is not None:
            times = (np.ravel(positions) - 1) / float(group.SamplingFrequency)
        elif (offsets := note.get("ReferencedTimeOffsets")) is not None:
            times = np.ravel(offsets).astype(float)
        elif start and (stamps := note.get("ReferencedDateTime")):
            moments = filter(None, (from_compact(str(stamp)) for stamp in np.ravel(stamps)))
            times = np.array([seconds_after(start, moment) for moment in moments]) - _onset(group)
        else:
            continue
        times = times + _onset(group) - first
        text = note.get("UnformattedTextValue") or _code(
            note, "ConceptNameCodeSequence", "CodeMeaning"
        )
        if "SEGMENT" in str(note.get("TemporalRangeType")):
            for begin, end in zip(times[::2], times[1::2], strict=False):
                yield Annotation(min(begin, end), str(text), duration=abs(end - begin))
        else:
            yield from (Annotation(time, str(text)) for time in times)
