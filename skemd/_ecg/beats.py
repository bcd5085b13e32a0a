"""Finding the beats, aligning them, and rating how similar each pair is.

Denoising does not need this to be right: a missed or false beat has no similar ones, and is then
cleaned from its own samples.
"""

from typing import NamedTuple

import numpy as np

from skemd._ecg.constants import TUNED
from skemd._ecg.smoothing import (
    TINY,
    Grid,
    high_pass,
    local_mean,
    low_pass,
    mean,
    quantile,
    ramp,
)
from skemd._ecg.templates import Beats, intervals
from skemd._kernels.ecg.beats import choose_beats, compare_beats, find_peaks
from skemd._utils.typing import BoolArray, FloatArray, IntArray

_RATE = 110.0  # Hz, at which complexes are found and compared.
_QRS_BAND = (8.0, 30.0)  # Hz
_SHAPE_FROM = 2.5  # Hz; shapes are compared from here to the top of the QRS band.
_QRS_WIDTH, _NOISE_WIDTH, _LEVEL_WIDTH = 0.06, 0.6, 2.0  # s
_REFRACTORY = 0.2  # s
_SHAPE_REACH = 0.12  # s on each side of a complex.
_LARGEST_SHIFT = 0.05  # s
_SLOWEST_RATE = 0.35  # Beats a second; the peak of this rank is taken to be a typical beat.
_TALL = 0.33  # Of a typical beat. Peaks above it give the usual interval.
_PAUSE_COST = 0.8  # The most that a long interval costs.
_CAUTIOUS_CONTRAST = 2.3
_NO_HEART = (1.8, 2.1)  # A typical peak over the mean level, from that of noise to more.
_REGULAR = (0.04, 0.1)  # Spread of the intervals between tall peaks, from regular to not.


class QRS(NamedTuple):
    """Each lead around the band of its QRS complexes, in units of its noise there."""

    shapes: FloatArray
    energies: FloatArray
    noises: FloatArray
    is_usable: BoolArray
    rate: float

    def of(self, rows: IntArray) -> "QRS":
        """Return some leads."""
        return QRS(
            self.shapes[rows],
            self.energies[rows],
            self.noises[rows],
            self.is_usable[rows],
            self.rate,
        )


def filter_qrs(leads: FloatArray, usable: FloatArray, fs: float) -> QRS:
    """Filter each lead, and scale it so that a sum over leads trusts the quiet ones."""
    grid = Grid(usable, fs, _RATE)
    smooth = grid.blocks(low_pass(leads, _QRS_BAND[1], fs))
    squares = np.square(high_pass(smooth, _QRS_BAND[0], grid.rate))
    energy = np.abs(grid.mean(squares, _QRS_WIDTH))
    noise = grid.median(grid.mean(squares, _QRS_WIDTH / 2), _NOISE_WIDTH)
    weight = mean(grid.usable) / (mean(noise) + 0.05 * mean(energy) + TINY)
    shapes = np.sqrt(weight) * high_pass(smooth, _SHAPE_FROM, grid.rate)
    return QRS(shapes, weight * energy, weight * noise, grid.is_usable, grid.rate)


