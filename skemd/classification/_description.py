"""Each beat as a table row, relative to the patient's own rhythm and usual beat.

Most columns are logarithms of ratios, which suits linear classifiers. A saved classifier depends
on these numbers: to change one, raise `STATE_FORMAT` and keep the old definition for old models.
"""

import numpy as np
from sklearn.neighbors import NearestNeighbors

from skemd._ecg.analysis import Analysis
from skemd._ecg.heartbeats import (
    QRS,
    TIMES,
    Heartbeats,
    centre,
    likeness,
    measure_beats,
    pair_up,
    qrs_width,
    size,
)
from skemd._ecg.statistics import (
    nanaverage,
    nanmean,
    nanmedian,
    nanquantile,
    ratio,
    running_mean,
    running_quantile,
)
from skemd._utils.typing import BoolArray, FloatArray, IntArray

Columns = dict[str, FloatArray]

_INTERVALS = (0.15, 3.0)  # s. Beyond these, the length of an interval says no more.
# Beats on either side: of the moment, of the stretch, and of some minutes.
_FEW, _SOME, _MANY = 5, 16, 150
_NEARBY = 8  # Usual beats that share one template.
_LOOKALIKES, _AVERAGED = 40, 10  # Beats of a like shape, and those whose P waves are averaged.
_MOST_SEARCHED = 4000  # Successive beats among which those are sought.
# Beats are only compared in these windows, so they need not be the waves' true boundaries.
_P_WINDOW, _T_WINDOW = (TIMES >= -0.28) & (TIMES < -0.07), (TIMES > 0.1) & (TIMES <= 0.4)
_QRS_AND_T = (TIMES >= -0.1) & (TIMES <= 0.3)
_BEFORE_QRS, _ST_AND_T = (TIMES >= -0.14) & (TIMES <= -0.1), (TIMES > 0.14) & (TIMES <= 0.34)
_P_CORE = np.flatnonzero((TIMES >= -0.25) & (TIMES < -0.1))
_P_SHIFTS = range(-10, 7, 2)  # Samples of a shape, by which its P wave may lie off the usual one.
_SHARED = (
    *("rr_before_to_long", "rr_before_to_after", "rr_change", "rr_after_to_few"),
    *("p_unlike_nearby", "qrs_unlike_nearby", "qrs_width_to_usual"),
)


def describe_beats(analysis: Analysis) -> Columns:
    """Return named columns, which may hold NaN, with a row for each beat; none without beats."""
    if len(analysis.beats) == 0:
        return {}
    beats = measure_beats(analysis, all_shapes=True)
    columns = _describe_timing(beats) | _describe_shapes(beats) | _describe_origin(beats)
    return columns | _describe_lookalikes(beats, columns)


def _describe_timing(beats: Heartbeats) -> Columns:
    intervals = np.clip(beats.intervals * beats.time_scale, *_INTERVALS)
    before, after = np.append(np.nan, intervals), np.append(intervals, np.nan)
    change = np.diff(np.log(before), prepend=np.nan)

    # Not medians: where premature beats come in runs, the median interval is theirs.
    references = {
        "few": running_mean(before, _FEW),
        "many": running_mean(before, _MANY),
        "long": running_quantile(before, 0.8, _SOME),
    }
    earliness = {name: np.log(before / reference) for name, reference in references.items()}
    # In atrial fibrillation an early beat is nothing special.
    irregularity = _irregularity(change, beats.is_usual)
    return {
        "rr_before": np.log(before),
        "rr_change": change,
        "rr_before_to_after": np.log(before / after),
        "rr_after_to_few": np.log(after / references["few"]),
        "rr_after_to_many": np.log(after / references["many"]),
        "irregularity": np.log(irregularity),
        **{f"rr_before_to_{name}": early for name, early in earliness.items()},
        **{f"surprise_{name}": np.arcsinh(x / irregularity) for name, x in earliness.items()},
    }


def _irregularity(change: FloatArray, is_usual: BoolArray) -> FloatArray:
    """Return the typical relative change of interval among the usual beats around each beat."""
    among_usual = np.convolve(is_usual, np.ones(3))[: len(is_usual)] == 3
    sizes = np.where(among_usual, np.abs(change), np.nan)
    local = running_quantile(sizes, 0.4, _SOME)
    return 0.02 + np.nan_to_num(np.where(np.isnan(local), nanquantile(sizes, 0.4), local))


def _describe_shapes(beats: Heartbeats) -> Columns:
    shapes, usual, columns = beats.shapes, beats.usual[None], {}
    # The nearby template follows changes of posture; the usual one outlasts a run of odd beats.
    for name, template in {"usual": usual, "nearby": _nearby_templates(beats)}.items():
        for wave, window in {"p": _P_WINDOW, "qrs": QRS, "t": _T_WINDOW}.items():
            own, other = pair_up(shapes[..., window], template[..., window])
            columns[f"{wave}_unlike_{name}"] = _unlikeness(own, other)
            columns[f"{wave}_size_to_{name}"] = _log_ratio(size(own), size(other))
            columns[f"{wave}_distance_to_{name}"] = _log_ratio(size(own - other), size(other))
    p_likeness = likeness(shapes[..., _P_WINDOW], usual[..., _P_WINDOW])
    widths, sharpness = qrs_width(shapes), _sharpness(shapes)
    return columns | {
        "p_likeness_around": running_quantile(
            np.where(beats.is_usual, p_likeness, np.nan), 0.5, _SOME
        ),
        "qrs_width": np.log(widths),
        "qrs_width_to_usual": np.log(widths / qrs_width(usual)),
        "qrs_sharpness": sharpness,
        "qrs_sharpness_to_usual": sharpness - _sharpness(usual),
    }


