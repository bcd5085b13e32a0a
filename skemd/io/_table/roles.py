"""Which columns of a table count time or samples, and which are signals."""

import re
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from skemd._utils.typing import FloatArray
from skemd.io._leads import names_a_lead, names_other_signal
from skemd.io._table.clock import UnsteadyClockError, measure
from skemd.io._units import fold, is_other_quantity, millivolts_in, seconds_in

_TIME_NAME = re.compile(
    r"ts?|tm|.*(?<![a-z])(date|unix|epoch|rel|abs|sample)?time ?(stamps?|s)?(?![a-z]).*"
    r"|elapsed.*|zeit(stempel|punkt)?|temps|tiempo|tempo|tijd|tid|czas|aika|время|时间|時間|시간"
)
_INDEX_NAME = re.compile(
    r"[#nik]|id|n[or]\.?|idx|((sample|pack(et|age)).?)?(index|number|num|no\.?|nr\.?|id|count"
    r"|counter|#)|samples?|sample interval|n?seq|row|frame|unnamed: \d+|__index_level_\d__"
)
TIME_UNITS = {"seconds": 1.0, "milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
# The years 2001 to 2039.
_UNIX_TIMES = (1e9, 2.2e9)
_FEWEST_ROWS = 8
_FEWEST_TO_BE_SURE = 64
_ROWS_JUDGED = 10_000


@dataclass
class Column:
    """A column of a table. `unit` is None when the heading is silent about it."""

    name: str
    unit: str | None
    values: FloatArray
    is_stamp: bool = False


class Role(Enum):
    """What a column is for."""

    TIME = auto()
    INDEX = auto()
    SIGNAL = auto()


def names_time(name: str, unit: str | None = None) -> bool:
    """Tell whether a heading is plainly that of a time column."""
    if _is_signal_unit(unit):
        return False
    if fold(name) in ("h", "hr", "min"):
        return False
    return bool(_TIME_NAME.fullmatch(fold(name)) or seconds_in(name or unit or ""))


def has_clock(columns: list[Column]) -> bool:
    """Tell whether any column counts time or samples."""
    return any(role is not Role.SIGNAL for role in find_roles(columns))


def unix_unit(values: FloatArray) -> float | None:
    """Return the unit, in seconds, in which the values are Unix times of samples; else None."""
    known = values[:_ROWS_JUDGED][np.isfinite(values[:_ROWS_JUDGED])]
    if known.size < 2 or known[-1] <= known[0]:
        return None
    for unit in TIME_UNITS.values():
        is_now = _UNIX_TIMES[0] < np.median(known) * unit < _UNIX_TIMES[1]
        # Microseconds since a device was switched on reach the same size, but race ahead.
        lag = max(known.size // 8, 1)
        if is_now and np.median(known[lag:] - known[:-lag]) * unit / lag < 10:
            return unit
    return None


def find_roles(columns: list[Column]) -> list[Role]:
    """Return the role of each column."""
    roles: list[Role] = []
    for position, column in enumerate(columns):
        is_last = position == len(columns) - 1
        may_lead = Role.TIME not in roles and Role.SIGNAL not in roles and not is_last
        is_only_signal = is_last and Role.SIGNAL not in roles
        roles.append(_role(column, may_lead=may_lead, is_only_signal=is_only_signal))
    return roles


def _is_signal_unit(unit: str | None) -> bool:
    if unit is None or seconds_in(unit):
        return False
    return bool(unit == "" or millivolts_in(unit) or is_other_quantity(unit))


def _role(column: Column, *, may_lead: bool, is_only_signal: bool) -> Role:
    """Judge by the heading, then by the values. Before the signals, less evidence will do."""
    name, unit = column.name, column.unit
    if column.is_stamp or names_time(name, unit):
        return Role.TIME
    if _is_signal_unit(unit) or names_other_signal(name):
        return Role.SIGNAL
    steps = np.diff(column.values[:_ROWS_JUDGED])
    steps = steps[np.isfinite(steps)]
    counts_by_one = steps.size > 0 and np.mean(steps == 1) > 0.7
    rises = steps.size > 0 and steps.min() >= 0 and np.mean(steps > 0) > 0.05
    if (seconds_in(unit or "") and rises) or (
        np.sum(steps < 0) <= steps.size / 8 and unix_unit(column.values)
    ):
        return Role.TIME
    if names_a_lead(name):
        return Role.SIGNAL
    if _INDEX_NAME.fullmatch(fold(name)) and (counts_by_one or rises or _counts_evenly(steps)):
        return Role.INDEX
    if may_lead:
        if counts_by_one and (steps.size >= _FEWEST_ROWS or not name):
            return Role.INDEX
        if rises and (steps.size >= _FEWEST_ROWS or column.values[0] == 0):
            return Role.TIME
    if steps.size >= _FEWEST_TO_BE_SURE and not is_only_signal:
        # A slow sawtooth could be a signal. A device's counter fills its bits.
        known = column.values[np.isfinite(column.values)]
        is_counter = steps.min() >= 0 or (known.max() >= 15 and np.log2(known.max() + 1) % 1 == 0)
        if (counts_by_one and is_counter) or (may_lead and _counts_evenly(steps)):
            return Role.INDEX
        step = np.median(steps)
        restarts = step > 0 and np.mean(np.abs(steps - step) < 1e-3 * step) > 0.99
        if restarts or (steps.min() >= 0 and _is_steady(column.values[:_ROWS_JUDGED])):
            return Role.TIME
    return Role.SIGNAL


def _counts_evenly(steps: FloatArray) -> bool:
    """Recognise a counter that goes up by two, or by one for each packet of a few samples."""
    moves = steps[steps != 0]
    return moves.size > steps.size / 16 and any(np.mean(moves == step) > 0.9 for step in (1, 2))


def _is_steady(values: FloatArray) -> bool:
    """Tell a clock from the number of a trial or a stage, which rises only now and then."""
    if np.count_nonzero(np.diff(values) > 0) < max(values.size / 64, 16):
        return False
    try:
        measure(values)
    except UnsteadyClockError:
        return False
    return True
