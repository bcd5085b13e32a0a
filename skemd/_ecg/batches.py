"""Recordings of any length and number, cut into batches of windows and spread over workers."""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from skemd._core.windows import Window, fade_in, plan_windows
from skemd._ecg.chain import Settings, clean_records
from skemd._ecg.leads import MOST_LEADS
from skemd._utils.blas import one_blas_thread
from skemd._utils.parallel import count_workers, progress_bar, spread
from skemd._utils.typing import BoolArray, FloatArray
from skemd._utils.warnings import warn_caller

# Samples in a batch. Few keep the working memory small. Several threads need more, because each
# NumPy call hands over Python's lock, which takes as long as a small batch's arithmetic.
_BATCH_ALONE, _BATCH_SHARED = 2**15, 2**17
_Result = TypeVar("_Result")
Cleaner = Callable[[FloatArray, Settings], tuple[FloatArray, BoolArray]]


def map_windows(
    function: Callable[[FloatArray], Iterable[_Result]],
    records: Sequence[FloatArray],
    length: int | None,
    *,
    n_jobs: int | None = None,
) -> Iterator[tuple[int, Window, _Result]]:
    """Yield the record's number, the window and its result, for records of (n_leads, n_times).

    `function` gets windows of one shape as (n_windows, n_leads, n_times).
    """
    # glibc hands a freed block back to the system, and page faults then double the time, unless it
    # has seen a larger one go. This one is never touched, so it costs nothing.
    np.empty(2**25 - 2**13, np.uint8)

    windows = [
        (i, window)
        for i, record in enumerate(records)
        for window in plan_windows(record.shape[1], length or record.shape[1])
    ]
    n_workers, batch_size = count_workers(n_jobs), float(_BATCH_ALONE)
    if n_workers > 1:  # An equal number of batches for each.
        share = sum(record.size for record in records) / n_workers
        batch_size = share / math.ceil(share / _BATCH_SHARED)

    def batches() -> Iterator[FloatArray]:
        views = (records[i][:, window.samples] for i, window in windows)
        for shape, alike in itertools.groupby(views, np.shape):
            share = batch_size / math.prod(shape)
            n_windows = math.ceil(share) if n_workers > 1 else max(int(share), 1)
            while batch := list(itertools.islice(alike, n_windows)):
                yield np.array(batch, dtype=np.float64)

    with one_blas_thread():
        results = itertools.chain.from_iterable(spread(function, batches(), n_jobs=n_jobs))
        for (i, window), result in zip(windows, results, strict=True):
            yield i, window, result


def as_records(recordings: Iterable[FloatArray], *, whole: bool) -> list[FloatArray]:
    """Return views of (n_leads, n_times): of each row or record, or else of each lead alone."""
    records = []
    for record in map(np.atleast_2d, recordings):
        records += [record] if whole and len(record) <= MOST_LEADS else list(record[:, None])
    return records


def clean_recordings(
    recordings: Sequence[FloatArray],
    results: Sequence[FloatArray],
    settings: Settings,
    *,
    length: int | None,
    clean: Cleaner = clean_records,
    n_jobs: int | None = None,
    verbose: bool | int = False,
) -> None:
    """Fill `results` with the cleaned rows or records, and warn once if any seems to be no ECG.

    `length` is that of the windows. With None, rows are cleaned whole.
    """
    records = as_records(recordings, whole=settings.share_beats)
    targets = as_records(results, whole=settings.share_beats)
    votes = [np.zeros(len(record)) for record in records]
    task = functools.partial(_clean_each, clean, settings)
    n_samples = sum(record.size for record in records)
    with progress_bar(n_samples, verbose=verbose, label="Denoising") as bar:
        for i, window, (cleaned, is_erased) in map_windows(task, records, length, n_jobs=n_jobs):
            fade_in(targets[i], cleaned, window)
            votes[i] += is_erased - 0.5
            bar.update(len(cleaned) * window.n_new)
    n_erased = sum(np.count_nonzero(each > 0) for each in votes)
    if n_erased and settings.strength:
        warn_caller(
            f"No clear heartbeat was found in {n_erased} of {sum(map(len, votes))} signal(s), "
            f"and most of each was removed as noise. Check that fs={settings.fs:g} is the sampling "
            "rate in Hz, that time is the last axis, and that these are ECG. For a very fast or "
            "slow heart, state heart_rate; for other signals, use WaveletDenoiser."
        )


def _clean_each(
    clean: Cleaner, settings: Settings, records: FloatArray
) -> list[tuple[FloatArray, FloatArray]]:
    return list(zip(*clean(records, settings), strict=True))
