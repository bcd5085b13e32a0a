"""Decomposition in stages, which CEEMDAN, ICEEMDAN and masking have in common."""

from collections.abc import Iterable

from skemd._utils.typing import FloatArray
from skemd.decomposition._engine.sifter import Ensemble, Sifter, Trials, deviations, unpaired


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
    for index, (waveforms, weights) in zip(range(len(imfs)), stages, strict=False):
        gains = ensemble.gains(strength * deviations(residue[None]) * weights)
        trials = Trials(residue, waveforms, gains, ensemble.n_uses)
        sifter.average([trials], imfs[index : index + 1], n_trials=n_trials, strength=strength)
        if cancel_unpaired:
            for gain, waveform in unpaired(trials):
                imfs[index] -= gain / n_trials * waveform
        residue -= imfs[index]
        sifter.job.report((index + 1) / len(imfs))
        if not sifter.can_sift(residue):
            return
