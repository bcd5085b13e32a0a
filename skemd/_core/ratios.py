"""The arithmetic of SER and PRD, which the metrics and every denoiser's `score` share."""

import numpy as np

from skemd._utils.typing import FloatArray


def centred(x: FloatArray) -> FloatArray:
    """Return each row without its mean."""
    # Taking the first sample off first leaves a constant row exactly zero.
    shifted = x - x[..., :1]
    return shifted - shifted.mean(axis=-1, keepdims=True)


def power(x: FloatArray) -> FloatArray:
    """Return the mean square of each row."""
    return np.mean(np.square(x), axis=-1)


def relative_power(error: FloatArray, reference: FloatArray) -> FloatArray:
    """Return the ratio of powers per row, or NaN where the reference has none."""
    peak = np.abs(reference).max(axis=-1, keepdims=True)
    unit = np.where(peak > 0, peak, np.nan)
    return power(error / unit) / power(reference / unit)


def decibels_below(error: FloatArray, reference: FloatArray) -> FloatArray:
    """Return by how many dB each row's error lies below its reference."""
    with np.errstate(divide="ignore"):
        return 0.0 - 10 * np.log10(relative_power(error, reference))  # Never a printed "-0.0".
