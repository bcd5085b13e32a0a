"""DICOM waveforms, through pydicom."""

import warnings
from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from skemd._utils.optional import require
from skemd.io._annotations import Annotation
from skemd.io._channels import Channel, Contents
from skemd.io._leads import standard_name
from skemd.io._limits import check_claim, check_size
from skemd.io._pieces import Piece, join
from skemd.io._source import Source
from skemd.io._times import from_compact

_BEAT_WORDS = ("MEDIAN", "REPRESENT", "AVERAGE", "TEMPLATE")
_LONGEST_BEAT = 2.0  # s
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
        order = ">" if dataset.original_encoding[1] is False else "<"
        pieces = [piece for group in groups.values() for piece in _pieces(group, order)]
        first = min((onset for onset, _ in pieces), default=0.0)
        start = _start_time(dataset)
        annotations = list(_annotations(dataset, groups, first))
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
    original = {n: g for n, g in groups.items() if g.get("WaveformOriginality") != "DERIVED"}
    longest = max(groups, key=lambda n: _duration(groups[n]))
    strips = {n: g for n, g in original.items() if not _is_beat_of(g, groups[longest])}
    return strips or {longest: groups[longest]}


def _is_beat_of(group: Any, strip: Any) -> bool:
    """Tell an unlabelled median beat: it is brief, and has the strip's leads at the same time."""
    is_brief = _duration(group) <= _LONGEST_BEAT < _duration(strip)
    is_within = 0 <= _onset(group) - _onset(strip) < _duration(strip)
    return is_brief and is_within and set(_names(group)) <= set(_names(strip))


def _names(group: Any) -> Iterator[str]:
    for definition in group.ChannelDefinitionSequence:
        name = _code(definition, "ChannelSourceSequence", "CodeMeaning")
        yield standard_name(name or str(definition.get("ChannelLabel") or ""))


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
    definitions = group.ChannelDefinitionSequence
    for row, name, definition in zip(counts, _names(group), definitions, strict=True):
        sensitivity = definition.get("ChannelSensitivity")
        scale = float(sensitivity or 1)
        scale *= float(definition.get("ChannelSensitivityCorrectionFactor") or 1)
        samples = row * scale + float(definition.get("ChannelBaseline") or 0)
        if padding:
            samples[row == np.frombuffer(padding[: dtype.itemsize], dtype)] = np.nan
        unit = _code(definition, "ChannelSensitivityUnitsSequence", "CodeValue")
        unit = unit.replace("[", "").replace("]", "") if sensitivity else ""
        yield _onset(group), Channel(name, unit, samples, float(group.SamplingFrequency))


def _code(item: Any, sequence: str, field: str) -> str:
    codes = item.get(sequence)
    return str(codes[0].get(field) or "") if codes else ""


def _start_time(dataset: Any) -> datetime | None:
    return from_compact(str(dataset.get("AcquisitionDateTime") or ""))


def _annotations(dataset: Any, groups: dict[int, Any], first: float) -> Iterator[Annotation]:
    """Yield the annotations that have a time in the rhythm strip."""
    for note in dataset.get("WaveformAnnotationSequence") or ():
        group = groups.get(int(np.ravel(note.get("ReferencedWaveformChannels") or 1)[0]))
        if group is None:
            continue
        if (positions := note.get("ReferencedSamplePositions")) is not None:
            times = (np.ravel(positions) - 1) / float(group.SamplingFrequency)
        elif (offsets := note.get("ReferencedTimeOffsets")) is not None:
            times = np.ravel(offsets).astype(float)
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
