"""Running a denoiser so that it learns nothing about what it is scored on."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone
from sklearn.model_selection import GroupKFold

from skemd._core.nested import is_foreign, learns_from_clean, walk
from skemd._utils.typing import FloatArray, IntArray
from skemd.comparison._searches import is_search, keep_groups_apart, winners
from skemd.comparison._signals import Condition, Signals, read_like

NO_FOLD = -1
_OF_THE_INPUT = {"n_features_in_", "feature_names_in_", "n_modes_in_"}


class Fits(NamedTuple):
    """What the fits of one denoiser gave."""

    denoised: list[list[FloatArray]]  # For each condition, the test recordings.
    folds: IntArray  # The fit that cleaned each recording, or NO_FOLD if nothing was learned.
    best_params: list[dict[str, Any]]  # Of each fold, if there is a search.


def may_learn(denoiser: Any) -> bool:
    """Tell whether a denoiser learns from clean signals, or is not ours and so might."""
    return learns_from_clean(denoiser) or is_foreign(denoiser)


def denoise_out_of_fold(
    denoiser: Any, signals: Signals, conditions: Sequence[Condition], n_folds: int
) -> Fits:
    """Clean each test recording by a fit on all `conditions` that saw nothing of its group."""
    n_groups, folds = len(np.unique(signals.groups)), np.full(len(signals.clean), NO_FOLD)
    has_search = any(map(is_search, walk(denoiser, frozen=False)))
    if n_groups == 1 and (has_search or learns_from_clean(denoiser)):
        raise ValueError(
            "It must be fitted on other groups than it is scored on, but there is only one. Give "
            "more records, or fit it yourself and wrap it in sklearn.frozen.FrozenEstimator."
        )
    if n_groups == 1 or not may_learn(denoiser):
        fitted = clone(denoiser)
        fitted.fit(signals.as_input(conditions[0].test), None)
        return Fits([_apply(fitted, each.test, signals) for each in conditions], folds, [])
    results: list[dict[int, FloatArray]] = [{} for _ in conditions]
    best_params, has_learned = [], learns_from_clean(denoiser)
    splits = GroupKFold(min(n_folds, n_groups)).split(signals.groups, groups=signals.groups)
    for fold, (train, test) in enumerate(splits):
        fitted, folds[test] = clone(denoiser), fold
        keep_groups_apart(fitted, [signals.clean[i] for i in train], signals.groups[train])
        noisy = [each.training[i] for each in conditions for i in train]
        clean = [signals.clean[i] for _ in conditions for i in train]
        fitted.fit(signals.as_input(noisy), signals.as_input(clean))
        best_params += [winners(fitted)] if has_search else []
        has_learned = has_learned or any(map(_has_learned, walk(fitted, frozen=False)))
        for result, each in zip(results, conditions, strict=True):
            denoised = _apply(fitted, [each.test[i] for i in test], signals)
            result.update(zip(test, denoised, strict=True))
    if not has_learned:
        folds[:] = NO_FOLD
    return Fits([[each[i] for i in range(len(folds))] for each in results], folds, best_params)


def _has_learned(step: Any) -> bool:
    """Tell whether a step from elsewhere has kept more of its fit than the shape of the input."""
    kept = {name for name in vars(step) if name.endswith("_")} - _OF_THE_INPUT
    return bool(kept) and not type(step).__module__.startswith("skemd.")


def _apply(fitted: Any, noisy: list[FloatArray], signals: Signals) -> list[FloatArray]:
    run = fitted.transform if hasattr(fitted, "transform") else fitted.predict
    return read_like(run(signals.as_input(noisy)), noisy, name="The output")
