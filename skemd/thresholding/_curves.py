"""The threshold functions as curves from magnitude to magnitude, with no checks.

Each takes an array of magnitudes and a threshold that broadcasts to it, and returns a new array.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from skemd._core.params import NON_NEGATIVE, POSITIVE, Rule, number
from skemd._utils.typing import FloatArray

Curve: TypeAlias = Callable[[FloatArray, FloatArray], FloatArray]

SHAPE_RULES = {
    "alpha": number(0, 1),
    "gamma": number(0, 1, ends="()"),
    "m": POSITIVE | Rule(lambda value: isinstance(value, float) and value == math.inf, "inf"),
    "c": NON_NEGATIVE,
}


def hard(size: FloatArray, threshold: FloatArray) -> FloatArray:
    return size * (size > threshold)


def soft(size: FloatArray, threshold: FloatArray) -> FloatArray:
    kept = np.maximum(size, threshold)
    kept -= threshold
    return kept


def garrote(size: FloatArray, threshold: FloatArray) -> FloatArray:
    return generalized(size, threshold, m=2)


def generalized(size: FloatArray, threshold: FloatArray, *, m: float) -> FloatArray:
    above, large, limit = _select_above(size, threshold)
    kept = np.zeros_like(size)
    kept[above] = large * (1 - (limit / large) ** m)
    return kept


def custom(size: FloatArray, threshold: FloatArray, *, alpha: float, gamma: float) -> FloatArray:
    # The soft curve, plus a ramp that climbs from 0 at gamma * threshold to alpha * threshold.
    # The work is done in place because searches run this once per candidate and signal.
    capped = np.minimum(size, threshold)
    kept = size - capped
    ramp = np.maximum(capped, gamma * threshold, out=capped)
    ramp -= gamma * threshold
    ramp *= alpha / (1 - gamma)
    kept += ramp
    return kept


def improved(size: FloatArray, threshold: FloatArray, *, c: float, n_times: int) -> FloatArray:
    above, large, limit = _select_above(size, threshold)
    t = universal_factor(max(n_times, 2))
    # The noise level is limit / t; where it is 0, nothing is taken off whatever the exponent.
    excess = t * (large - limit) / np.where(limit > 0, limit, large)
    kept = np.zeros_like(size)
    kept[above] = large - limit * t ** (-c * excess)
    return kept


def own(size: FloatArray, threshold: FloatArray, *, function: Callable[..., Any]) -> FloatArray:
    """Run a user's function. It may divide by the threshold, which is 0 in an empty slot."""
    with np.errstate(divide="ignore", invalid="ignore"):
        kept = np.array(function(size, threshold), dtype=np.float64)
    if kept.shape != size.shape:
        raise ValueError(
            f"The threshold function got magnitudes of shape {size.shape}, and returned shape "
            f"{kept.shape}. It must return a new magnitude for each."
        )
    kept = np.where(np.isnan(kept) & (size * threshold == 0), size, kept)
    if not np.isfinite(kept).all():
        raise ValueError("The threshold function returned NaN or inf. Look for a division by zero.")
    return kept


def universal_factor(n_times: int) -> float:
    """Return the universal threshold for noise of standard deviation 1."""
    return math.sqrt(2 * math.log(n_times))


def shrink(curve: Curve, x: FloatArray, threshold: FloatArray) -> FloatArray:
    """Apply a curve to the magnitude of each value, and keep its sign."""
    kept = curve(np.abs(x), threshold)
    return np.copysign(kept, x, out=kept)


def shrink_intervals(curve: Curve, modes: FloatArray, thresholds: FloatArray) -> FloatArray:
    """Scale each stretch between zero crossings by what the curve does to its extremum.

    `modes` has shape (n_modes, n_times), and `thresholds` that shape too or (n_modes, 1).
    """
    signs = np.sign(modes)
    opens = np.ones(modes.shape, dtype=bool)
    opens[:, 1:] = signs[:, 1:] != signs[:, :-1]
    starts = np.flatnonzero(opens)
    peaks = np.maximum.reduceat(np.abs(modes).ravel(), starts)
    limits = np.broadcast_to(thresholds, modes.shape)[np.divmod(starts, modes.shape[1])]
    gains = curve(peaks, limits) / np.where(peaks > 0, peaks, 1)
    return modes * np.repeat(gains, np.diff(starts, append=modes.size)).reshape(modes.shape)


def _select_above(size: FloatArray, threshold: FloatArray) -> tuple[np.ndarray, ...]:
    """Return the mask of values above their threshold, those values, and their thresholds."""
    above = size > threshold
    return above, size[above], np.broadcast_to(threshold, size.shape)[above]
