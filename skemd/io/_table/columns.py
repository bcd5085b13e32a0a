"""Columns of numbers into channels, at the rate and with the gaps that their clocks give."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime

import numpy as np

from skemd._utils.typing import FloatArray, IntArray
from skemd.io._channels import Channel, Contents, missing_rate
from skemd.io._limits import check_gaps, check_size
from skemd.io._messages import option, warn
from skemd.io._source import Options
from skemd.io._table.clock import Timing, UnsteadyClockError, measure, spread_out
from skemd.io._table.counter import Counter, places_after, read_counter
from skemd.io._table.roles import TIME_UNITS, Column, Role, find_roles, names_time, unix_unit
from skemd.io._units import seconds_in

# Less than a factor of 1000 wide, so that at most one unit of time can fit.
ECG_RATES = (50, 5000)
_LONG_BURST = 256


@dataclass
class _Clock:
    column: Column
    role: Role
    label: str


def to_contents(
    columns: list[Column], stated_fs: float | None, options: Options, *, is_nominal: bool = False
) -> Contents:
    """Split off time and index columns, and leave gaps where they skip. It empties `columns`.

    With `is_nominal`, the stated rate is the device's own, and holds whatever the times say.
    """
    roles = find_roles(columns)
    clocks = [
        _Clock(column, role, f"The column {column.name!r}" if column.name else f"Column {number}")
        for wanted in (Role.TIME, Role.INDEX)
        for number, (column, role) in enumerate(zip(columns, roles, strict=True), start=1)
        if role is wanted
    ]
    signals = [c for c, role in zip(columns, roles, strict=True) if role is Role.SIGNAL]
    columns.clear()
    if not signals:
        raise ValueError("The file has a time or index column but no signal beside it.")
    fs, places = _read_clocks(clocks, stated_fs, stated_fs if is_nominal else options.fs)
    warn_of_dropouts(places, len(signals))
    channels = []
    while signals:
        column = signals.pop(0)
        samples = spread_out(column.values, places)
        channels.append(Channel(column.name, column.unit or "", samples, fs))
    return Contents(channels, _unix_start(clocks, fs or options.fs))


def warn_of_dropouts(places: IntArray | None, n_channels: int) -> None:
    """Report samples that a clock or counter skips, after checking that they fit."""
    if places is not None:
        check_gaps(n_channels * (int(places[-1]) + 1), n_channels * places.size)
        check_size(n_channels, places[-1] + 1)
        warn(
            f"{places[-1] + 1 - places.size:,} sample(s) are missing from the file, in "
            f"{np.count_nonzero(np.diff(places) > 1):,} dropout(s). They are read as gaps."
        )


def _read_clocks(
    clocks: list[_Clock], stated_fs: float | None, given_fs: float | None
) -> tuple[float | None, IntArray | None]:
    """Return the file's own rate, if it has one, and the place of each row."""
    faults: list[str] = []
    doubts: list[str] = []
    counters = (read_counter(clock.column.values) for clock in clocks if clock.role is Role.INDEX)
    counter = next(filter(None, counters), None)
    fallback = None
    for clock, timing in _steady_clocks(clocks, counter, faults):
        fallback = fallback or timing
        column, label = clock.column, clock.label
        if clock.role is Role.INDEX:
            doubts.append(f"{label} counts samples, which gives no sampling rate.")
            continue
        unit = 1.0 if column.is_stamp else seconds_in(column.unit or column.name)
        unit = unit or unix_unit(column.values)
        unit = unit or _deduce_unit(timing, label, quiet=bool(stated_fs or given_fs))
        if unit is None:
            doubts.append(f"{label} has no unit, and its step of {timing.period:g} fits several.")
        elif timing.rows_per_burst > _LONG_BURST and timing.rate(unit) < ECG_RATES[0]:
            doubts.append(f"{label} could stamp bursts of samples, or recordings with pauses.")
        else:
            _warn_of_unnamed([other for other in clocks if other is not clock])
            return _agree(timing.rate(unit), stated_fs, given_fs, timing), timing.places
    if clocks and not stated_fs and not given_fs:
        raise missing_rate((doubts + faults if counter else faults + doubts)[0])
    _warn_of_unnamed(clocks)
    if faults and fallback is None:
        warn(f"{faults[0]} It is ignored, and the rows are read as consecutive samples.")
    return stated_fs, fallback.places if fallback else None


