"""Telling labels that belong to a recording from those of another rate, unit or recording.

Wrong labels still fall within the tolerance of a beat a third of the time, or more at a high heart
rate. A classifier would learn from those without any sign of trouble.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skemd._utils.typing import IntArray
from skemd._utils.warnings import warn_caller
from skemd.classification._labels import Labelled, pair_beats

_FEWEST_TO_DOUBT = 8  # Beats.
_FEWEST_TO_REFUSE = 40  # Beats of one recording, when the others' labels agree.
_REMEDY = (
    "Labels must be sample numbers at fs={fs:g}, counted from the start of their own recording. "
    "Convert those in seconds or from another sampling rate, also after a Resampler. If they are "
    "right, the signal is too noisy to find its beats."
)


class _Agreement(NamedTuple):
    n_possible: int  # Pairs, if every label or every found beat had a partner.
    n_pairs: int
    n_phases: int
    phasor: complex  # The sum of the labels' places in the found beats' cycle, as unit vectors.

    def is_chance(self, fewest: int) -> bool:
        """Tell whether there are enough beats to judge, and they agree no better than by chance."""
        if self.n_possible < fewest:
            return False
        share = self.n_pairs / self.n_possible
        is_scattered = abs(self.phasor) < 0.5 * self.n_phases
        return share < 0.5 or (share < 0.9 and is_scattered)


def check_extent(labelled: Sequence[Labelled], lengths: Sequence[int], fs: float) -> None:
    """Refuse labels for another number of recordings, or beyond the end of theirs."""
    if len(labelled) != len(lengths):
        raise ValueError(
            f"X has {len(lengths)} recording(s), but y has {len(labelled)} pair(s). The rows of a "
            "2-D X are separate recordings: for the leads of one record, pass [x]."
        )
    for i, ((samples, _), length) in enumerate(zip(labelled, lengths, strict=True)):
        if len(samples) and samples[-1] >= length:
            raise ValueError(
                f"y[{i}] has a beat at sample {samples[-1]}, but X[{i}] has only {length} "
                f"samples. Give sample numbers at fs={fs:g}: convert labels from another "
                "sampling rate, and crop them with their recording."
            )


def check_agreement(labelled: Sequence[Labelled], found: Sequence[IntArray], fs: float) -> None:
    """Refuse labels that do not lie on the found beats; warn where there are too few to be sure."""
    each = [_compare(own.samples, beats, fs) for own, beats in zip(labelled, found, strict=True)]
    overall = _Agreement._make(map(sum, zip(*each, strict=True)))
    judged = [("y", overall, _FEWEST_TO_DOUBT)]
    judged += [(f"y[{i}]", one, _FEWEST_TO_REFUSE) for i, one in enumerate(each)]
    for name, agreement, fewest in judged:
        if agreement.is_chance(fewest):
            raise ValueError(
                f"The labels in {name} do not lie on the beats of X: only {agreement.n_pairs} of "
                f"{agreement.n_possible} are within 150 ms of one. {_REMEDY.format(fs=fs)}"
            )
    doubtful = [i for i, one in enumerate(each) if one.is_chance(_FEWEST_TO_DOUBT)]
    if doubtful:
        warn_caller(
            f"The labels of {len(doubtful)} short recording(s), the first being y[{doubtful[0]}], "
            f"do not seem to lie on their beats. {_REMEDY.format(fs=fs)}"
        )


def _compare(labelled: IntArray, found: IntArray, fs: float) -> _Agreement:
    n_possible, n_pairs = min(len(labelled), len(found)), len(pair_beats(labelled, found, fs)[0])
    if len(found) < 2:
        return _Agreement(n_possible, n_pairs, 0, 0j)
    cycles = np.interp(labelled, found, np.arange(len(found)), left=np.nan, right=np.nan)
    cycles = cycles[~np.isnan(cycles)]
    return _Agreement(n_possible, n_pairs, len(cycles), np.exp(2j * np.pi * cycles).sum())
