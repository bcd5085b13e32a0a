"""The signals of one file, with their rate, names and units."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime, time
from pathlib import Path
from typing import NamedTuple

import numpy as np

from skemd._core.gaps import fill_masked
from skemd._core.params import FS
from skemd._utils.typing import FloatArray
from skemd.io._annotations import Annotation
from skemd.io._leads import ecg_positions, printable, tidy_names
from skemd.io._messages import warn


class Calibration(NamedTuple):
    """How an EDF or BDF file maps a channel's stored integers to values."""

    unit: str
    physical: tuple[float, float]
    digital: tuple[int, int]


@dataclass(frozen=True, eq=False, repr=False)
class Recording:
    """Signals on one time axis, with their rate, names and units.

    To put new signals in a recording, use :func:`dataclasses.replace`.

    Parameters
    ----------
    signals : array-like of shape (n_leads, n_times) or (n_times,)
        The samples, kept as a 2-D float64 array. NaN marks a gap.
    fs : float
        Sampling rate in Hz.
    leads : list of str, optional
        One name per row; "ch1", "ch2" and so on by default. Repeats are numbered.
    units : list of str or str, optional
        One unit per row, or one for all. "" means unknown, and is the default.
    sources : tuple of Path, optional
        The files that were read, which :func:`write` never replaces.
    start_time : datetime or time, optional
        When the first sample was taken; a time of day if the date is not known.
    annotations : list of Annotation, optional
        Beat labels, events and comments, kept as a tuple in order of onset.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd.io import Recording
    >>> recording = Recording(np.zeros((2, 500)), 250, ["II", "RESP"], ["mV", "NU"])
    >>> recording
    Recording(2 s at 250 Hz, leads=['II', 'RESP'], units=['mV', 'NU'])
    >>> recording.ecg_leads
    ['II']
    """

    signals: FloatArray
    fs: float
    leads: Sequence[str] = ()
    units: Sequence[str] = ""
    sources: tuple[Path, ...] = field(default=(), kw_only=True)
    start_time: datetime | time | None = field(default=None, kw_only=True)
    annotations: Sequence[Annotation] = field(default=(), kw_only=True)
    # By name, so that a channel that is unchanged is stored as the same integers again.
    _calibrations: Mapping[str, Calibration] | None = field(default=None, kw_only=True)
    # Resampled channels at their own rate, by the fingerprint of the row that each became.
    _originals: Mapping[bytes, FloatArray] = field(default_factory=dict, kw_only=True)

    def __post_init__(self) -> None:
        FS.check("fs", self.fs)
        leads = [self.leads] if isinstance(self.leads, str) else self.leads
        signals = _as_signals(self.signals, 0 if leads is None else len(leads))
        units = [self.units] * len(signals) if isinstance(self.units, str) else self.units
        if not isinstance(self.start_time, datetime | time | None):
            raise TypeError("start_time must be a datetime.datetime, a datetime.time or None.")
        annotations = list(self.annotations)
        if not all(isinstance(annotation, Annotation) for annotation in annotations):
            raise TypeError("annotations must be a list of skemd.io.Annotation(onset, text).")
        checked = {
            "annotations": tuple(sorted(annotations, key=lambda annotation: annotation.onset)),
            "signals": signals,
            "fs": float(self.fs),
            "leads": tidy_names(_one_per_row("leads", leads, signals)),
            "units": [printable(unit) for unit in _one_per_row("units", units, signals)],
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def duration(self) -> float:
        """Length in seconds."""
        return self.signals.shape[1] / self.fs

    @property
    def ecg_leads(self) -> list[str]:
        """Names of all channels but those that, by name or unit, are plainly not ECG."""
        return [self.leads[i] for i in ecg_positions(self.leads, self.units)]

    def __repr__(self) -> str:
        return (
            f"Recording({self.duration:g} s at {self.fs:g} Hz, "
            f"leads={self.leads}, units={self.units})"
        )


def fingerprint(row: FloatArray) -> bytes:
    """Return a digest that changes when any sample does."""
    return hashlib.sha256(np.ascontiguousarray(row).data).digest()


def warn_of_lost_times(format_name: str, recording: Recording) -> None:
    """Say what a format without start time and annotations loses."""
    lost = ["the start time"] * (recording.start_time is not None)
    lost += [f"the {len(recording.annotations):,} annotation(s)"] * bool(recording.annotations)
    if lost:
        warn(f"{format_name} cannot hold {' or '.join(lost)}. EDF, BDF and WFDB can.")


def is_coarse(row: FloatArray, step: float) -> bool:
    """Tell whether an outlier or a tiny amplitude leaves under 100 steps for most samples."""
    thinned = row[:: max(row.size // 100_000, 1)]
    thinned = thinned[~np.isnan(thinned)]
    usual = np.ptp(np.quantile(thinned, [0.01, 0.99])) if thinned.size else 0
    return bool(0 < usual < 100 * step)


def rows_at_own_rates(recording: Recording) -> list[FloatArray]:
    """Return the rows, with each that was resampled, and is unchanged since, as its file had it."""
    if not recording._originals:
        return list(recording.signals)
    return [recording._originals.get(fingerprint(row), row) for row in recording.signals]


def _as_signals(values: FloatArray, n_names: int) -> FloatArray:
    if np.iscomplexobj(values):
        raise ValueError("signals must be real numbers; got complex ones.")
    signals = np.asarray(fill_masked(values), dtype=np.float64)
    if signals.ndim not in (1, 2) or signals.size == 0:
        raise ValueError(
            f"signals must have shape (n_leads, n_times), with at least one sample; got "
            f"{signals.shape}."
        )
    signals = np.atleast_2d(signals)
    if len(signals) > max(signals.shape[1], 64, n_names):
        raise ValueError(
            f"signals has shape {signals.shape}, but time is the last axis. Pass signals.T."
        )
    if any(np.isinf(row).any() for row in signals):
        raise ValueError("signals contains inf. Mark missing samples with NaN.")
    return signals


def _one_per_row(name: str, values: Sequence[str] | None, signals: FloatArray) -> list[str]:
    if values is None or len(values) == 0:
        return [""] * len(signals)
    if len(values) != len(signals):
        raise ValueError(
            f"{name} has {len(values)} entries, but signals has {len(signals)} row(s): its shape "
            f"is {signals.shape}, read as (n_leads, n_times). Give one per row."
        )
    return [str(value) for value in values]
