"""Runs the sifting kernels for one row, on that row's threads."""

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from skemd._kernels import sifting
from skemd._utils.typing import FloatArray, IntArray
from skemd.decomposition._engine.job import Job

# No mean IMF comes near this many times the size of the signal plus its noise.
_HEADROOM = 64


class Trials(NamedTuple):
    """Trial i is `signal + gains[i] * noise[i // n_uses]`."""

    signal: FloatArray
    noise: FloatArray
    gains: FloatArray
    n_uses: int


class Ensemble(NamedTuple):
    """How trials share waveforms: a pair adds and subtracts one, or each trial has its own."""

    n_trials: int
    paired: bool = True

    @property
    def n_uses(self) -> int:
        """How many trials use one waveform."""
        return 2 if self.paired else 1

    @property
    def n_waveforms(self) -> int:
        """How many waveforms the trials need."""
        return math.ceil(self.n_trials / self.n_uses)

    def gains(self, amplitudes: FloatArray) -> FloatArray:
        """Return each trial's gain, given each waveform's amplitude."""
        return np.multiply.outer(amplitudes, (1.0, -1.0)[: self.n_uses]).ravel()[: self.n_trials]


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

    def extract(self, signals: FloatArray, modes: FloatArray, n_imfs: int) -> int:
        """Move each signal's first `n_imfs` IMFs into `modes`; count those that hit the cap."""
        return self._run(sifting.extract_imfs, lambda member: (signals, modes, n_imfs))

    def average(
        self, rounds: Iterable[Trials], out: FloatArray, *, n_trials: int, strength: float
    ) -> None:
        """Write the sum of the trials' leading IMFs, over `n_trials`, into `out`.

        `out` has shape (n_imfs, n_times). `strength` bounds the noise's standard deviation.
        """
        unit = summing_unit(n_trials, 1 + strength)
        totals: dict[int, IntArray] = defaultdict(lambda: np.zeros(out.shape, np.int64))

        def arguments(trials: Trials, member: int) -> tuple[object, ...]:
            return *trials, totals[member], unit

        for trials in rounds:
            self.job.n_capped += self._run(sifting.add_trials, functools.partial(arguments, trials))
        total, *others = totals.values()
        for other in others:
            total += other
        np.multiply(total, unit / n_trials, out=out)

    def _run(
        self, kernel: Callable[..., int], arguments: Callable[[int], tuple[object, ...]]
    ) -> int:
        shared = sifting.new_tickets(), self.job.cancel
        n_capped = self.job.team.run(
            lambda member: kernel(*arguments(member), self.rule, self._workspace(member), *shared)
        )
        self.job.check_cancelled()
        return sum(n_capped)

    def _workspace(self, member: int) -> FloatArray:
        if member not in self._workspaces:
            self._workspaces[member] = sifting.new_workspace(self.n_times)
        return self._workspaces[member]


def summing_unit(n_terms: int, size: float) -> float:
    """Return the finest step in which an int64 can sum that many modes of a signal that size."""
    return 2.0 ** math.ceil(math.log2(n_terms * _HEADROOM * size) - 62)


def unpaired(trials: Trials) -> Iterator[tuple[float, FloatArray]]:
    """Yield the gain and the noise of each trial that no opposite trial cancels."""
    n_trials = len(trials.gains)
    first = 0 if trials.n_uses == 1 else n_trials - n_trials % 2
    for trial in range(first, n_trials):
        yield trials.gains[trial], trials.noise[trial // trials.n_uses]


def deviations(rows: FloatArray) -> FloatArray:
    """Return the standard deviation of each row."""
    out = np.empty(len(rows))
    sifting.standard_deviations(rows, out)
    return out
