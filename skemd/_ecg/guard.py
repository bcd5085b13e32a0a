"""Where no beats stand out, as in fibrillation, the beat model has no evidence.

There the denoiser removes only what is plainly noise: the steady floor, bursts too fast for
fibrillation, and what a high-pass filter would.
"""

import numpy as np

from skemd._ecg.beats import QRS
from skemd._ecg.constants import TUNED
from skemd._ecg.smoothing import TINY, local_mean, low_pass, ramp
from skemd._utils.typing import FloatArray, IntArray

_SLOW_BELOW = 12.0  # Hz
_SLOW_WIDTH, _WIDTH = 0.1, 1.6  # s
_HANDOVER = 0.08  # The range of continuity over which the guard rises from 0 to 1.


def find_guard(qrs: QRS, first_rows: IntArray) -> FloatArray:
    """Return for each group of leads 0 where its activity pauses, and 1 where it never does.

    An envelope's squared mean over its mean square is small for separate beats, and near 1 for
    continuous waves. Electrode motion fills the pauses of the slow band and white noise those of
    the QRS band, so both must be filled.
    """
    slow = np.square(low_pass(qrs.shapes, _SLOW_BELOW, qrs.rate))
    energies = np.array([np.abs(local_mean(slow, _SLOW_WIDTH * qrs.rate)), qrs.energies])
    energies = np.add.reduceat(energies, first_rows, axis=1)[..., ::3]
    width = _WIDTH * qrs.rate / 3
    continuity = np.square(local_mean(np.sqrt(energies), width)) / (
        np.abs(local_mean(energies, width)) + TINY
    )
    in_slow, in_qrs = continuity
    both = np.minimum((in_slow + in_qrs) / 2, in_slow - TUNED.guard_slow_margin)
    guard = ramp(both, TUNED.guard_from, TUNED.guard_from + _HANDOVER)
    guard *= np.logical_or.reduceat(qrs.is_usable, first_rows)[:, ::3]
    # Fibrillation waxes and wanes, and its onset counts too: the guard holds around where it is up.
    around = local_mean(guard, TUNED.guard_hold * qrs.rate / 3)
    return np.maximum(guard, ramp(around, 0.1, 0.35))
