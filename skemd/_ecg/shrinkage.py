"""The noise in a piece: split it into bands, and give each to the Wiener filter."""

import numpy as np

from skemd._core.windows import fade_in
from skemd._ecg import wiener
from skemd._ecg.analysis import Piece, find_pieces, prepare, resample
from skemd._ecg.bands import describe_modes, describe_octaves, octaves
from skemd._ecg.constants import TUNED
from skemd._ecg.noise import measure_power
from skemd._ecg.smoothing import TINY, Grid, clearly_exceeds, exceeds, mean
from skemd._utils.typing import FloatArray

_PULSE_WIDTH = 0.01  # s


def noise_in_octaves(piece: Piece, strength: float, wavelet: str, slowest: float) -> FloatArray:
    """Return the noise in the leads' wavelet bands above `slowest` true hertz, summed."""
    noise = np.zeros(piece.leads.shape)
    bands = describe_octaves(wavelet, piece.fs, slowest / piece.pace)
    if len(bands.slots) and piece.leads.shape[1] > 1:
        # Filtering commutes with averaging, so one template gives those of all bands.
        template = piece.template()
        templates = octaves(template, wavelet, len(bands.slots))
        residuals = octaves(piece.leads - template, wavelet, len(bands.slots))
        wiener.add_noise(templates, residuals, bands, piece, strength, out=noise)
    return noise


def noise_in_modes(
    modes: FloatArray, fs: float, strength: float, heart_rate: float | None, *, borrow: bool
) -> FloatArray:
    """Return the noise in each mode of one signal; it is zero in slow modes and the residue."""
    noise, lead = np.zeros(modes.shape), modes.sum(axis=0, keepdims=True)
    usable = np.ones(lead.shape)
    prepared = prepare(lead, usable, fs, None, heart_rate)
    for whole in find_pieces(prepared, usable, fs, n_leads=1, sharing="none", may_resample=False):
        piece, found = (
            whole if borrow else whole.alone(),
            np.zeros(modes[:, whole.window.samples].shape),
        )
        bands = describe_modes(modes[:, piece.window.samples], piece.fs)
        if len(bands.slots):
            fast, votes = (
                modes[bands.slots, None, piece.window.samples],
                piece.frames.beats.similarity,
            )
            templates, out = piece.frames.average(fast, piece.usable, piece.fs, votes)[0], 0 * fast
            wiener.add_noise(templates, fast - templates, bands, piece, strength, out=out)
            found[bands.slots] = out[:, 0]
        fade_in(noise, found, piece.window)
    return noise


def noise_above(leads: FloatArray, piece: Piece, strength: float) -> FloatArray:
    """Return what a resampled piece lacks of `leads`, but for bursts such as pacing pulses."""
    n_times, n_fewer = leads.shape[1], piece.leads.shape[1]
    rest = leads - resample(resample(leads, n_fewer), n_times)
    grid = Grid(np.ones(rest.shape), piece.fs * n_times / n_fewer, 2 / _PULSE_WIDTH)
    energy = np.abs(grid.energy(rest, _PULSE_WIDTH))
    noise = strength * grid.median(energy, TUNED.burst_seconds) + TINY
    power = measure_power(piece.leads, piece.slow_grid)[0] + mean(energy)
    is_strong = exceeds(noise, TUNED.white_tolerance * power / 4)
    is_burst = clearly_exceeds(energy, TUNED.departure_threshold * noise)
    return rest * grid.expand(is_strong * (1 - is_burst))
