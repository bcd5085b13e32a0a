"""Counts of harm over whole databases as they were recorded, with no noise added.

A mean hides rare harm, so nothing is averaged here and no stretch is chosen. Each measure takes
the path of a record, and yields the `Cases` in it that could go wrong.
"""

import itertools
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb
from joblib import Parallel, delayed
from numpy.lib.stride_tricks import sliding_window_view

import skemd
from benchmarks.quality.records import (
    BEAT_LABELS,
    VENTRICULAR_RHYTHMS,
    Denoiser,
    band_pass,
    list_records,
    part_of,
)
from benchmarks.tables import table
from skemd.classification._labels import TOLERANCE

_PARTS = ("training", "validation", "test")
_STRETCH = 5  # s


class Cases(NamedTuple):
    """The cases of one kind in one lead."""

    kind: str
    lead: int
    seconds: np.ndarray
    is_wrong: np.ndarray


class _Labels(NamedTuple):
    beats: np.ndarray  # Samples.
    symbols: np.ndarray
    is_ventricular: np.ndarray  # For each sample: in tachycardia, flutter or fibrillation.


def _read(path: str, stop: int | None) -> tuple[np.ndarray, int, _Labels]:
    record, notes = wfdb.rdrecord(path, sampto=stop), wfdb.rdann(path, "atr", sampto=stop)
    is_ventricular = np.zeros(record.sig_len, bool)
    for sample, symbol, note in zip(notes.sample, notes.symbol, notes.aux_note, strict=True):
        if symbol in "[]":
            is_ventricular[sample:] = symbol == "["
        elif note and Path(path).parent.name == "vfdb":
            is_ventricular[sample:] = note.strip("(\0") in VENTRICULAR_RHYTHMS
    is_beat = np.isin(notes.symbol, BEAT_LABELS)
    labels = _Labels(notes.sample[is_beat], np.array(notes.symbol)[is_beat], is_ventricular)
    return record.p_signal.T, record.fs, labels


def _around(lead: np.ndarray, beats: np.ndarray, reach: int) -> np.ndarray:
    return sliding_window_view(np.pad(lead, reach, "edge"), 2 * reach + 1)[beats]


def shrunk_beats(
    path: str, stop: int | None = None, denoise: Denoiser = skemd.denoise
) -> Iterator[Cases]:
    """Find the beats of 0.3 mV or more that lose a quarter of their height, in a quiet trace."""
    leads, fs, (beats, symbols, _) = _read(path, stop)
    normal = beats[symbols == "N"]
    for number, lead in enumerate(leads if len(normal) else []):
        before, after = band_pass(np.nan_to_num([lead, denoise(lead, fs)]), fs, 2, 30)
        # The trace is quiet where the normal beats within 3 s all look like their median.
        shapes = _around(before, normal, round(0.25 * fs))
        usual = np.median(shapes, axis=0)
        spoiled = normal[(shapes - usual).var(axis=1) > 0.15 * usual.var()]
        n_near = np.diff(np.searchsorted(normal, [beats - 3 * fs, beats + 3 * fs]), axis=0)[0]
        was, now = (np.ptp(_around(x, beats, round(0.1 * fs)), axis=1) for x in (before, after))
        counts = (n_near >= 2) & (_distances(beats, spoiled) > 3 * fs) & (was > 0.3)
        for kind, is_kind in (("Ventricular", symbols == "V"), ("Other", symbols != "V")):
            chosen, is_shrunk = counts & is_kind, now < 0.75 * was
            yield Cases(f"{kind} beats shrunk", number, beats[chosen] / fs, is_shrunk[chosen])


def shrunk_runs(
    path: str, stop: int | None = None, denoise: Denoiser = skemd.denoise
) -> Iterator[Cases]:
    """Find the stretches of VT or VF that lose a tenth, unless they are mostly wander or a rail."""
    (lead, *_), fs, labels = _read(path, stop)
    before, after = band_pass(np.nan_to_num([lead, denoise(lead, fs)]), fs, 2, 15)
    lead, before, after, is_ventricular = (
        x[: len(x) - len(x) % (_STRETCH * fs)].reshape(-1, _STRETCH * fs)
        for x in (lead, before, after, labels.is_ventricular)
    )
    chosen = np.flatnonzero(is_ventricular.all(axis=1) & (before.var(1) > lead.var(1) / 2))
    kept = (before * after)[chosen].sum(axis=1) / np.square(before[chosen]).sum(axis=1)
    yield Cases("Stretches of VT or VF shrunk", 0, _STRETCH * chosen, kept < 0.9)


