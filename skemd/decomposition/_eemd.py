"""Ensemble empirical mode decomposition."""

from collections.abc import Iterator

import numpy as np

from skemd._utils.typing import FloatArray
from skemd.decomposition._engine.docs import with_shared_docs
from skemd.decomposition._engine.ensemble import EnsembleDecomposer
from skemd.decomposition._engine.noise import white_blocks
from skemd.decomposition._engine.sifter import Sifter, Trials, deviations, unpaired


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
        return n_threads * (super()._working_rows(n_threads) + self._n_modes())

    def _find_imfs(self, signal: FloatArray, imfs: FloatArray, sifter: Sifter) -> None:
        rounds = self._rounds(signal, sifter)
        sifter.average(rounds, imfs, n_trials=int(self.n_trials), strength=float(self.epsilon))

    def _rounds(self, signal: FloatArray, sifter: Sifter) -> Iterator[Trials]:
        ensemble = self._ensemble()
        amplitude = float(self.epsilon) * deviations(signal[None])
        gains = ensemble.gains(np.repeat(amplitude, ensemble.n_waveforms))
        done, leftovers = 0, np.zeros((1, len(signal)))
        for noise in white_blocks(self.seed_, ensemble.n_waveforms, sifter):
            block = gains[done : done + ensemble.n_uses * len(noise)]
            trials = Trials(signal, noise, block, ensemble.n_uses)
            yield trials
            for _, waveform in unpaired(trials):
                leftovers += waveform
            done += len(block)
            sifter.job.report(done / len(gains))
        if leftovers.any():
            yield Trials(np.zeros_like(signal), leftovers, -amplitude, 1)
