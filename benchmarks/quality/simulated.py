"""How much `denoise` keeps of findings for which no real record is at hand, on simulated ECG."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks.quality.cases import FS, mix
from benchmarks.tables import table
from skemd import ECGDenoiser
from skemd.datasets import make_ecg

_N_ROWS = 20
_NOISES = {
    "no noise": {},
    "white 10 dB": {"white": 10},
    "white 10 dB, wander 0 dB": {"white": 10, "bw": 0},
    "muscle 10 dB": {"ma": 10},
    "motion 10 dB": {"em": 10},
}
# The simulator's settings that add each finding.
_FINDINGS: dict[str, dict[str, Any]] = {
    "one ventricular beat": {"pvc_at": 5},
    "ST shift of 0.2 mV for 3 s": {"st_level": 0.2, "st_episodes": [(3, 6)]},
    "T-wave alternans of 0.1 mV": {"t_alternans": 0.1},
    "T-wave alternans of 0.02 mV": {"t_alternans": 0.02},
}


def _percent_kept(settings: dict[str, Any], levels: dict[str, int]) -> np.ndarray:
    """Project the change that a finding makes in each row's output onto the finding itself."""
    with_it, without_it = (
        make_ecg(_N_ROWS, fs=FS, random_state=100, **each).signals for each in (settings, {})
    )
    noise = mix(levels, with_it, snr=0, span=(0.5, 1), random_state=0) - with_it
    clean = ECGDenoiser(fs=FS).fit_transform
    change, finding = clean(with_it + noise) - clean(without_it + noise), with_it - without_it
    finding -= finding.mean(axis=1, keepdims=True)
    return 100 * (change * finding).sum(axis=1) / np.square(finding).sum(axis=1)


def tables() -> Iterator[tuple[str, str]]:
    rows = []
    for name, settings in _FINDINGS.items():
        shares = (_percent_kept(settings, levels) for levels in _NOISES.values())
        rows.append([name, *(f"{np.median(kept):.0f} ({kept.min():.0f})" for kept in shares)])
    yield "simulated", table(["% kept: median (worst)", *_NOISES], rows)
