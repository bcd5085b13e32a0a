"""Beats cut out as shapes of (n_beats, n_leads, n_times), and how they are compared.

Times are those of an adult human. Whatever was not recorded is NaN, and counts for nothing.
"""

import numpy as np

from skemd._utils.typing import FloatArray, IntArray
from skemd.features import _known as known

RATE = 200.0  # Hz
TIMES = np.arange(-60, 90) / RATE  # s from the beat's mark.
P_WAVE = (TIMES >= -0.28) & (TIMES < -0.07)
QRS = np.abs(TIMES) <= 0.1
T_WAVE = (TIMES > 0.1) & (TIMES <= 0.4)

_WIDEST_QRS = np.abs(TIMES) <= 0.13
_WIDTH_SHARES = (0.15, 0.85)


def cut(
    leads: FloatArray, marks: FloatArray | IntArray, offsets: FloatArray | IntArray
) -> FloatArray:
    """Return the samples at `offsets` from each mark, by linear interpolation."""
    places, samples = marks[:, None] + offsets, np.arange(leads.shape[1], dtype=float)
    windows = [np.interp(places, samples, lead, left=np.nan, right=np.nan) for lead in leads]
    return np.stack(windows, axis=1)


def centre(shapes: FloatArray) -> FloatArray:
    """Take each lead's level out of each shape."""
    return shapes - known.mean(shapes, axis=-1)[..., None]


def size(shapes: FloatArray) -> FloatArray:
    """Return the RMS of each shape, over all leads together."""
    return known.rms(shapes, axis=(1, 2))


def pair_up(shapes: FloatArray, reference: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the shapes and a reference for each, centred on the samples that both have."""
    missing = np.isnan(shapes) | np.isnan(reference)
    return centre(np.where(missing, np.nan, shapes)), centre(np.where(missing, np.nan, reference))


def likeness(shapes: FloatArray, reference: FloatArray) -> FloatArray:
    """Return the correlation of each shape with a reference, over all leads together."""
    first, second = pair_up(shapes, reference)
    return known.ratio(known.mean(first * second, axis=(1, 2)), size(first) * size(second))


def qrs_width(shapes: FloatArray) -> FloatArray:
    """Return the seconds in which each trace travels the middle 70 % of its way through the QRS.

    Unlike the time from onset to end, this needs no threshold, so noise changes it little.
    """
    steps = known.rms(np.diff(shapes[..., _WIDEST_QRS]), axis=1)
    travelled = np.nancumsum(steps, axis=1)
    shares = known.ratio(travelled, travelled[:, -1:])
    first, last = _WIDTH_SHARES
    n_steps = np.sum((shares > first) & (shares < last), axis=1)
    return np.where(n_steps > 0, n_steps / RATE, np.nan)
