"""Complete ensemble EMD with adaptive noise, as first published and as improved."""

from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from skemd._utils.typing import FloatArray
from skemd.decomposition._engine.docs import with_shared_docs
from skemd.decomposition._engine.ensemble import EnsembleDecomposer
from skemd.decomposition._engine.noise import Stage, noise_stages
from skemd.decomposition._engine.sifter import Sifter
from skemd.decomposition._engine.stages import peel_imfs


class _AdaptiveNoise(EnsembleDecomposer):
    _averages_local_means: ClassVar[bool]

    def _additions(self, n_imfs: int, sifter: Sifter) -> Iterator[tuple[FloatArray, FloatArray]]:
        """Yield each stage's noise and its weights."""
        raise NotImplementedError

    def _stages(self, n_stages: int, sifter: Sifter) -> Iterator[Stage]:
        return noise_stages(self.seed_, self._ensemble().n_waveforms, n_stages, sifter)

    def _working_rows(self, n_threads: int) -> int:
        return n_threads * super()._working_rows(n_threads) + 2 * self._ensemble().n_waveforms

    def _find_imfs(self, signal: FloatArray, imfs: FloatArray, sifter: Sifter) -> None:
        peel_imfs(
            signal,
            imfs,
            sifter,
            self._additions(len(imfs), sifter),
            ensemble=self._ensemble(),
            strength=float(self.epsilon),
            cancel_unpaired=self._averages_local_means,
        )


@with_shared_docs
class CEEMDAN(_AdaptiveNoise):
    """Complete ensemble EMD with adaptive noise, after Torres et al.

    Each mode is the mean first IMF of the residue plus noise: white noise for the first mode, and
    the j-th IMF of that noise for mode j + 1. Some libraries give this name to :class:`ICEEMDAN`.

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
    Follows Torres et al. (2011). At every stage the noise has `epsilon` times the residue's
    standard deviation. ``noise="independent"`` gives the paper's trials.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd import CEEMDAN
    >>> X = np.random.default_rng(0).normal(size=(2, 500))
    >>> ceemdan = CEEMDAN(n_trials=20, random_state=0).fit(X)
    >>> np.allclose(ceemdan.inverse_transform(ceemdan.transform(X)), X)
    True
    """

    _averages_local_means = False

    def _additions(self, n_imfs: int, sifter: Sifter) -> Iterator[tuple[FloatArray, FloatArray]]:
        return map(_with_unit_deviation, self._stages(n_imfs, sifter))


@with_shared_docs
class ICEEMDAN(_AdaptiveNoise):
    """Improved CEEMDAN, after Colominas et al.

    Each residue is the average local mean of the previous one plus an IMF of white noise, and a
    mode is the difference between two residues. This avoids the spurious early modes of
    :class:`CEEMDAN`.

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
    Follows Colominas et al. (2014). As there, only the first stage's noise is normalised, so later
    stages add less than `epsilon` says. ``noise="independent"`` gives the paper's trials.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd import ICEEMDAN
    >>> X = np.random.default_rng(0).normal(size=(2, 500))
    >>> ICEEMDAN(max_imfs=4, n_trials=20, random_state=0).fit_transform(X).shape
    (2, 5, 500)
    """

    _averages_local_means = True

    def _additions(self, n_imfs: int, sifter: Sifter) -> Iterator[tuple[FloatArray, FloatArray]]:
        stages = self._stages(n_imfs + 1, sifter)
        next(stages)  # The white noise itself is never added.
        yield _with_unit_deviation(next(stages))
        for stage in stages:
            yield stage.noise, np.ones(len(stage.noise))


def _with_unit_deviation(stage: Stage) -> tuple[FloatArray, FloatArray]:
    """Weigh the noise to a standard deviation of 1; noise that has run out of IMFs stays 0."""
    return stage.noise, 1 / np.where(stage.deviations > 0, stage.deviations, np.inf)
