"""The columns of `RhythmFeatures`, in groups. A group leaves out what it cannot measure."""

import numpy as np
from scipy.spatial import KDTree

from skemd._ecg.analysis import Analysis
from skemd._ecg.heartbeats import (
    QRS,
    RATE,
    Heartbeats,
    centre,
    cut,
    likeness,
    qrs_width,
    size,
    usual_marks,
)
from skemd._ecg.statistics import (
    nanmean,
    nanmedian,
    nanquantile,
    nanrms,
    nanstd,
    ratio,
    running_quantile,
)
from skemd._ecg.waves import P_OFFSET, P_ONSET, P_PEAK, QRS_OFFSET, QRS_ONSET, R_PEAK, T_OFFSET
from skemd._utils.typing import FloatArray

Columns = dict[str, float | FloatArray]

COLUMNS = (
    *("heart_rate", "mean_nn", "median_nn", "min_nn", "max_nn"),
    *("sdnn", "rmssd", "sdsd", "pnn20", "pnn50", "cvnn", "cvsd"),
    *("nn_spread", "nn_change_low", "nn_change_median", "nn_change_usual", "nn_entropy"),
    *("premature_beats", "earliest_beat", "earliest_usual_beat", "latest_usual_beat"),
    *("largest_rebound", "unusual_beats", "qrs_likeness", "qrs_likeness_low", "beat_likeness"),
    *("qrs_core_width", "t_height", "p_height", "p_to_qrs", "p_likeness", "p_likeness_low"),
    *("p_clarity", "atrial_residual", "quality", "quality_min"),
)

_PREMATURE = 0.85  # Of the local median interval.
_NEIGHBOURS = 5  # Intervals on either side that make it.
_SAME_INTERVAL = 0.04  # Of the median interval, for the sample entropy.
_AROUND_P = 0.03  # s of baseline on each side of a P wave, without which its shape says little.
_LONGEST_REST = (
    0.2  # s before the QRS complex, in which the atria are watched if there is no P wave.
)
_MOST_FOR_ENTROPY = 2000  # Pairs of intervals. The time grows with the square of this.


def measure_variability(intervals: FloatArray) -> Columns:
    """Return the heart rate and the time-domain measures, from intervals in seconds."""
    nn = 1000 * intervals
    changes = np.diff(nn)
    mean, sdnn, rmssd = nanmean(nn), nanstd(nn), nanrms(changes)
    # Rounded, since at many rates a change can be exactly 20 or 50 ms.
    sizes = np.abs(changes).round(6)
    n_intervals = np.sum(~np.isnan(changes)) + 1 if np.isfinite(rmssd) else np.nan
    return {
        "heart_rate": 60_000 / mean,
        "mean_nn": mean,
        "median_nn": nanmedian(nn),
        "min_nn": nanquantile(nn, 0),
        "max_nn": nanquantile(nn, 1),
        "sdnn": sdnn,
        "rmssd": rmssd,
        "sdsd": nanstd(changes),
        "pnn20": 100 * np.sum(sizes > 20) / n_intervals,
        "pnn50": 100 * np.sum(sizes > 50) / n_intervals,
        "cvnn": sdnn / mean,
        "cvsd": rmssd / mean,
    }


def measure_irregularity(beats: Heartbeats) -> Columns:
    """Return measures that tell a rhythm without order from a steady one with a few odd beats."""
    relative = beats.intervals / nanmedian(beats.intervals)
    changes = np.abs(np.diff(relative))
    if np.isnan(changes).all():
        return {}
    is_usual = beats.is_usual
    among_usual = is_usual[:-2] & is_usual[1:-1] & is_usual[2:]
    return {
        "nn_spread": nanquantile(relative, 0.75) - nanquantile(relative, 0.25),
        "nn_change_low": nanquantile(changes, 0.25),
        "nn_change_median": nanmedian(changes),
        "nn_change_usual": nanrms(changes[among_usual]),
        "nn_entropy": _sample_entropy(relative),
    }


def measure_prematurity(beats: Heartbeats) -> Columns:
    """Return measures of early and late beats. Those among usual beats are seldom artefacts."""
    intervals, is_usual = beats.intervals, beats.is_usual
    if np.sum(~np.isnan(intervals)) < 2:
        return {}
    timing = intervals / running_quantile(intervals, 0.5, _NEIGHBOURS)
    usual_timing = timing[is_usual[:-1] & is_usual[1:]]
    rebounds = np.diff(timing)[is_usual[:-2] & is_usual[2:]]
    return {
        "premature_beats": 100 * np.mean(timing[~np.isnan(timing)] < _PREMATURE),
        "earliest_beat": nanquantile(timing, 0),
        "earliest_usual_beat": nanquantile(usual_timing, 0),
        "latest_usual_beat": nanquantile(usual_timing, 1),
        "largest_rebound": nanquantile(rebounds, 1),
    }


