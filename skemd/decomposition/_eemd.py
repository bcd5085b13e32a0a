"""Ensemble empirical mode decomposition."""

from collections.abc import Iterator

import numpy as np

from skemd._utils.typing import FloatArray
from skemd.decomposition._engine.cache import Cache, Outcome
from skemd.decomposition._engine.docs import with_shared_docs
from skemd.decomposition._engine.ensemble import EnsembleDecomposer
from skemd.decomposition._engine.noise import white_blocks
from skemd.decomposition._engine.prefixes import sum_first_trials
from skemd.decomposition._engine.sifter import Sifter, Trials, deviations, summing_unit

# Ensembles up to this size sum their trials in one unit, and so can share their sums.
_SHARING_TRIALS = 4096


@with_shared_docs
class EEMD(EnsembleDecomposer):
    """Ensemble EMD: the mean of the IMFs of many noisy copies of the signal.

    The noise keeps each mode to one scale, where plain EMD mixes scales in intermittent signals.

    Parameters
    ----------
    $ensemble
    $sifting
    $running

    Attributes
    ----------
    seed_ : int
        The seed of the noise.

    Notes
    -----
    Follows Wu and Huang (2009), except that the modes sum to the signal exactly. By default noise
    comes in pairs of opposite sign, so it cancels. What does not cancel, from an odd `n_trials` or
    from ``noise="independent"``, is summed and its IMFs are subtracted: otherwise it would end up
    in the residue.

    With one seed, a smaller ensemble is the start of a larger one. With `memory`, ensembles of
    different `n_trials` therefore share their work, and give the same bits as without it.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd import EEMD
    >>> X = np.random.default_rng(0).normal(size=(2, 500))
    >>> modes = EEMD(n_trials=21, random_state=0).fit_transform(X)
    >>> modes.shape
    (2, 9, 500)
    >>> np.allclose(modes.sum(axis=1), X)
    True
    """

    def _working_rows(self, n_threads: int) -> int:
        n_sums = n_threads + (0 if self.memory is None else 3)
        return n_threads * super()._working_rows(n_threads) + n_sums * self._n_modes()

    def _find_imfs(self, signal: FloatArray, imfs: FloatArray, sifter: Sifter) -> None:
        unit = summing_unit(max(self.n_trials, _SHARING_TRIALS), 1 + self.epsilon)
        amplitude = self.epsilon * deviations(signal[None])

        def sum_trials(trials: range) -> Outcome:
            return sifter.add_up(self._rounds(signal, amplitude, trials, sifter), len(imfs), unit)

        if self.memory is None:
            total, n_capped = sum_trials(range(self.n_trials))
        else:
            settings = self._settings() | {"n_trials": None}
            cache = Cache(self.memory, ("sums of EEMD", settings, imfs.shape, unit))
            total, n_capped = sum_first_trials(self.n_trials, sum_trials, cache.of_row(signal))
        if self._ensemble().unpaired:
            leftovers = Trials(np.zeros_like(signal), self._leftovers(sifter), -amplitude, 1)
            correction, capped = sifter.add_up([leftovers], len(imfs), unit)
            total, n_capped = total + correction, n_capped + capped
        sifter.job.n_capped += n_capped
        np.multiply(total, unit / self.n_trials, out=imfs)

    def _rounds(
        self, signal: FloatArray, amplitude: FloatArray, trials: range, sifter: Sifter
    ) -> Iterator[Trials]:
        """Yield those trials, a block of noise at a time."""
        ensemble = self._ensemble()._replace(n_trials=trials.stop)
        gains = ensemble.gains(np.repeat(amplitude, ensemble.n_waveforms))
        for waveforms, noise in white_blocks(self.seed_, ensemble.waveforms(trials), sifter):
            start, stop = ensemble.n_uses * waveforms.start, ensemble.n_uses * waveforms.stop
            first = max(trials.start - start, 0)  # They may begin in the middle of a pair.
            yield Trials(signal, noise, gains[start:stop], ensemble.n_uses, first)
            sifter.job.report(min(stop / self.n_trials, 1))

    def _leftovers(self, sifter: Sifter) -> FloatArray:
        """Return the sum of the noise that does not cancel, as one row."""
        ensemble, total = self._ensemble(), np.zeros((1, sifter.n_times))
        for _, noise in white_blocks(self.seed_, ensemble.waveforms(ensemble.unpaired), sifter):
            for waveform in noise:  # One by one, so that the size of a block rounds nothing.
                total += waveform
        return total
