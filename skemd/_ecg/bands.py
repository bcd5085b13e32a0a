"""A template and its residual, each split into bands. Together these parts sum to the lead."""

import functools
import math
from typing import NamedTuple

import numpy as np
import pywt

from skemd._ecg.smoothing import Grid, as_rows
from skemd._ecg.wander import bridge_slowly, keep_below
from skemd._kernels.ecg.octaves import split_octaves
from skemd._utils.typing import FloatArray

N_OCTAVES = 7  # At the usual rate. At half of it, the fastest is missing.
SLOW_EDGES = (1.3, 0.7, 0.35, 0.17)  # Hz. Below the first lies wander.
_USUAL_RATE = 360.0  # Hz


class Parts(NamedTuple):
    """The bands of some leads, fastest first. The slow ones are kept in blocks."""

    template: FloatArray  # (octave, row, time)
    residual: FloatArray
    slow: FloatArray  # (band, row, block): all of the template's, then the residual's four bands.


def count_octaves(fs: float) -> tuple[int, float]:
    """Return how many octaves a lead has, and by what share of one they lie above the usual."""
    faster = math.log2(fs / _USUAL_RATE)
    n_octaves = min(max(N_OCTAVES + round(faster), 1), N_OCTAVES)
    return n_octaves, faster - (n_octaves - N_OCTAVES)


def split(
    template: FloatArray,
    residual: FloatArray,
    uncertainty: FloatArray,
    grid: Grid,
    wavelet: str = "haar",
) -> Parts:
    """Take off the slow part with steep filters, and split the rest into a wavelet's octaves.

    Blocks with an `uncertainty` of 1 do not count towards the residual's slow part.
    """
    edges = np.reshape(SLOW_EDGES, (-1, 1, 1))
    below = keep_below(bridge_slowly(grid.blocks(residual), uncertainty, grid), edges, grid)
    between = -np.diff(below, axis=0, append=0)
    slow = np.concatenate([keep_below(grid.blocks(template), edges[:1], grid), between])
    n_octaves, _ = count_octaves(grid.rate * grid.hop)
    return Parts(
        octaves(template - grid.expand(slow[0]), wavelet, n_octaves),
        octaves(residual - grid.expand(below[0]), wavelet, n_octaves),
        slow,
    )


def octaves(rows: FloatArray, wavelet: str, n_bands: int) -> FloatArray:
    """Return the bands of `WaveletDecomposer` as (band, row, time). The last takes what is left."""
    bands = np.empty((n_bands, *rows.shape))
    split_octaves(as_rows(rows), _low_pass_taps(wavelet), bands)
    return bands


@functools.cache
def _low_pass_taps(wavelet: str) -> FloatArray:
    filters = pywt.Wavelet(wavelet)
    taps = np.convolve(filters.dec_lo, filters.rec_lo)
    return taps / taps.sum()


@functools.cache
def octave_centres() -> FloatArray:
    """Return the centre of each Haar octave in cycles per sample: its mean on a log scale."""
    cycles = np.linspace(0, 0.5, 2**13)[1:]
    halvings = 2 ** np.arange(N_OCTAVES)[:, None]
    passed = np.cumprod(np.cos(np.pi * cycles * halvings) ** 2, axis=0)
    power = np.square(np.diff(passed, axis=0, prepend=1))
    return np.exp((power * np.log(cycles)).sum(axis=1) / power.sum(axis=1))
