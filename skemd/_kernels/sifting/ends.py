"""Carrying the envelopes past the ends of the signal by mirroring extrema (Rilling et al. 2003)."""

from skemd._kernels.compilation import helper
from skemd._kernels.lanes import Pointer
from skemd._kernels.sifting.extrema import FLAT

_N_MIRRORED = 4  # Two for each envelope.


@helper
def mirror_end(
    time: Pointer,
    value: Pointer,
    n_extrema: int,
    outer: int,
    outward: int,
    end_time: float,
    end_value: float,
) -> tuple[int, int]:
    """Add knots beyond extremum `outer`; return the index of the mirror, and of the last added.

    `outward` is -1 at the start and 1 at the end. The mirror stands at that extremum if the end
    sample lies between the envelopes and both then reach past it. Otherwise the mirror stands at
    the end sample, which becomes a knot itself.
    """
    inner = outer - outward
    n_added = min(_N_MIRRORED, n_extrema - 1)
    reach = 2.0 * time[outer] - time[outer - outward * (n_added - 1)]
    clearance = (
        end_value - value[inner] if value[outer] > value[inner] else value[inner] - end_value
    )
    if clearance > FLAT and outward * (reach - end_time) >= 0.0:
        axis = outer
    else:
        axis = outer + outward
        time[axis] = end_time
        value[axis] = end_value
        n_added = _N_MIRRORED - 1
    for step in range(1, n_added + 1):
        time[axis + outward * step] = 2.0 * time[axis] - time[axis - outward * step]
    last = axis + outward * n_added
    mirror_values(value, axis, last, outward)
    return axis, last


@helper
def mirror_values(value: Pointer, axis: int, last: int, outward: int) -> None:
    """Give the knots from beyond `axis` to `last` the values of their mirror images."""
    for step in range(1, outward * (last - axis) + 1):
        value[axis + outward * step] = value[axis - outward * step]
