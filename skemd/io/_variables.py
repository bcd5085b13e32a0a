"""Named arrays, as MATLAB, HDF5 and NumPy files hold them: signals, and facts saved beside them.

A dot in a name stands for a struct or group. A variable is an array, a list of vectors, or a
data frame.
"""

import math
import re
from typing import Any

import numpy as np

from skemd.io._channels import SAME_RATE, Channel, Contents, missing_rate
from skemd.io._leads import names_a_lead
from skemd.io._limits import MOST_CHANNELS, check_size, check_table
from skemd.io._messages import listing, option, warn
from skemd.io._source import Options
from skemd.io._table.clock import UnsteadyClockError, measure, simplest
from skemd.io._table.columns import ECG_RATES, to_contents
from skemd.io._table.frames import read_frame
from skemd.io._table.roles import Column, names_time, unix_unit
from skemd.io._times import from_text
from skemd.io._units import millivolts_in, seconds_in, split_heading

# Names of facts, in lower case and without spaces or underscores.
_FACTS = {
    "rate": r"(fs|sfreq|s?rate|sr|freq(uency)?|sampl?(e|ing)?(rate|freq(uency)?)s?)(in)?(hz)?",
    "interval": r"dt|isi|sampl(e|ing)(interval|period)",
    "interval unit": r"isiunits?",
    "names": r"leads?|labels?|channels?|desc(ription)?|names"
    r"|(lead|sig|signal|ch|chan|channel|column)(names?|labels?)|block0items",
    "units": r"(physical|phys|sig|signal|ch|chan|channel|lead)?(units?|dim(ension)?)",
    "gain": r"(adc)?gains?",
    "zero": r"baselines?",
    "adc zero": r"adczeros?",
    "scale": r"scal(e|ing)(factor)?|lsb|sensitivity|(u|m)vper(bit|count|lsb)",
    "time": r"start(time|datetime)?|b(ase)?time",
    "date": r"(start|b|base)date",
}
_ANY_FACT = re.compile("|".join(_FACTS.values()))


def read_variables(variables: dict[str, Any], options: Options) -> Contents:
    """Read the chosen signals, with the rate, names, units and gains that lie nearest to them."""
    arrays = {name: value for name, value in variables.items() if _may_be_signal(name, value)}
    times = {name: v for name, v in arrays.items() if _is_time(name, v)}
    signals = {name: value for name, value in arrays.items() if name not in times}
    chosen = _choose(signals, options.variable)
    name, array = next(iter(chosen.items()))
    facts = _Facts(variables, name, signals)
    if hasattr(array, "columns"):
        return read_frame(array, _one_rate(facts.rates(1)), options)

    if not isinstance(array, list) and array.ndim == 3 and min(array.shape) > 1:
        what = f"recordings, if the first axis of its array of shape {array.shape} counts them"
        chosen[name] = array = array[options.choose_part(array.shape[0], what)]

    columns: list[Column] = []
    rates: list[float | None] = []
    for name, array in chosen.items():
        own = _columns(array, _last(name))
        if len(chosen) > 1:
            own_facts = _Facts(variables, name, signals)
            own_facts.describe(own)
            rates += own_facts.rates(len(own))
        columns += own
    if len(chosen) == 1:
        facts.describe(columns)
        rates = facts.rates(len(columns))
    if len({column.values.size for column in columns}) > 1:
        contents = _of_several_lengths(columns, rates)
    else:
        clocks = [
            _columns(times[time], _last(time))[0]
            for time in facts.nearest(times)
            if _size(times[time]) == columns[0].values.size
        ]
        fs = _one_rate(rates, options.fs)
        if not (clocks or _is_table(array) or len(chosen) > 1):
            # Along the rows, only a plain clock is told from a signal.
            for column in columns:
                if not names_time(column.name) and not _is_clock(column, fs or options.fs):
                    column.unit = column.unit or ""
        contents = to_contents(clocks + columns, fs, options)
    when = " ".join(facts.texts("date") + facts.texts("time"))
    contents.start_time = contents.start_time or from_text(when)
    return contents


def texts_in(value: Any) -> list[str]:
    """Return the strings in an array of nothing but strings."""
    if not isinstance(value, np.ndarray | str) or np.asarray(value).dtype.kind not in "USTO":
        return []
    items = [i.decode(errors="replace") if isinstance(i, bytes) else i for i in np.ravel(value)]
    return [item.strip() for item in items] if all(isinstance(i, str) for i in items) else []


