"""`find_beats` against the labels of five data sets, beside NeuroKit2's default finder."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import wfdb

from benchmarks.quality.cases import RECORDS
from benchmarks.quality.records import BEAT_LABELS, folder, held_out, read_wearable
from benchmarks.quality.wearables import UNREADABLE
from benchmarks.tables import table
from skemd import find_beats
from skemd._utils.optional import require
from skemd.classification._labels import TOLERANCE, pair_beats

Finder = Callable[[np.ndarray, int], np.ndarray]

_MARGIN = 0.5  # s at each end, which some data sets leave without labels.


class Lead(NamedTuple):
    x: np.ndarray  # One lead, or several that are taken together.
    fs: int
    labels: np.ndarray


class Agreement(NamedTuple):
    """How the beats that were found in a lead compare with its labels."""

    delays: np.ndarray  # ms, of each beat that has a label.
    n_missed: int
    n_false: int
    rate_error: float  # Beats a minute.
    rmssd_error: float  # ms
    has_warned: bool


def _run(finder: Finder, x: np.ndarray, fs: int) -> tuple[np.ndarray, bool]:
    """Return the seconds of the beats, and whether the finder warned."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        beats = finder(x, fs)
    return beats / fs, any(issubclass(each.category, UserWarning) for each in caught)


def _neurokit(x: np.ndarray, fs: int) -> np.ndarray:
    neurokit2 = require("neurokit2", extra="bench")
    cleaned = neurokit2.ecg_clean(x, sampling_rate=fs)
    return np.asarray(neurokit2.ecg_findpeaks(cleaned, sampling_rate=fs)["ECG_R_Peaks"])


def _heart_rate(times: np.ndarray) -> float:
    return 60 / np.diff(times).mean() if len(times) > 1 else 0.0


def _rmssd(times: np.ndarray) -> float:
    return 1000 * np.sqrt(np.mean(np.diff(times, 2) ** 2)) if len(times) > 2 else np.inf


def agreement(lead: Lead, finder: Finder = find_beats) -> Agreement:
    (found, has_warned), labels = _run(finder, lead.x, lead.fs), lead.labels / lead.fs

    def is_inside(times: np.ndarray, margin: float = _MARGIN) -> np.ndarray:
        return (times >= margin) & (times <= lead.x.shape[-1] / lead.fs - margin)

    hit, partners = pair_beats(labels, found, fs=1)
    is_hit, unlabelled = is_inside(labels[hit]), np.delete(found, partners)
    true, measured = labels[is_inside(labels)], found[is_inside(found)]
    return Agreement(
        delays=1000 * (found[partners] - labels[hit])[is_hit],
        n_missed=len(true) - is_hit.sum(),
        n_false=is_inside(unlabelled, _MARGIN + TOLERANCE).sum(),
        rate_error=abs(_heart_rate(measured) - _heart_rate(true)),
        rmssd_error=abs(_rmssd(measured) - _rmssd(true)),
        has_warned=has_warned,
    )


def pooled_f1(results: Sequence[Agreement]) -> float:
    n_hits = sum(len(each.delays) for each in results)
    return 2 * n_hits / (2 * n_hits + sum(each.n_missed + each.n_false for each in results))


def _mitdb(record: str, n_leads: int = 1, n_times: int | None = None) -> Lead:
    """Flutter waves are not among the labels, so any that are found count as false beats."""
    path = str(folder("mitdb") / record)
    notes = wfdb.rdann(path, "atr", sampto=n_times)
    x = wfdb.rdrecord(path, sampto=n_times).p_signal.T[:n_leads].squeeze()
    return Lead(x, 360, notes.sample[np.isin(notes.symbol, BEAT_LABELS)])


