"""Windows from the MIT-BIH Arrhythmia and Noise Stress Test databases."""

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import signal
from sklearn.utils import Bunch

from skemd._core.params import BOOLEAN, NON_NEGATIVE, NONE, POSITIVE, Rule, integer, number
from skemd._core.scalars import python_numbers
from skemd._utils.typing import FloatArray, IntArray
from skemd.datasets._beats import AAMI_CLASSES
from skemd.datasets._physionet import Folder, Record, load

RATE = 360.0
NOISE_RECORDS = ("bw", "em", "ma")

# The split by patient of de Chazal et al., IEEE Trans. Biomed. Eng. 51(7), 2004.
_DS1 = "101 106 108 109 112 114 115 116 118 119 122 124 201 203 205 207 208 209 215 220 223 230"
_DS2 = "100 103 105 111 113 117 121 123 200 202 210 212 213 214 219 221 222 228 231 232 233 234"
_PACED = "102 104 107 217"
_MITDB_SETS = {
    "all": sorted(f"{_DS1} {_DS2} {_PACED}".split()),
    "DS1": _DS1.split(),
    "DS2": _DS2.split(),
}


@python_numbers
def fetch_mitdb(
    records: int | str | Iterable[int | str],
    *,
    duration: float | None = 10.0,
    start: float = 0.0,
    step: float | None = None,
    n_windows: int | None = None,
    lead: int | str | None = 0,
    band: tuple[float | None, float | None] | None = None,
    data_home: Folder = None,
    download: bool = True,
) -> Bunch:
    """Cut windows, with their beat labels, from the MIT-BIH Arrhythmia Database.

    Parameters
    ----------
    records : int, str, or a sequence of them
        Record numbers such as 100; "DS1" or "DS2" for a half of the usual split (de Chazal et al.
        2004); or "all".
    duration : float or None, default=10.0
        Seconds per window. None gives one row per record, from `start` to its end.
    start : float, default=0.0
        Second at which each record's first window begins.
    step : float, optional
        Seconds from the start of one window to the next. By default `duration`.
    n_windows : int, optional
        Windows per record. By default as many as fit: 180 of 10 s.
    lead : int, str or None, default=0
        0, 1, a name such as "MLII", or None for both. Lead 0 is MLII except in records 102, 104
        and 114.
    band : (low, high), optional
        Pass band in Hz of a second-order, zero-phase Butterworth filter, run over the whole
        record before it is cut. Either edge may be None. By default the samples are as
        recorded, offset and wander included.
    data_home : path, optional
        Folder that holds, or will hold, a ``mitdb`` folder. By default ``SKEMD_DATA`` and then
        ``~/skemd_data`` are searched, and downloads go to the first that can be written to.
    download : bool, default=True
        Whether to download a missing record from PhysioNet (2 MB each).

    Returns
    -------
    Bunch
        ``signals`` in mV, of shape (n_rows, n_times), or (n_rows, 2, n_times) for both leads;
        ``fs``; per row, ``groups`` (the record, as a string), ``starts`` (seconds) and ``leads``;
        and, as lists with one array per row, ``beats`` (samples from the start of the row) and
        ``labels`` (the database's beat symbols).

    Notes
    -----
    The database is by Moody and Mark (2001), on PhysioNet (Goldberger et al. 2000) under ODC-By
    1.0. Records 201 and 202 are of one patient.

    Examples
    --------
    >>> from skemd.datasets import fetch_mitdb
    >>> fetch_mitdb([100, 101], n_windows=3).signals.shape  # doctest: +SKIP
    (6, 3600)
    """
    windows = _Windows(duration, start, step, n_windows, lead, band)
    return _fetch("mitdb", _names(records, _MITDB_SETS), windows, data_home, download)


@python_numbers
def fetch_nstdb(
    records: str | Iterable[str] = NOISE_RECORDS,
    *,
    duration: float | None = 10.0,
    start: float = 0.0,
    step: float | None = None,
    n_windows: int | None = None,
    lead: int | str | None = 0,
    band: tuple[float | None, float | None] | None = None,
    data_home: Folder = None,
    download: bool = True,
) -> Bunch:
    """Cut windows of recorded noise from the MIT-BIH Noise Stress Test Database.

    Parameters
    ----------
    records : str or sequence of str, default=("bw", "em", "ma")
        Baseline wander, electrode motion or muscle noise.
    duration, start, step, n_windows, lead, band
        Which samples to take, as in `fetch_mitdb`. Each record has two channels of 30 minutes.
    data_home : path, optional
        Folder that holds, or will hold, an ``nstdb`` folder; the default is as in `fetch_mitdb`.
    download : bool, default=True
        Whether to download a missing record from PhysioNet (2 MB each).

    Returns
    -------
    Bunch
        ``signals``, ``fs``, ``groups``, ``starts`` and ``leads``, as from `fetch_mitdb`.

    Notes
    -----
    The database is by Moody et al. (1984), on PhysioNet (Goldberger et al. 2000) under ODC-By 1.0.
    It is not calibrated: "mV" assumes WFDB's default of 200 units per mV.

    Examples
    --------
    >>> from skemd.datasets import fetch_nstdb
    >>> fetch_nstdb("bw", duration=None).signals.shape  # doctest: +SKIP
    (1, 650000)
    """
    windows = _Windows(duration, start, step, n_windows, lead, band)
    return _fetch("nstdb", _names(records, {"all": NOISE_RECORDS}), windows, data_home, download)


