"""EDF, EDF+ and BDF files, read through edfio a block of data records at a time."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from skemd._utils.optional import require
from skemd._utils.typing import FloatArray, IntArray
from skemd.io._annotations import Annotation
from skemd.io._channels import Channel, Contents
from skemd.io._leads import find_leads, tidy_names
from skemd.io._limits import check_claim, check_gaps, check_size
from skemd.io._messages import warn
from skemd.io._recording import Calibration
from skemd.io._source import Source
from skemd.io._table.clock import simplest
from skemd.io._times import StartTime, from_fields

# What the writer puts in each signal's "transducer type". Files in the wild depend on this text.
NOTE = "skemd: the digital minimum marks a gap; the last {} samples are padding"
_NOTE = re.compile(NOTE.format(r"(\d+)"))
_BLOCK_BYTES = 1 << 24
_TIMED_TEXTS = re.compile(rb"([-+]\d{1,12}\.?\d*)(?:\x15(\d{1,12}\.?\d*))?\x14([^\0]*)")
# What the standard prescribes for a start that is unknown or withheld.
_NO_DATE = b"01.01.85"
_N_RECORDS = slice(236, 244)


@dataclass(frozen=True)
class _Header:
    """The sizes in a header, which edfio does not reveal before it has read the whole file."""

    content: bytes
    n_records: int
    duration: float
    signal_bytes: list[int]

    @property
    def record_bytes(self) -> int:
        return sum(self.signal_bytes)


def recognises(source: Source) -> bool:
    """Recognise EDF and BDF by their first bytes."""
    start = source.start
    has_date = re.fullmatch(rb"(\d\d\.){2}..(\d\d\.){2}\d\d", start[168:184])
    return start.startswith(b"\xffBIOSEMI") or bool(start.startswith(b"0       ") and has_date)


def read(source: Source) -> Contents:
    """Read the signals; the breaks in a discontinuous file are gaps."""
    with source.path.open("rb") as file:
        header = read_header(file, source.path)
        signals = _parse(header, file.read(header.record_bytes))
        if not signals:
            raise ValueError("The file holds annotations but no signals.")
        names = tidy_names(_decode(signal.label) for signal in signals)
        wanted = find_leads(names, source.options.leads)
        seconds, annotations = _read_annotations(file, header)
        onsets = _record_onsets(seconds, header)
        per_record = {i: signals[i].samples_per_data_record for i in wanted}
        n_values = len(wanted) * max(per_record.values())
        check_size(len(wanted), (onsets[-1] + 1) * max(per_record.values()))
        check_gaps((onsets[-1] + 1) * n_values, header.n_records * n_values)
        starts = {i: np.rint(onsets * n).astype(np.int64) for i, n in per_record.items()}
        # All channels must span the same time, though a break need not be whole records long.
        span = math.ceil(onsets[-1] - 1e-6) + 1
        is_one_rate = len(set(per_record.values())) == 1
        samples = {
            i: np.full(starts[i][-1] + n if is_one_rate else span * n, np.nan)
            for i, n in per_record.items()
        }
        for first, block in _blocks(file, header):
            parsed = _parse(header, block)
            for i, n in per_record.items():
                values = _values(parsed[i])
                places = starts[i][first : first + values.size // n, None] + np.arange(n)
                samples[i][places.ravel()] = values
    padding = min(_padding(signals[i], samples[i]) for i in wanted) if is_one_rate else 0
    channels = [
        Channel(
            names[i],
            _unit(signals[i], names[i]),
            samples[i][: samples[i].size - padding],
            simplest(per_record[i] / header.duration, 1e-9),
            _calibration(signals[i]),
        )
        for i in wanted
    ]
    return Contents(channels, _start_time(header, seconds[0] if seconds else 0), annotations)


def read_header(file: BinaryIO, path: Path) -> _Header:
    """Read the sizes, and check them against the length of the file."""
    content, size = file.read(256), path.stat().st_size
    sample_bytes = 3 if content.startswith(b"\xff") else 2
    # The error of int() would quote the header, which may hold the patient's name.
    invalid = ValueError("The file does not have a valid EDF or BDF header.")
    try:
        n_signals = int(content[252:256])
        n_records, duration = int(content[_N_RECORDS]), float(content[244:252])
        content += file.read(256 * max(n_signals, 0))
        fields = content[256 + 216 * n_signals :]
        signal_bytes = [sample_bytes * int(fields[8 * i : 8 * i + 8]) for i in range(n_signals)]
    except ValueError:
        raise invalid from None
    if duration == 0:
        raise ValueError("The file's data records last 0 s: it holds annotations, not signals.")
    if not signal_bytes or min(signal_bytes) < 1 or not 0 < duration < math.inf:
        raise invalid
    check_size(n_signals, 0)
    record_bytes = sum(signal_bytes)
    check_claim(path.name, claimed=len(content) + n_records * record_bytes, found=size)
    present = (size - len(content)) // record_bytes
    if present < 1:
        raise ValueError("The file holds no samples.")
    if 0 <= n_records < present:  # A recorder that was cut off leaves -1, or an old count.
        warn(f"The header counts {n_records} data records, but all {present} present are read.")
    return _Header(content, present, duration, signal_bytes)


def _blocks(file: BinaryIO, header: _Header) -> Iterator[tuple[int, bytes]]:
    """Yield whole data records, with the number of the first."""
    file.seek(len(header.content))
    step = max(_BLOCK_BYTES // header.record_bytes, 1)
    for first in range(0, header.n_records, step):
        yield first, file.read(min(step, header.n_records - first) * header.record_bytes)


def _parse(header: _Header, records: bytes) -> tuple[Any, ...]:
    """Return edfio's signals for a file of just these records."""
    edfio = require("edfio", extra="io")
    content = bytearray(header.content)
    content[_N_RECORDS] = b"%-8d" % (len(records) // header.record_bytes)
    read = edfio.read_bdf if content.startswith(b"\xff") else edfio.read_edf
    return read(bytes(content) + records, header_encoding="latin-1").signals


def _read_annotations(file: BinaryIO, header: _Header) -> tuple[list[float], list[Annotation]]:
    """Return the second at which each data record starts, if they say, and the annotations."""
    ends = np.cumsum(header.signal_bytes)
    labels = [header.content[256 + 16 * i :][:16] for i in range(ends.size)]
    places = [
        (ends[i] - header.signal_bytes[i], ends[i])
        for i, label in enumerate(labels)
        if label[1:] == b"DF Annotations "
    ]
    seconds: list[float] = []
    annotations = []
    for _, block in _blocks(file, header) if places else ():
        for record in range(0, len(block), header.record_bytes):
            content = b"\0".join(block[record + begin : record + end] for begin, end in places)
            found = _TIMED_TEXTS.findall(content)
            seconds += [float(onset) for onset, _, _ in found[:1]]
            annotations += [
                Annotation(
                    round(float(onset) - seconds[0], 9),
                    _decode(text.decode("latin-1")),
                    duration=float(duration) if duration else None,
                )
                for onset, duration, texts in found
                for text in texts.split(b"\x14")
                if text
            ]
    return seconds, annotations


def _start_time(header: _Header, offset: float) -> StartTime:
    """Return the header's date and time, moved on to the start of the first data record."""
    fields = re.fullmatch(rb"(..).(..).(..)(..).(..).(..)", header.content[168:184])
    if fields is None or not all(field.strip().isdigit() for field in fields.groups()):
        return None
    day, month, year, *clock = map(int, fields.groups())
    stated = re.match(rb"Startdate (X|\d\d-\w{3}-(\d{4}))", header.content[88:168])
    year = int(stated[2] or 0) if stated else year + (1900 if year >= 85 else 2000)
    is_withheld = header.content[168:176] == _NO_DATE and not (stated and stated[2])
    start = from_fields(0 if is_withheld else year, month, day, *clock)
    if isinstance(start, time):
        return (
            datetime.combine(datetime(2000, 1, 1), start) + timedelta(seconds=offset % 86400)
        ).time()
    return start and start + timedelta(seconds=offset)


def _record_onsets(seconds: list[float], header: _Header) -> FloatArray | IntArray:
    """Return when each data record starts, counted in records."""
    if header.content[193:197] != b"DF+D" or not seconds:
        return np.arange(header.n_records)
    if len(seconds) != header.n_records:
        raise ValueError("Some data records of this EDF+D file do not say when they start.")
    onsets = (np.array(seconds) - seconds[0]) / header.duration
    if not (np.diff(onsets) > 1 - 1e-3).all():
        raise ValueError("The data records of this EDF+D file overlap or are out of order.")
    if breaks := np.count_nonzero(np.diff(onsets) > 1 + 1e-3):
        warn(f"The recording has {breaks} break(s), which are read as gaps.")
    return onsets


def _is_calibrated(signal: Any) -> bool:
    try:
        return (
            signal.digital_min != signal.digital_max and signal.physical_min != signal.physical_max
        )
    except ValueError:
        return False


def _calibration(signal: Any) -> Calibration | None:
    if not _is_calibrated(signal):
        return None
    return Calibration(
        _decode(signal.physical_dimension).strip(),
        (signal.physical_min, signal.physical_max),
        (signal.digital_min, signal.digital_max),
    )


def _values(signal: Any) -> FloatArray:
    values = signal.data if _is_calibrated(signal) else signal.digital
    if _NOTE.fullmatch(signal.transducer_type):
        return np.where(signal.digital == signal.digital_min, np.nan, values)
    return values


def _unit(signal: Any, name: str) -> str:
    if _is_calibrated(signal):
        return _decode(signal.physical_dimension).strip()
    warn(f"{name!r} has no valid calibration, so its raw values are read, in no unit.")
    return ""


def _padding(signal: Any, samples: FloatArray) -> int:
    """Count the samples that only fill the last record, unless another program has cut them."""
    note = _NOTE.fullmatch(signal.transducer_type)
    if note is None or int(note[1]) >= samples.size:
        return 0
    return int(note[1]) if np.unique(samples[-int(note[1]) - 1 :]).size == 1 else 0


def _decode(text: str) -> str:
    """Mend UTF-8 in a header, which the standard forbids and recorders write."""
    try:
        return text.encode("latin-1").decode("utf-8")
    except UnicodeError:
        return text
