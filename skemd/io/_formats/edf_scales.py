"""Scales on which EDF and BDF store a channel without rounding, as triggers need."""

from collections.abc import Iterator

import numpy as np

from skemd._utils.typing import FloatArray
from skemd.io._recording import Calibration
from skemd.io._units import millivolts_in

# What eight characters can hold.
_LOWEST, _HIGHEST = -9_999_999, 99_999_999
_ROUNDING = 1e-6
_TRIED_FIRST = 4096


def store_exactly(
    samples: FloatArray, unit: str, known: Calibration | None, bits: int, *, keeps_lowest: bool
) -> tuple[np.ndarray, Calibration] | None:
    """Return integers and a scale that give back the samples, if there are any.

    `known` is the scale of the file that they came from. With `keeps_lowest`, the lowest integer
    is kept for the gaps.
    """
    if np.isnan(samples).all():
        return None
    limit = 2 ** (bits - 1)
    for scale, factor in _candidates(samples, unit, known, limit):
        lowest, highest = scale.digital
        if not -limit <= lowest < highest < limit or scale.physical[0] == scale.physical[1]:
            continue
        # A denoised lead fails within its first samples.
        if _digitise(samples[:_TRIED_FIRST] * factor, scale) is None:
            continue
        digital = _digitise(samples * factor, scale)
        if digital is None or np.nanmax(digital) > highest or np.nanmin(digital) < lowest:
            continue
        if keeps_lowest and np.nanmin(digital) == lowest:
            continue
        return np.nan_to_num(digital, nan=lowest).astype(np.int32), scale
    return None


def _candidates(
    samples: FloatArray, unit: str, known: Calibration | None, limit: int
) -> Iterator[tuple[Calibration, float]]:
    """Yield scales, each with the factor that turns the samples into its unit."""
    if known is not None:
        size = millivolts_in(known.unit)
        if unit == "mV" and size:
            yield known, 1 / size
        elif unit == known.unit:
            yield known, 1
    low, high = float(np.nanmin(samples)), float(np.nanmax(samples))
    if not _LOWEST < low <= high <= _HIGHEST or np.nan_to_num(samples[:_TRIED_FIRST] % 1).any():
        return
    # Whole numbers are stored as themselves if they fit, since some programs read the bits.
    yield Calibration(unit, (-limit, limit - 1), (-limit, limit - 1)), 1
    step = max(int(np.gcd.reduce(np.nan_to_num(samples - low).astype(np.int64))), 1)
    n_steps = round((high - low) / step) + 1
    if low - step >= _LOWEST:
        yield Calibration(unit, (low - step, high), (-limit, n_steps - limit)), 1
    yield Calibration(unit, (low, high), (-limit, n_steps - 1 - limit)), 1


def _digitise(samples: FloatArray, scale: Calibration) -> FloatArray | None:
    (low, high), (lowest, highest) = scale.physical, scale.digital
    steps = (samples - low) * ((highest - lowest) / (high - low)) + lowest
    digital = np.rint(steps)
    return None if (np.abs(steps - digital) > _ROUNDING).any() else digital
