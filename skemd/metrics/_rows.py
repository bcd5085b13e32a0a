"""What every metric does first and last: check the signals, and average over rows."""

import warnings

import numpy as np
from numpy.typing import ArrayLike
from sklearn.exceptions import UndefinedMetricWarning

from skemd._params import BOOLEAN
from skemd._typing import FloatArray
from skemd._validation import as_floats, check_finite, warn_if_transposed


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
    return [_centred(x) if remove_mean else x for x in arrays.values()]


def _centred(x: FloatArray) -> FloatArray:
    # Taking the first sample off first leaves a constant row exactly zero.
    shifted = x - x[..., :1]
    return shifted - shifted.mean(axis=-1, keepdims=True)


def power(x: FloatArray) -> FloatArray:
    """Return the mean square of each row."""
    return np.mean(np.square(x), axis=-1)


def summarise(values: FloatArray, *, average: bool, undefined: str = "") -> float | FloatArray:
    """Return one value per row, or their mean without the rows that are NaN for `undefined`."""
    BOOLEAN.check("average", average)
    values = np.asarray(values)
    missing = np.isnan(values)
    if missing.any():
        warnings.warn(
            f"{undefined} in {missing.sum()} of {missing.size} signal(s). They score NaN and are "
            "left out of the average.",
            UndefinedMetricWarning,
            stacklevel=3,
        )
    if not average:
        return values
    return float("nan") if missing.all() else float(values[~missing].mean())
