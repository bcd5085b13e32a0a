"""`skemd decompose`."""

import warnings
from argparse import Namespace
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import partial
from typing import Any

import numpy as np
from sklearn.base import clone

import skemd
from skemd._utils.typing import FloatArray
from skemd.cli._batch import Result, run_batch
from skemd.cli._console import shows_progress
from skemd.cli._figures import STRIP_SECONDS, load_pyplot
from skemd.decomposition._function import METHODS
from skemd.io import Annotation, Recording
from skemd.io._interface import check_size
from skemd.plotting import plot_modes

_MOST_LEADS_DRAWN = 4
_ENSEMBLE = "an ensemble: --method eemd, ceemdan or iceemdan"
_SETTINGS = {
    "n_trials": _ENSEMBLE,
    "epsilon": _ENSEMBLE,
    "alpha": "--method vmd",
    "n_noise_leads": "--method memd",
}


def run(arguments: Namespace) -> int:
    """Decompose each input, and return the exit status."""
    return run_batch(arguments, partial(_decompose, arguments, _make_decomposer(arguments)))


def _make_decomposer(arguments: Namespace) -> Any:
    decomposer = METHODS[arguments.method]()
    known = decomposer.get_params()
    for name, methods in _SETTINGS.items():
        if (value := getattr(arguments, name)) is not None:
            if name not in known:
                raise ValueError(f"--{name.replace('_', '-')} needs {methods}.")
            decomposer.set_params(**{name: value})
    if arguments.method == "memd" and arguments.epsilon and not arguments.n_noise_leads:
        raise ValueError("With --method memd, --epsilon needs --n-noise-leads.")
    if arguments.max_imfs:
        decomposer.set_params(**{"n_imfs" if "n_imfs" in known else "max_imfs": arguments.max_imfs})
    if "random_state" in known:
        decomposer.set_params(random_state=arguments.seed)
    return decomposer.set_params(n_jobs=arguments.jobs, verbose=shows_progress(arguments.quiet))


def _decompose(
    arguments: Namespace, decomposer: Any, recording: Recording, rows: list[int]
) -> Result:
    fs = recording.fs
    first = round(arguments.start * fs)
    last = None if arguments.duration is None else first + round(arguments.duration * fs)
    signals = recording.signals[rows, first:last]
    if signals.size == 0:
        raise ValueError(
            f"--start and --duration select none of the recording's {recording.duration:g} s."
        )
    decomposer, n_imfs = _with_fixed_count(decomposer, signals)
    check_size(len(rows) * (n_imfs + 1), signals.shape[1])
    # MEMD takes the leads as one record. For the others, each lead is one.
    records = signals[None] if arguments.method == "memd" else signals[:, None]
    modes = _modes_between_gaps(decomposer, records, n_imfs + 1).reshape(len(rows), n_imfs + 1, -1)
    leads, units = [recording.leads[i] for i in rows], [recording.units[i] for i in rows]
    slots = [*(f"mode {k}" for k in range(1, n_imfs + 1)), "residue"]
    result = Recording(
        modes.reshape(-1, signals.shape[1]),
        fs,
        [f"{lead} {slot}" for lead in leads for slot in slots],
        [unit for unit in units for _ in slots],
        start_time=_later(recording.start_time, first / fs),
        annotations=_annotations_between(recording, first, first + signals.shape[1]),
    )
    summary = f"{len(slots)} modes each of {', '.join(leads)}"
    return Result(result, summary, partial(_draw, arguments, modes, fs, leads, units))


def _later(start: datetime | time | None, seconds: float) -> datetime | time | None:
    if isinstance(start, time):
        return (datetime.combine(date.min, start) + timedelta(seconds=seconds)).timetz()
    return start and start + timedelta(seconds=seconds)


def _annotations_between(recording: Recording, first: int, last: int) -> list[Annotation]:
    """Return the annotations that touch a stretch of samples, timed from its start."""
    begin = first / recording.fs
    # Those beyond either end of the recording stay with that end.
    low = begin if first else -np.inf
    high = last / recording.fs if last < recording.signals.shape[1] else np.inf
    kept = []
    for note in recording.annotations:
        if low <= note.onset < high:
            kept.append(replace(note, onset=round(note.onset - begin, 9)))
        elif note.onset < low < (end := note.onset + (note.duration or 0)):
            kept.append(replace(note, onset=0.0, duration=round(end - begin, 9)))
    return kept


def _with_fixed_count(decomposer: Any, signals: FloatArray) -> tuple[Any, int]:
    """Return a decomposer that gives every stretch as many modes, and their number."""
    settings = decomposer.get_params()
    if count := settings.get("n_imfs") or settings.get("max_imfs"):
        return decomposer, count
    count = max(signals.shape[1].bit_length() - 1, 1)
    if isinstance(decomposer, skemd.MEMD):  # Its modes lie closer than octaves.
        count += count // 3
    return clone(decomposer).set_params(max_imfs=count), count


def _modes_between_gaps(decomposer: Any, records: FloatArray, n_modes: int) -> FloatArray:
    """Decompose each stretch on its own; the modes are NaN where any lead of a record is."""
    if not np.isnan(records).any():
        return decomposer.fit_transform(records)
    modes = np.full((*records.shape[:2], n_modes, records.shape[2]), np.nan)
    for result, record in zip(modes, records, strict=True):
        gaps = np.isnan(record)
        present = ~gaps.all(axis=1)
        is_whole = ~gaps[present].any(axis=0) & present.any()
        if (~gaps[:, ~is_whole]).any():
            warnings.warn(
                "MEMD needs all leads at once, so a gap in one is a gap in the modes of all.",
                stacklevel=1,
            )
        edges = np.flatnonzero(np.diff(is_whole, prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            stretch = record[None, present, start:stop]
            result[present, :, start:stop] = decomposer.fit_transform(stretch)[0]
    return modes


def _draw(
    arguments: Namespace, modes: FloatArray, fs: float, leads: list[str], units: list[str]
) -> Any:
    n_drawn = min(len(leads), _MOST_LEADS_DRAWN)
    figure = load_pyplot().figure(
        figsize=(4 + 6 * n_drawn, 2 + 0.7 * modes.shape[1]), layout="constrained"
    )
    for i, ax in enumerate(figure.subplots(1, n_drawn, squeeze=False)[0]):
        panels = plot_modes(
            modes[i],
            fs=fs,
            units=units[i] or "no unit",
            start=arguments.plot_start,
            duration=arguments.plot_duration or STRIP_SECONDS,
            ax=ax,
        )
        panels[0].set_title(leads[i], parse_math=False)
    return figure
