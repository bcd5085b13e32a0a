"""`find_waves` against the cardiologists' marks, on patients that it was not trained on."""

import warnings
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

import skemd
from benchmarks.quality.records import draw_noise
from benchmarks.tables import table
from skemd._ecg.waves import INTERVALS, P_PEAK, R_PEAK, T_PEAK
from training import wave_labels
from training.recordings import Part, list_records
from training.wave_labels import SAME_WAVE, line_up

FS = 500
_LONG = {"pr": 200, "qt": 460}  # ms
_NOISES, _SNR = ("bw", "ma", "em"), 5


class Case(NamedTuple):
    """One call of `find_waves`, with the labelled marks in seconds."""

    x: np.ndarray
    labels: np.ndarray
    fibrillates: bool = False
    skips_beats: bool = False


def ludb_cases(part: Part, *, single: bool, noisy: bool = False) -> Iterator[Case]:
    rng = np.random.default_rng(0)
    for number, path in enumerate(list_records("ludb", part)):
        leads, marks, own_marks, fibrillates = wave_labels.read_ludb(path, FS)
        if noisy:
            noise = draw_noise(_NOISES[number % 3], leads.shape, FS, rng)
            leads = leads + noise * leads.std(axis=1, keepdims=True) * 10 ** (-_SNR / 20)
        for x, labels in zip(leads, own_marks, strict=True) if single else [(leads, marks)]:
            yield Case(x, labels[~np.isnan(labels[:, R_PEAK])], fibrillates)


def qtdb_cases(part: Part) -> Iterator[Case]:
    records = (wave_labels.read_qtdb(path, FS) for path in list_records("qtdb", part))
    return (Case(each.leads, each.marks, skips_beats=True) for each in records if each)


def _find(x: np.ndarray) -> np.ndarray:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return np.column_stack(list(skemd.find_waves(x, FS).values())) / FS


def _f1(cases: Sequence[Case], tables: Sequence[np.ndarray], peak: int) -> float:
    """Count a wave as false only where the cardiologist looked."""
    n_hits = n_listed = 0
    for case, found in zip(cases, tables, strict=True):
        labels = case.labels[~np.isnan(case.labels[:, peak]), peak]
        found = (line_up(found, case.labels[:, R_PEAK]) if case.skips_beats else found)[:, peak]
        is_near = np.abs(found[:, None] - labels) <= SAME_WAVE
        is_judged = (found >= np.nanmin(case.labels)) & (found <= np.nanmax(case.labels))
        n_hits += is_near.any(axis=0).sum()
        n_listed += len(labels) + np.sum(is_judged | is_near.any(axis=1))
    is_labelled = any(np.isfinite(case.labels[:, peak]).any() for case in cases)
    return 200 * n_hits / n_listed if is_labelled else np.nan


def _medians(cases: Sequence[Case], tables: Sequence[np.ndarray], name: str) -> np.ndarray:
    """Return the labelled and the found median interval in ms, of each case that has both."""
    (start, stop), medians = INTERVALS[name], []
    for case, found in zip(cases, tables, strict=True):
        both = np.array([case.labels, line_up(found, case.labels[:, R_PEAK])])
        intervals = 1000 * (both[..., stop] - both[..., start])
        if (is_known := ~np.isnan(intervals).any(axis=0)).any():
            medians.append(np.median(intervals[:, is_known], axis=1))
    return np.reshape(medians, (-1, 2)).T


def score(cases: Sequence[Case]) -> dict[str, float]:
    """Return F1 and shares in percent, and errors in ms."""
    tables = [_find(case.x) for case in cases]
    scores = {"F1 of P": _f1(cases, tables, P_PEAK), "F1 of T": _f1(cases, tables, T_PEAK)}
    for name in INTERVALS:
        labelled, found = _medians(cases, tables, name)
        errors, is_long = found - labelled, labelled > _LONG.get(name, np.inf)
        scores |= {name: np.abs(errors).mean(), f"{name} sd": errors.std(ddof=1)}
        scores[f"{name} long"] = errors[is_long].mean() if is_long.any() else np.nan
    in_fibrillation = [
        ~np.isnan(line_up(found, case.labels[:, R_PEAK])[:, P_PEAK])
        for case, found in zip(cases, tables, strict=True)
        if case.fibrillates
    ]
    scores["P in fibrillation"] = 100 * np.hstack(in_fibrillation or [np.nan]).mean()
    return scores


def _row(cases: Sequence[Case]) -> list[str]:
    scores = score(cases)
    cells = [f"{scores[name]:.1f}" for name in ("F1 of P", "F1 of T", "P in fibrillation")]
    cells += [f"{scores[name]:.1f} ({scores[name + ' sd']:.1f})" for name in INTERVALS]
    cells += [f"{scores[name + ' long']:+.0f}" for name in _LONG]
    return ["" if "nan" in cell else cell for cell in cells]


def tables(parts: Sequence[Part] = ("validation", "test")) -> Iterator[tuple[str, str]]:
    rows = []
    for part in parts:
        kinds = {
            "LUDB, one lead": ludb_cases(part, single=True),
            "LUDB, one lead in noise": ludb_cases(part, single=True, noisy=True),
            "LUDB, twelve leads": ludb_cases(part, single=False),
            "QT Database, two leads": qtdb_cases(part),
        }
        rows += [[part, name, *_row(list(cases))] for name, cases in kinds.items()]
    header = ["patients", "records", "F1 of P", "F1 of T", "P in fibrillation, %"]
    yield "waves", table([*header, "PR", "QRS", "QT", "long PR", "long QT"], rows)