def pick_beats(
    energies: FloatArray, is_usable: BoolArray, rate: float, is_cautious: bool
) -> FloatArray:
    """Return the blocks at which each row's envelope peaks like a beat, padded with zeros.

    A peak must be tall beside a typical beat and beside the level around it. It needs less where
    the rhythm expects a beat, and more where it does not. A missed beat costs the denoiser more
    than a false one, so it asks for less contrast than a list of beats, which `is_cautious`.
    """
    envelope, reach = np.sqrt(energies), max(round(_REFRACTORY * rate), 1)
    places, heights = np.zeros((2, len(envelope), envelope.shape[1] // reach + 2))
    find_peaks(envelope, reach, places, heights)
    rows, is_peak = np.arange(len(places))[:, None], heights > 1e-6
    rank = (_SLOWEST_RATE / rate * is_usable.sum(axis=1, keepdims=True)).astype(int)
    rank = np.minimum(rank, is_peak.sum(axis=1, keepdims=True) - 1)
    typical = TINY - np.sort(-heights)[rows, rank]
    # A geometric mean, in which a bridge counts as usual.
    logs = np.log(envelope + 0.01 * typical)
    logs = np.where(is_usable, logs, mean(logs, is_usable * 1.0))
    levels = local_mean(logs, _LEVEL_WIDTH * rate)[rows, (places + 0.5).astype(int)]
    contrast, is_tall = np.log(heights + TINY) - levels, heights > _TALL * typical

    # In a tachycardia the envelope has no time to fall, so a regular rhythm needs little contrast.
    after = intervals(_pack(places, is_tall))
    spread = quantile(np.abs(after / (quantile(after, 0.5, after > 0) + TINY) - 1), 0.75, after > 0)
    is_irregular = np.maximum(ramp(spread, *_REGULAR), (after > 0).sum(axis=1, keepdims=True) < 6)
    # Where not even a typical peak stands out, there may be no heart at all.
    has_heart = ramp(typical / np.exp(mean(logs)), *_NO_HEART) * (not is_cautious)
    least = _CAUTIOUS_CONTRAST + has_heart * (TUNED.least_contrast - _CAUTIOUS_CONTRAST)
    contrast -= np.log(least) * np.where(is_tall, is_irregular, 1)
    after = intervals(_pack(places, is_tall & (contrast > 0)))
    usual = quantile(after, 0.5, after > 0)
    scores = np.minimum(np.log(heights / (TUNED.least_height * typical) + TINY), contrast)
    costs = np.array([TUNED.short_interval_cost, TUNED.long_interval_cost, _PAUSE_COST])
    is_beat = np.zeros(places.shape, bool)
    choose_beats(places / np.where(usual > 0, usual, rate), scores, costs, is_beat)
    return _pack(places, is_beat & is_peak)


def _pack(places: FloatArray, is_kept: BoolArray) -> FloatArray:
    packed = np.zeros((len(places), max(is_kept.sum(axis=1).max(), 1)))
    packed[np.nonzero(is_kept)[0], is_kept.cumsum(axis=1)[is_kept] - 1] = places[is_kept]
    return packed


def find_beats(qrs: QRS, first_rows: IntArray, is_cautious: bool) -> Beats:
    """Return the beats of each group of leads, which runs from one of `first_rows` to the next."""
    energies, noises = (np.add.reduceat(each, first_rows) for each in (qrs.energies, qrs.noises))
    places = pick_beats(
        energies, np.logical_or.reduceat(qrs.is_usable, first_rows), qrs.rate, is_cautious
    )
    is_beat, bounds = places > 0, np.append(first_rows, len(qrs.shapes))
    counts = is_beat.sum(axis=1)
    noise = noises[np.arange(len(places))[:, None], (places + 0.5).astype(int)]
    reach = round(_SHAPE_REACH * qrs.rate)
    taper = np.minimum(2 - 2 * np.abs(np.arange(-reach, reach + 1)) / (reach + 1), 1) ** 2
    taper /= taper.sum()
    for n_shifts in (max(round(_LARGEST_SHIFT * qrs.rate), 2), 2):  # Coarse, then fine.
        distances, shifts = np.zeros((2, *places.shape, places.shape[1]))
        sizes = np.zeros(places.shape)
        compare_beats(qrs.shapes, bounds, places, counts, taper, n_shifts, distances, shifts, sizes)
        similarity = _rate_similarity(distances, sizes, noise, is_beat)
        places = places + _total(similarity * shifts) / (1 + _total(similarity))
    # A burst of noise must not spread to the beats that resemble those in it.
    noise += 1e-3 * sizes + TINY
    quiet = TUNED.noisy_beat * np.minimum(noise, quantile(noise, 0.5, is_beat))
    similarity *= np.minimum(quiet[:, :, None] / noise[:, None], 1)
    return Beats(is_beat * (places + 0.5) / qrs.rate, counts, similarity)


def _total(values: FloatArray) -> FloatArray:
    """Sum in order, so that padding, which depends on the batch, cannot change the rounding."""
    return values.cumsum(axis=-1)[..., -1]


def _rate_similarity(
    distances: FloatArray, energies: FloatArray, noise: FloatArray, is_beat: BoolArray
) -> FloatArray:
    """Rate pairs from 0 to 1 by the part of their distance that noise does not explain."""
    is_pair = is_beat[:, None] & is_beat[:, :, None] & ~np.eye(is_beat.shape[1], dtype=bool)
    pair_noise = noise[:, None] + noise[:, :, None]
    mismatch = np.maximum(distances - pair_noise, 0)
    pair_energy = energies[:, None] + energies[:, :, None]
    unlike = np.square(mismatch / (TUNED.largest_mismatch * pair_energy + TINY))
    # Where beats are very alike, a small difference sets some apart, such as a passing ST shift.
    closest = np.sort(np.where(is_pair, mismatch, np.inf))[..., :2]
    nearest = np.where(np.isfinite(closest), closest, 0).max(axis=-1)
    usual = quantile(nearest + 1e-4 * energies, 0.5, is_beat)[:, None] + TINY
    unusual = mismatch / (TUNED.usual_mismatches * usual + pair_noise)
    return is_pair / (1 + np.square(unusual)) / (1 + unlike * unlike * unlike)
