"""The one place that spreads work over cores and clusters, or keeps BLAS from doing so.

joblib decides where work runs and how many workers there are. When its answer is threads, they
come from a plain pool: joblib looks for finished tasks every 10 ms, which is longer than one
stage of CEEMDAN takes.
"""

import contextlib
import contextvars
import functools
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TYPE_CHECKING, Any, Self, TypeVar

import scipy.linalg  # noqa: F401  SciPy has its own BLAS, which must be loaded to be found.
from joblib import effective_n_jobs
from joblib.parallel import SequentialBackend, ThreadingBackend, get_active_backend
from sklearn import config_context, get_config
from sklearn.utils.parallel import Parallel, delayed
from threadpoolctl import ThreadpoolController

if TYPE_CHECKING:
    from tqdm import tqdm

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_lock = threading.Lock()


def count_workers(n_jobs: int | None) -> int:
    """Return how many workers `n_jobs` means under the joblib backend in use."""
    if n_jobs is None and "distributed" in sys.modules:
        # Within a Dask task, such as one fit of a search, the cluster is busy already.
        with contextlib.suppress(ValueError):
            sys.modules["distributed"].get_worker()
            return 1
    return effective_n_jobs(n_jobs)


def runs_elsewhere(n_jobs: int | None, *, prefer: str = "threads") -> bool:
    """Tell whether `spread` would send work to other processes or machines."""
    try:
        backend, _ = get_active_backend(prefer=prefer)
    except ValueError:  # Our preference for processes yields to require="sharedmem".
        backend, _ = get_active_backend(prefer="threads")
    is_local = isinstance(backend, ThreadingBackend | SequentialBackend)
    return not is_local and count_workers(n_jobs) > 1


def spread(
    function: Callable[[_Item], _Result],
    items: Iterable[_Item],
    *,
    n_jobs: int | None,
    prefer: str = "threads",
    watch: bool = False,
) -> Iterator[_Result]:
    """Yield `function(item)` in order, on "threads" or "processes" unless joblib is configured.

    `function` must pickle and return its result: it may run on another machine. With `watch`,
    even a single job leaves the calling thread, which then notices Ctrl-C during compiled code.
    """
    if runs_elsewhere(n_jobs, prefer=prefer):
        streams = get_active_backend()[0].supports_return_generator
        parallel = Parallel(n_jobs=n_jobs, return_as="generator" if streams else "list")
        # An array passed as an argument is scattered to one Dask worker, and dies with it.
        return iter(parallel(delayed(functools.partial(function, item))() for item in items))
    n_threads = count_workers(n_jobs)
    if n_threads == 1 and not watch:
        return map(function, items)
    return _on_threads(functools.partial(_configured, get_config(), function), items, n_threads)


def _configured(
    config: dict[str, Any], function: Callable[[_Item], _Result], item: _Item
) -> _Result:
    """Call under the caller's configuration, which scikit-learn keeps for each thread."""
    with config_context(**config):
        return function(item)


def _on_threads(
    function: Callable[[_Item], _Result], items: Iterable[_Item], n_threads: int
) -> Iterator[_Result]:
    pool = ThreadPoolExecutor(n_threads, thread_name_prefix="skemd")
    pending: deque[Future[_Result]] = deque()
    try:
        for item in items:
            pending.append(pool.submit(contextvars.copy_context().run, function, item))
            if len(pending) > 2 * n_threads:  # Bounds the results that wait in memory.
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


class Team:
    """The calling thread and `size - 1` others, kept for many short rounds of work."""

    def __init__(self, size: int) -> None:
        self.size = size
        self._pool = ThreadPoolExecutor(size - 1, thread_name_prefix="skemd") if size > 1 else None

    def run(self, function: Callable[[int], _Result]) -> list[_Result]:
        """Call `function(member)` on every member; it takes shared work until none is left."""
        if self._pool is None:
            return [function(0)]
        others = [self._pool.submit(function, member) for member in range(1, self.size)]
        # A member that has not woken by the time the work is gone is not waited for.
        return [function(0), *(future.result() for future in others if not future.cancel())]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._pool is not None:
            self._pool.shutdown(wait=False)


def progress_bar(total: float, *, verbose: bool | int, label: str) -> "tqdm":
    """Return a bar on stderr, to use as a context manager; it is silent unless `verbose`."""
    from tqdm import tqdm

    layout = "{l_bar}{bar}| {elapsed}<{remaining}"
    return tqdm(total=total, disable=not verbose, desc=label, bar_format=layout)


@functools.cache
def _find_blas() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Limit BLAS to one thread. The limit may be the process's: set it before starting threads."""
    with contextlib.ExitStack() as stack:
        # Only the thread that sets the limit lifts it; another would "restore" it to one.
        with _lock:
            if any(library.num_threads != 1 for library in _find_blas().lib_controllers):
                stack.enter_context(_find_blas().limit(limits=1))
        yield
