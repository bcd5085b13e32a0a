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
    phasor: complex  # The sum of the paired labels' places in the heart's cycle, as unit vectors.

    def is_chance(self, fewest: int) -> bool:
        """Tell whether there are enough beats to judge, and they agree no better than by chance.

        Labels that all keep one place in the cycle give `n_possible`. Scattered ones give at most
        1 / pi of that, whatever the heart rate.
        """
        return self.n_possible >= fewest and abs(self.phasor) < self.n_possible / 2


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
                f"The labels in {name} do not lie on the beats of X. {_REMEDY.format(fs=fs)}"
            )
    doubtful = [i for i, one in enumerate(each) if one.is_chance(_FEWEST_TO_DOUBT)]
    if doubtful:
        warn_caller(
            f"The labels of {len(doubtful)} short recording(s), the first being y[{doubtful[0]}], "
            f"do not seem to lie on their beats. {_REMEDY.format(fs=fs)}"
        )


def _compare(labelled: IntArray, found: IntArray, fs: float) -> _Agreement:
    hit, _ = pair_beats(labelled, found, fs)
    cycles = np.interp(labelled[hit], found, np.arange(len(found))) if len(hit) else hit
    return _Agreement(min(len(labelled), len(found)), np.exp(2j * np.pi * cycles).sum())
