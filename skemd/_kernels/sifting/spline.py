"""Both cubic-spline envelopes at once, through knots `first` to `last` inclusive."""

from collections.abc import Callable

from skemd._kernels.compilation import helper
from skemd._kernels.lanes import (
    WIDTH,
    Pointer,
    Vector,
    ceil,
    full,
    greater,
    lesser,
    load,
    ramp,
    store,
)
from skemd._kernels.sifting.workspace import BLOCK, Buffers

_PAIR = 2  # One lane for each envelope.
_RESCALE_EVERY = 32
_STRIDE = BLOCK + WIDTH
_START, _CONSTANT, _LINEAR, _SQUARE, _CUBE = (row * _STRIDE for row in range(5))


@helper
def fit_envelopes(buffers: Buffers, first: int, last: int, max_swing: float) -> None:
    """Find the not-a-knot splines' slopes at the knots.

    A slope is cut back if, kept up over an interval next to its knot, it would travel more than
    `max_swing`. Otherwise a burst's steep edge throws the envelope far out over a flat stretch.
    """
    time, value = buffers.time, buffers.value
    inverse_span, chord, slope = buffers.inverse_span, buffers.chord, buffers.slope
    for j in range(first, last - 1, WIDTH):
        inverse = 1.0 / (load(time, j + 2, WIDTH) - load(time, j, WIDTH))
        store(inverse_span, j, inverse)
        store(chord, j, (load(value, j + 2, WIDTH) - load(value, j, WIDTH)) * inverse)
    for side in range(_PAIR):
        _close_end(buffers, first + side - 2, 2, first + side + 6 <= last)
        _close_end(buffers, last - side, -2, last - side - 6 >= first)

    _eliminate(buffers, first, last)

    slope[last + 1] = buffers.scratch[last + 1] = 0.0  # The idle lane of an odd number of knots.
    inverse_span[first - 2] = inverse_span[first - 1] = 1.0
    inverse_span[last - 1] = inverse_span[last] = 1.0
    solved = full(0.0, _PAIR)
    for j in range(last - (last - first) % _PAIR, first - 1, -_PAIR):
        solved = load(slope, j, _PAIR) - load(buffers.scratch, j, _PAIR) * solved
        limit = max_swing * lesser(load(inverse_span, j - 2, _PAIR), load(inverse_span, j, _PAIR))
        store(slope, j, greater(lesser(solved, limit), 0.0 - limit))


@helper
def _close_end(buffers: Buffers, beyond: int, inward: int, has_four_knots: bool) -> None:
    """Make up the interval beyond an envelope's last knot so that it states the end condition.

    The sweep can then treat every knot alike. Three knots are too few for not-a-knot, and get a
    natural spline.
    """
    inverse_span, chord = buffers.inverse_span, buffers.chord
    inverse_span[beyond] = chord[beyond] = 0.0
    if has_four_knots:
        outer, inner = beyond + inward, beyond + 2 * inward
        share = inverse_span[outer] / (inverse_span[outer] + inverse_span[inner])
        rest = 1.0 - share
        pull = ((3.0 - share) * share - 3.0) * chord[outer] + rest * rest * chord[inner]
        inverse_span[beyond] = (0.5 * share - 1.0) * inverse_span[outer]
        chord[beyond] = pull / (1.5 * share - 3.0)


@helper
def _eliminate(buffers: Buffers, first: int, last: int) -> None:
    """Run the forward sweep of the tridiagonal solve, into `slope` and `scratch`.

    Each pivot is a ratio of successive leading minors. Their recurrence has no division, so one
    knot need not wait for the previous knot's; they are rescaled before they can underflow.
    """
    left = load(buffers.inverse_span, first - 2, _PAIR)
    left_pull = 3.0 * left * load(buffers.chord, first - 2, _PAIR)
    swept = inverse_pivot = full(0.0, _PAIR)
    for block in range(first, last + 1, _RESCALE_EVERY):
        earlier_minor, minor = inverse_pivot, full(1.0, _PAIR)
        for j in range(block, min(block + _RESCALE_EVERY, last + 1), _PAIR):
            right = load(buffers.inverse_span, j, _PAIR)
            right_pull = 3.0 * right * load(buffers.chord, j, _PAIR)
            half_diagonal = left + right
            next_minor = (half_diagonal + half_diagonal) * minor - left * left * earlier_minor
            inverse_pivot = minor / next_minor
            swept = (left_pull + right_pull) * inverse_pivot - left * inverse_pivot * swept
            store(buffers.slope, j, swept)
            store(buffers.scratch, j, right * inverse_pivot)
            earlier_minor, minor = minor, next_minor
            left, left_pull = right, right_pull


