"""What every metric does first and last: check the signals, and average over rows."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import UndefinedMetricWarning

from skemd._core.containers import split_recordings, split_unequal
from skemd._core.layout import warn_if_transposed
from skemd._core.params import BOOLEAN
from skemd._core.scoring import centred
from skemd._core.validation import as_floats, check_finite
from skemd._utils.typing import FloatArray
from skemd._utils.warnings import warn_caller

_Arguments = ParamSpec("_Arguments")
_PER_RECORDING = ("y_true", "y_pred", "noisy", "beats")


def takes_lists(
    metric: Callable[_Arguments, float | FloatArray],
) -> Callable[_Arguments, float | FloatArray]:
    """Let a metric of arrays score lists of unequal recordings, with one value per signal."""
    signature = inspect.signature(metric)

    @functools.wraps(metric)
    def on_any(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> float | FloatArray:
        given = signature.bind(*args, **kwargs).arguments
        recordings = split_unequal(given["y_true"])
        if recordings is None:
            return metric(*args, **kwargs)
        lists = {name: split_recordings(given[name]) for name in _PER_RECORDING if name in given}
        for name, items in lists.items():
            if len(items or ()) != len(recordings):
                raise ValueError(
                    f"y_true is a list of {len(recordings)} recordings, so {name} must have one "
                    "entry for each."
                )
        values = []
        for place in range(len(recordings)):
            # A batch of one, so that the beats of a record serve all of its leads.
            one: Any = {name: [items[place]] for name, items in lists.items() if items}
            values.append(metric(**(given | one | {"average": False}))[0])  # type: ignore[call-arg,index]
        return summarise_each(values, average=given.get("average", True))

    return on_any


def check_alike(*, remove_mean: bool, **named: ArrayLike) -> list[FloatArray]:
    """Return the named signals as finite float64 arrays of one shape, centred if asked."""
    BOOLEAN.check("remove_mean", remove_mean)
    arrays = {name: as_floats(x, name=name).astype(np.float64) for name, x in named.items()}
    if len({x.shape for x in arrays.values()}) > 1:
        shapes = ", ".join(f"{name} has shape {x.shape}" for name, x in arrays.items())
        raise ValueError(
            f"The signals must have one shape, but {shapes}. Compare clean signals with denoised "
            "ones; modes need a Reconstructor first."
        )
    for name, x in arrays.items():
        if x.size == 0:
            raise ValueError(f"{name} has shape {x.shape} and holds no samples; pass at least one.")
        check_finite(x, name=name)
    warn_if_transposed(arrays["y_true"], name="y_true")
    return [centred(x) if remove_mean else x for x in arrays.values()]


def summarise(values: FloatArray, *, average: bool, undefined: str = "") -> float | FloatArray:
    """Return one value per row, or their mean without the rows that are NaN for `undefined`."""
    BOOLEAN.check("average", average)
    values = np.asarray(values)
    missing = np.isnan(values)
    if missing.any():
        warn_caller(
            f"{undefined} in {missing.sum()} of {missing.size} signal(s). They score NaN and are "
            "left out of the average.",
            UndefinedMetricWarning,
        )
    if not average:
        return values
    return float("nan") if missing.all() else float(values[~missing].mean())


def summarise_each(values: list[FloatArray], *, average: bool) -> float | FloatArray:
    """Join the values of recordings, which have warned of their NaN already."""
    BOOLEAN.check("average", average)
    flat = np.hstack(values)
    if average:
        return float("nan") if np.isnan(flat).all() else float(np.nanmean(flat))
    return np.array(values) if len({np.shape(value) for value in values}) == 1 else flat
