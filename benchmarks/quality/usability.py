"""`signal_quality` against the grades of three data sets, and on rhythms that are not noise."""

import csv
import functools
from collections.abc import Iterator

import numpy as np
import wfdb
from sklearn.metrics import roc_auc_score

from benchmarks.quality.records import folder, held_out, list_records, read_wearable
from benchmarks.quality.wearables import UNREADABLE
from benchmarks.tables import table
from skemd import signal_quality

_RHYTHMS = (
    "normal",
    "atrial fibrillation",
    "ectopy",
    "ventricular tachycardia",
    "ventricular fibrillation",
)


def _labels(database: str) -> list[list[str]]:
    with (folder(database) / "labels.csv").open(encoding="utf-8") as file:
        return list(csv.reader(file))[1:]


@functools.cache
def _rate(database: str, record: str) -> float:
    path = folder(database) / record
    if database == "cinc2017":
        return signal_quality(wfdb.rdrecord(str(path)).p_signal[:, 0], 300)
    return signal_quality(np.loadtxt(f"{path}.txt.gz", delimiter=",")[:, 1:], 500).min()


def quality_auc(database: str, part: slice | list[str]) -> float:
    """Return how well the worst lead tells the usable records of a challenge from the others."""
    rows = _labels(database)
    rows = rows[part] if isinstance(part, slice) else [row for row in rows if row[0] in part]
    records, labels = zip(*rows, strict=True)
    is_usable = [label not in ("~", "0") for label in labels]
    return float(roc_auc_score(is_usable, [_rate(database, record) for record in records]))


def _windows(rhythm: str) -> Iterator[tuple[np.ndarray, int]]:
    """Yield stretches of 10 s with two ventricular beats or more, or within one episode."""
    for name in list_records("mitdb" if rhythm == "ectopy" else "vfdb"):
        record, notes = wfdb.rdrecord(name), wfdb.rdann(name, "atr")
        length, lead = 10 * record.fs, record.p_signal[:, 0]
        if rhythm == "ectopy":
            counts = np.bincount(notes.sample[np.equal(notes.symbol, "V")] // length)
            starts = length * np.flatnonzero(counts[: len(lead) // length] >= 2)
        else:
            wanted = ("VT",) if "tachycardia" in rhythm else ("VF", "VFIB")
            episodes = zip(
                notes.sample, [*notes.sample[1:], len(lead)], notes.aux_note, strict=True
            )
            starts = [
                at
                for a, b, note in episodes
                if note.strip("(\0") in wanted
                for at in range(a, b - length, length)
            ]
        yield from ((lead[at : at + length], record.fs) for at in starts[:: len(starts) // 20 + 1])


def quality_of_rhythms(rhythm: str, step: int = 1) -> np.ndarray:
    if rhythm in _RHYTHMS[:2]:
        records = [name for name, label in _labels("cinc2017") if label == rhythm[0].upper()]
        return np.array([_rate("cinc2017", record) for record in records[::step]])
    return np.array([signal_quality(*window) for window in list(_windows(rhythm))[::step]])


def _rate_exercise() -> tuple[np.ndarray, np.ndarray]:
    """Return the quality of every 2 s of the recordings of exercise, and their grades."""
    records = read_wearable("ctu").values()
    rated = [signal_quality(record["x"], record["fs"], window=2) for record in records]
    return np.concatenate(rated), np.concatenate([record["grades"] for record in records])


def tables() -> Iterator[tuple[str, str]]:
    (rated, grades), parts = _rate_exercise(), ("training", "validation", "test")
    rows = [
        [title, *(f"{quality_auc(name, held_out(name, part)):.3f}" for part in parts)]
        for name, title in (("cinc2017", "2017 challenge"), ("cinc2011", "2011 challenge"))
    ]
    rows.append(["exercise", "", "", f"{roc_auc_score(grades < UNREADABLE, rated):.3f}"])
    yield "usability", table(["AUC", *parts], rows)

    kinds = {rhythm: quality_of_rhythms(rhythm) for rhythm in _RHYTHMS}
    kinds |= {f"exercise, grade {grade}": rated[grades == grade] for grade in np.unique(grades)}
    rows = [
        [name, len(quality), f"{np.median(quality):.2f}", f"{100 * np.mean(quality >= 0.5):.0f}"]
        for name, quality in kinds.items()
    ]
    yield "rhythms", table(["signal", "stretches", "median quality", "rated usable, %"], rows)
