"""Runs the sifting kernels for one row, on that row's threads."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from skemd._kernels import sifting
from skemd._typing import FloatArray
from skemd.decomposition._job import Job

# Noise for some trials and one gain per trial. Trials 2i and 2i + 1 both use row i of the noise.
Trials = tuple[FloatArray, FloatArray]

# No mean IMF comes near this many times the size of the signal plus its noise.
_HEADROOM = 64


class Sifter:
    """Sifts signals of one length, scaled to [-1, 1], under one stop rule."""

    def __init__(self, rule: sifting.StopRule, n_times: int, job: Job) -> None:
        self.rule = rule
        self.n_times = n_times
        self.job = job
        self._workspaces: dict[int, FloatArray] = {}

    def can_sift(self, signal: FloatArray) -> bool:
        """Tell whether the signal has enough extrema for another IMF."""
        return sifting.count_extrema(signal, self._workspace(0)) >= sifting.MIN_EXTREMA

    def extract(self, signals: FloatArray, imfs: FloatArray, member: int = 0) -> bool:
        """Move each signal's leading IMFs into `imfs`; tell whether any hit the cap."""
        workspace = self._workspace(member)
        capped = sifting.extract_imfs(signals, imfs, self.rule, workspace, self.job.cancel)
        self.job.check_cancelled()
        return capped

    def share_out(self, n_items: int, work: Callable[[int, slice], object]) -> None:
        """Call `work(member, items)` on each thread that gets a share of the items."""
        size = self.job.team.size

        def take_share(member: int) -> None:
            share = slice(member * n_items // size, (member + 1) * n_items // size)
            if share.stop > share.start:
                work(member, share)

        self.job.team.run(take_share)

    def average(
        self,
        signal: FloatArray,
        trials_of: Callable[[slice], Iterable[Trials]],
        out: FloatArray,
        *,
        n_trials: int,
        strength: float,
        cancel_noise: Trials | None = None,
    ) -> None:
        """Write the mean of the trials' leading IMFs into `out`, of shape (n_imfs, n_times).

        `trials_of` gives the trials of a range of pairs. `strength` bounds the noise's standard
        deviation. The IMFs of `cancel_noise`, sifted without the signal, join the sum.
        """
        unit = 2.0 ** math.ceil(math.log2(n_trials * _HEADROOM * (1 + strength)) - 62)
        totals = {}

        def add(member: int, source: FloatArray, trials: Trials) -> None:
            if member not in totals:
                totals[member] = np.zeros(out.shape, np.int64)
            workspace, job = self._workspace(member), self.job
            if sifting.add_trials(
                source, *trials, totals[member], unit, self.rule, workspace, job.cancel
            ):
                job.capped = True
            job.check_cancelled()

        def add_share(member: int, pairs: slice) -> None:
            for trials in trials_of(pairs):
                add(member, signal, trials)

        self.share_out(count_pairs(n_trials), add_share)
        if cancel_noise is not None:
            add(0, np.zeros_like(signal), cancel_noise)
        total, *others = totals.values()
        for other in others:
            total += other
        np.multiply(total, unit / n_trials, out=out)

    def _workspace(self, member: int) -> FloatArray:
        if member not in self._workspaces:
            self._workspaces[member] = sifting.new_workspace(self.n_times)
        return self._workspaces[member]


def count_pairs(n_trials: int) -> int:
    """Count the noise realisations behind `n_trials`: each is added once and subtracted once."""
    return (n_trials + 1) // 2


def paired_gains(amplitudes: FloatArray, n_trials: int) -> FloatArray:
    """Return +a, -a for each pair's amplitude a, for at most `n_trials` trials."""
    return np.multiply.outer(amplitudes, (1.0, -1.0)).ravel()[:n_trials]


def deviations(rows: FloatArray) -> FloatArray:
    """Return the standard deviation of each row."""
    out = np.empty(len(rows))
    sifting.standard_deviations(rows, out)
    return out