def _describe_origin(beats: Heartbeats) -> Columns:
    """Describe two signs of a ventricular beat: a T wave that opposes the QRS, and no P wave."""
    shapes, usual = beats.shapes, beats.usual[None]
    concordance, qrs_size = _concordance(shapes), size(_from_level(shapes)[..., QRS])
    # A normal beat whose QRS complex has changed its shape is marked elsewhere, but keeps its P.
    shifted = [_unlikeness(shapes[..., _P_CORE + by], usual[..., _P_CORE]) for by in _P_SHIFTS]
    return {
        "t_concordance": concordance,
        "t_concordance_to_usual": concordance - _concordance(usual),
        "t_size_to_qrs": _log_ratio(size(centre(shapes[..., _T_WINDOW])), qrs_size),
        "p_size_to_qrs": _log_ratio(size(centre(shapes[..., _P_WINDOW])), qrs_size),
        "p_unlike_shifted": np.fmin.reduce(shifted),
    }


def _concordance(shapes: FloatArray) -> FloatArray:
    """Return how far the T wave points the way of the QRS complex; it is negative if opposed."""
    waves = _from_level(shapes)
    qrs, t_wave = nanmean(waves[..., QRS], axis=-1), nanmean(waves[..., _ST_AND_T], axis=-1)
    return np.arcsinh(3 * ratio(nanmean(qrs * t_wave, axis=1), size(waves[..., QRS]) ** 2))


def _from_level(shapes: FloatArray) -> FloatArray:
    return shapes - nanmean(shapes[..., _BEFORE_QRS], axis=-1)[..., None]


def _nearby_templates(beats: Heartbeats) -> FloatArray:
    """Return, for each beat, the median of the usual beats around it."""
    usual = beats.shapes[beats.is_usual]
    starts = range(0, len(usual), _NEARBY)
    medians = [nanmedian(usual[max(i - _NEARBY, 0) : i + 2 * _NEARBY]) for i in starts]
    last_usual = np.maximum(np.cumsum(beats.is_usual) - 1, 0)
    return np.array(medians)[last_usual // _NEARBY]


def _describe_lookalikes(beats: Heartbeats, columns: Columns) -> Columns:
    """Describe the beats that look most like each beat, since they mostly share its origin.

    So a ventricular beat that comes on time is known by others of its shape that came early.
    """
    by_qrs = _find_lookalikes(beats.shapes[..., _QRS_AND_T], tolerance=0.3)
    by_p = _find_lookalikes(beats.shapes[..., _P_WINDOW], tolerance=0.6)
    described = {}
    for wave, (others, weights) in {"qrs": by_qrs, "p": by_p}.items():
        for name in _SHARED:
            described[f"{name}_of_like_{wave}"] = nanaverage(columns[name][others], weights)

    # Noise and fibrillatory waves average out, and a P wave stays.
    p_waves = beats.shapes[..., _P_WINDOW]
    mean_p_waves = nanmean(p_waves[by_qrs[0][:_AVERAGED]])
    p_like_mean_p, (others, weights) = likeness(p_waves, mean_p_waves), by_qrs
    return described | {
        "mean_p_unlike_usual": _unlikeness(mean_p_waves, beats.usual[:, _P_WINDOW]),
        "p_like_mean_p": p_like_mean_p,
        "p_like_mean_p_of_like_qrs": nanaverage(p_like_mean_p[others], weights),
        "p_unlike_shifted_of_like_qrs": nanaverage(columns["p_unlike_shifted"][others], weights),
    }


def _find_lookalikes(shapes: FloatArray, *, tolerance: float) -> tuple[IntArray, FloatArray]:
    """Return the beats nearest to each in shape, from itself on, and their weights.

    Both have shape (n_lookalikes, n_beats). A weight fades at a relative distance of `tolerance`.
    """
    points = np.nan_to_num(centre(shapes[..., ::2])).reshape(len(shapes), -1)
    search = NearestNeighbors(n_neighbors=min(_LOOKALIKES, len(shapes)), algorithm="brute")
    others, distances = [], []
    for part in np.array_split(np.arange(len(shapes)), len(shapes) // _MOST_SEARCHED + 1):
        distance, nearest = search.fit(points[part]).kneighbors(points[part])
        others.append(part[nearest])
        distances.append(distance)
    relative = ratio(np.concatenate(distances).T, np.linalg.norm(points, axis=1))
    return np.concatenate(others).T, np.exp(-np.square(relative / tolerance))


def _sharpness(shapes: FloatArray) -> FloatArray:
    complexes = centre(shapes[..., QRS])
    return _log_ratio(size(np.diff(complexes)), size(complexes))


def _unlikeness(shapes: FloatArray, reference: FloatArray) -> FloatArray:
    return np.log(1.01 - likeness(shapes, reference))


def _log_ratio(numerator: FloatArray, denominator: FloatArray) -> FloatArray:
    """Return the logarithm of a ratio, kept within reason for a wave that is all but absent."""
    return np.log(0.02 + np.minimum(ratio(numerator, denominator), 50))
