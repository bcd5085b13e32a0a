"""The one place that spreads work over cores and clusters."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed
from tqdm import tqdm

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def spread(
    function: Callable[[_Item], _Result], items: Iterable[_Item], *, n_jobs: int | None
) -> Iterator[_Result]:
    """Yield `function(item)` in order, on threads unless joblib is configured otherwise.

    `function` must pickle and return its result: it may run on another machine.
    """
    if effective_n_jobs(n_jobs) == 1:
        return map(function, items)
    parallel = Parallel(n_jobs=n_jobs, prefer="threads", return_as="generator")
    return parallel(delayed(function)(item) for item in items)


def progress_bar(total: float, *, verbose: bool | int, label: str) -> tqdm:
    """Return a bar on stderr, to use as a context manager; it is silent unless `verbose`."""
    layout = "{l_bar}{bar}| {elapsed}<{remaining}"
    return tqdm(total=total, disable=not verbose, desc=label, bar_format=layout)
