"""Shrinkage of each band towards its template.

In a band, a beat is its template t plus a residual r. Waves of t that do not stand out from the
noise are dropped, and a Wiener filter decides how much of the rest the beat keeps.
"""

import numpy as np

from skemd._ecg.analysis import Piece
from skemd._ecg.bands import Bands, find_edges
from skemd._ecg.constants import TUNED
from skemd._ecg.noise import estimate_noise, measure_power
from skemd._ecg.smoothing import Grid, as_rows, clearly_exceeds, exceeds, stretch
from skemd._ecg.templates import EMPTY_VOTE
from skemd._kernels.ecg.bands import add_weighted, block_moments
from skemd._utils.typing import FloatArray

_GRID_RATE = 55.0  # Hz
_WAVE_WIDTH = 0.021  # s
_COMPLEX_WIDTH = (1.5, 0.15)  # Periods of the band, and least seconds.
_BEAT = (-0.1, 0.45)  # s from the QRS complex, to the end of its T wave.


def add_noise(
    templates: FloatArray,
    residuals: FloatArray,
    bands: Bands,
    piece: Piece,
    strength: float,
    *,
    out: FloatArray,
) -> None:
    """Add the noise in bands of shape (band, row, time) to `out`: each apart, or all summed."""
    grid, frames = Grid(piece.usable, piece.fs, _GRID_RATE), piece.frames
    moments = np.empty((3, *templates.shape[:2], grid.usable.shape[1]))
    pair = as_rows(residuals), as_rows(templates)
    block_moments(*pair, grid.hop, moments.reshape(3, -1, moments.shape[-1]))
    rr, rt, tt = moments
    similarity, guard = frames.beats.similarity, stretch(piece.guard, rr.shape[-1])
    n_similar, in_beat = frames.count(grid, similarity), frames.mark(grid, *_BEAT)
    power, drift = measure_power(piece.leads, grid)
    noise = estimate_noise(
        # The template brings noise of its own into the residual.
        rr * (strength / (1 + 1 / np.maximum(n_similar, 2))),
        bands,
        grid,
        edges=find_edges(piece.leads, piece.fs),
        power=power,
        drift=strength * drift,
        is_typical=exceeds(n_similar, 1.0),
        guard=guard,
    )
    # The variance of the template, and of the mean of it and the beat, over that of the noise.
    in_template = frames.count(grid, np.square(similarity)) / np.square(n_similar + EMPTY_VOTE)
    own = 1 / (1 + n_similar)
    in_both = in_template * np.square(1 - own) + np.square(own)

    wave = np.abs(grid.mean(tt + own * (2 * rt + own * rr), _WAVE_WIDTH))
    is_real = _stands_out(wave, noise * (TUNED.wave_threshold * in_both))
    dropped = 1 - is_real
    departure = rr + dropped * (2 * rt + dropped * tt)

    # The true departure's variance has five sources: the beat is plainly different; similar beats
    # differ at this point too; the template is not exact; no wave repeats exactly; there is no
    # template.
    periods, least = _COMPLEX_WIDTH
    energy = np.abs(grid.mean(departure, np.maximum(periods / bands.centres, least)[:, None, None]))
    signal = energy * clearly_exceeds(energy, TUNED.departure_threshold * noise)
    surplus = grid.mean(departure, _WAVE_WIDTH) - noise * (1 + in_template)
    shared = frames.average(surplus, grid.usable, grid.rate, similarity, cubic=False)[0]
    others = 1 - own  # Few similar beats are weak evidence.
    signal += (TUNED.shared_variation * others) * np.maximum(shared, 0)
    variation = TUNED.least_variation + TUNED.lone_beat_variation * in_beat * own * own * own
    signal += is_real * (noise * (TUNED.template_error * others * in_template) + variation * wave)
    removed = as_rows(noise / (signal + noise))
    add_weighted(pair[0], removed, pair[1], removed * as_rows(dropped), grid.hop, as_rows(out))


def _stands_out(energy: FloatArray, limit: FloatArray) -> FloatArray:
    """Decide with the help of the next slower band, since a sharp wave shows in several."""
    support = energy.copy()
    support[:-1] += TUNED.slower_support * energy[1:] * exceeds(energy[1:], limit[1:])
    return clearly_exceeds(support, limit)
