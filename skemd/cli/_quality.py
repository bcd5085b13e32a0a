"""The stretches of a recording that are unusable, as it was recorded."""

from dataclasses import dataclass

import numpy as np

import skemd
from skemd._core.params import check_ecg_rate
from skemd._utils.typing import FloatArray
from skemd.io import Recording

_WINDOW = 5.0  # s
_USABLE = 0.5
_MOST_NAMED = 4


@dataclass(frozen=True)
class Unusable:
    """`flags[i, k]` tells whether lead i is unusable between the seconds `edges[k : k + 2]`."""

    leads: list[str]
    edges: FloatArray
    flags: np.ndarray

    def stretches(self, lead: int) -> FloatArray:
        """Return the start and end, in seconds, of each of a lead's unusable stretches."""
        changes = np.flatnonzero(np.diff(self.flags[lead], prepend=False, append=False))
        return self.edges[changes].reshape(-1, 2)

    def __str__(self) -> str:
        if not self.flags.size:
            return "too slow a rate to judge the quality"
        shares = self.flags @ np.diff(self.edges) / self.edges[-1]
        text = f"{_percent(shares.mean())} unusable"
        if np.ptp(shares) > 0:
            worst = [i for i in np.argsort(-shares, kind="stable") if shares[i]]
            named = [f"{self.leads[i]}: {_percent(shares[i])}" for i in worst[:_MOST_NAMED]]
            more = f" and {len(worst) - len(named)} more" if len(worst) > len(named) else ""
            text += f" ({', '.join(named)}{more})"
        return text


def find_unusable(recording: Recording, rows: list[int], heart_rate: float | None) -> Unusable:
    """Judge the leads at `rows`, a lead at a time so as not to copy a long recording."""
    fs = recording.fs
    try:
        check_ecg_rate(fs)
    except ValueError:  # The recipes run at any rate.
        quality: list = [[] for _ in rows]
    else:
        quality = [
            skemd.signal_quality(recording.signals[i], fs, _WINDOW, heart_rate=heart_rate)
            for i in rows
        ]
    flags = ~(np.array(quality) >= _USABLE)
    # The last window takes the remainder.
    edges = np.append(np.arange(flags.shape[1]) * round(_WINDOW * fs) / fs, recording.duration)
    return Unusable([recording.leads[i] for i in rows], edges, flags)


def _percent(share: float) -> str:
    """Round, but never to all or nothing."""
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 - 1e-9 else f"{share:.0%}"
