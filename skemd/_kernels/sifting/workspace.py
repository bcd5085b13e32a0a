"""The buffers that one thread sifts in. Sifting itself allocates nothing."""

from typing import NamedTuple

import numpy as np

from skemd._kernels.compilation import helper
from skemd._kernels.lanes import WIDTH, Pointer, address
from skemd._utils.typing import FloatArray

# Segments whose coefficients are computed at a time: few enough to stay in the fastest cache.
BLOCK = 128

_MARGIN = 16  # Before each buffer, for the knots mirrored at the start.
_PADDING = 96  # After it, for those mirrored at the end and for loops that overrun.


class Buffers(NamedTuple):
    """Pointers into a workspace.

    Knots of both envelopes share each array, in order of time. Maxima and minima alternate, so an
    envelope is every second entry, and entry `j` of an interval's array describes `j` to `j + 2`.
    """

    residue: Pointer
    current: Pointer
    following: Pointer
    scratch: Pointer
    time: Pointer
    value: Pointer
    slope: Pointer
    inverse_span: Pointer
    chord: Pointer
    coefficients: Pointer


WORKSPACE_ROWS = len(Buffers._fields)
LEAD_ROWS = 3  # For each of several leads that share their knots: `value`, `slope` and `chord`.


def new_workspace(n_times: int, n_leads: int = 0) -> FloatArray:
    """Allocate one thread's buffers for `n_times` samples, and for leads sifted together."""
    n_rows = WORKSPACE_ROWS + LEAD_ROWS * n_leads
    length = _MARGIN + max(n_times, 5 * (BLOCK + WIDTH)) + _PADDING
    # Staggered against the 4 kB page, so that the buffers do not compete for cache sets.
    length += (56 - length) % 512
    flat = np.zeros(n_rows * length + WIDTH)
    aligned = -flat.ctypes.data % (8 * WIDTH) // 8
    return flat[aligned : aligned + n_rows * length].reshape(n_rows, length)


@helper
def buffers_of(workspace: FloatArray) -> Buffers:
    """Name the rows of a workspace."""
    length = workspace.shape[1]
    return Buffers(
        address(workspace, _MARGIN),
        address(workspace, _MARGIN + length),
        address(workspace, _MARGIN + 2 * length),
        address(workspace, _MARGIN + 3 * length),
        address(workspace, _MARGIN + 4 * length),
        address(workspace, _MARGIN + 5 * length),
        address(workspace, _MARGIN + 6 * length),
        address(workspace, _MARGIN + 7 * length),
        address(workspace, _MARGIN + 8 * length),
        address(workspace, _MARGIN + 9 * length),
    )


@helper
def lead_buffers(workspace: FloatArray, lead: int) -> Buffers:
    """Name the rows for one of several leads, which has its own splines through shared knots."""
    length, shared = workspace.shape[1], buffers_of(workspace)
    start = _MARGIN + (WORKSPACE_ROWS + LEAD_ROWS * lead) * length
    return Buffers(
        shared.residue,
        shared.current,
        shared.following,
        shared.scratch,
        shared.time,
        address(workspace, start),
        address(workspace, start + length),
        shared.inverse_span,
        address(workspace, start + 2 * length),
        shared.coefficients,
    )
