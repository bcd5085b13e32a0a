"""`skemd decompose`."""

from argparse import Namespace
from functools import partial
from typing import Any

import numpy as np

import skemd
from skemd._typing import FloatArray
from skemd.cli._batch import Result, run_batch
from skemd.cli._console import shows_progress
from skemd.cli._figures import load_pyplot
from skemd.cli._parser import DECOMPOSERS
from skemd.io import Recording
from skemd.io._limits import check_size
from skemd.plotting import plot_modes

_MOST_LEADS_DRAWN = 4


def run(arguments: Namespace) -> int:
    """Decompose each input, and return the exit status."""
    return run_batch(arguments, partial(_decompose, arguments, _make_decomposer(arguments)))


def _make_decomposer(arguments: Namespace) -> Any:
    decomposer = getattr(skemd, DECOMPOSERS[arguments.method])()
    known = decomposer.get_params()
    for name in ("n_trials", "epsilon"):
        if (value := getattr(arguments, name)) is not None:
            if name not in known:
                raise ValueError(
                    f"--{name.replace('_', '-')} needs an ensemble: --method eemd, ceemdan or "
                    "iceemdan."
                )
            decomposer.set_params(**{name: value})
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
    n_imfs = arguments.max_imfs or max(signals.shape[1].bit_length() - 1, 1)
    check_size(len(rows) * (n_imfs + 1), signals.shape[1])
    modes = _modes_between_gaps(decomposer.set_params(max_imfs=n_imfs), signals)
    leads, units = [recording.leads[i] for i in rows], [recording.units[i] for i in rows]
    slots = [*(f"mode {k}" for k in range(1, n_imfs + 1)), "residue"]
    result = Recording(
        modes.reshape(-1, signals.shape[1]),
        fs,
        [f"{lead} {slot}" for lead in leads for slot in slots],
        [unit for unit in units for _ in slots],
    )
    summary = f"{len(slots)} modes each of {', '.join(leads)}"
    return Result(result, summary, partial(_draw, arguments, modes, fs, leads, units))


def _modes_between_gaps(decomposer: Any, signals: FloatArray) -> FloatArray:
    """Decompose each stretch on its own; the modes are NaN where the signal is."""
    if not np.isnan(signals).any():
        return decomposer.fit_transform(signals)
    modes = np.full((len(signals), decomposer.max_imfs + 1, signals.shape[1]), np.nan)
    for row, signal in zip(modes, signals, strict=True):
        edges = np.flatnonzero(np.diff(np.isfinite(signal), prepend=False, append=False))
        for start, stop in edges.reshape(-1, 2):
            row[:, start:stop] = decomposer.fit_transform(signal[None, start:stop])[0]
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
            duration=arguments.plot_duration,
            ax=ax,
        )
        panels[0].set_title(leads[i], parse_math=False)
    return figure
