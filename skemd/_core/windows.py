"""Overlapping windows over long recordings: their places, their workers, and their joints."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from skemd._utils.parallel import count_workers, one_blas_thread, spread
from skemd._utils.typing import FloatArray

OVERLAP = 0.15  # Share of a window.
# Samples in a batch. Few keep the working memory small. Several threads need more, because each
# NumPy call hands over Python's lock, which takes as long as a small batch's arithmetic.
_BATCH_ALONE, _BATCH_SHARED = 2**15, 2**17
_Result = TypeVar("_Result")


class Window(NamedTuple):
    """A stretch of a row."""

    start: int
    stop: int
    n_filled: int  # The samples of the row that the windows before this one cover.

    @property
    def samples(self) -> slice:
        """Its place in the row."""
        return slice(self.start, self.stop)

    @property
    def n_new(self) -> int:
        """How many samples it is the first to cover."""
        return self.stop - self.n_filled

    @property
    def takeover(self) -> int:
        """The middle of its overlap with the window before, from where it sees more around."""
        return (self.start + self.n_filled) // 2


def plan_windows(n_times: int, length: int, overlap: float = OVERLAP) -> list[Window]:
    """Cover a row with the fewest evenly spaced windows that overlap by that share or more."""
    if n_times <= length:
        return [Window(0, n_times, 0)]
    n_shared = max(int(overlap * length), 1) if overlap else 0
    n_hops = math.ceil((n_times - length) / (length - n_shared))
    starts = [hop * (n_times - length) // n_hops for hop in range(n_hops + 1)]
    stops = [start + length for start in starts]
    return list(map(Window, starts, stops, [0, *stops]))


def fade_in(out: FloatArray, piece: FloatArray, window: Window) -> None:
    """Write `piece` to its window in `out`, fading over from what earlier windows left there."""
    n_shared = window.n_filled - window.start
    if n_shared <= 0:
        out[..., window.samples] = piece
        return
    # The ramp is flat at both ends, where a window's result is least reliable.
    ramp = np.sin(np.pi / 2 * (np.arange(n_shared) + 0.5) / n_shared) ** 2
    shared = out[..., window.start : window.n_filled]
    shared += ramp * (piece[..., :n_shared] - shared)
    out[..., window.n_filled : window.stop] = piece[..., n_shared:]


def map_windows(
    function: Callable[[FloatArray], Iterable[_Result]],
    records: Sequence[FloatArray],
    length: int | None,
    *,
    overlap: float = OVERLAP,
    n_jobs: int | None = None,
    prefer: str = "threads",
) -> Iterator[tuple[int, Window, _Result]]:
    """Yield the record's number, the window and its result, for records with time last.

    `function` gets windows of one shape along a new first axis, as float64.
    """
    # glibc hands a freed block back to the system, and page faults then double the time, unless it
    # has seen a larger one go. This one is never touched, so it costs nothing.
    np.empty(2**25 - 2**13, np.uint8)

    windows = [
        (i, window)
        for i, record in enumerate(records)
        for window in plan_windows(record.shape[-1], length or record.shape[-1], overlap)
    ]
    n_workers, batch_size = count_workers(n_jobs), float(_BATCH_ALONE)
    if n_workers > 1 and windows:  # An equal number of batches for each.
        share = sum(record.size for record in records) / n_workers
        batch_size = share / math.ceil(share / _BATCH_SHARED)

    def batches() -> Iterator[FloatArray]:
        views = (records[i][..., window.samples] for i, window in windows)
        for shape, alike in itertools.groupby(views, np.shape):
            share = batch_size / math.prod(shape)
            n_windows = math.ceil(share) if n_workers > 1 else max(int(share), 1)
            while batch := list(itertools.islice(alike, n_windows)):
                yield np.array(batch, dtype=np.float64)

    with one_blas_thread():
        results = spread(function, batches(), n_jobs=n_jobs, prefer=prefer)
        for (i, window), result in zip(
            windows, itertools.chain.from_iterable(results), strict=True
        ):
            yield i, window, result
