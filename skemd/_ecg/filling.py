"""Completing the waves that a gap cuts, so that their beats still match the others."""

import numpy as np
from scipy.signal import correlate

from skemd._core.gaps import find_runs
from skemd._ecg.screening import bridge
from skemd._ecg.templates import Beats
from skemd._utils.typing import BoolArray, FloatArray, IntArray

_QRS_REACH = 0.08  # s
_LONGEST = 0.3  # s. A longer gap leaves too little of a beat to place it.
_LONGEST_FILLED = 1.0  # s
_BEAT = (-0.25, 0.4)  # s from the QRS complex, or these shares of a short interval.
_LEAST_EXPLAINED = 0.6  # Of the energy around a gap, by a beat that is drawn into it.


def fill_gaps(
    leads: FloatArray,
    wander: FloatArray,
    template: FloatArray,
    usable: FloatArray,
    beats: Beats,
    fs: float,
) -> FloatArray:
    """Return leads whose short gaps follow the template. They never reach the output."""
    filled, intervals = leads.copy(), beats.usual_interval()
    for i in np.flatnonzero(~usable.all(axis=1)):
        is_good, expected = usable[i] > 0, template[i].copy()
        samples = (beats.times[i, : beats.counts[i]] * fs).astype(int)
        span = np.arange(*(np.multiply(_BEAT, min(1.3 * intervals[i, 0], 1)) * fs).astype(int))
        usual = _usual_beat(leads[i] - wander[i], is_good, samples, span, beats.similarity[i])
        if usual is not None:
            _draw_lost_complexes(
                expected, (leads[i] - wander[i]) * is_good, is_good, usual, span, fs
            )
        completed = expected + bridge(leads[i] - expected, is_good, fs)
        for gap in find_runs(~is_good):
            if gap.stop - gap.start < _LONGEST_FILLED * fs:
                filled[i, gap] = completed[gap]
    return filled


def _usual_beat(
    lead: FloatArray,
    is_good: BoolArray,
    beats: IntArray,
    span: IntArray,
    similarity: FloatArray,
) -> FloatArray | None:
    """Return the mean of the commonest shape, if there is one."""
    similarity = similarity[: len(beats), : len(beats)]
    if not len(span) or similarity.sum(axis=1).max(initial=0) < 1:
        return None
    samples = np.clip(beats[:, None] + span, 0, len(lead) - 1)
    weights = similarity[similarity.sum(axis=1).argmax(), :, None] * is_good[samples]
    return (weights * lead[samples]).sum(axis=0) / (weights.sum(axis=0) + 1e-9)


def _draw_lost_complexes(
    expected: FloatArray,
    lead: FloatArray,
    is_good: BoolArray,
    usual: FloatArray,
    span: IntArray,
    fs: float,
) -> None:
    """Put the usual beat where it fits around a gap: a QRS complex that is cut is seldom found."""

    def slide(values: FloatArray, shape: FloatArray) -> FloatArray:
        return correlate(np.pad(values, (-span[0], span[-1])), shape, "valid", "fft")

    explained = 2 * slide(lead, usual) - slide(is_good * 1.0, np.square(usual))
    energy, reach = slide(np.square(lead), np.ones(len(usual))), int(_QRS_REACH * fs)
    for gap in find_runs(~is_good):
        first = max(gap.start - reach, 0)
        best = first + explained[first : gap.stop + reach].argmax()
        if (
            gap.stop - gap.start < _LONGEST * fs
            and explained[best] > _LEAST_EXPLAINED * energy[best]
        ):
            is_inside = (best + span >= 0) & (best + span < len(lead))
            expected[best + span[is_inside]] = usual[is_inside]