class _Facts:
    """The variables that describe one array. Those that belong to another array do not count."""

    def __init__(self, variables: dict[str, Any], name: str, signals: dict[str, Any]) -> None:
        self._variables, self._path = variables, name.split(".")
        size = _size(signals[name])
        others = [n.split(".") for n, v in signals.items() if n != name and _size(v) > size / 1000]
        owners = {tuple(path[:end]) for path in others for end in (len(path), len(path) - 1)}
        self._foreign = owners - {tuple(self._path[:end]) for end in range(len(self._path) + 1)}

    def nearest(self, names: Any) -> list[str]:
        """Return the names that share most of their path with the array's."""
        ranks = {}
        for name in names:
            path = name.split(".")
            if not any(tuple(path[:end]) in self._foreign for end in range(1, len(path))):
                shared = [a == b for a, b in zip(path[:-1], self._path, strict=False)]
                ranks[name] = [*shared, False].index(False)
        return [name for name, rank in ranks.items() if rank == max(ranks.values())]

    def values(self, fact: str) -> list[Any]:
        """Return the values of a fact. "fs_ecg" and "ecgFs" come before "fs", for "ecg"."""
        own = re.escape(_key(self._path[-1]))
        for pattern in (rf"{own}({_FACTS[fact]})|({_FACTS[fact]}){own}", _FACTS[fact]):
            found = [name for name in self._variables if re.fullmatch(pattern, _key(_last(name)))]
            if found := self.nearest(found):
                return [self._variables[name] for name in found]
        return []

    def texts(self, fact: str, sizes: tuple[int, ...] = (1,)) -> list[str]:
        """Return the first value that is text of one of the sizes."""
        return next((t for t in map(texts_in, self.values(fact)) if len(t) in sizes), [])

    def numbers(self, fact: str, count: int) -> list[float]:
        """Return a number for each of `count` signals, if the variables agree on them."""
        found = set()
        for value in self.values(fact):
            texts = texts_in(value)
            if texts and all(re.fullmatch(r"\d+(\.\d+)?", text) for text in texts):
                value = np.array(texts, dtype=float)
            if _is_numeric(value) and _size(value) <= MOST_CHANNELS:
                numbers = np.ravel(value).astype(float)
                if numbers.size == count or np.unique(numbers).size == 1:
                    found.add(tuple(np.resize(numbers, count).tolist()))
        return list(found.pop()) if len(found) == 1 else []

    def rates(self, count: int) -> list[float | None]:
        """Return the rate of each signal, or None where it is not known."""
        rates = self.numbers("rate", count)
        if not rates:
            unit = seconds_in("".join(self.texts("interval unit")) or "s") or math.nan
            steps = [step * unit for step in self.numbers("interval", count)]
            # An interval may be in milliseconds without saying so.
            rates = [simplest(1 / s, 1e-9) for s in steps if 0 < s <= 1 / ECG_RATES[0]]
        is_known = len(rates) == count and all(0 < rate < math.inf for rate in rates)
        return list(rates) if is_known else [None] * count

    def describe(self, columns: list[Column]) -> None:
        """Give the columns their names and units, and turn counts into those units."""
        if not self.texts("names", (len(columns),)) and not self.texts("units", (len(columns),)):
            columns = [column for column in columns if not _only_rises(column.values)] or columns
        count = len(columns)
        names, units = self.texts("names", (count,)), self.texts("units", (1, count))
        gains = self.numbers("gain", count)
        zeros = self.numbers("zero", count) or self.numbers("adc zero", count)
        has_scale = any(scale != 1 for scale in self.numbers("scale", count))
        # Fractions show that the gain has been applied already.
        are_counts = (gains or has_scale) and not any((c.values % 1 > 0).any() for c in columns)
        for i, column in enumerate(columns):
            if names:
                column.name, unit = split_heading(names[i])
                column.unit = unit or column.unit
            if units:
                column.unit = units[i % len(units)] or None
            gain = gains[i] if gains else 1
            # WFDB's gain, in counts per unit, has a zero beside it or is too large to be a factor.
            divides = zeros or (gain >= 10 and millivolts_in(column.unit or "") == 1)
            if are_counts and gains and gain > 0 and divides and not has_scale:
                column.values = (column.values - (zeros[i] if zeros else 0)) / gain
            elif are_counts and (gain != 1 or has_scale) and column.unit:
                warn(
                    "The file has a gain or scale whose meaning is not clear, so its counts are "
                    "read as they are, in no unit."
                )
                column.unit = ""


def _last(name: str) -> str:
    return name.rpartition(".")[2]


def _key(name: str) -> str:
    return re.sub(r"[\s_()\[\]]", "", name.lower())


def _size(value: Any) -> int:
    return sum(map(_size, value)) if isinstance(value, list) else int(getattr(value, "size", 1))


def _is_numeric(value: Any) -> bool:
    return getattr(getattr(value, "dtype", None), "kind", "O") in "iuf"


def _is_table(array: Any) -> bool:
    if isinstance(array, list):
        return False
    return bool(array.dtype.names) or (array.ndim == 2 and array.shape[0] > array.shape[1])


def _is_time(name: str, value: Any) -> bool:
    return _is_numeric(value) and names_time(*split_heading(_last(name)))


def _may_be_signal(name: str, value: Any) -> bool:
    has_fields = bool(getattr(getattr(value, "dtype", None), "names", None))
    if not (
        _is_numeric(value) or isinstance(value, list) or has_fields or hasattr(value, "columns")
    ):
        return False
    is_fact = _ANY_FACT.fullmatch(_key(_last(name))) and _size(value) <= MOST_CHANNELS
    return (_size(value) > 1 or not name) and not is_fact