def f1_score(records: Sequence[str], n_times: int | None = None) -> float:
    """Return the F1 over the first leads of MIT-BIH records, with the beats at their ends too."""
    n_hits = n_listed = 0
    for record in records:
        lead = _mitdb(record, n_times=n_times)
        found, _ = _run(find_beats, lead.x, lead.fs)
        n_hits += len(pair_beats(lead.labels / lead.fs, found, fs=1)[0])
        n_listed += len(found) + len(lead.labels)
    return 2 * n_hits / n_listed


def challenge_leads(name: str) -> list[Lead]:
    """Return each lead of a labelled archive in wearable/ on its own."""
    records = read_wearable(name).values()
    return [Lead(x, one["fs"], one["beats"]) for one in records for x in np.atleast_2d(one["x"])]


def _counts(results: Sequence[Agreement]) -> list[object]:
    n_labels = sum(len(each.delays) + each.n_missed for each in results)
    missed, false = np.sum([(each.n_missed, each.n_false) for each in results], axis=0)
    return [f"{n_labels:,}", missed, false, f"{pooled_f1(results):.4f}"]


def _precision(results: Sequence[Agreement]) -> list[object]:
    # A steady delay does no harm to the intervals.
    jitter = [np.abs(each.delays - np.median(each.delays)) for each in results if len(each.delays)]
    return [
        len(results),
        sum(each.n_missed + each.n_false == 0 for each in results),
        sum(each.has_warned for each in results),
        f"{np.concatenate(jitter).mean():.1f}",
        f"{np.mean([each.rate_error for each in results]):.2f}",
        f"{np.median([each.rmssd_error for each in results]):.1f}",
    ]


def _in_motion(finder: Finder) -> list[str]:
    """Score the heart rate on a treadmill, and count readable stretches that get no beat."""
    errors, is_empty = [], []
    for record in read_wearable("spc2015").values():
        times, _ = _run(finder, record["x"], record["fs"])
        # The data set gives the rate of 8 s, every 2 s.
        for start, rate in zip(range(0, 2 * len(record["bpm"]), 2), record["bpm"], strict=True):
            errors.append(abs(_heart_rate(times[(times >= start) & (times < start + 8)]) - rate))
    for record in read_wearable("ctu").values():
        times, _ = _run(finder, record["x"], record["fs"])
        readable = np.flatnonzero(record["grades"] < UNREADABLE)
        is_empty += list(~np.isin(readable, times // 2))
    shares = (100 * np.mean(each) for each in (np.greater(errors, 5), is_empty))
    return [f"{np.mean(errors):.2f}", *(f"{share:.2f}" for share in shares)]


def tables() -> Iterator[tuple[str, str]]:
    sets = {
        "MIT-BIH, first lead": [_mitdb(record) for record in RECORDS],
        "MIT-BIH, first lead, held out": [_mitdb(record) for record in held_out("mitdb")],
        "CPSC 2019": challenge_leads("cpsc2019"),
        "CPSC 2021": challenge_leads("cpsc2021"),
    }
    ours = {name: [agreement(lead) for lead in leads] for name, leads in sets.items()}
    rows = [
        [name, *_counts(ours[name]), f"{pooled_f1([agreement(x, _neurokit) for x in leads]):.4f}"]
        for name, leads in sets.items()
    ]
    together = [agreement(_mitdb(record, n_leads=2)) for record in RECORDS]
    rows.insert(2, ["MIT-BIH, both leads", *_counts(together), ""])
    yield "beats", table(["data", "labelled", "missed", "false", "F1", "F1 of NeuroKit2"], rows)

    header = ["data", "leads", "with no error", "with a warning", "jitter, ms"]
    header += ["heart rate error, bpm", "RMSSD error, ms"]
    yield "intervals", table(header, [[name, *_precision(each)] for name, each in ours.items()])

    header = ["", "treadmill: heart rate error, bpm", "treadmill: over 5 bpm off, %"]
    header += ["exercise: readable, but no beat found, %"]
    finders = {"`find_beats`": find_beats, "NeuroKit2": _neurokit}
    yield "motion", table(header, [[name, *_in_motion(f)] for name, f in finders.items()])
