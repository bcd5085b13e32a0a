"""Vectors of floats, and raw pointers, for Numba.

Sifting is made of short loops with irregular bounds, which a compiler does not vectorise well.
Nor does it keep a convolution's sums in registers. With these, both are written in vectors to begin
with. Compiled code checks no bounds: buffers are padded, so that loops may run a vector past the
end in place of finishing sample by sample.
"""

from importlib import import_module
from typing import Any, TypeAlias

from skemd._kernels.compilation import INTERPRETED, blame_numba

Pointer: TypeAlias = Any
Vector: TypeAlias = Any

WIDTH = 8

with blame_numba():
    _lanes = import_module(f"{__name__}_{'interpreted' if INTERPRETED else 'compiled'}")

address = _lanes.address
ceil = _lanes.ceil
fetch_and_increment = _lanes.fetch_and_increment
full = _lanes.full
greater = _lanes.greater
lesser = _lanes.lesser
load = _lanes.load
lowest_bit = _lanes.lowest_bit
ramp = _lanes.ramp
store = _lanes.store
