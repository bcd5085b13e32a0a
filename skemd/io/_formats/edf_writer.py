"""EDF and BDF output. Neither has missing values or a free length, so a note stands in."""

import math
import re
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from skemd._utils.optional import require
from skemd._utils.typing import FloatArray
from skemd.io._ascii import ascii_names, to_ascii, warn_of_changes
from skemd.io._formats.edf import NOTE, read_header
from skemd.io._formats.edf_scales import store_exactly
from skemd.io._leads import names_codes
from skemd.io._messages import listing, warn
from skemd.io._recording import Calibration, Recording, is_coarse, rows_at_own_rates
from skemd.io._times import date_and_time

_FIELD_WIDTH = 8
_SHORTEST_RECORD, _LONGEST_RECORD = 0.05, 10.0  # s
_SAME_RATE = 1e-9
_BITS = {"EDF": 16, "BDF": 24}
_YEARS = range(1985, 2085)


def write_edf(path: Path, recording: Recording) -> None:
    """Write 16-bit EDF, or 24-bit BDF if the suffix says so."""
    edfio = require("edfio", extra="io")
    kind = path.suffix[1:].upper()
    signal_type, file_type = (
        (edfio.BdfSignal, edfio.Bdf) if kind == "BDF" else (edfio.EdfSignal, edfio.Edf)
    )
    n_times = recording.signals.shape[1]
    originals = rows_at_own_rates(recording)
    try:
        per_record, duration, fs = _choose_record(
            recording.fs, n_times, {row.size for row in originals}
        )
    except ValueError:
        originals = list(recording.signals)
        per_record, duration, fs = _choose_record(recording.fs, n_times, {n_times})
        warn(f"No {kind} data record suits every channel's own rate, so all have {fs:g} Hz.")
    padding = -n_times % per_record
    names = ascii_names(recording.leads, 16)
    units = [to_ascii(unit)[:_FIELD_WIDTH].strip() for unit in recording.units]
    signals: list[Any] = []
    inexact, ranges = [], {}
    for lead, row, name, unit in zip(recording.leads, originals, names, units, strict=True):
        rate, samples = _rate_of(row.size, fs, n_times), np.pad(row, (0, padding), mode="edge")
        note = NOTE.format(padding) if padding or np.isnan(row).any() else ""
        known = (recording._calibrations or {}).get(lead)
        if exact := store_exactly(samples, unit, known, _BITS[kind], keeps_lowest=bool(note)):
            signal = _exact_signal(signal_type, *exact, rate, name, note)
            ranges[len(signals)] = exact[1].physical
        else:
            signal = _signal(signal_type, samples, rate, name, unit, note)
            inexact.append((signal, row))
        signals.append(signal)
    file_type(signals, data_record_duration=duration, **_times(edfio, recording, kind)).write(path)
    _write_ranges(path, ranges)
    _round_record_starts(path)

    warn_of_changes(kind, [*recording.leads, *recording.units], names + units)
    if not math.isclose(fs, recording.fs, rel_tol=_SAME_RATE):
        warn(f"{kind} cannot hold a rate of {recording.fs:.12g} Hz, so it has {fs:.12g} Hz.")
    if padding:
        warn(
            f"{kind} holds whole data records, so the last sample is repeated {padding} time(s). "
            "skemd drops those when it reads the file; other programs show them."
        )
    rows = dict(zip(names, originals, strict=True))
    if with_gaps := [name for name, row in rows.items() if np.isnan(row).any()]:
        warn(
            f"{kind} has no missing values, so the gaps in {listing(with_gaps)} hold the lowest "
            "value. skemd reads them as gaps; other programs do not. CSV and WFDB keep gaps."
        )
    if codes := [signal.label for signal, _ in inexact if names_codes(signal.label)]:
        others = "BDF, CSV or WFDB" if kind == "EDF" else "CSV or WFDB"
        warn(f"{kind} cannot hold the values of {listing(codes)} exactly. Write {others}.")
    if coarse := [signal.label for signal, row in inexact if is_coarse(row, _step(signal))]:
        warn(f"{kind} rounds {listing(coarse)} coarsely. CSV and WFDB keep more digits.")


def _times(edfio: Any, recording: Recording, kind: str) -> dict[str, Any]:
    """Return edfio's arguments for the start time and the annotations. Those make it EDF+."""
    date, clock = date_and_time(recording.start_time)
    if date and date.year not in _YEARS:
        warn(f"{kind} holds only dates from 1985 to 2084, so it has the start time without a date.")
        date = None
    annotations = [edfio.EdfAnnotation(a.onset, a.duration, a.text) for a in recording.annotations]
    is_plus = annotations or (clock and clock.microsecond)
    return {
        "recording": edfio.Recording(startdate=date),
        "starttime": clock,
        "annotations": annotations if is_plus else None,
    }


