"""The peaks of the beat network's marks, and the distances between beats."""

import numpy as np

from skemd._kernels.ecg import kernel
from skemd._kernels.ecg.spans import interpolation_weights
from skemd._utils.typing import FloatArray, IntArray


@kernel
def find_peaks(rows: FloatArray, least: float, reach: int, places: FloatArray) -> None:
    """List the peaks above `least` with no higher peak within `reach`, located between samples."""
    n = rows.shape[1]
    for row in range(len(rows)):
        x, count, previous, height = rows[row], 0, -reach, 0.0
        for i in range(1, n - 1):
            if x[i] > least and x[i - 1] < x[i] >= x[i + 1]:
                if i - previous < reach:
                    if x[i] <= height:
                        continue
                    count -= 1
                slope, curvature = x[i + 1] - x[i - 1], 2 * x[i] - x[i - 1] - x[i + 1]
                places[row, count] = i + (slope / (2 * curvature) if curvature > abs(slope) else 0)
                count, previous, height = count + 1, i, x[i]


@kernel
def compare_beats(
    shapes: FloatArray,
    first_rows: IntArray,
    beats: FloatArray,
    counts: IntArray,
    taper: FloatArray,
    n_shifts: int,
    distances: FloatArray,
    shifts: FloatArray,
    energies: FloatArray,
) -> None:
    """Write each pair's least squared distance, the shift of beat i that gives it, and energies.

    Record r has the leads from row first_rows[r] to first_rows[r + 1]. Distances sum over them.
    """
    width, n_tried = len(taper), 2 * n_shifts + 1
    length = width + 2 * n_shifts
    for record in range(len(beats)):
        n, top, n_leads = (
            counts[record],
            first_rows[record],
            first_rows[record + 1] - first_rows[record],
        )
        complexes = np.empty((n, length * n_leads))
        fixed, moved = np.empty((n, width * n_leads)), np.empty((n + 1, n_tried))
        for i in range(n):
            whole = int(beats[record, i] + length) - length
            a, b, c, d = interpolation_weights(beats[record, i] - whole, True)
            for k in range(length):
                at = whole + k - length // 2
                for lead in range(n_leads):
                    value = 0.0
                    if 1 <= at < shapes.shape[1] - 2:
                        value = a * shapes[top + lead, at - 1] + b * shapes[top + lead, at]
                        value += c * shapes[top + lead, at + 1] + d * shapes[top + lead, at + 2]
                    complexes[i, k * n_leads + lead] = value
            for k in range(width * n_leads):
                fixed[i, k] = taper[k // n_leads] * complexes[i, k + n_shifts * n_leads]
            for shift in range(n_tried):
                total = 0.0
                for k in range(width):
                    for lead in range(n_leads):
                        total += taper[k] * complexes[i, (shift + k) * n_leads + lead] ** 2
                moved[i, shift] = total
            energies[record, i] = moved[i, n_shifts]
        tried = moved[n]
        for i in range(n):
            for j in range(i):
                best = 1
                for shift in range(n_tried):
                    total = 0.0
                    for k in range(width * n_leads):
                        total += fixed[j, k] * complexes[i, np.uint64(shift * n_leads + k)]
                    tried[shift] = moved[i, shift] + energies[record, j] - 2 * total
                    if 1 < shift < n_tried - 1 and tried[shift] < tried[best]:
                        best = shift
                slope = (tried[best + 1] - tried[best - 1]) / 2
                curvature = tried[best - 1] - 2 * tried[best] + tried[best + 1]
                offset = (
                    -slope / curvature if curvature > abs(slope) else -1.0 if slope > 0 else 1.0
                )
                least = tried[best] + offset * slope + offset * offset * curvature / 2
                distances[record, i, j] = distances[record, j, i] = least
                shifts[record, i, j] = best - n_shifts + offset
                shifts[record, j, i] = -shifts[record, i, j]
