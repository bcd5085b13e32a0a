"""The shapes of a record's beats, the kind that is usual in it, and how shapes are compared.

Shapes are (n_beats, n_leads, n_times), on the time scale of an adult human. Whatever was not
recorded is NaN, and counts for nothing.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from skemd._core.gaps import bridge_gaps
from skemd._ecg.analysis import Analysis
from skemd._ecg.smoothing import high_pass, low_pass
from skemd._ecg.statistics import nanmean, nanmedian, nanquantile, nanrms, ratio
from skemd._utils.typing import BoolArray, FloatArray, IntArray

RATE = 200.0  # Hz
TIMES = np.arange(-60, 90) / RATE  # s from the beat's place.
QRS = np.abs(TIMES) <= 0.1

_WIDEST_QRS = np.abs(TIMES) <= 0.13
_WIDTH_SHARES = (0.15, 0.85)
_BAND, _SETTLING = (0.7, 35.0), 3.0  # Hz, and the seconds that this filter needs on each side.
_MOST_VALUES = 2**20  # In the shapes, or the samples, that are held at once.
_LARGEST_SHIFT = 12  # Samples at RATE: from an R wave to its S wave.
_MOST_CANDIDATES = 300  # Beats that are compared in pairs.
_SAME_KIND = 0.85  # Likeness of two QRS complexes.
_LEVEL_TIMES = np.linspace(-0.01, 0.01, 9)  # s from the middle of the stretch that sets the level.


@dataclass(frozen=True)
class Heartbeats:
    """What the features of a record are measured from."""

    intervals: FloatArray  # s, from each beat to the next.
    places: FloatArray  # Samples, at which each beat best fits the usual one.
    is_usual: BoolArray  # Whether a beat is of the dominant kind.
    chosen: IntArray  # The beats that have `shapes`.
    shapes: FloatArray  # Band-passed, with noisy leads turned down.
    usual: FloatArray  # (n_leads, len(TIMES)), the median shape of the dominant kind.
    time_scale: float
    factors: FloatArray  # By which each lead was turned down.


def measure_beats(analysis: Analysis, *, all_shapes: bool = False) -> Heartbeats:
    """Compare a record's beats, at least one. Of very many, only a sample keeps its shape."""
    peaks, step = 1.0 * analysis.beats, analysis.fs / analysis.time_scale / RATE
    few = choose(len(peaks), _MOST_CANDIDATES)
    complexes = cut(analysis, peaks[few], TIMES[QRS] * RATE * step, band_pass=True)
    factors = _weigh_leads(complexes)
    # A beat counts by the interval before it, so that in bigeminy the premature kind loses.
    before = np.diff(peaks, prepend=np.nan)
    weights = np.nan_to_num(before / nanmedian(before), nan=1).clip(0.5, 1.5)
    commonest = _find_commonest(factors * complexes, weights[few])

    most = most_beats(len(analysis.record), len(TIMES))
    chosen = choose(len(peaks), len(peaks) if all_shapes else most)
    wider = np.arange(-_LARGEST_SHIFT, len(TIMES) + _LARGEST_SHIFT) + TIMES[0] * RATE
    parts = []
    for part in np.array_split(np.arange(len(peaks)), math.ceil(len(peaks) / most)):
        around = factors * cut(analysis, peaks[part], wider * step, band_pass=True)
        shifts, shapes = _lay_over(around, commonest)
        parts.append((shifts, likeness(shapes[..., QRS], commonest), shapes[np.isin(part, chosen)]))
    shifts, alike, shapes = map(np.concatenate, zip(*parts, strict=True))
    is_usual = ~(alike < _least_likeness(alike))
    usual, places = nanmedian(shapes[is_usual[chosen]]), peaks + shifts * step
    intervals, time_scale = analysis.intervals(), analysis.time_scale
    return Heartbeats(intervals, places, is_usual, chosen, shapes, usual, time_scale, factors)


def _lay_over(around: FloatArray, reference: FloatArray) -> tuple[IntArray, FloatArray]:
    """Return the shifts at which beats fit a QRS complex best, and their shapes there.

    Saved classifiers depend on this way of comparing a beat of another kind, which peaks elsewhere.
    """
    shifted = sliding_window_view(around, len(TIMES), axis=-1)
    first, last = np.flatnonzero(QRS)[[0, -1]]
    near = np.nan_to_num(centre(around[..., first : last + 1 + 2 * _LARGEST_SHIFT]))
    complexes = sliding_window_view(near, reference.shape[1], axis=-1)
    best = np.einsum("blst,lt->bs", complexes, np.nan_to_num(centre(reference))).argmax(axis=1)
    return best - _LARGEST_SHIFT, shifted[np.arange(len(best)), :, best]


def usual_marks(analysis: Analysis, heartbeats: Heartbeats) -> FloatArray:
    """Return the samples from a usual beat's place to its marks; NaN if most beats lack one."""
    return most_often((analysis.waves - heartbeats.places[:, None])[heartbeats.is_usual])


def most_often(values: FloatArray) -> FloatArray:
    """Return the median along the first axis, or NaN if fewer than half of the values are known."""
    return np.where(2 * np.sum(~np.isnan(values), axis=0) >= len(values), nanmedian(values), np.nan)


