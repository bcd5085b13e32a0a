"""Searches inside a denoiser: keeping the groups apart in their folds, and reading what won."""

import numbers
from collections.abc import Iterator
from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GroupKFold, KFold
from sklearn.pipeline import Pipeline

from skemd._core.nested import walk
from skemd._utils.typing import FloatArray, IntArray
from skemd._utils.warnings import warn_caller


def is_search(estimator: Any) -> bool:
    """Tell whether an estimator splits its rows into folds, as `GridSearchCV` does."""
    if isinstance(estimator, FrozenEstimator) or not hasattr(estimator, "get_params"):
        return False
    return {"cv", "estimator", "scoring"} <= estimator.get_params(deep=False).keys()


def keep_groups_apart(denoiser: Any, clean: list[FloatArray], groups: np.ndarray) -> None:
    """Give folds by group to each search that has a number as `cv`, or asks for groups."""
    for search in filter(is_search, list(walk(denoiser, frozen=False))):
        cv = 5 if search.cv is None else search.cv
        requests = cv.get_metadata_routing() if hasattr(cv, "get_metadata_routing") else None
        if isinstance(cv, numbers.Integral) or (
            requests and requests.consumes("split", ["groups"])
        ):
            search.set_params(cv=_FoldsByGroup(cv, clean, groups))


class _FoldsByGroup:
    """A splitter that tells each row's group from its clean samples.

    The rows of a nested search may be windows, single leads or another search's fold, and nothing
    passes groups down to it. But its `y` is always cut from the clean recordings.
    """

    def __init__(self, cv: Any, clean: list[FloatArray], groups: np.ndarray) -> None:
        self.cv = cv
        self._sources = [
            (lead.astype(np.float32).tobytes(), group)
            for recording, group in zip(clean, groups, strict=True)
            for lead in np.atleast_2d(recording)
        ]
        self._whole = dict(self._sources)

    def __deepcopy__(self, memo: Any) -> "_FoldsByGroup":
        return self  # `clone` would copy the recordings for each candidate.

    def _group_of(self, row: Any) -> Any:
        samples = np.atleast_2d(row)[0].astype(np.float32).tobytes()
        if samples in self._whole:
            return self._whole[samples]
        # A window, or a short recording that was filled up to one.
        found = (group for lead, group in self._sources if samples in lead or lead in samples)
        return next(found, None)

    def split(
        self, X: Any, y: Any = None, groups: Any = None
    ) -> Iterator[tuple[IntArray, IntArray]]:
        groups = [None] if y is None else [*map(self._group_of, y)]
        is_number = isinstance(self.cv, numbers.Integral)
        if None in groups:
            warn_caller(
                "A search inside a denoiser got other clean signals than those of compare, so its "
                "folds may mix the groups. Put the search around the steps that change them."
            )
            return KFold(self.cv if is_number else self.cv.get_n_splits()).split(X)
        n_groups = len(set(groups))
        if not is_number:
            return self.cv.split(groups, groups=groups)
        if n_groups == 1:
            return KFold(self.cv).split(groups)
        return GroupKFold(min(self.cv, n_groups)).split(groups, groups=groups)

    def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
        return len(list(self.split(X, y)))


def winners(fitted: Any) -> dict[str, Any]:
    """Return the `best_params_` of a fitted denoiser's searches, together."""
    if isinstance(fitted, FrozenEstimator):
        return {}
    found = dict(getattr(fitted, "best_params_", {}))
    inside = [step for _, step in fitted.steps] if isinstance(fitted, Pipeline) else []
    for name in ("best_estimator_", "estimator_", "pipeline_"):
        inside += [getattr(fitted, name)] if hasattr(fitted, name) else []
    for part in inside:
        found |= winners(part)
    return found
