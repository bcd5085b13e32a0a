"""Sifting one IMF out of a signal."""

from skemd._kernels.compilation import helper
from skemd._kernels.lanes import Pointer
from skemd._kernels.sifting.ends import mirror_end
from skemd._kernels.sifting.extrema import find_extrema
from skemd._kernels.sifting.spline import fit_envelopes, subtract_envelopes
from skemd._kernels.sifting.stopping import (
    FIXED,
    RILLING,
    S_NUMBER,
    SD,
    StopRule,
    changed_little,
    count_crossings,
    is_symmetric,
)
from skemd._kernels.sifting.workspace import Buffers

MIN_EXTREMA = 3
NO_IMF, CONVERGED, CAPPED = range(3)


@helper
def sift(
    buffers: Buffers, n_times: int, rule: StopRule, max_swing: float, cancel: Pointer
) -> tuple[Pointer, int, float]:
    """Return the first IMF of `buffers.residue`, how sifting ended, and the next `max_swing`.

    That bound on the envelopes is the smallest range that the residue has had. Were it to grow
    with the residue, one swing over a flat stretch would allow a larger one.
    """
    time, value = buffers.time, buffers.value
    signal, out, spare = buffers.residue, buffers.current, buffers.following
    streak, counts = 0, (0, 0)
    for n_done in range(rule.n_sifts):
        n_extrema = find_extrema(signal, n_times, time, value)
        if cancel[0] or n_extrema < MIN_EXTREMA:
            return signal, NO_IMF if cancel[0] or n_done == 0 else CONVERGED, max_swing
        if rule.kind == S_NUMBER:
            previous, counts = counts, (n_extrema, count_crossings(signal, n_times))
            streak = streak + 1 if counts == previous else 1
            if streak >= rule.s_number and abs(counts[0] - counts[1]) <= 1:
                return signal, CONVERGED, max_swing
        end = n_times - 1
        _, first = mirror_end(time, value, n_extrema, 0, -1, 0.0, signal[0])
        _, last = mirror_end(time, value, n_extrema, n_extrema - 1, 1, float(end), signal[end])
        if n_done == 0:
            max_swing = min(max_swing, _range(value, first, last))
        fit_envelopes(buffers, first, last, max_swing)
        subtract_envelopes(buffers, first, last, 1.0, signal, out, n_times)
        if rule.kind == SD and changed_little(signal, out, n_times, rule):
            return out, CONVERGED, max_swing
        if rule.kind == RILLING:
            subtract_envelopes(buffers, first, last, -1.0, signal, buffers.scratch, n_times)
            if is_symmetric(signal, out, buffers.scratch, n_times, rule):
                return signal, CONVERGED, max_swing
        signal, out, spare = out, spare, out
    return signal, CONVERGED if rule.kind == FIXED else CAPPED, max_swing


@helper
def _range(value: Pointer, first: int, last: int) -> float:
    low = high = value[first]
    for j in range(first, last + 1):
        low, high = min(low, value[j]), max(high, value[j])
    return high - low
