"""What all decomposers share: the layout of modes, dispatch of rows, caching and warnings."""

import contextlib
import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from skemd._core.containers import Batch, unpack
from skemd._core.params import N_JOBS, VERBOSE, Rule
from skemd._core.step import Step
from skemd._core.validation import check_mode_axes
from skemd._utils.memory import check_fits
from skemd._utils.parallel import Team, count_workers, progress_bar, runs_elsewhere, spread
from skemd._utils.typing import FloatArray
from skemd._utils.warnings import warn_caller
from skemd.decomposition._engine.cache import MEMORY, Cache, Memory, RowCache
from skemd.decomposition._engine.job import Job, new_cancel_flag
from skemd.decomposition._engine.plan import WORK_TO_WATCH, plan_tasks


class _Task(NamedTuple):
    rows: FloatArray
    modes: FloatArray | None  # Where the result goes, if the task runs in this process.
    n_threads: int


class Decomposer(Step):
    """Signals to modes.

    Subclasses write `_n_modes` and `_decompose`, take `n_jobs`, `memory` and `verbose`, and
    extend `_rules`. If a row is a record, its modes have an axis of leads.
    """

    n_jobs: int | None
    memory: Memory
    verbose: bool | int
    _rules: ClassVar[Mapping[str, Rule]] = {"n_jobs": N_JOBS, "memory": MEMORY, "verbose": VERBOSE}
    _capped_warning: ClassVar[str]  # For a decomposer that counts in `Job.n_capped`.

    def _n_modes(self) -> int:
        """Return the number of slots, residue included, for rows of `n_features_in_` samples."""
        raise NotImplementedError

    def _decompose(self, row: FloatArray, modes: FloatArray, job: Job) -> None:
        """Fill `modes`, zeros of shape (n_modes, n_times), so that they sum to `row`."""
        raise NotImplementedError

    def _work_per_sample(self) -> int:
        """Return the most sifts that one mode can take, over all trials."""
        return 1

    def _working_rows(self, n_threads: int) -> int:
        """Return how many arrays of a row's size the work on one row holds at most."""
        return 2 * self._n_modes()

    def _settings(self) -> dict[str, Any]:
        """Return everything but the row that the modes depend on."""
        names = sorted(self.get_params().keys() - Decomposer._rules.keys())
        return {name: getattr(self, name) for name in names}

    def inverse_transform(self, X: ArrayLike) -> FloatArray:
        """Sum modes back into signals.

        Parameters
        ----------
        X : array-like of shape (..., n_modes, n_times)
            Modes, or a list of those of several recordings.

        Returns
        -------
        ndarray of shape (..., n_times)
            Their sum.
        """
        check_is_fitted(self)
        batch = unpack(X)
        for block in batch.blocks:
            check_mode_axes(block)
        batch.check_finite()
        return batch.map(_sum_modes).pack()

    def _transform(self, rows: FloatArray) -> FloatArray:
        return self._decompose_blocks([rows])[0]

    def _transform_batch(self, batch: Batch) -> Batch:
        # All lengths in one go, so that a list shares its workers, its bar and its warning.
        results = self._decompose_blocks(batch.map(self._input.as_rows).blocks)
        blocks = [
            modes.reshape(*block.shape[:-1], -1, block.shape[-1]).astype(block.dtype, copy=False)
            for modes, block in zip(results, batch.blocks, strict=True)
        ]
        return replace(batch, blocks=blocks)

    def _decompose_blocks(self, blocks: Sequence[FloatArray]) -> list[FloatArray]:
        """Return the modes of several blocks of rows, each of its own shape."""
        n_workers = count_workers(self.n_jobs)
        is_local = not runs_elsewhere(self.n_jobs)
        self._check_memory(blocks, n_workers if is_local else 1)
        modes = [self._empty_modes(rows) for rows in blocks]
        row_work = [rows[0].size * self._work_per_sample() for rows in blocks]
        plan = plan_tasks([len(rows) for rows in blocks], row_work, n_workers)
        tasks = (
            _Task(blocks[i][span], modes[i][span], n_threads)
            if is_local
            else _Task(blocks[i][span], None, 1)
            for i, span, n_threads in plan
        )
        cancel, n_capped = new_cancel_flag(), 0
        with contextlib.ExitStack() as stack:
            stack.callback(cancel.fill, 1)  # However this call ends, its threads stop.
            advance = self._start_progress(stack, sum(map(len, blocks)))
            run = functools.partial(self._run_task, cancel, advance if is_local else None)
            # A lone task brings its own threads, so it needs no pool around it.
            n_jobs = 1 if is_local and len(plan) == 1 else self.n_jobs
            results = spread(run, tasks, n_jobs=n_jobs, watch=max(row_work) > WORK_TO_WATCH)
            for (i, span, _), (result, capped) in zip(plan, results, strict=True):
                n_capped += capped
                if not is_local:
                    modes[i][span] = result
                    if advance is not None:
                        advance(len(result))
        if n_capped:
            message = self._capped_warning.format(count=n_capped)
            warn_caller(f"{type(self).__name__}: {message}", ConvergenceWarning)
        return modes

    def _empty_modes(self, rows: FloatArray) -> FloatArray:
        return np.zeros((*rows.shape[:-1], self._n_modes(), rows.shape[-1]))

    def _start_progress(
        self, stack: contextlib.ExitStack, n_rows: int
    ) -> Callable[[float], object] | None:
        if not self.verbose:
            return None
        bar = stack.enter_context(progress_bar(n_rows, verbose=True, label=type(self).__name__))
        return lambda rows: bar.update(min(rows, n_rows - bar.n))

    def _check_memory(self, blocks: Sequence[FloatArray], n_threads: int) -> None:
        n_at_once = min(sum(map(len, blocks)), n_threads)
        working = n_at_once * self._working_rows(n_threads // n_at_once)
        largest, n_samples = max(rows[0].size for rows in blocks), sum(rows.size for rows in blocks)
        n_signals = sum(rows.size // rows.shape[-1] for rows in blocks)
        check_fits(
            8 * (n_samples * self._n_modes() + largest * working),
            what=f"Splitting {n_signals:,} signal(s), {n_samples:,} samples in all, into "
            f"{self._n_modes()} modes with {type(self).__name__}",
            remedy="Pass fewer signals at a time or ask for fewer modes; to clean a long "
            "recording, use skemd.denoise or skemd.Windowed, which work window by window.",
        )

    def _run_task(
        self,
        cancel: NDArray[np.uint8],
        on_progress: Callable[[float], object] | None,
        task: _Task,
    ) -> tuple[FloatArray, int]:
        """Return the task's modes, and how often sifting hit its cap."""
        rows, modes, n_threads = task
        if modes is None:
            modes = self._empty_modes(rows)
            cancel = new_cancel_flag()  # The copy that travelled here may be read-only.
        with Team(n_threads) as team:
            job = Job(team, cancel, on_progress)
            decompose = self._decompose_rows if self.memory is None else self._decompose_each
            decompose(rows, modes, job)
        return modes, job.n_capped

    def _decompose_rows(self, rows: FloatArray, modes: FloatArray, job: Job) -> None:
        """Decompose rows that no cache holds. A subclass may take them all in one go."""
        self._decompose_each(rows, modes, job)

    def _decompose_each(self, rows: FloatArray, modes: FloatArray, task_job: Job) -> None:
        cache = None
        if self.memory is not None:
            # The shape is no parameter: it follows from the row's leads and the length at fit.
            cache = Cache(self.memory, (type(self).__name__, self._settings(), modes.shape[1:]))
        for row, out in zip(rows, modes, strict=True):
            task_job.check_cancelled()
            job = Job(task_job.team, task_job.cancel, task_job.on_progress)
            entries = None if cache is None else cache.of_row(row)
            if entries is not None and (stored := entries.load("modes")):
                out[:], job.n_capped = stored
            else:
                self._decompose_row(row, out, job, entries)
            task_job.n_capped += job.n_capped
            job.report(1)

    def _decompose_row(
        self, row: FloatArray, modes: FloatArray, job: Job, entries: RowCache | None
    ) -> None:
        self._decompose(row, modes, job)
        if entries is not None:
            entries.save("modes", (modes, job.n_capped))


def _sum_modes(modes: FloatArray) -> FloatArray:
    return modes.sum(axis=-2, dtype=np.float64).astype(modes.dtype, copy=False)
