"""WFDB headers. wfdb's own parser misreads legal ones: the gain 1E3, the units a.u. and µV."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from skemd.io._leads import tidy_names
from skemd.io._limits import check_size
from skemd.io._times import StartTime, from_text

# WFDB takes an absent unit for mV, so an unknown one needs a sign of its own.
UNKNOWN_UNIT = "?"
_DEFAULT_GAIN = 200.0
_MOST_BYTES = 1 << 24
_FORMAT = re.compile(r"(\d+)(?:x(\d+))?(?::(\d+))?(?:\+(\d+))?")
_GAIN = re.compile(r"([^(/]*)(?:\(([^)]*)\))?(?:/(.*))?")
_INTEGER = re.compile(r"[-+]?\d+(\.0*)?")
_FILE_NAME = re.compile(r"[^/\\:\0]{1,200}")


@dataclass
class Signal:
    """A signal line. Its first `skew` frames come before the start of the record."""

    file_name: str
    format: str
    per_frame: int
    skew: int
    offset: int
    gain: float
    baseline: float
    unit: str
    first_value: int
    checksum: int | None
    name: str


@dataclass
class Header:
    """A header, with either signals or the names and lengths of segments."""

    path: Path
    fs: float | None
    n_frames: int
    start_time: StartTime
    signals: list[Signal] = field(default_factory=list)
    segments: list[tuple[str, int]] = field(default_factory=list)


def find_header(path: Path) -> Path | None:
    """Return the header that `path` stands for, or None if it is a file of another format."""
    if path.suffix.lower() == ".hea":
        return path
    if not path.is_file():
        header = path.with_name(path.name + ".hea") if path.name else path
        if header.is_file() or header.with_suffix(".dat" if path.name else "").is_file():
            return header
    header = path.with_suffix(".hea") if path.name else path
    if header.is_file() and any(line[0] == path.name for line in _fields(header)[1:]):
        return header
    return None


def record_files(header: Path) -> list[Path]:
    """Return the header, every file that it names, through its segments too, and its labels."""
    if not header.is_file():
        return [header]
    record, *lines = _fields(header) or [[""]]
    named = [name for name in dict.fromkeys(line[0] for line in lines) if _is_file_name(name)]
    labels = [path for path in [header.with_suffix(".atr")] if path.is_file()]
    if "/" not in record[0]:
        return [header, *(header.parent / name for name in named), *labels]
    segments = [header.parent / f"{name}.hea" for name in named]
    signals = dict.fromkeys(line[0] for s in segments if s.is_file() for line in _fields(s)[1:])
    return [header, *segments, *(header.parent / s for s in signals if _is_file_name(s)), *labels]


def gather_record(header: Path, bring: Callable[[Path], object]) -> None:
    """Have `bring` put each file of a packed record beside its header."""
    # The first round brings the headers of segments, and the second their signals.
    for _ in range(2):
        for path in [*record_files(header), header.with_suffix(".atr")]:
            bring(path)


def require_file(path: Path) -> None:
    """Refuse a record of which a file is missing."""
    if not path.is_file():
        raise FileNotFoundError(
            f"{path} is missing. A WFDB record needs its header and every file that the header "
            "names, in one folder."
        )


def read_header(path: Path) -> Header:
    """Parse a header. Its comments, which often describe the patient, are left out."""
    require_file(path)
    try:
        record, *lines = _fields(path)
        header, count = _record_line(path, record), int(record[0].partition("/")[2] or record[1])
        if any(line[0] != "~" and not _is_file_name(line[0]) for line in lines):
            raise ValueError
        if "/" in record[0]:
            header.segments = [(line[0], _count(line[1])) for line in lines]
        else:
            header.signals = [_signal(line) for line in lines]
    except (ValueError, IndexError, OverflowError):
        raise ValueError(
            f"{path.name} is not a valid WFDB header. Copy it again from its source."
        ) from None
    if len(lines) != count:
        raise ValueError(f"{path.name} announces {count} line(s) but has {len(lines)}.")
    check_size(len(header.signals), 0)
    for signal, name in zip(
        header.signals, tidy_names(s.name for s in header.signals), strict=True
    ):
        signal.name = name
    return header


def _is_file_name(name: str) -> bool:
    """Tell a file beside the header from a path, which could lead anywhere."""
    return bool(_FILE_NAME.fullmatch(name)) and name not in ("~", ".", "..")


def _fields(header: Path) -> list[list[str]]:
    """Split each line that is not a comment."""
    with header.open("rb") as file:
        content = file.read(_MOST_BYTES)
    try:
        is_wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
        text = content.decode("utf-16" if is_wide else "utf-8-sig")
    except UnicodeDecodeError:
        text = content.decode("cp1252", errors="replace")
    lines = (line.strip(" \t\x1a\0\u00a0") for line in text.splitlines())
    return [line.split() for line in lines if line.split() and not line.startswith("#")]


def _count(text: str) -> int:
    if int(text) < 0:
        raise ValueError
    return int(text)


def _record_line(path: Path, fields: list[str]) -> Header:
    fs = float(re.split(r"[/(]", fields[2])[0]) if len(fields) > 2 else 0.0
    n_frames = _count(fields[3]) if len(fields) > 3 else 0
    # The hours may be left out, and any part may have one digit.
    when = re.sub(r"(?<![\d:])(\d+:\d+)(?![\d:])", r"0:\1", " ".join(fields[4:6]))
    when = re.sub(r":(\d)(?!\d)", r":0\1", when)
    start_time = from_text(when, "%d/%m/%Y", "%d-%b-%Y")
    return Header(path, fs if 0 < fs < math.inf else None, n_frames, start_time)


def _signal(fields: list[str]) -> Signal:
    storage = _FORMAT.fullmatch(fields[1])
    calibration = _GAIN.fullmatch(fields[2] if len(fields) > 2 else "0")
    if storage is None or calibration is None:
        raise ValueError
    rest = fields[3:]
    n_numbers = [*(bool(_INTEGER.fullmatch(text)) for text in rest[:5]), False].index(False)
    # The resolution, the converter's zero, the first value, the checksum and the block size.
    numbers = dict(enumerate(int(text.partition(".")[0]) for text in rest[:n_numbers]))
    if n_numbers < 2 and any(_INTEGER.fullmatch(text) for text in rest[n_numbers:][1:3]):
        raise ValueError  # A word in place of the zero would shift every sample.
    gain, baseline = float(calibration[1] or 0), float(calibration[2] or numbers.get(1, 0))
    if not math.isfinite(gain + baseline):
        raise ValueError
    return Signal(
        file_name=fields[0],
        format=storage[1],
        per_frame=int(storage[2] or 0) or 1,
        skew=int(storage[3] or 0),
        offset=int(storage[4] or 0),
        gain=gain or _DEFAULT_GAIN,
        baseline=baseline,
        unit="" if calibration[3] == UNKNOWN_UNIT else calibration[3] or "mV",
        first_value=numbers.get(2, numbers.get(1, 0)),
        checksum=numbers.get(3),
        name=" ".join(rest[n_numbers:]),
    )
