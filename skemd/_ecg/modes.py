"""The modes of any decomposer take the gains at their own centre frequencies."""

import numpy as np
from scipy import fft

from skemd._core.spectra import are_variational
from skemd._core.windows import fade_in
from skemd._ecg.bands import SLOW_EDGES, octave_centres, split
from skemd._ecg.gains import find_gains, take_apart
from skemd._ecg.smoothing import project, stretch
from skemd._ecg.statistics import TINY
from skemd._ecg.window import AnalysedWindow, Leads
from skemd._utils.parallel import one_blas_thread
from skemd._utils.typing import FloatArray

_BINS_PER_OCTAVE = 3


@one_blas_thread()
def noise_in_modes(
    modes: FloatArray, fs: float, strength: float, heart_rate: float | None, *, borrow: bool
) -> FloatArray:
    """Return the noise in each mode of one signal; it is zero in slow modes and the residue."""
    noise, lead = np.zeros(modes.shape), modes.sum(axis=0, keepdims=True)
    for window in Leads(
        lead - lead.mean(), np.ones(lead.shape), fs, heart_rate=heart_rate
    ).windows():
        within = modes[:, window.place.samples]
        found = _noise_in(
            within, window if borrow else window.alone(), fs / window.time_scale, strength
        )
        fade_in(noise, found, window.place)
    return noise


def _noise_in(modes: FloatArray, window: AnalysedWindow, fs: float, strength: float) -> FloatArray:
    noise, centres = np.zeros(modes.shape), fs * measure_centres(modes)
    is_fast = centres >= SLOW_EDGES[0]
    # The last slot is a trend, unless it holds what VMD left over.
    is_fast[-1] &= are_variational(modes)
    if not is_fast.any():
        return noise
    template, residual, uncertainty, grid = take_apart(window)
    gains = find_gains(split(template, residual, uncertainty, grid), window, grid, strength)
    octaves = -np.log(window.fs * octave_centres()[: len(gains.template)])
    shares = [np.interp(-np.log(centres[is_fast]), octaves, each) for each in np.eye(len(octaves))]

    def losses(octave_gains: FloatArray) -> FloatArray:
        blocks = project(np.transpose(shares), 1 - octave_gains[:, 0].T)
        return stretch(grid.expand(blocks).clip(0, 1), modes.shape[1])

    fast, weights = modes[is_fast], window.spans.beats.similarity
    templates = window.spans.average(fast[:, None], np.ones(fast[:1].shape), fs, weights)[0][:, 0]
    noise[is_fast] = losses(gains.template) * templates + losses(gains.residual) * (
        fast - templates
    )
    return noise


def measure_centres(modes: FloatArray) -> FloatArray:
    """Return the centre of the filter that would give each mode from their sum.

    It is in cycles per sample, and 0 for an empty mode.
    """
    spectra = fft.dct(modes, norm="ortho")[:, 1:]
    cycles, total = np.arange(1, modes.shape[1]) / (2 * modes.shape[1]), spectra.sum(axis=0)
    bins = np.floor(_BINS_PER_OCTAVE * np.log2(2 * cycles))
    _, starts, sizes = np.unique(bins, return_index=True, return_counts=True)
    responses = np.add.reduceat(spectra * total, starts, axis=1)
    responses /= np.add.reduceat(np.square(total), starts) + TINY
    passed = np.square(responses.clip(0, 1)) * sizes / modes.shape[1]
    shares = passed.sum(axis=1) + TINY
    centres = np.exp((passed * np.log(cycles[starts + sizes // 2])).sum(axis=1) / shares)
    return centres * (shares > 1e3 * TINY)