@helper
def subtract_envelopes(
    buffers: Buffers,
    first: int,
    last: int,
    sign: float,
    signal: Pointer,
    out: Pointer,
    n_times: int,
) -> None:
    """Write `signal` less the envelopes' mean (`sign` 1) or half their difference (`sign` -1).

    Between two neighbouring knots both envelopes are cubics, and so is their mean: one polynomial
    serves each segment. The difference comes out with alternating sign.
    """
    table = buffers.coefficients
    for block in range(first + 1, last - 1, BLOCK):
        n_segments = min(BLOCK, last - 1 - block)
        for k in range(0, n_segments, WIDTH):
            start = greater(ceil(load(buffers.time, block + k, WIDTH)), 0.0)
            start = lesser(start, n_times)
            a0, a1, a2, a3 = _cubics(buffers, block + k, start)
            b0, b1, b2, b3 = _cubics(buffers, block + k - 1, start)
            store(table, _START + k, start)
            store(table, _CONSTANT + k, 0.5 * (a0 + sign * b0))
            store(table, _LINEAR + k, 0.5 * (a1 + sign * b1))
            store(table, _SQUARE + k, 0.5 * (a2 + sign * b2))
            store(table, _CUBE + k, 0.5 * (a3 + sign * b3))
        is_final = block + n_segments == last - 1
        end = buffers.time[block + n_segments] + 0.5
        table[_START + n_segments] = n_times if is_final else min(end, n_times)
        # The narrowest vector that covers most segments in one step spares a mispredicted branch.
        length = (table[_START + n_segments] - table[_START]) / n_segments
        if length < 2.2:
            _subtract_short(table, n_segments, signal, out)
        elif length < 4.5:
            _subtract_medium(table, n_segments, signal, out)
        else:
            _subtract_long(table, n_segments, signal, out)


@helper
def _cubics(buffers: Buffers, j: int, origin: Vector) -> tuple[Vector, Vector, Vector, Vector]:
    """Return the cubics that begin at knots `j` onwards, in powers of the time since `origin`."""
    inverse, chord = load(buffers.inverse_span, j, WIDTH), load(buffers.chord, j, WIDTH)
    slope = load(buffers.slope, j, WIDTH)
    lead = slope - chord
    bend = lead + (load(buffers.slope, j + 2, WIDTH) - chord)
    cube = bend * inverse * inverse
    square = (0.0 - lead - bend) * inverse
    shift = origin - load(buffers.time, j, WIDTH)
    # Horner's rule, repeated, moves the origin.
    square_1 = square + cube * shift
    linear_1 = slope + square_1 * shift
    square_2 = square_1 + cube * shift
    constant = load(buffers.value, j, WIDTH) + linear_1 * shift
    return constant, linear_1 + square_2 * shift, square_2 + cube * shift, cube


def _segment_subtractor(width: int) -> Callable[[Pointer, int, Pointer, Pointer], None]:
    @helper
    def subtract_segments(table: Pointer, n_segments: int, signal: Pointer, out: Pointer) -> None:
        """Evaluate whole vectors: what overruns a segment is overwritten by the next one."""
        stop = int(table[_START])
        for k in range(n_segments):
            at, stop = stop, int(table[_START + k + 1])
            constant, linear = table[_CONSTANT + k], table[_LINEAR + k]
            square, cube = table[_SQUARE + k], table[_CUBE + k]
            since = ramp(width)
            while True:
                envelope = constant + since * (linear + since * (square + since * cube))
                store(out, at, load(signal, at, width) - envelope)
                at += width
                if at >= stop:
                    break
                since = since + width

    return subtract_segments


_subtract_short, _subtract_medium, _subtract_long = map(_segment_subtractor, (4, 8, 16))
