"""The loop that `denoise` and `decompose` share: read, compute, write and draw each file."""

from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from skemd._utils.typing import FloatArray
from skemd.cli._console import one_line_warnings, report, report_error, say, shows_progress
from skemd.cli._figures import load_pyplot, saving
from skemd.cli._jobs import Job, plan
from skemd.io import Recording, read, write
from skemd.io._interface import (
    Options,
    check_targets,
    files_of,
    find_leads,
    identities,
    listing,
    names_a_lead,
)

_MOST_CODES = 16


@dataclass(frozen=True)
class Result:
    """What became of a recording. `draw` returns a Matplotlib figure."""

    recording: Recording
    summary: str
    draw: Callable[[], Any] | None


def run_batch(arguments: Namespace, compute: Callable[[Recording, list[int]], Result]) -> int:
    """Run `compute` on each recording and the rows of its chosen leads; return the exit status."""
    jobs, sources = plan(arguments)
    inputs = identities(path for source in sources for path in files_of(source))
    inputs |= identities(filter(None, [getattr(arguments, "model", None)]))
    if arguments.plot:
        load_pyplot()
    n_failed = 0
    for number, job in enumerate(jobs, start=1):
        if shows_progress(arguments.quiet):
            report(f"[{number}/{len(jobs)}] {job.source}")
        try:
            with one_line_warnings(job.source):
                # An hour's work must not end in "file exists".
                check_targets(job.targets, inputs, force=arguments.force)
                _run_job(job, arguments, compute)
        except Exception as error:
            report_error(error, job.source)
            n_failed += 1
    if len(jobs) > 1 and not arguments.quiet:
        say(f"{len(jobs) - n_failed} of {len(jobs)} recordings done.")
    return 1 if n_failed else 0


def _run_job(
    job: Job, arguments: Namespace, compute: Callable[[Recording, list[int]], Result]
) -> None:
    options = {field.name: getattr(arguments, field.name) for field in fields(Options)}
    recording = read(job.source, **options | {"leads": None})
    if job.plot and arguments.plot_start >= recording.duration:
        raise ValueError(f"--plot-start is beyond the recording's {recording.duration:g} s.")
    result = compute(recording, _chosen_rows(recording, arguments.leads))
    job.output.parent.mkdir(parents=True, exist_ok=True)
    write(job.output, result.recording, force=arguments.force)
    if job.plot and result.draw:
        figure = result.draw()
        with saving(figure, job.plot, force=arguments.force) as staging:
            figure.savefig(staging)
    if not arguments.quiet:
        made = ", ".join(str(path) for path in (job.output, job.plot) if path)
        extent = f"{result.recording.duration:g} s at {recording.fs:g} Hz"
        say(f"{job.source} -> {made}: {extent}; {result.summary}")


def _chosen_rows(recording: Recording, asked: list[str] | None) -> list[int]:
    if asked is None:
        rows = find_leads(recording.leads, recording.ecg_leads)
        rows = [
            i
            for i in rows
            if names_a_lead(recording.leads[i]) or not _holds_codes(recording.signals[i])
        ]
        if not rows:
            raise ValueError(
                f"No channel looks like ECG. Choose from {listing(recording.leads)} with --leads."
            )
        return rows
    names = []
    for text in asked:
        # A lead's own name may hold a comma.
        names += [text] if text in recording.leads else text.split(",")
    return find_leads(recording.leads, names)


def _holds_codes(row: FloatArray) -> bool:
    """Tell a trigger that its name does not give away: a few values, which seldom change."""
    values = row[~np.isnan(row)]
    changes = values[1:][values[1:] != values[:-1]]
    return 0 < changes.size < values.size / 50 and np.unique(changes).size <= _MOST_CODES