def _warn_of_unnamed(clocks: list[_Clock]) -> None:
    for clock in clocks:
        column = clock.column
        is_plain = column.is_stamp or names_time(column.name, column.unit)
        if clock.role is Role.TIME and not is_plain and not unix_unit(column.values):
            warn(f"{clock.label} only rises, so it is taken for time and not for a lead.")


def _steady_clocks(
    clocks: list[_Clock], counter: Counter | None, faults: list[str]
) -> Iterator[tuple[_Clock, Timing]]:
    """Yield the usable clocks, those with a unit first; note what is wrong with the others."""
    for clock in sorted(clocks, key=lambda clock: not seconds_in(clock.column.unit or "")):
        try:
            if counter is None:
                yield clock, measure(clock.column.values)
            elif clock.role is Role.INDEX:
                yield clock, Timing(1, 0, places_after(counter.lost))
            else:
                yield clock, _measure_beside(counter, clock.column.values)
        except UnsteadyClockError as fault:
            faults.append(f"{clock.label} {fault}.")


def _measure_beside(counter: Counter, times: FloatArray) -> Timing:
    """Take the losses from the counter, and only whole cycles of it from the times."""
    places = places_after(counter.lost)
    if places is not None and places[-1] > 10 * places.size:  # It restarts, and does not wrap.
        return measure(times)
    timing = measure(spread_out(times, places))
    if timing.places is None:
        return replace(timing, places=places)
    rows = np.arange(times.size) if places is None else places
    further = np.diff(timing.places[rows]) - np.diff(rows)
    lost = counter.with_whole_cycles(further)
    if (unconfirmed := int(further.sum() + counter.lost.sum() - lost.sum())) > counter.cycle / 2:
        warn(
            f"The times fall behind by {unconfirmed:,} samples, but the sample counter shows no "
            "such loss, so no gap is made for them."
        )
    return replace(timing, places=places_after(lost))


def _deduce_unit(timing: Timing, label: str, *, quiet: bool) -> float | None:
    """Return the one unit of time that gives a rate at which ECG is recorded, if there is one."""
    if abs(timing.period - 1) < 1e-6:  # Sample numbers look just like milliseconds at 1000 Hz.
        return None
    for name, unit in TIME_UNITS.items():
        if ECG_RATES[0] <= timing.rate(unit) <= ECG_RATES[1]:
            if unit != 1 and not quiet:
                warn(
                    f"{label} has no unit. It is read as {name}, the only unit that gives the "
                    f"rate of an ECG: {timing.rate(unit):g} Hz. To correct it, use {option('fs')}."
                )
            return unit
    return None


def _agree(measured: float, stated: float | None, given: float | None, timing: Timing) -> float:
    if stated is None:
        return measured
    if given is None and abs(measured / stated - 1) > max(0.01, 2 * timing.uncertainty):
        raise missing_rate(f"The header says {stated:g} Hz, but the times give {measured:g} Hz.")
    return stated


def _unix_start(clocks: list[_Clock], fs: float | None) -> datetime | None:
    for clock in clocks:
        values = clock.column.values
        if fs and not clock.column.is_stamp and (unit := unix_unit(values)):
            rows = np.flatnonzero(np.isfinite(values))[:9]
            starts = values[rows] * unit - rows / fs
            if abs(starts[0] - np.median(starts)) < 60:
                return datetime.fromtimestamp(starts[0], UTC)
    return None