def louder_records(path: str, denoise: Denoiser = skemd.denoise) -> Iterator[Cases]:
    """Tell whether any lead comes out with 15 % more in some band."""
    record = wfdb.rdrecord(path, physical=False)
    leads, fs = record.d_signal.T / 1000, record.fs  # Both databases store microvolts.
    both = np.array([leads, denoise(leads, fs)])
    bands = np.array([band_pass(both, fs, *edges) for edges in ((3, 15), (15, 45), (45, 150))])
    before, after = bands[..., fs:-fs].std(axis=-1).swapaxes(0, 1)
    rises = (after / (before + 0.001)).max(axis=0)
    is_louder = np.array([rises.max() > 1.15])
    yield Cases("Twelve-lead records made louder", rises.argmax(), np.zeros(1), is_louder)


def _distances(samples: np.ndarray, others: np.ndarray) -> np.ndarray:
    others = np.concatenate([[-np.inf], others, [np.inf]])
    after = np.searchsorted(others, samples)
    return np.minimum(others[after] - samples, samples - others[after - 1])


def wrong_beats(path: str, stop: int | None = None) -> Iterator[Cases]:
    """Compare the beats of the first lead with the labels, which skip flutter and fibrillation."""
    (lead, *_), fs, (beats, symbols, is_ventricular) = _read(path, stop)
    found = skemd.find_beats(lead, fs)
    found, name = found[~is_ventricular[found]], Path(path).parent.name
    is_missed = _distances(beats, found) > TOLERANCE * fs
    yield Cases(f"Beats missed in `{name}`", 0, beats / fs, is_missed)
    yield Cases(
        f"False beats in `{name}`", 0, found / fs, _distances(found, beats) > TOLERANCE * fs
    )
    before, after = np.diff(beats, prepend=-np.inf), np.diff(beats, append=np.inf)
    if name == "cudb":
        kind, chosen = "Beats above 200 a minute missed", before < 0.3 * fs
    else:
        kind = "Ventricular beats without a pause missed"
        chosen = (symbols == "V") & (before + after < 1.3 * np.median(before))
    yield Cases(kind, 0, beats[chosen] / fs, is_missed[chosen])


MEASURES = {
    shrunk_beats: ("mitdb", "svdb"),
    shrunk_runs: ("vfdb", "cudb"),
    louder_records: ("ludb", "chapman"),
    wrong_beats: ("svdb", "cudb"),
}


def _measure(measure: Callable[[str], Iterable[Cases]], path: str) -> list[tuple[str, Cases]]:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return [(path, cases) for cases in measure(path)]


def tables(measures: Iterable[Callable] = MEASURES, n_jobs: int = 1) -> Iterator[tuple[str, str]]:
    """Yield the counts, and print where to look first."""
    jobs = (
        delayed(_measure)(measure, path)
        for measure in measures
        for database in MEASURES[measure]
        for path in list_records(database)
    )
    counts: dict[str, dict[str | None, np.ndarray]] = defaultdict(lambda: defaultdict(int))
    places = defaultdict(list)
    for path, (kind, lead, seconds, is_wrong) in itertools.chain(*Parallel(n_jobs)(jobs)):
        counts[kind][part_of(path)] += np.array([is_wrong.sum(), len(is_wrong)])
        if is_wrong.any():
            where = f"{Path(path).stem} lead {lead} from {seconds[is_wrong][0]:.0f} s"
            places[kind].append((is_wrong.sum(), where))
    for kind, found in places.items():
        print(f"{kind}:", "; ".join(f"{n} in {where}" for n, where in sorted(found)[::-1][:6]))
    rows = [
        [kind, *("{:,} of {:,}".format(*each[p]) if p in each else "" for p in (*_PARTS, None))]
        for kind, each in counts.items()
    ]
    yield "census", table(["count", *_PARTS, "`cudb`"], rows)