def _is_band(value: object) -> bool:
    if not isinstance(value, tuple | list) or len(value) != 2:
        return False
    edges = [edge for edge in value if edge is not None]
    inside = number(0, RATE / 2, ends="()")
    return bool(edges) and all(map(inside.accepts, edges)) and edges == sorted(set(edges))


_RULES = {
    "duration": NONE | number(1 / RATE),
    "start": NON_NEGATIVE,
    "step": NONE | POSITIVE,
    "n_windows": NONE | integer(1),
    "lead": NONE | integer(0) | Rule(lambda value: isinstance(value, str), "a lead's name"),
    "band": NONE | Rule(_is_band, "(low, high) in Hz, between 0 and 180, one of which may be None"),
}


@dataclass(frozen=True)
class _Windows:
    """Which samples to take from each record."""

    duration: float | None
    start: float
    step: float | None
    n_windows: int | None
    lead: int | str | None
    band: tuple[float | None, float | None] | None

    def __post_init__(self) -> None:
        for name, rule in _RULES.items():
            rule.check(name, getattr(self, name))

    def place(self, name: str, n_times: int) -> tuple[IntArray, int]:
        """Return the first sample of each window, and their length."""
        first = round(self.start * RATE)
        length = max(n_times - first, 1) if self.duration is None else round(self.duration * RATE)
        hop = length if self.step is None else max(round(self.step * RATE), 1)
        starts = np.arange(first, n_times - length + 1, hop)
        if starts.size < (self.n_windows or 1):
            raise ValueError(
                f"Record {name} lasts {n_times / RATE:.1f} s, which holds {starts.size} such "
                "window(s). Lower start, duration, step or n_windows."
            )
        return starts[: self.n_windows], length

    def select(self, name: str, record: Record) -> tuple[FloatArray, str | list[str]]:
        """Return the whole of the chosen lead or leads, filtered if asked, and their names."""
        if self.lead is None:
            return self._filter(record.signals), record.leads
        for index, lead in enumerate(record.leads):
            if self.lead in (index, lead):
                return self._filter(record.signals[index]), lead
        raise ValueError(
            f"Record {name} has no lead {self.lead!r}; choose from {dict(enumerate(record.leads))}."
        )

    def _filter(self, samples: FloatArray) -> FloatArray:
        for edge, kind in zip(self.band or (), ("highpass", "lowpass"), strict=False):
            if edge is not None:
                sos = signal.butter(2, float(edge), kind, fs=RATE, output="sos")
                samples = signal.sosfiltfilt(sos, samples)
        return samples


def _names(
    records: int | str | Iterable[int | str], sets: Mapping[str, Sequence[str]]
) -> list[str]:
    """Expand the names of sets, and refuse a record that the database does not have."""
    several = isinstance(records, Iterable) and not isinstance(records, str | numbers.Number)
    asked = map(str, records if several else [records])  # type: ignore[arg-type]
    names = [name for item in asked for name in sets.get(item, [item])]
    unknown = [name for name in names if name not in sets["all"]]
    if unknown or not names:
        problem = f"There is no record {unknown[0]!r}" if unknown else "records is empty"
        raise ValueError(f"{problem}. Choose from {', '.join([*sets['all'], *sets])}.")
    return names


def _fetch(
    database: str, names: list[str], windows: _Windows, data_home: Folder, download: bool
) -> Bunch:
    BOOLEAN.check("download", download)
    rows = []
    for name in names:
        record = load(database, name, data_home=data_home, download=download)
        samples, leads = windows.select(name, record)
        starts, length = windows.place(name, samples.shape[-1])
        if record.notes is not None:
            symbols = np.array(record.notes.symbol, dtype="U1")
            is_beat = np.isin(symbols, list(AAMI_CLASSES))
            beats, labels = record.notes.sample[is_beat], symbols[is_beat]
        for first in starts:
            window = samples[..., first : first + length].copy()
            rows.append({"signals": window, "groups": name, "starts": first / RATE, "leads": leads})
            if record.notes is not None:
                inside = (beats >= first) & (beats < first + length)
                rows[-1].update(beats=beats[inside] - first, labels=labels[inside])
    columns = {key: [row[key] for row in rows] for key in rows[0]}
    arrays = {key: np.array(columns[key]) for key in ("signals", "groups", "starts", "leads")}
    return Bunch(**(columns | arrays), fs=RATE)
