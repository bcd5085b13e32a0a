"""Envelopes of several leads, through the times at which a projection of them has its extrema."""

import numpy as np
from numpy.typing import NDArray

from skemd._kernels.compilation import helper, kernel
from skemd._kernels.lanes import WIDTH, address, full, greater, lesser, load, store
from skemd._kernels.sifting.ends import mirror_end, mirror_values
from skemd._kernels.sifting.extrema import find_extrema
from skemd._kernels.sifting.sift import MIN_EXTREMA
from skemd._kernels.sifting.spline import fit_envelopes, subtract_envelopes
from skemd._kernels.sifting.tickets import take_ticket
from skemd._kernels.sifting.workspace import Buffers, buffers_of, lead_buffers
from skemd._utils.typing import FloatArray


@kernel
def add_envelopes(
    leads: FloatArray,
    directions: FloatArray,
    max_swing: float,
    totals: NDArray[np.int64],
    unit: float,
    workspace: FloatArray,
    tickets: NDArray[np.int64],
    cancel: NDArray[np.uint8],
) -> int:
    """Add each direction's mean envelope to `totals`, and count the directions that have one.

    `totals` has a row per lead, and counts in multiples of `unit`, so that threads may share the
    directions in any way. If it has one more row, that gets half the envelopes' distance.
    """
    n_leads, n_times = leads.shape
    shared, n_used, per_unit = buffers_of(workspace), 0, 1.0 / unit
    # Nothing here writes to `following`, which therefore stays zero.
    zeros, out, squares = shared.following, shared.current, shared.residue
    while not cancel[0]:
        index = take_ticket(tickets)
        if index >= len(directions):
            break
        _project(leads, directions[index], shared)
        first, last = _fit_leads(leads, shared, workspace)
        if first == last:
            continue
        n_used += 1
        _limit_slopes(workspace, n_leads, first, last, max_swing)
        for lead in range(n_leads):
            subtract_envelopes(lead_buffers(workspace, lead), first, last, 1.0, zeros, out, n_times)
            total = address(totals, lead * n_times)
            for i in range(n_times):
                total[i] -= np.int64(out[i] * per_unit)
        if len(totals) > n_leads:
            for lead in range(n_leads):
                buffers = lead_buffers(workspace, lead)
                subtract_envelopes(buffers, first, last, -1.0, zeros, out, n_times)
                for i in range(n_times):
                    squares[i] = out[i] * out[i] + (squares[i] if lead else 0.0)
            total = address(totals, n_leads * n_times)
            for i in range(n_times):
                total[i] += np.int64(np.sqrt(squares[i]) * per_unit)
    return n_used


@helper
def _project(leads: FloatArray, direction: FloatArray, shared: Buffers) -> None:
    n_leads, n_times = leads.shape
    projection = shared.residue
    for i in range(n_times):
        projection[i] = 0.0
    for lead in range(n_leads):
        signal, weight = address(leads, lead * n_times), direction[lead]
        for i in range(n_times):
            projection[i] += weight * signal[i]


@helper
def _fit_leads(leads: FloatArray, shared: Buffers, workspace: FloatArray) -> tuple[int, int]:
    """Fit every lead at the projection's knots; return the first and last, or 0, 0 for too few."""
    n_leads, n_times = leads.shape
    projection, time, value, end = shared.residue, shared.time, shared.value, n_times - 1
    n_extrema = find_extrema(projection, n_times, time, value)
    if n_extrema < MIN_EXTREMA:
        return 0, 0
    left, first = mirror_end(time, value, n_extrema, 0, -1, 0.0, projection[0])
    right, last = mirror_end(time, value, n_extrema, n_extrema - 1, 1, float(end), projection[end])
    for lead in range(n_leads):
        buffers, signal = lead_buffers(workspace, lead), address(leads, lead * n_times)
        for j in range(left, right + 1):
            # The middle of a plateau may lie between two samples.
            twice = int(2.0 * time[j])
            buffers.value[j] = 0.5 * (signal[twice >> 1] + signal[(twice + 1) >> 1])
        mirror_values(buffers.value, left, first, -1)
        mirror_values(buffers.value, right, last, 1)
        fit_envelopes(buffers, first, last, np.inf)
    return first, last


@helper
def _limit_slopes(
    workspace: FloatArray, n_leads: int, first: int, last: int, max_swing: float
) -> None:
    """Cut slopes back as `fit_envelopes` does, but by one factor for all leads.

    A lead that is a sum of others then stays so in every mode.
    """
    inverse_span = buffers_of(workspace).inverse_span
    for j in range(first, last + 1, WIDTH):
        limit = max_swing * lesser(load(inverse_span, j - 2, WIDTH), load(inverse_span, j, WIDTH))
        steepest = full(0.0, WIDTH)
        for lead in range(n_leads):
            slope = load(lead_buffers(workspace, lead).slope, j, WIDTH)
            steepest = greater(steepest, greater(slope, 0.0 - slope))
        if steepest > limit:
            factor = lesser(limit / steepest, 1.0)
            for lead in range(n_leads):
                slopes = lead_buffers(workspace, lead).slope
                store(slopes, j, factor * load(slopes, j, WIDTH))
