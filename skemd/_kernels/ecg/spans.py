"""Beats laid side by side, so that each can be predicted from the ones that resemble it."""

import math

import numpy as np

from skemd._kernels.ecg import helper, kernel
from skemd._utils.typing import FloatArray, IntArray


@kernel
def average_beats(
    rows: FloatArray,
    usable: FloatArray,
    spans: FloatArray,
    counts: IntArray,
    weights: FloatArray,
    fade: float,
    empty_weight: float,
    cubic: bool,
    length: int,
    out: FloatArray,
) -> None:
    """Add to `out` rows in which beat i is the mean of the beats j, weighted by weights[row, i, j].

    `rows` is (layer, row, time). `out` has one more layer, for the sum of the weights. A beat's
    `spans` are the sample at which its stretch starts, and the columns where its share begins and
    ends, fading over `fade` samples.
    """
    n_layers, n_times = len(rows), rows.shape[2]
    shares, present, totals, beats = np.empty((4, spans.shape[1] + 3, length))
    pooled = np.empty(length)
    for row in range(len(usable)):
        n = counts[row]
        for layer in range(-1, n_layers):  # The first turn pools the weights.
            is_wave = cubic and layer >= 0
            for j in range(n + 3):
                for k in range(length):
                    beats[j, k] = 0.0
            for j in range(n):
                start, begin, end = spans[row, j, 0], spans[row, j, 1], spans[row, j, 2]
                first, stop = _columns(begin, end, fade, length)
                beat, counted = beats[j, first:stop], present[j, first:stop]
                source = usable[row] if layer < 0 else rows[layer, row]
                _add_shifted(source, start + first, is_wave, beat)
                if layer < 0:
                    for k in range(len(beat)):
                        share = _clip((first + k - begin) / fade) * _clip((end - first - k) / fade)
                        shares[j, k], counted[k] = share, share * beat[k]
                for k in range(len(beat)):
                    beat[k] *= shares[j, k] if layer < 0 else counted[k]
            for i in range(n):
                first, stop = _columns(spans[row, i, 1], spans[row, i, 2], fade, length)
                sums = pooled[: stop - first + 6]
                _pool(beats, weights[row, i], n, first, sums)
                inner = sums[3:-3]
                if layer < 0:
                    for k in range(len(inner)):
                        totals[i, k] = shares[i, k] / (inner[k] + empty_weight)
                for k in range(len(inner)):
                    inner[k] *= shares[i, k] if layer < 0 else totals[i, k]
                start = spans[row, i, 0] + first - 3
                at = min(max(int(start), 0), n_times)
                _add_shifted(sums, at - start, is_wave, out[layer, row, at:])


@helper
def _clip(position: float) -> float:
    return 0.0 if position < -0.5 else 1.0 if position > 0.5 else position + 0.5


@helper
def _columns(begin: float, end: float, fade: float, length: int) -> tuple[int, int]:
    return max(int(begin - fade / 2), 0), min(int(end + fade / 2) + 1, length - 6)


@helper
def _pool(beats: FloatArray, weights: FloatArray, n: int, first: int, out: FloatArray) -> None:
    """Write `weights @ beats` between margins of three zeros, four beats at a time for speed."""
    for k in range(len(out)):
        out[k] = 0.0
    inner = out[3:-3]
    for j in range(0, n, 4):  # Three empty beats follow the last.
        p, q = weights[j], weights[min(j + 1, n - 1)]
        r, s = weights[min(j + 2, n - 1)], weights[min(j + 3, n - 1)]
        for k in range(len(inner)):
            at = np.uint64(first + k)
            inner[k] += (
                p * beats[j, at]
                + q * beats[j + 1, at]
                + r * beats[j + 2, at]
                + s * beats[j + 3, at]
            )


@helper
def _add_shifted(source: FloatArray, shift: float, cubic: bool, target: FloatArray) -> None:
    """Add `source` at `i + shift` to `target[i]`, wherever four source samples surround it."""
    whole = math.floor(shift)
    a, b, c, d = interpolation_weights(shift - whole, cubic)
    first, stop = max(0, 1 - whole), min(len(target), len(source) - 2 - whole)
    if stop > first:
        out, x = target[first:stop], source[first + whole - 1 :]
        for i in range(len(out)):
            out[i] += a * x[i] + b * x[i + 1] + c * x[i + 2] + d * x[i + 3]


@helper
def interpolation_weights(f: float, cubic: bool) -> tuple[float, float, float, float]:
    """Return the weights of four samples for a point that is `f` past the second."""
    if not cubic:  # Variances stay positive.
        return 0.0, 1 - f, f, 0.0
    a, d = -f * (f - 1) * (f - 2) / 6, (f + 1) * f * (f - 1) / 6
    return a, (f + 1) * (f - 1) * (f - 2) / 2, -(f + 1) * f * (f - 2) / 2, d
