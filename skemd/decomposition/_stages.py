"""Decomposition in stages, which CEEMDAN, ICEEMDAN and masking have in common."""

from collections.abc import Iterable

from skemd._typing import FloatArray
from skemd.decomposition._sifter import Sifter, Trials, deviations, paired_gains


def peel_imfs(
    residue: FloatArray,
    imfs: FloatArray,
    sifter: Sifter,
    stages: Iterable[tuple[FloatArray, FloatArray]],
    *,
    n_trials: int,
    strength: float,
    cancel_odd_trial: bool = False,
) -> None:
    """Take one IMF per stage: the mean first IMF of the residue plus that stage's additions.

    A stage is one waveform and one weight per pair of trials. It is added times its weight,
    `strength` and the residue's standard deviation.
    """
    for index, (waveforms, weights) in zip(range(len(imfs)), stages, strict=False):
        gains = paired_gains(strength * deviations(residue[None]) * weights, n_trials)
        trials = Trials(residue, waveforms, gains)
        sifter.average([trials], imfs[index : index + 1], n_trials=n_trials, strength=strength)
        if cancel_odd_trial and n_trials % 2:
            imfs[index] -= gains[-1] / n_trials * waveforms[-1]
        residue -= imfs[index]
        sifter.job.report((index + 1) / len(imfs))
        if not sifter.can_sift(residue):
            return
