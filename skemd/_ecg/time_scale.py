"""The heart's own time scale.

Later stages are written for an adult human. A heart that runs `time_scale` times as fast is
handed to them with the rate `fs / time_scale`.
"""

import numpy as np
from scipy.ndimage import maximum_filter1d

from skemd._ecg.bands import octaves
from skemd._ecg.smoothing import block_means, local_mean
from skemd._ecg.statistics import TINY, mean, quantile
from skemd._kernels.ecg.running import autocovariance
from skemd._utils.typing import BoolArray, FloatArray, IntArray

_RATE = 130.0  # Hz, of the envelopes.
_LOWEST, _HIGHEST = 9.0, 140.0  # Hz, of the bands' centres.
_SHORTEST, _LONGEST = 0.06, 0.42  # s, of the beat intervals that are tried.
_LEAST_CORRELATION = 0.35
# Among tall ectopic beats, their pattern repeats better than the beat. Beats that are too fast for
# a human still show, as a trough in the correlation with a peak after it.
_FASTEST_HUMAN, _TROUGH = 0.2, -0.3  # s, and a correlation.
_STRONG = 0.25  # Of the strongest band's variance. In a fainter one, a wide beat has several peaks.
_ECHO = 0.2  # Of a peak: the least correlation at twice its lag.
# What the stages suit best: beats a minute, and the frequency of the QRS complex in Hz.
_FAST_HUMAN, _SLOW_HUMAN, _HUMAN_QRS = 90.0, 45.0, 14.0
_HUMAN_RANGE = 1.7  # Time scales within this factor of 1 are left at 1.


def measure_time_scales(leads: FloatArray, fs: float) -> tuple[FloatArray, FloatArray]:
    """Return each lead's time scale, and its heart rate; that is 0 below about 140 a minute.

    A human tachycardia has a QRS complex of normal width, so the time scale is the lesser of what
    the rate and the sharpness of the complexes ask for.
    """
    step = max(int(fs / 500), 1)
    hop = max(int(fs / step / _RATE + 0.5), 1)
    rate = fs / step / hop
    n_lags, rows = 2 * int(_LONGEST * rate) + 2, np.arange(len(leads))
    if leads.shape[1] < (n_lags + 2) * hop * step:
        return np.ones(len(leads)), np.zeros(len(leads))
    centres = 0.35 * fs / step / 2.0 ** np.arange(8)
    centres = centres[centres >= min(_LOWEST, centres[0])]
    first = np.count_nonzero(centres > _HIGHEST)
    slower = block_means(leads, np.ones(leads.shape), step) if step > 1 else leads
    bands, centres = octaves(slower, "haar", len(centres) + 1)[first:-1], centres[first:, None]
    widths = np.maximum(1 / centres, 0.015)[:, None] * rate
    energy = np.abs(local_mean(block_means(bands, bands, hop), widths))
    # Clipped, so that no artefact rules the envelope.
    envelope = np.sqrt(np.minimum(energy, quantile(energy[..., ::3], 0.95)))
    envelope -= mean(envelope)
    covariance = np.empty((*envelope.shape[:2], n_lags))
    autocovariance(envelope.reshape(-1, envelope.shape[2]), covariance.reshape(-1, n_lags))

    lags, is_periodic = _find_periods(covariance, rate)
    heart_rates = 60 * rate / lags * is_periodic
    # A band that is still falling at that lag holds wider waves, and not these beats.
    troughs = np.minimum.accumulate(covariance, axis=-1)[:, rows, lags]
    repeating = np.maximum(covariance[:, rows, lags] - troughs.clip(0), 0) + TINY
    qrs = np.exp((repeating * np.log(centres)).sum(axis=0) / repeating.sum(axis=0))
    time_scales = np.minimum(heart_rates / _FAST_HUMAN, qrs / _HUMAN_QRS)
    return np.where(time_scales >= _HUMAN_RANGE, time_scales, 1), heart_rates


def _find_periods(covariance: FloatArray, rate: float) -> tuple[IntArray, BoolArray]:
    """Return, from each row's most periodic band, the first peak that is nearly as high as any."""
    variances = covariance[..., :1]
    correlation, is_strong = covariance / (variances + TINY), variances > _STRONG * variances.max(0)
    near = correlation[..., : int(_LONGEST * rate) + 2]
    inner, rows = near[..., 1:-1], np.arange(near.shape[1])
    troughs, lags = np.minimum.accumulate(inner, axis=-1), 1 + np.arange(inner.shape[-1])
    is_peak = (inner > near[..., :-2]) & (inner >= near[..., 2:]) & (troughs < 0)
    is_peak &= lags >= int(_SHORTEST * rate)
    heights = is_peak * inner
    bands = heights.max(axis=-1).argmax(axis=0)
    heights, highest = heights[bands, rows], heights.max(axis=(0, 2))[:, None]
    is_period = (heights >= 0.7 * highest) & (highest > _LEAST_CORRELATION)
    is_swing = (is_peak & is_strong & (inner > 0) & (troughs < _TROUGH)).any(axis=0)
    # The two pulses of a pacemaker make a peak too, but it has no echo, and no trough before it.
    has_echo = correlation[bands, rows][:, 2 * lags] > _ECHO * heights
    is_period &= has_echo | maximum_filter1d(is_swing, 5)
    is_period |= is_swing & (lags < _FASTEST_HUMAN * rate)
    return lags[is_period.argmax(axis=1)], is_period.any(axis=1)


def stated_time_scale(heart_rate: float) -> float:
    """Return the time scale for a heart rate that the user states."""
    if heart_rate < _SLOW_HUMAN / _HUMAN_RANGE:
        return heart_rate / _SLOW_HUMAN
    return heart_rate / _FAST_HUMAN if heart_rate >= 2 * _FAST_HUMAN else 1.0


def agree_on_time_scales(time_scales: FloatArray, heart_rates: FloatArray) -> FloatArray:
    """Give one time scale to the leads with one heart rate. Both arrays are (record, lead)."""
    is_alike = np.abs(heart_rates[:, :, None] - heart_rates[:, None]) <= 0.1 * heart_rates[:, None]
    return (time_scales[:, None] * is_alike).max(axis=2)
