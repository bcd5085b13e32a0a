"""A noise level for each mode and moment, for noise that is neither white nor steady."""

import numpy as np
from scipy import ndimage, signal

from skemd._utils.typing import FloatArray

_BLOCKS = 21  # In a window. The median is taken over these, which is faster than over samples.
_ENVELOPES = 60  # In a window. Such a stretch is shorter than a QRS complex.
# Cycles in a window, from a mode that holds waves all the time to one that holds them briefly.
_SLOW, _FAST = 12.0, 68.0


def envelopes(modes: FloatArray, window: int) -> FloatArray:
    """Return each mode's local RMS, which unlike its samples does not pass through zero."""
    scale = np.abs(modes).max() or 1.0
    energy = np.square(np.abs(signal.hilbert(modes / scale))) / 2
    return scale * np.sqrt(ndimage.uniform_filter1d(energy, window // _ENVELOPES | 1).clip(0))


def local_levels(modes: FloatArray, sizes: FloatArray, window: int) -> FloatArray:
    """Return the running median of the envelopes, as far as it can be taken for noise.

    A fast mode holds ECG only briefly, so its median is its noise. A slow one holds P and T waves
    all the time, and the residue is a trend.
    """
    n_times, hop = modes.shape[1], max(window // _BLOCKS, 1)
    starts = np.arange(0, n_times, hop)
    lengths = np.diff(starts, append=n_times)
    blocks = np.add.reduceat(sizes, starts, axis=1) / lengths
    levels = ndimage.uniform_filter1d(ndimage.median_filter(blocks, (1, _BLOCKS)), _BLOCKS // 3)
    # Where there is little noise, EMD puts the slow waves into the first modes.
    crossings = np.abs(np.diff(np.sign(modes), append=np.sign(modes[:, -1:]))) / 2
    rates = ndimage.uniform_filter1d(np.add.reduceat(crossings, starts, axis=1) / lengths, _BLOCKS)
    cycles = rates * window / 2
    is_noise = np.clip(np.log(np.maximum(cycles, _SLOW) / _SLOW) / np.log(_FAST / _SLOW), 0, 1)
    is_noise[-1] = 0
    return (np.sqrt(is_noise) * levels.clip(0)).repeat(lengths, axis=1)
