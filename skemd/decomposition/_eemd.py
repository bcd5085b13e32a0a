"""Ensemble empirical mode decomposition."""

from collections.abc import Iterator

import numpy as np

from skemd._typing import FloatArray
from skemd.decomposition._docs import with_shared_docs
from skemd.decomposition._ensemble import EnsembleDecomposer
from skemd.decomposition._noise import white_blocks
from skemd.decomposition._sifter import Sifter, Trials, count_pairs, deviations, paired_gains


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
    Follows Wu and Huang, Adv. Adapt. Data Anal. 1, 1 (2009), except that the modes sum to the
    signal exactly. Noise comes in pairs of opposite sign, so it cancels. With an odd `n_trials`,
    the IMFs of the unpaired noise are subtracted.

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
        n_trials = int(self.n_trials)
        n_pairs = count_pairs(n_trials)
        amplitude = float(self.epsilon) * deviations(signal[None])
        gains = paired_gains(np.repeat(amplitude, n_pairs), n_trials)
        done = 0
        for noise in white_blocks(self.seed_, n_pairs, sifter):
            yield Trials(signal, noise, gains[done : done + 2 * len(noise)])
            done += 2 * len(noise)
            sifter.job.report(done / (2 * n_pairs))
        if n_trials % 2:
            yield Trials(np.zeros_like(signal), noise[-1:], -gains[-1:])
