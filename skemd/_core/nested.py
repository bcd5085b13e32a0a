"""Estimators inside estimators: what they need, and how a step runs them."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn import config_context
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags

from skemd._core.params import FS
from skemd._core.step import Step
from skemd._utils.typing import FloatArray


def walk(value: Any, *, frozen: bool = True) -> Iterator[Any]:
    """Yield an estimator and all the estimators inside it, with or without the `frozen` ones."""
    if isinstance(value, FrozenEstimator):
        inside = [value.estimator] if frozen else []
    elif hasattr(value, "get_params") and not isinstance(value, type):
        yield value
        inside = list(value.get_params(deep=False).values())
    elif isinstance(value, Mapping):  # A search's grid.
        inside = list(value.values())
    else:
        inside = list(value) if isinstance(value, list | tuple) else []
    for part in inside:
        yield from walk(part, frozen=frozen)


def seed_parts(estimator: Any, draw: Callable[[], int]) -> Any:
    """Set in place each `random_state` that is None, unless it is frozen."""
    for part in walk(estimator, frozen=False):
        if part.get_params(deep=False).get("random_state", 0) is None:
            part.set_params(random_state=draw() % 2**32)
    return estimator


def learns_from_clean(estimator: Any) -> bool:
    """Tell whether fitting an estimator, or any inside it, needs `y`."""
    parts = (part for part in walk(estimator, frozen=False) if hasattr(part, "__sklearn_tags__"))
    return any(get_tags(part).target_tags.required for part in parts)


def is_foreign(estimator: Any) -> bool:
    """Tell whether a step comes from elsewhere, and so may learn without declaring it."""
    homes = (type(part).__module__ for part in walk(estimator, frozen=False))
    return not all(home.startswith(("skemd.", "sklearn.pipeline")) for home in homes)


def takes_records(estimator: Any) -> bool:
    """Tell whether any step treats the leads of a record together."""
    return any(isinstance(part, Step) and part._input.records for part in walk(estimator))


def stated_rates(estimator: Any) -> Iterator[tuple[Any, float]]:
    """Yield each estimator that was given a sampling rate, with that rate."""
    for part in walk(estimator):
        rate = part.get_params(deep=False).get("fs")
        if FS.accepts(rate):
            yield part, rate


def run_inside(estimator: Any, rows: FloatArray, method: str = "transform") -> NDArray[Any]:
    """Run a fitted estimator on rows whose length the step around it has accepted already."""
    if isinstance(estimator, Pipeline):
        for _, step in estimator.steps:
            rows = rows if step in (None, "passthrough") else run_inside(step, rows)
        return rows
    has_other_length = getattr(estimator, "n_features_in_", rows.shape[-1]) != rows.shape[-1]
    as_list = has_other_length and any(isinstance(part, Step) for part in walk(estimator))
    with config_context(transform_output="default"):
        return np.asarray(getattr(estimator, method)(list(rows) if as_list else rows))
