"""`lanes_compiled` in NumPy, for NUMBA_DISABLE_JIT=1. Leaving an array raises IndexError here."""

import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

_COUNTING = threading.Lock()


class _Vector(np.ndarray):
    """A comparison gives an integer with one bit per lane, the first lane lowest."""

    def __gt__(self, other: Any) -> Any:
        return _bits(np.greater(self, other))

    def __lt__(self, other: Any) -> Any:
        return _bits(np.less(self, other))


def _bits(lanes: NDArray[np.bool_]) -> np.uint64:
    return np.uint64(int.from_bytes(np.packbits(lanes, bitorder="little").tobytes(), "little"))


class _Pointer:
    def __init__(self, flat: NDArray[Any], offset: int) -> None:
        self.flat, self.offset = flat, offset

    def span(self, index: int, width: int) -> NDArray[Any]:
        start = self.offset + index
        if not 0 <= start <= len(self.flat) - width:
            raise IndexError(f"{width} from element {start} on, in an array of {len(self.flat)}")
        return self.flat[start : start + width]

    def __getitem__(self, index: int) -> Any:
        return self.span(index, 1)[0]

    def __setitem__(self, index: int, value: Any) -> None:
        self.span(index, 1)[0] = value


def address(array: NDArray[Any], offset: int) -> _Pointer:
    """Point at element `offset` of a contiguous array, counted through all its axes."""
    return _Pointer(array.reshape(-1), offset)


def load(pointer: _Pointer, index: int, width: int) -> _Vector:
    """Read `width` floats from `pointer[index]` on."""
    return pointer.span(index, width).copy().view(_Vector)


def store(pointer: _Pointer, index: int, vector: _Vector) -> None:
    """Write a vector from `pointer[index]` on."""
    pointer.span(index, len(vector))[:] = vector


def ramp(width: int) -> _Vector:
    """Return the vector 0, 1, 2 and so on."""
    return np.arange(width, dtype=float).view(_Vector)


def full(value: float, width: int) -> _Vector:
    """Return a vector with `value` in every lane."""
    return np.full(width, float(value)).view(_Vector)


ceil = np.ceil


def lesser(left: Any, right: Any) -> _Vector:
    """Return the lesser value in each lane, or the right one if either is NaN."""
    return np.where(np.less(left, right), left, right).view(_Vector)


def greater(left: Any, right: Any) -> _Vector:
    """Return the greater value in each lane, or the right one if either is NaN."""
    return np.where(np.greater(left, right), left, right).view(_Vector)


def lowest_bit(bits: np.uint64) -> int:
    """Return the position of the lowest set bit; there must be one."""
    return (int(bits) & -int(bits)).bit_length() - 1


def fetch_and_increment(counter: NDArray[np.int64]) -> int:
    """Return `counter[0]` and advance it, atomically."""
    with _COUNTING:
        counter[0] += 1
        return int(counter[0]) - 1
