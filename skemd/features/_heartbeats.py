"""The beats of one record: their intervals, their shapes, and the kind that is usual in it."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage, signal

from skemd._core.gaps import bridge_gaps
from skemd._utils.typing import BoolArray, FloatArray, IntArray
from skemd.features import _known as known
from skemd.features._shapes import QRS, RATE, TIMES, centre, cut, likeness

# Times and frequencies are those of an adult human. A faster heart is slowed down to fit them.
_BAND = (0.7, 35.0)  # Hz
# Beats a minute, and the pace at each. Up to 200, a human's QRS complex keeps its width.
_HEART_RATES, _PACES = (200, 600, 1500), (1, 6, 15)
_LONGEST_FLAT = 2.0  # s. A lead that holds one value for longer has come off.
_SHORTEST_RAIL = 0.2  # s of one value, which may be the amplifier's limit.
_PAUSE = 3.0  # s
_LARGEST_SHIFT = 12  # Samples at RATE: from an R wave to its S wave.
_MOST_CANDIDATES = 300  # Beats that are compared in pairs.
_SAME_KIND = 0.85  # Likeness of two QRS complexes.


@dataclass(frozen=True)
class Heartbeats:
    """What the features of a record are measured from. Whatever was not recorded is NaN."""

    intervals: FloatArray  # s, from each beat to the next.
    marks: FloatArray  # Samples, moved so that each beat best fits the usual one.
    shapes: FloatArray  # (n_beats, n_leads, len(TIMES)), band-passed, with noisy leads turned down.
    is_usual: BoolArray  # Whether a beat is of the dominant kind.
    usual: FloatArray  # (n_leads, len(TIMES)), the median shape of those.
    pace: float  # How many times faster than a human's the heart was taken to be.


def measure_beats(record: FloatArray, samples: IntArray, fs: float) -> Heartbeats:
    """Measure the beats at `samples`, at least one, of a record of (n_leads, n_times)."""
    typical = known.median(np.diff(samples) / fs)
    pace = float(np.interp(np.nan_to_num(60 / typical), _HEART_RATES, _PACES))
    slowed = fs / pace
    leads = _band_pass(drop_flat_stretches(record, fs), slowed)
    leads = known.ratio(leads, np.fmax.reduce(np.abs(leads), axis=1, keepdims=True))
    is_stuck = np.logical_not(_is_moving(record, _SHORTEST_RAIL * slowed).any(axis=0))
    intervals = np.where(
        _are_readable(leads, is_stuck, samples, slowed), np.diff(samples) / fs, np.nan
    )

    # A beat counts by the interval before it, so that in bigeminy the premature kind loses.
    votes = np.nan_to_num(np.append(np.nan, intervals) / typical, nan=1).clip(0.5, 1.5)
    complexes = cut(leads, samples, TIMES[QRS] * slowed)
    weights = _weigh_leads(complexes)[:, None]
    leads *= weights
    commonest = _find_commonest(weights * complexes, votes)
    marks = _align(leads, samples, commonest, slowed)

    shapes = cut(leads, marks, TIMES * slowed)
    alike = likeness(shapes[..., QRS], commonest)
    is_usual = ~(alike < _least_likeness(alike))
    return Heartbeats(intervals, marks, shapes, is_usual, known.median(shapes[is_usual]), pace)


def drop_flat_stretches(record: FloatArray, fs: float) -> FloatArray:
    """Return a copy with NaN where a lead is stuck at one value."""
    return np.where(_is_moving(record, _LONGEST_FLAT * fs), record, np.nan)


def _is_moving(record: FloatArray, longest: float) -> BoolArray:
    """Tell which samples lie in no run of over `longest` equal ones."""
    width = 2 * round(longest / 2) + 1
    changes = np.diff(record, prepend=np.nan) != 0
    is_near_change = ndimage.maximum_filter1d(changes, width, mode="constant", cval=True)
    return ndimage.minimum_filter1d(is_near_change, width)


def _band_pass(record: FloatArray, fs: float) -> FloatArray:
    low, high = _BAND
    sos = signal.butter(2, (low, min(high, 0.45 * fs)), "bandpass", fs=fs, output="sos")
    padding = min(round(fs / low), record.shape[1] - 1)
    leads = signal.sosfiltfilt(sos, bridge_gaps(record), padtype="even", padlen=padding)
    return np.where(np.isnan(record), np.nan, leads)


def _are_readable(
    leads: FloatArray, is_stuck: BoolArray, samples: IntArray, fs: float
) -> BoolArray:
    """Tell which intervals can hide no beat, as one does that spans a gap or a burst of noise."""
    n_missing = np.cumsum(np.isnan(leads).all(axis=0))
    is_readable = np.diff(n_missing[samples]) == 0
    height = known.median(known.rms(leads[:, samples]))
    margin = round(TIMES[-1] * fs)
    is_doubtful = (np.diff(samples) > _PAUSE * fs) | (np.diff(np.cumsum(is_stuck)[samples]) > 0)
    for i in np.flatnonzero(is_readable & is_doubtful):
        between = leads[:, samples[i] + margin : samples[i + 1] - margin]
        is_readable[i] = known.rms(between).max(initial=0) < height / 2
    # Among frequent gaps only the shortest intervals are left, which would feign a fast heart.
    return is_readable & (2 * is_readable.sum() >= len(is_readable))


def _weigh_leads(complexes: FloatArray) -> FloatArray:
    """Return factors that give each lead's QRS complexes the same scatter, whatever its unit."""
    complexes = centre(complexes)
    scatter = known.median(known.rms(complexes - known.median(complexes), axis=-1))
    size = known.median(known.rms(complexes, axis=-1))
    return known.ratio(1, np.hypot(scatter, 0.1 * size))


def _find_commonest(complexes: FloatArray, votes: FloatArray) -> FloatArray:
    """Return the median of the largest group of QRS complexes that are alike."""
    if len(complexes) > _MOST_CANDIDATES:
        # Not every nth beat, which in bigeminy would be of one kind.
        chosen = np.random.default_rng(0).choice(len(complexes), _MOST_CANDIDATES, replace=False)
        complexes, votes = complexes[chosen], votes[chosen]
    flat = np.nan_to_num(centre(complexes)).reshape(len(complexes), -1)
    energies = np.square(flat).sum(axis=1)
    # Unlike a correlation, this is 1 only for complexes that have the same size too.
    agreement = np.nan_to_num(known.ratio(2 * flat @ flat.T, energies + energies[:, None]))
    support = np.clip(agreement, 0, 1) ** 4 @ votes
    nearest = agreement[support.argmax()]
    return known.median(complexes[nearest >= _least_likeness(nearest)])


def _least_likeness(likenesses: FloatArray) -> FloatArray:
    """Return the limit for beats of one kind. In heavy noise, a quarter of all still pass it."""
    return np.fmin(_SAME_KIND, known.quantile(likenesses, 0.75))


def _align(leads: FloatArray, samples: IntArray, reference: FloatArray, fs: float) -> FloatArray:
    """Move each mark to where its complex fits the reference best."""
    reach = reference.shape[1] // 2 + _LARGEST_SHIFT
    around = cut(leads, samples, np.arange(-reach, reach + 1) * fs / RATE)
    shifted = sliding_window_view(np.nan_to_num(centre(around)), reference.shape[1], axis=-1)
    fits = np.einsum("blst,lt->bs", shifted, np.nan_to_num(centre(reference)))
    return samples + (fits.argmax(axis=1) - _LARGEST_SHIFT) * fs / RATE