def measure_likeness(beats: Heartbeats) -> Columns:
    """Return how alike the beats are, and how wide the usual one is."""
    usual, shapes = beats.usual[None], beats.shapes
    qrs_likeness = likeness(shapes[..., QRS], usual[..., QRS])
    return {
        "unusual_beats": 100 * np.mean(~beats.is_usual),
        "qrs_likeness": nanmedian(qrs_likeness),
        "qrs_likeness_low": nanquantile(qrs_likeness, 0.1),
        "beat_likeness": nanmedian(likeness(shapes, usual)),
        "qrs_core_width": 1000 * qrs_width(usual)[0] / beats.time_scale,
    }


def measure_waves(analysis: Analysis, beats: Heartbeats) -> Columns:
    """Return the size of the usual T wave, and how clearly one P wave comes before each beat."""
    fs, marks = analysis.fs / analysis.time_scale, usual_marks(analysis, beats)
    if np.isnan(marks[QRS_ONSET]):
        return {}
    has_p_wave = not np.isnan(marks[P_PEAK])
    start, stop = marks[[P_ONSET, P_OFFSET]] + np.array([-_AROUND_P, _AROUND_P]) * fs
    if not has_p_wave:
        t_before = marks[T_OFFSET] - analysis.fs * nanmedian(beats.intervals)
        stop = marks[QRS_ONSET] - _AROUND_P * fs
        start = np.fmin(np.fmax(t_before, stop - _LONGEST_REST * fs), stop - _AROUND_P * fs)
    atrial, t_wave = (
        np.arange(first, last, fs / RATE) if first < last else np.empty(0)
        for first, last in ((start, min(stop, marks[QRS_ONSET])), marks[[QRS_OFFSET, T_OFFSET]])
    )
    if not len(atrial):
        return {}
    chosen = beats.chosen[beats.is_usual[beats.chosen]]
    shapes = cut(analysis, beats.places[chosen], np.append(atrial, t_wave), band_pass=True)
    each, t_waves = np.split(beats.factors * shapes, [len(atrial)], axis=-1)
    # The slope that the T wave leaves is alike in all beats, whatever the atria do.
    slope = atrial - atrial.mean()
    each = each - ratio(each @ slope, slope @ slope)[..., None] * slope
    usual, qrs_height = nanmedian(each), _height(beats.usual[:, QRS])
    height, residual = _height(usual), nanmedian(size(centre(each - usual)))
    # A beat without a P wave is unlike the usual one, whatever else lies there.
    is_found = has_p_wave & ~np.isnan(analysis.waves[chosen, P_PEAK])
    p_likeness = is_found * likeness(each, usual)
    return {
        "t_height": ratio(_height(nanmedian(t_waves)), qrs_height) if len(t_wave) else np.nan,
        "p_height": has_p_wave * ratio(height, qrs_height),
        "p_to_qrs": 1000 * (marks[R_PEAK] - marks[P_PEAK]) / analysis.fs,
        "p_likeness": nanmedian(p_likeness),
        "p_likeness_low": nanquantile(p_likeness, 0.25),
        "p_clarity": has_p_wave * ratio(height, height + residual),
        "atrial_residual": ratio(residual, qrs_height),
    }


def _height(shape: FloatArray) -> FloatArray:
    """Return the peak-to-peak height of (n_leads, n_times), as the RMS over the leads."""
    return nanrms(np.ptp(shape, axis=-1))


def _sample_entropy(relative: FloatArray) -> float:
    """Return -log of the chance that two like intervals are followed by like intervals."""
    pairs = np.column_stack([relative[:-1], relative[1:]])
    pairs = pairs[~np.isnan(pairs).any(axis=1)]
    if len(pairs) < 2:
        return np.nan
    pairs = np.random.default_rng(0).permutation(pairs)[:_MOST_FOR_ENTROPY]
    trees = KDTree(pairs[:, :1]), KDTree(pairs)
    alike, still_alike = (
        tree.count_neighbors(tree, _SAME_INTERVAL, p=np.inf) - len(pairs) for tree in trees
    )
    # One more of each keeps the result finite in a short record.
    return float(np.log((alike + 1) / (still_alike + 1))) if alike else np.nan
