"""When a simulated heart beats, and which beats are ectopic."""

from typing import NamedTuple

import numpy as np

from skemd._utils.typing import FloatArray, IntArray
from skemd.datasets._waves import BUNDLE_BRANCH_BLOCK, NARROW, Shape, Wave


class Rhythm(NamedTuple):
    """What sets one rhythm apart from sinus rhythm."""

    heart_rate: float = 72.0
    label: str = "N"
    shape: Shape = NARROW
    pvc_rate: float = 0.0
    n_foci: int = 1
    breathing: float = 0.0  # swing of the RR interval with each breath, as a share of it
    irregularity: float = 0.0  # least spread of the RR intervals, as a share of their mean
    dissociation: float | None = None  # P waves per QRS, where the atria ignore the ventricles
    f_waves: float = 0.0


RHYTHMS = {
    "normal": Rhythm(),
    "pvc": Rhythm(pvc_rate=6),
    "multifocal_pvc": Rhythm(pvc_rate=18, n_foci=3),
    "atrial_tachycardia": Rhythm(160, "A", {**NARROW, "P": Wave(-0.12, -0.14, 0.018)}),
    "sinus_arrhythmia": Rhythm(breathing=0.2),
    "bundle_branch_block": Rhythm(label="L", shape=BUNDLE_BRANCH_BLOCK),
    "av_block": Rhythm(42, "j", dissociation=2.27),
    "atrial_fibrillation": Rhythm(
        90, shape={**NARROW, "P": NARROW["P"]._replace(height=0)}, irregularity=0.2, f_waves=0.06
    ),
}

_BREATH = 4.5  # seconds
_MARGIN = 1.5  # seconds of beats beyond each end, whose waves reach into the signal


def beat_times(
    duration: float, interval: float, spread: float, breathing: float, rng: np.random.Generator
) -> FloatArray:
    """Return times that cover the signal and a margin, `interval` apart on average."""
    start, breath = rng.uniform(size=2)
    times = [-_MARGIN - start * interval]
    while times[-1] < duration + _MARGIN:
        swing = breathing * np.sin(2 * np.pi * (times[-1] / _BREATH + breath))
        jitter = spread * np.clip(rng.standard_normal(), -2, 2)
        times.append(times[-1] + interval * (1 + swing) * (1 + jitter))
    return np.array(times)


def recurring(times: FloatArray, per_minute: float, phase: float) -> IntArray:
    """Return the indices of beats that come `per_minute` times a minute, evenly spread."""
    if per_minute == 0:
        return np.array([], dtype=int)
    period = 60 / per_minute
    # Mid-period, so that a signal one period long holds its one event whole.
    due = np.arange((0.3 + 0.4 * phase) * period, times[-2], period)
    return np.unique(np.searchsorted(times, due))


def nearest(times: FloatArray, wanted: FloatArray, duration: float) -> IntArray:
    """Return the index of the beat inside the signal that is nearest to each wanted time."""
    inside = np.flatnonzero((times >= 0) & (times < duration))
    if inside.size == 0:
        return inside
    return inside[np.abs(times[inside] - wanted[:, None]).argmin(axis=1)]


def premature(times: FloatArray, index: int) -> float:
    """Return when a PVC fires in place of beat `index`. Later beats stay: a compensatory pause."""
    interval = times[index] - times[index - 1]
    refractory = min(0.35, 0.9 * interval)
    return float(times[index - 1] + max(0.65 * interval, refractory))
