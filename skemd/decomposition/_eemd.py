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
        n_trials, epsilon = int(self.n_trials), float(self.epsilon)
        n_pairs = count_pairs(n_trials)
        gains = paired_gains(np.repeat(epsilon * deviations(signal[None]), n_pairs), n_trials)

        def trials_of(pairs: slice) -> Iterator[Trials]:
            for start, noise in white_blocks(self.seed_, pairs, n_pairs, len(signal)):
                stop = start + len(noise)
                yield noise, gains[2 * start : 2 * stop]
                if pairs.start == 0:  # Shares advance together, so the first speaks for all.
                    sifter.job.report(stop / pairs.stop)

        unpaired = None
        if n_trials % 2:
            [(_, noise)] = white_blocks(self.seed_, slice(n_pairs - 1, n_pairs), 1, len(signal))
            unpaired = noise, -gains[-1:]
        sifter.average(
            signal, trials_of, imfs, n_trials=n_trials, strength=epsilon, cancel_noise=unpaired
        )
