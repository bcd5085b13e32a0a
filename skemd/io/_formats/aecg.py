"""HL7 annotated ECG (aECG)."""

from collections.abc import Iterator
from datetime import datetime
from xml.etree.ElementTree import Element

from skemd.io._annotations import Annotation
from skemd.io._channels import Channel, Contents
from skemd.io._leads import standard_name
from skemd.io._pieces import Piece, join
from skemd.io._source import Source
from skemd.io._table.clock import simplest
from skemd.io._times import from_compact, seconds_after
from skemd.io._units import millivolts_in, seconds_in
from skemd.io._xml import attribute, has_root, number, numbers, parse

recognises = has_root("AnnotatedECG")


def read(source: Source) -> Contents:
    """Read a rhythm series, without the representative beats derived from it."""
    rhythms = [
        series
        for series in parse(source).iter("series")
        if attribute(series, "code", "code").upper() in ("RHYTHM", "")
        and series.find("component/sequenceSet//digits") is not None
    ]
    series = source.options.choose_strip(rhythms, "aECG")
    times = [
        *series.iterfind("component/sequenceSet/component/sequence/value/head"),
        *series.iterfind("effectiveTime/*"),
    ]
    origin = next(filter(None, (from_compact(time.get("value", "")) for time in times)), None)
    sets = series.iterfind("component/sequenceSet")
    pieces = [piece for sequences in sets for piece in _pieces(sequences, origin)]
    first = min((onset for onset, _ in pieces), default=0.0)
    return Contents(join(pieces), origin, list(_annotations(series, origin, first)))


def _pieces(sequence_set: Element, origin: datetime | None) -> Iterator[Piece]:
    sequences = sequence_set.findall("component/sequence")
    clock = next((s for s in sequences if attribute(s, "code", "code").startswith("TIME")), None)
    if clock is None:
        raise ValueError("The aECG XML gives no valid sampling rate. Export the file again.")
    step = number(attribute(clock, "value/increment", "value"), "sampling rate", positive=True)
    unit = seconds_in(attribute(clock, "value/increment", "unit") or "s")
    if unit is None:
        raise ValueError("The aECG XML's time step has no valid unit. Export the file again.")
    # 360 Hz is written as a rounded step, such as 0.002778.
    decimals = len(attribute(clock, "value/increment", "value").partition(".")[2])
    fs = simplest(1 / (step * unit), min(0.5 * 10.0**-decimals / step, 2e-4))
    onset = _seconds(clock.find("value/head"), origin) or 0.0
    for sequence in sequences:
        if sequence is not clock:
            yield onset, _channel(sequence, fs)


def _channel(sequence: Element, fs: float) -> Channel:
    scale = number(attribute(sequence, "value/scale", "value"), "amplitude scale")
    zero = number(attribute(sequence, "value/origin", "value") or "0", "amplitude origin")
    unit, zero_unit = (attribute(sequence, f"value/{tag}", "unit") for tag in ("scale", "origin"))
    if (size := millivolts_in(unit)) and (zero_size := millivolts_in(zero_unit)):
        zero *= zero_size / size
    name = standard_name(attribute(sequence, "code", "code").removeprefix("MDC_ECG_LEAD_"))
    return Channel(name, unit, numbers(sequence.findtext("value/digits")) * scale + zero, fs)


def _seconds(time: Element | None, origin: datetime | None) -> float | None:
    """Return an absolute or relative time, in seconds after `origin`."""
    if time is None or not (value := time.get("value")):
        return None
    if unit := seconds_in(time.get("unit", "")):
        return number(value, "time") * unit
    if origin and (moment := from_compact(value)):
        return seconds_after(origin, moment)
    return None


def _annotations(series: Element, origin: datetime | None, first: float) -> Iterator[Annotation]:
    """Yield the annotations that have a time: waves, beats and rhythms."""
    for note in series.iterfind("subjectOf/annotationSet//annotation"):
        label = attribute(note, "value", "code")
        text = (label or attribute(note, "code", "code")).removeprefix("MDC_ECG_")
        spans = list(_spans(note, origin))
        if label and not spans:  # A beat has no time but that of the waves inside it.
            waves = note.iter("annotation")
            times = [t for wave in waves for ends, _ in _spans(wave, origin) for t in ends]
            spans = [(times, "")] if times else []
        for ends, side in spans:
            duration = round(max(ends) - min(ends), 9) or None
            yield Annotation(min(ends) - first, f"{text} {side}", duration=duration)


def _spans(note: Element, origin: datetime | None) -> Iterator[tuple[list[float], str]]:
    """Yield the times of each of a note's stretches, and which end it is if only one is given."""
    for value in note.iterfind("support/supportingROI/component/boundary/value"):
        low, high = (_seconds(value.find(end), origin) for end in ("low", "high"))
        ends = [t for t in (_seconds(value, origin), low, high) if t is not None]
        if len(ends) == 1 and (low, high) != (None, None):
            yield ends, "offset" if low is None else "onset"
        elif ends:
            yield ends, ""
