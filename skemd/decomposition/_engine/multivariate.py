"""Sifts the leads of one record together, on that record's threads."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from skemd._kernels import sifting
from skemd._utils.typing import FloatArray, IntArray
from skemd.decomposition._engine.job import Job
from skemd.decomposition._engine.sifter import summing_unit


class LeadSifter:
    """Sifts leads of one shape, scaled to [-1, 1], along the given directions."""

    def __init__(
        self, rule: sifting.StopRule, directions: FloatArray, n_times: int, job: Job
    ) -> None:
        self.rule = rule
        self.directions = directions
        self.job = job
        self._stop = sifting.STOP_RULES[rule.kind]
        n_leads = directions.shape[1]
        shape = (n_leads + (self._stop == "rilling"), n_times)
        self._totals: dict[int, IntArray] = defaultdict(lambda: np.zeros(shape, np.int64))
        self._workspaces: dict[int, FloatArray] = defaultdict(
            lambda: sifting.new_workspace(n_times, n_leads)
        )

    def imfs(self, residue: FloatArray, n_imfs: int) -> Iterator[FloatArray]:
        """Yield at most `n_imfs` IMFs, each shaped like the leads."""
        max_swing = np.inf
        for slot in range(n_imfs):
            max_swing = min(max_swing, float(np.ptp(residue, axis=1).max()))
            imf = self._sift(residue, max_swing)
            if imf is None:
                return
            yield imf
            residue = residue - imf
            self.job.report((slot + 1) / n_imfs)

    def _sift(self, leads: FloatArray, max_swing: float) -> FloatArray | None:
        """Return the first IMF, or None if no projection has enough extrema."""
        for n_done in range(self.rule.n_sifts):
            envelopes = self._average_envelopes(leads, max_swing)
            if envelopes is None:
                return leads if n_done else None
            mean = envelopes[: len(leads)]
            if self._stop == "rilling" and self._is_symmetric(mean, envelopes[-1]):
                return leads
            if self._stop == "sd" and _energy(mean) < self.rule.sd_threshold * _energy(leads):
                return leads - mean
            leads = leads - mean
        self.job.n_capped += self._stop != "fixed"
        return leads

    def _average_envelopes(self, leads: FloatArray, max_swing: float) -> FloatArray | None:
        """Return each lead's local mean and, for Rilling's rule, a last row of amplitudes."""
        unit = summing_unit(len(self.directions), len(leads) ** 0.5)
        tickets, cancel = sifting.new_tickets(), self.job.cancel

        def add(member: int) -> int:
            own = self._totals[member], unit, self._workspaces[member]
            return sifting.add_envelopes(leads, self.directions, max_swing, *own, tickets, cancel)

        n_used = sum(self.job.team.run(add))
        self.job.check_cancelled()
        if not n_used:
            return None
        total, *others = self._totals.values()
        for other in others:
            total += other
            other.fill(0)
        average = total * (unit / n_used)
        total.fill(0)
        return average

    def _is_symmetric(self, mean: FloatArray, amplitude: FloatArray) -> bool:
        size = np.linalg.norm(mean, axis=0) - sifting.FLAT
        return bool(
            np.mean(size > self.rule.typical_ratio * amplitude) <= self.rule.share_allowed
            and np.all(size <= self.rule.largest_ratio * amplitude)
        )


def _energy(leads: FloatArray) -> float:
    return float(np.square(leads).sum())
