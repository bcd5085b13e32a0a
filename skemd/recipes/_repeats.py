"""What the other beats show at the same moment of their cycle."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from skemd._utils.typing import FloatArray, IntArray

_MOST_NEIGHBOURS = 10  # Beats on either side.
_HANDOVER = 0.62  # Share of an interval after which samples belong to the next beat,
_FADE = 0.07  # and the seconds on either side of that in which they belong to both.
_QRS_REACH = 0.1  # s
_LARGEST_SHIFT = 0.05
_LIKENESS_WIDTH = 0.17
_UNLIKE = 0.1  # A beat's weight halves at a mismatch of this share of the estimate's power,
_UNLIKE_NOISE = 0.2  # plus this share of the noise's.
_NOISE_WIDTHS = (0.07, 0.08, 0.11, 0.17, 0.25, 0.39, 0.6, 0.6)  # s, for each band.
_LEAST_NOISE = 0.1  # Of a band's mean.
_BEAT_BANDS = 6  # Those above about 1.4 Hz.
_OWN_WEIGHT = 0.2  # Where no other beat is alike, the estimate stands.


def average_repeats(
    kept: FloatArray, removed: FloatArray, beats: IntArray, fs: float
) -> tuple[FloatArray, FloatArray]:
    """Average the bands of an estimate, and of what it removed, over the other beats.

    A beat counts for less where its estimate differs, and in each band where it is noisy. Its own
    noise is left out, so what survives in the second result is signal that the estimate missed.
    """
    precision = _precision(removed, fs)
    stacked = np.concatenate([kept * precision, removed * precision, precision])
    terms = np.ascontiguousarray(stacked.T, dtype=np.float32)
    sums = np.zeros_like(terms)
    estimate = kept.sum(axis=0)
    if len(beats) > 1 and estimate.std():
        noise = (removed[:_BEAT_BANDS].sum(axis=0) / estimate.std()) ** 2
        # What the noise cannot explain is real, like a pause or a lone ectopic beat.
        tolerance = _UNLIKE + _UNLIKE_NOISE * _smooth(noise, _NOISE_WIDTHS[-1] * fs)
        tolerance = tolerance.astype(np.float32)
        estimate = (estimate / estimate.std()).astype(np.float32)
        lags = _align(estimate, beats, fs)
        joins = np.r_[-np.inf, beats[:-1] + _HANDOVER * np.diff(beats), np.inf]
        for own_lags, start, stop in zip(lags, joins[:-1], joins[1:], strict=True):
            span, fade = _span(start, stop, _FADE * fs, len(estimate))
            there, weights = _weigh(estimate, tolerance, span, own_lags, fs)
            sums[span] += fade[:, None] * np.einsum("bt,btk->tk", weights, terms[there])
    kept_sum, removed_sum, total = np.split(sums.T, 3)
    own = _OWN_WEIGHT * precision
    return (kept_sum + own * kept) / (total + own), removed_sum / (total + own)


def _precision(removed: FloatArray, fs: float) -> FloatArray:
    """Return the inverse of each band's local power, about 1 on average."""
    precision = np.ones_like(removed)
    for band, out, width in zip(removed, precision, _NOISE_WIDTHS, strict=True):
        if (power := band**2).any():
            out[:] = 1 / (
                _smooth(_smooth(power / power.mean(), width * fs), width * fs) + _LEAST_NOISE
            )
    return precision


def _align(estimate: FloatArray, beats: IntArray, fs: float) -> list[IntArray]:
    """Return for each beat the lags at which its neighbours match its QRS complex best."""
    reach, shift = max(round(_QRS_REACH * fs), 1), round(_LARGEST_SHIFT * fs)
    pieces = sliding_window_view(np.pad(estimate, reach + shift, mode="edge"), 2 * reach + 1)
    shifted = pieces[beats[:, None] + np.arange(2 * shift + 1)]
    shifted -= shifted.mean(axis=2, keepdims=True)
    lags = []
    for i, beat in enumerate(beats):
        near = np.arange(max(i - _MOST_NEIGHBOURS, 0), min(i + _MOST_NEIGHBOURS + 1, len(beats)))
        others = near[near != i]
        best = np.einsum("bst,t->bs", shifted[others], shifted[i, shift]).argmax(axis=1)
        lags.append(beats[others] + best - shift - beat)
    return lags


def _span(start: float, stop: float, fade: float, n_times: int) -> tuple[IntArray, FloatArray]:
    """Return the samples of one beat, and its share in each."""
    span = np.arange(int(max(start - fade, 0)), int(min(stop + fade + 1, n_times)))
    rise, fall = (np.clip(0.5 + gap / (2 * fade), 0, 1) for gap in (span - start, stop - span))
    return span, (rise * fall).astype(np.float32)


def _weigh(
    estimate: FloatArray, tolerance: FloatArray, span: IntArray, lags: IntArray, fs: float
) -> tuple[IntArray, FloatArray]:
    """Return the samples of other beats that match those of `span`, and how alike they are."""
    wanted = span + lags[:, None]
    there = wanted.clip(0, len(estimate) - 1)
    mismatch = _smooth((estimate[there] - estimate[span]) ** 2, _LIKENESS_WIDTH * fs)
    return there, (wanted == there) / (1 + np.square(np.square(mismatch / tolerance[span])))


def _smooth(x: FloatArray, width: float) -> FloatArray:
    return uniform_filter1d(x, int(width) | 1)
