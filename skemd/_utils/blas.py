"""Linear algebra on one thread.

The matrices of one window are small. More threads slow it down, and they change the rounding, so
its result would depend on the number of workers.
"""

import contextlib
import functools
import threading
from collections.abc import Iterator

import scipy.linalg  # noqa: F401  SciPy has its own BLAS, which must be loaded to be found.
from threadpoolctl import ThreadpoolController

_lock = threading.Lock()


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
