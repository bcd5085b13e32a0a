"""The cardiologists' marks of LUDB and the QT Database, as tables of (beat, mark) in seconds."""

from typing import NamedTuple

import numpy as np
import wfdb

from skemd._ecg.waves import MARKS, R_PEAK, T_OFFSET
from skemd._utils.typing import FloatArray
from training import recordings

SAME_WAVE = 0.15  # s between two marks of one wave, at most.
_LUDB_LEADS = ("i", "ii", "iii", "avr", "avl", "avf", "v1", "v2", "v3", "v4", "v5", "v6")
_FIBRILLATION_OR_FLUTTER = ("164889003", "164890007")  # SNOMED codes.


class Delineated(NamedTuple):
    """A record with its marks. NaN is a wave that the cardiologist did not mark."""

    leads: FloatArray
    marks: FloatArray  # Over all leads.
    own_marks: FloatArray | None = None  # (lead, beat, mark), where each lead has its own.
    fibrillates: bool = False


def read_marks(path: str, extension: str) -> FloatArray:
    """Return a row for each QRS complex, with the P wave before it and the T wave after."""
    notes, waves = wfdb.rdann(path, extension), []
    symbols, times = ["", *notes.symbol, ""], np.pad(notes.sample / wfdb.rdheader(path).fs, 1)
    for i, symbol in enumerate(symbols):
        if symbol not in "()u":
            onset = times[i - 1] if symbols[i - 1] == "(" else np.nan
            offset = times[i + 1] if symbols[i + 1] == ")" else np.nan
            waves.append((symbol, [onset, times[i], offset]))
    rows = []
    for i, (symbol, marks) in enumerate(waves):
        if symbol not in "pt":
            before, after = dict(waves[max(i - 1, 0) : i]), dict(waves[i + 1 : i + 2])
            rows.append([*before.get("p", [np.nan] * 3), *marks, *after.get("t", [np.nan] * 3)[1:]])
    return np.array(rows)


def line_up(table: FloatArray, beats: FloatArray) -> FloatArray:
    """Return the row of `table` for each of the beats, or NaN."""
    padded = np.vstack([table, np.full(len(MARKS), np.nan)])
    distances = np.nan_to_num(np.abs(padded[:, R_PEAK] - beats[:, None]), nan=SAME_WAVE)
    return padded[np.where(distances.min(axis=1) < SAME_WAVE, distances.argmin(axis=1), -1)]


def read_ludb(path: str, fs: int) -> Delineated:
    """Return a record. Over all leads, a wave lasts from its second onset to its last end but one.

    The database has no marks over all leads, and the very first and last of twelve are unsteady.
    """
    tables = [read_marks(path, lead) for lead in _LUDB_LEADS]
    beats = max(tables, key=len)[:, R_PEAK]
    own = np.array([line_up(table, beats) for table in tables])
    ordered, counts = np.sort(own, axis=0), np.count_nonzero(~np.isnan(own), axis=0)
    kinds = np.array([name.partition("_")[2] for name in MARKS])
    ranks = np.select([kinds == "onset", kinds == "offset"], [1, counts - 2], counts // 2)
    marks = np.where(counts >= 6, np.take_along_axis(ordered, ranks[None], axis=0)[0], np.nan)
    is_beat = ~np.isnan(marks[:, R_PEAK])
    fibrillates = "Atrial fibrillation" in " ".join(wfdb.rdheader(path).comments)
    return Delineated(recordings.read(path, fs), marks[is_beat], own[:, is_beat], fibrillates)


def read_qtdb(path: str, fs: int, seconds: float = 60) -> Delineated | None:
    """Return the first `seconds` of marked beats with 5 s around them, if T waves are marked."""
    try:
        marks = read_marks(path, "q1c")
    except FileNotFoundError:
        return None
    if np.isnan(marks[:, T_OFFSET]).all():
        return None
    marks = marks[marks[:, R_PEAK] <= marks[0, R_PEAK] + seconds]
    start, stop = int(marks[0, R_PEAK]) - 5, int(marks[-1, R_PEAK]) + 6
    return Delineated(recordings.read(path, fs, start=250 * start, stop=250 * stop), marks - start)


def lacks_p_waves(path: str) -> bool:
    """Tell whether a record of the Chapman database has atrial fibrillation or flutter."""
    diagnoses = " ".join(wfdb.rdheader(path).comments)
    return any(code in diagnoses for code in _FIBRILLATION_OR_FLUTTER)