def _exact_signal(
    signal_type: Any, digital: np.ndarray, scale: Calibration, fs: float, name: str, note: str
) -> Any:
    """Return a signal of these integers. `_write_ranges` gives it its physical range."""
    return signal_type(
        digital.astype(np.float64),
        fs,
        label=name,
        physical_dimension=to_ascii(scale.unit)[:_FIELD_WIDTH],
        physical_range=scale.digital,
        digital_range=scale.digital,
        transducer_type=note,
    )


def _write_ranges(path: Path, ranges: dict[int, tuple[float, float]]) -> None:
    """Fill in physical ranges. edfio rounds 2.2 outward, and refuses a range that falls."""
    with path.open("r+b") as file:
        n_signals = int(file.read(256)[252:])
        for position, ends in ranges.items():
            for field, value in enumerate(ends):
                plain = np.format_float_positional(value, trim="-")
                forms = (
                    plain,
                    re.sub(r"^(-?)0\.", r"\1.", plain),
                    f"{value:.7g}".replace("e-0", "e-").replace("e+0", "e"),
                )
                text = next((form for form in forms if len(form) <= _FIELD_WIDTH), f"{value:.1e}")
                file.seek(256 + 104 * n_signals + _FIELD_WIDTH * (field * n_signals + position))
                file.write(text.ljust(_FIELD_WIDTH).encode())


def _round_record_starts(path: Path) -> None:
    """Make each record of EDF+ start where the last one ends. edfio writes 3 × 0.596 inexactly."""
    with path.open("r+b") as file:
        header = read_header(file, path)
        if header.content[193:197] != b"DF+C":
            return
        size = header.signal_bytes[-1]  # The annotations come last, and open with the start.
        for end in range(1, header.n_records + 1):
            place = file.seek(len(header.content) + end * header.record_bytes - size)
            start, mark, rest = file.read(size).partition(b"\x14")
            exact = np.format_float_positional(float(start), precision=7, trim="-", sign=True)
            file.seek(place)
            file.write((exact.encode() + mark + rest).ljust(size, b"\0"))


def _signal(
    signal_type: Any, samples: FloatArray, fs: float, name: str, unit: str, note: str
) -> Any:
    gaps = np.isnan(samples)
    low, high = (0.0, 0.0) if gaps.all() else (np.nanmin(samples), np.nanmax(samples))
    if not -9e6 < low <= high < 9e7:
        raise ValueError(
            f"{name!r} spans {low:g} to {high:g}, more than the header's eight characters can "
            "hold. Rescale it, or write CSV or WFDB."
        )
    samples[gaps] = low
    # The margin keeps every sample above the digital minimum, which marks the gaps.
    margin = (high - low) * 1e-4
    bounds = (math.ceil((low - margin) * 1000) - 1) / 1000, (math.floor(high * 1000) + 1) / 1000
    signal = signal_type(
        samples,
        fs,
        label=name,
        physical_dimension=unit,
        physical_range=bounds,
        transducer_type=note,
    )
    np.maximum(signal.digital, signal.digital_min + 1, out=signal.digital)
    signal.digital[gaps] = signal.digital_min
    return signal


def _step(signal: Any) -> float:
    return (signal.physical_max - signal.physical_min) / (signal.digital_max - signal.digital_min)


def _rate_of(size: int, fs: float, n_times: int) -> float:
    """Return the rate of `size` samples that last as long as `n_times` samples at `fs`."""
    return float(Fraction(fs) * size / n_times)


def _choose_record(fs: float, n_times: int, sizes: set[int]) -> tuple[int, float, float]:
    """Return the samples in a data record, its duration, and the rate that those two give.

    `sizes` are the lengths of the channels, which differ from `n_times` if their rates do.
    """
    # Channels of several rates cannot be padded: a record must hold whole samples of each.
    is_mixed = sizes != {n_times}
    multiple = n_times // math.gcd(n_times, *sizes)
    for per_record, duration in _records_best_first(fs, n_times, multiple):
        n_records, rate = math.ceil(n_times / per_record), per_record / duration
        padding = -n_times % per_record
        # edfio recovers the number of records by float division, and insists on a whole number.
        lengths = {round((size + padding) / _rate_of(size, rate, n_times), 12) for size in sizes}
        if [length / duration for length in lengths] == [n_records] and not (is_mixed and padding):
            return per_record, duration, rate
    raise ValueError(f"EDF cannot hold a rate of {fs:g} Hz. Write CSV or WFDB.")


def _records_best_first(fs: float, n_times: int, multiple: int) -> Iterator[tuple[int, float]]:
    """Prefer the exact rate, then no padding, then a duration near one second."""
    step = multiple / fs
    counts = np.arange(math.ceil(_SHORTEST_RECORD / step), math.ceil(_LONGEST_RECORD / step) + 1)
    sizes = multiple * counts
    durations = sizes / fs
    scales = 10.0 ** (_FIELD_WIDTH - 2 - np.floor(np.log10(np.maximum(durations, 1))))
    durations = np.rint(durations * scales) / scales
    error = np.maximum(np.abs(sizes / durations / fs - 1), _SAME_RATE / 2)
    for i in np.lexsort((np.abs(np.log(durations)), n_times % sizes != 0, error)):
        yield int(sizes[i]), float(durations[i])