def _choose(arrays: dict[str, Any], variable: str | None) -> dict[str, Any]:
    """Return the named array or group, the only array, or those that are plainly the ECG."""
    if not arrays:
        raise ValueError("The file holds no array of samples.")
    if variable in arrays:
        return {variable: arrays[variable]}
    if variable is not None:
        inside = {name: v for name, v in arrays.items() if name.rpartition(".")[0] == variable}
        if _are_vectors_alike(inside):
            return inside
    else:
        largest = max(map(_size, arrays.values()))
        # Beat positions, labels and the like are far smaller than the signals.
        large = {name: v for name, v in arrays.items() if _size(v) > largest / 50}
        leads = {name: v for name, v in large.items() if names_a_lead(_last(name))}
        others = {name: v for name, v in arrays.items() if names_a_lead(_last(name))}
        chosen = leads or (large if not others else {})
        in_one_group = len({name.rpartition(".")[0] for name in chosen}) == 1
        if len(chosen) == 1 or (leads and in_one_group and _are_vectors_alike(leads)):
            if left := [
                n for n, v in arrays.items() if n not in chosen and ("." not in n or n in large)
            ]:
                warn(f"Other arrays are left out: {listing(left)}. See {option('variable')}.")
            return chosen
    cause = "Several arrays could be the ECG" if variable is None else f"No array is {variable!r}"
    raise ValueError(f"{cause}. Choose one of {listing(arrays)} with {option('variable')}.")


def _are_vectors_alike(arrays: dict[str, Any]) -> bool:
    are_vectors = all(_is_numeric(v) and max(v.shape) == v.size for v in arrays.values())
    return are_vectors and len(set(map(_size, arrays.values()))) == 1


def _columns(array: Any, heading: str) -> list[Column]:
    """Split an array along its shorter axis, or into its fields."""
    if not isinstance(array, list) and array.dtype.names:
        return [column for name in array.dtype.names for column in _columns(array[name], name)]
    if isinstance(array, list):
        rows: Any = array
    else:
        if not _is_numeric(array):
            raise ValueError(f"The array holds {array.dtype} values; samples must be real numbers.")
        check_size(1, array.size)
        rows = np.atleast_2d(np.asarray(array).squeeze())
        if rows.ndim > 2:
            raise ValueError(
                f"The array has shape {array.shape}, but a recording is a vector or a matrix of "
                "leads and samples. Save one recording per file."
            )
        rows = rows.T if len(rows) > rows.shape[1] else rows
    check_table(len(rows), max(map(len, rows)))
    name, unit = split_heading(heading)
    columns = [Column("", None, np.array(row, dtype=np.float64)) for row in rows]
    # The array's name and unit would make a lead of a clock.
    signals = [column for column in columns if not _only_rises(column.values)] or columns
    for number, column in enumerate(signals, start=1):
        column.name, column.unit = f"{name} {number}" if name and signals[1:] else name, unit
    return columns


def _only_rises(values: np.ndarray) -> bool:
    """Tell whether the values may count time or samples, as no signal does for long."""
    steps = np.diff(values[:10_000])
    return steps.size >= 8 and steps.min() >= 0 and bool(np.mean(steps > 0) > 0.5)


def _is_clock(column: Column, fs: float | None) -> bool:
    """Tell whether the values are Unix times, or seconds or milliseconds at the rate of an ECG."""
    values = column.values
    if values.size < 8 or not (np.diff(values[:1000]) > 0).all():
        return False
    try:
        timing = measure(values)
    except UnsteadyClockError:
        return False
    if fs is None:
        return bool(unix_unit(values)) or ECG_RATES[0] <= timing.rate(1) <= ECG_RATES[1]
    units = (1, 1e-3, unix_unit(values) or 1) if timing.period != 1 else ()
    return any(math.isclose(timing.rate(unit), fs, rel_tol=SAME_RATE) for unit in units)


def _one_rate(rates: list[float | None], given: float | None = None) -> float | None:
    if len(set(rates)) == 1:
        return rates[0]
    if given is None:
        raise missing_rate("The leads have different rates but the same number of samples.")
    warn("The leads state different rates, but all are read at the one that you gave.")
    return None


def _of_several_lengths(columns: list[Column], rates: list[float | None]) -> Contents:
    """Read vectors that differ in length because they differ in rate."""
    durations = [c.values.size / fs for c, fs in zip(columns, rates, strict=True) if fs]
    if len(durations) < len(columns) or max(durations) > 1.01 * min(durations):
        raise ValueError(
            "The vectors differ in duration, so they are not the leads of one recording. Save one "
            "recording per file."
        )
    pairs = zip(columns, rates, strict=True)
    return Contents([Channel(c.name, c.unit or "", c.values, fs) for c, fs in pairs])
