"""The layer in which the networks spend most of their time."""

import numpy as np

from skemd._kernels.compilation import kernel
from skemd._kernels.lanes import address, load, store
from skemd._utils.typing import FloatArray

_CHANNELS = 16  # In a vector. With six frames at a time, the sums stay in registers.


@kernel
def refine(values: FloatArray, taps: FloatArray, bias: FloatArray) -> None:
    """Add to (row, frame, channel) `values` the convolution of their positive part with three taps.

    All are float32, and the channels are a multiple of 16.
    """
    n_rows, n_frames, width = values.shape
    positive = np.zeros((n_frames + 8, width), np.float32)  # With a frame of zeros in front.
    sums = np.empty((n_frames + 6, width), np.float32)
    for row in range(n_rows):
        for frame in range(n_frames):
            for channel in range(width):
                positive[frame + 1, channel] = max(values[row, frame, channel], np.float32(0))
        for frame in range(0, n_frames, 6):
            x = address(positive, frame * width)
            for channel in range(0, width, _CHANNELS):
                a = b = c = d = e = f = load(address(bias, 0), channel, _CHANNELS)
                for k in range(3 * width):
                    weights = load(address(taps, channel), k * width, _CHANNELS)
                    a, b = a + weights * x[k], b + weights * x[k + width]
                    c, d = c + weights * x[k + 2 * width], d + weights * x[k + 3 * width]
                    e, f = e + weights * x[k + 4 * width], f + weights * x[k + 5 * width]
                for i, total in enumerate((a, b, c, d, e, f)):
                    store(address(sums, channel), (frame + i) * width, total)
        for frame in range(n_frames):
            for channel in range(width):
                values[row, frame, channel] += sums[frame, channel]
