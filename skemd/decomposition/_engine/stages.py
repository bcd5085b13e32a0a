"""Decomposition in stages, which CEEMDAN, ICEEMDAN and masking have in common."""

from collections.abc import Iterable

import numpy as np

from skemd._utils.typing import FloatArray
from skemd.decomposition._engine.sifter import Ensemble, Sifter, Trials, deviations, summing_unit


def peel_imfs(
    residue: FloatArray,
    imfs: FloatArray,
    sifter: Sifter,
    stages: Iterable[tuple[FloatArray, FloatArray]],
    *,
    ensemble: Ensemble,
    strength: float,
    cancel_unpaired: bool = False,
) -> None:
    """Take one IMF per stage: the mean first IMF of the residue plus that stage's additions.

    A stage is the ensemble's waveforms and their weights. A waveform is added times its weight,
    `strength` and the residue's standard deviation.
    """
    n_trials = ensemble.n_trials
    unit = summing_unit(n_trials, 1 + strength)
    for index, (waveforms, weights) in zip(range(len(imfs)), stages, strict=False):
        gains = ensemble.gains(strength * deviations(residue[None]) * weights)
        trials = Trials(residue, waveforms, gains, ensemble.n_uses)
        total, n_capped = sifter.add_up([trials], 1, unit)
        sifter.job.n_capped += n_capped
        np.multiply(total[0], unit / n_trials, out=imfs[index])
        for trial in ensemble.unpaired if cancel_unpaired else ():
            imfs[index] -= gains[trial] / n_trials * waveforms[trial // ensemble.n_uses]
        residue -= imfs[index]
        sifter.job.report((index + 1) / len(imfs))
        if not sifter.can_sift(residue):
            return