def median_beat(
    analysis: Analysis, places: FloatArray, offsets: FloatArray | IntArray, pq_segment: float
) -> FloatArray:
    """Return the median of the samples at `offsets` from the places, with the PQ segment at zero.

    The baseline is a line through the PQ segments of each beat and of its neighbours. They lie
    `pq_segment` samples from the places.
    """
    record, slowed = analysis.record, analysis.fs / analysis.time_scale
    chosen = choose(len(places), most_beats(len(record), len(offsets)))
    beats = cut(analysis, places[chosen], offsets)
    near = np.unique(np.clip(chosen[:, None] + np.arange(-1, 2), 0, len(places) - 1))
    knots = places[near] + pq_segment
    for i, levels in enumerate(nanmean(cut(analysis, knots, _LEVEL_TIMES * slowed), axis=-1).T):
        is_known = ~np.isnan(levels)
        line = (knots[is_known], levels[is_known]) if is_known.any() else ([0], [np.nan])
        beats[:, i] -= np.interp(places[chosen, None] + offsets, *line)
    # A lead that is flat throughout has a flat beat; elsewhere, flat stretches do not count.
    is_flat = np.fmax.reduce(record, axis=1) == np.fmin.reduce(record, axis=1)
    return np.where(is_flat[:, None], 0, nanmedian(beats))


def most_beats(n_leads: int, n_times: int) -> int:
    """Return how many shapes of this size to hold at once."""
    return max(_MOST_VALUES // (n_leads * n_times), _MOST_CANDIDATES)


def choose(n_beats: int, most: int) -> IntArray:
    """Return all beats, or a sample. Not every nth, which in bigeminy would be of one kind."""
    if n_beats <= most:
        return np.arange(n_beats)
    return np.sort(np.random.default_rng(0).choice(n_beats, most, replace=False))


def cut(
    analysis: Analysis,
    places: FloatArray,
    offsets: FloatArray | IntArray,
    *,
    band_pass: bool = False,
) -> FloatArray:
    """Return the samples at `offsets` from each of the ordered places, by linear interpolation."""
    n_leads, fs = len(analysis.record), analysis.fs / analysis.time_scale
    shapes = np.full((len(places), n_leads, len(offsets)), np.nan)
    margin = np.abs(offsets).max() + (_SETTLING * fs if band_pass else 2)
    changes = np.flatnonzero(np.diff(places.clip(0) // (_MOST_VALUES // 4 // n_leads))) + 1
    for part, out in zip(np.split(places, changes), np.split(shapes, changes), strict=True):
        start = int(np.clip(part[0] - margin, 0, analysis.record.shape[1] - 1))
        leads = analysis.samples(start, max(int(part[-1] + margin), 1))
        if band_pass:
            leads = low_pass(high_pass(bridge_gaps(leads), _BAND[0], fs), _BAND[1], fs) + 0 * leads
        known = start + np.arange(leads.shape[1], dtype=float)
        for i, lead in enumerate(leads):
            out[:, i] = np.interp(part[:, None] + offsets, known, lead, left=np.nan, right=np.nan)
    return shapes


def centre(shapes: FloatArray) -> FloatArray:
    """Take each lead's level out of each shape."""
    return shapes - nanmean(shapes, axis=-1)[..., None]


def size(shapes: FloatArray) -> FloatArray:
    """Return the RMS of each shape, over all leads together."""
    return nanrms(shapes, axis=(1, 2))


def pair_up(shapes: FloatArray, reference: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the shapes and a reference for each, centred on the samples that both have."""
    missing = np.isnan(shapes) | np.isnan(reference)
    return centre(np.where(missing, np.nan, shapes)), centre(np.where(missing, np.nan, reference))


def likeness(shapes: FloatArray, reference: FloatArray) -> FloatArray:
    """Return the correlation of each shape with a reference, over all leads together."""
    first, second = pair_up(shapes, reference)
    return ratio(nanmean(first * second, axis=(1, 2)), size(first) * size(second))


def qrs_width(shapes: FloatArray) -> FloatArray:
    """Return the seconds in which each trace travels the middle 70 % of its way through the QRS.

    Unlike the time from onset to end, this needs no threshold, so noise changes it little.
    """
    steps = nanrms(np.diff(shapes[..., _WIDEST_QRS]), axis=1)
    travelled = np.nancumsum(steps, axis=1)
    shares = ratio(travelled, travelled[:, -1:])
    first, last = _WIDTH_SHARES
    n_steps = np.sum((shares > first) & (shares < last), axis=1)
    return np.where(n_steps > 0, n_steps / RATE, np.nan)


def _weigh_leads(complexes: FloatArray) -> FloatArray:
    """Return factors that give each lead's QRS complexes the same scatter, whatever its unit."""
    heights = np.fmax.reduce(np.abs(complexes), axis=(0, 2))[:, None]
    complexes = centre(ratio(complexes, heights))
    scatter = nanmedian(nanrms(complexes - nanmedian(complexes), axis=-1))
    size = nanmedian(nanrms(complexes, axis=-1))
    return ratio(1, np.hypot(scatter, 0.1 * size)[:, None] * heights)


def _find_commonest(complexes: FloatArray, weights: FloatArray) -> FloatArray:
    """Return the median of the largest group of QRS complexes that are alike."""
    flat = np.nan_to_num(centre(complexes)).reshape(len(complexes), -1)
    energies = np.square(flat).sum(axis=1)
    # Unlike a correlation, this is 1 only for complexes that have the same size too.
    agreement = np.nan_to_num(ratio(2 * flat @ flat.T, energies + energies[:, None]))
    support = np.clip(agreement, 0, 1) ** 4 @ weights
    nearest = agreement[support.argmax()]
    return nanmedian(complexes[nearest >= _least_likeness(nearest)])


def _least_likeness(likenesses: FloatArray) -> FloatArray:
    """Return the limit for beats of one kind. In heavy noise, a quarter of all still pass it."""
    return np.fmin(_SAME_KIND, nanquantile(likenesses, 0.75))
