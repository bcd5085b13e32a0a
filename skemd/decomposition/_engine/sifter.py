"""Runs the sifting kernels for one row, on that row's threads."""

import functools
import math
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from skemd._kernels import sifting
from skemd._utils.typing import FloatArray, IntArray
from skemd.decomposition._engine.job import Job

# No mean IMF comes near this many times the size of the signal plus its noise.
_HEADROOM = 64


class Trials(NamedTuple):
    """Trial i is `signal + gains[i] * noise[i // n_uses]`, for i from `first` on."""

    signal: FloatArray
    noise: FloatArray
    gains: FloatArray
    n_uses: int
    first: int = 0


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

    @property
    def unpaired(self) -> range:
        """The trials whose noise no opposite trial cancels."""
        return range(self.n_trials - self.n_trials % 2 if self.paired else 0, self.n_trials)

    def waveforms(self, trials: range) -> range:
        """Return the waveforms that some trials use."""
        return range(trials.start // self.n_uses, math.ceil(trials.stop / self.n_uses))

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

    def add_up(self, rounds: Iterable[Trials], n_imfs: int, unit: float) -> tuple[IntArray, int]:
        """Return the sum of the trials' leading IMFs in `unit`, and how many hit the cap."""
        shape = (n_imfs, self.n_times)
        totals: dict[int, IntArray] = defaultdict(lambda: np.zeros(shape, np.int64))

        def arguments(trials: Trials, member: int) -> tuple[object, ...]:
            return trials.signal, trials.noise, trials.gains, trials.n_uses, totals[member], unit

        n_capped = sum(
            self._run(sifting.add_trials, functools.partial(arguments, trials), trials.first)
            for trials in rounds
        )
        total, *others = totals.values()
        for other in others:
            total += other
        return total, n_capped

    def _run(
        self,
        kernel: Callable[..., int],
        arguments: Callable[[int], tuple[object, ...]],
        first: int = 0,
    ) -> int:
        shared = sifting.new_tickets() + first, self.job.cancel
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


def deviations(rows: FloatArray) -> FloatArray:
    """Return the standard deviation of each row."""
    out = np.empty(len(rows))
    sifting.standard_deviations(rows, out)
    return out
