"""Running a denoiser so that it learns nothing about what it is scored on."""

import numbers
from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GroupKFold
from sklearn.pipeline import Pipeline

from skemd._core.nested import is_foreign, learns_from_clean, walk
from skemd._utils.typing import FloatArray
from skemd.comparison._signals import Condition, Signals, read_like


def may_learn(denoiser: Any) -> bool:
    """Tell whether a denoiser learns from clean signals, or is not ours and so might."""
    return learns_from_clean(denoiser) or is_foreign(denoiser)


def denoise_out_of_fold(
    denoiser: Any, signals: Signals, condition: Condition, n_folds: int
) -> list[FloatArray]:
    """Return the test recordings, each cleaned by a fit that saw no clean signal of its group."""
    n_groups = len(np.unique(signals.groups))
    has_search = any(map(_is_search, walk(denoiser, frozen=False)))
    if n_groups == 1 and (has_search or learns_from_clean(denoiser)):
        raise ValueError(
            "It must be fitted on other groups than it is scored on, but there is only one. Give "
            "more records, or fit it yourself and wrap it in sklearn.frozen.FrozenEstimator."
        )
    if condition.training is None or n_groups == 1 or not may_learn(denoiser):
        fitted = clone(denoiser)
        fitted.fit(signals.as_input(condition.test), None)
        return _apply(fitted, condition.test, signals)
    results: dict[int, FloatArray] = {}
    folds = GroupKFold(min(n_folds, n_groups)).split(signals.groups, groups=signals.groups)
    for train, test in folds:
        fitted = clone(denoiser)
        for search in _searches(fitted):
            _keep_groups_apart(search, signals.groups[train])
        noisy, clean = ([each[i] for i in train] for each in (condition.training, signals.clean))
        fitted.fit(signals.as_input(noisy), signals.as_input(clean))
        denoised = _apply(fitted, [condition.test[i] for i in test], signals)
        results.update(zip(test, denoised, strict=True))
    return [results[i] for i in range(len(results))]


def _apply(fitted: Any, noisy: list[FloatArray], signals: Signals) -> list[FloatArray]:
    run = fitted.transform if hasattr(fitted, "transform") else fitted.predict
    return read_like(run(signals.as_input(noisy)), noisy, name="The output")


def _is_search(estimator: Any) -> bool:
    if isinstance(estimator, FrozenEstimator) or not hasattr(estimator, "get_params"):
        return False
    return {"cv", "estimator", "scoring"} <= estimator.get_params(deep=False).keys()


def _searches(estimator: Any) -> Iterator[Any]:
    """Yield the searches whose rows are those of the comparison."""
    if isinstance(estimator, Pipeline):
        for _, step in estimator.steps:
            yield from _searches(step)
    elif _is_search(estimator):
        yield estimator


def _keep_groups_apart(search: Any, groups: np.ndarray) -> None:
    """Give a search its folds by group, which works inside a pipeline and without routing."""
    cv, n_groups = search.cv, len(np.unique(groups))
    if (cv is None or isinstance(cv, numbers.Integral)) and n_groups > 1:
        cv = GroupKFold(min(int(cv or 5), n_groups))
    requests = cv.get_metadata_routing() if hasattr(cv, "get_metadata_routing") else None
    if requests is not None and requests.consumes("split", ["groups"]):
        search.set_params(cv=list(cv.split(groups, groups=groups)))
