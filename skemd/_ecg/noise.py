"""How much noise each band holds at each moment, judged from what does not repeat."""

import numpy as np

from skemd._ecg.bands import Bands
from skemd._ecg.constants import TUNED
from skemd._ecg.smoothing import TINY, Grid, exceeds, low_pass, mean
from skemd._utils.typing import FloatArray

_WHITE_BAND = (20.0, 180.0)  # Hz. Little of the heart's own variation lies in it.
_MUSCLE = 12.0  # Faster bands suffer from muscle noise, slower ones from electrode motion.
_FASTEST_FIBRILLATION = 25.0
_DRIFT = 0.3  # No heartbeat is this slow.
_HEART = 1.5  # The ECG's power is measured above this.
_ENERGY_WIDTH = 0.064  # s, or one period if that is longer.
_FLOOR_WIDTH = 5.0  # s


def measure_power(leads: FloatArray, grid: Grid) -> tuple[FloatArray, FloatArray]:
    """Return the power of each lead's ECG, which noise is compared with, and that of its drift."""
    slow = low_pass(grid.blocks(leads), _HEART, grid.rate)
    drift = low_pass(slow, _DRIFT, grid.rate)
    power = mean(grid.energy(leads - grid.expand(slow), 0), grid.usable) + TINY
    return power, mean(np.square(drift - mean(drift, grid.usable)), grid.usable)


def estimate_noise(
    residual_energy: FloatArray,
    bands: Bands,
    grid: Grid,
    *,
    edges: FloatArray,
    power: FloatArray,
    drift: FloatArray,
    is_typical: FloatArray,
    guard: FloatArray,
) -> FloatArray:
    """Return noise variances, as (band, row, block): a steady floor, and bursts above it.

    Medians keep an ectopic beat, which is shorter than a burst, from counting as noise.
    """
    centres = bands.centres
    energy = grid.mean(residual_energy, np.maximum(1 / centres, _ENERGY_WIDTH)[:, None, None])
    floor, coloured = _steady_noise(energy, bands, edges, grid)
    is_plain = exceeds(coloured.sum(axis=0), TUNED.coloured_tolerance * power) * (1 - guard)
    floor += np.maximum(coloured - floor, 0) * is_plain
    widths = np.maximum(TUNED.burst_periods / centres, TUNED.burst_seconds)
    bursts = np.array([grid.median(*each) for each in zip(energy, widths, strict=True)])
    bursts = np.maximum(TUNED.muscle_margin * bursts - floor, 0)

    # Drift shows that the electrodes move; without it, only what is strong counts as noise.
    moving = exceeds(drift, TUNED.drift_tolerance * power)
    muscle, motion = np.split(bursts, [np.count_nonzero(centres > _MUSCLE)])
    tense = exceeds(muscle.sum(axis=0), TUNED.muscle_tolerance * power)
    muscle *= 1 - (1 - tense) * (1 - moving)
    # Motion is strongest in the slowest band. What stands above that, as fibrillatory waves do, is
    # signal; and with no repeating beats around, so may be all of it.
    np.minimum(motion, TUNED.motion_ceiling * bursts[-1], out=motion)
    margin = TUNED.motion_margin * grid.mean(is_typical, _FLOOR_WIDTH / 3)
    margin += TUNED.typical_beat_margin * is_typical
    motion *= margin * moving * exceeds(motion.sum(axis=0), TUNED.motion_tolerance * power)
    bursts[np.count_nonzero(centres > _FASTEST_FIBRILLATION) :] *= 1 - guard
    hissing = exceeds(floor.sum(axis=0), TUNED.white_tolerance * power)
    return floor * (1 - (1 - hissing) * (1 - moving)) + bursts + TINY


def _steady_noise(
    energy: FloatArray, bands: Bands, edges: FloatArray, grid: Grid
) -> tuple[FloatArray, FloatArray]:
    """Return a low and a high estimate of the steady noise, from the level of the fast bands.

    The first is the strongest noise that fits under them and is white up to each lead's edge. The
    second lets the noise fall off gently above the slowest of them, as after linear interpolation.
    """
    n_fast = max(int(np.count_nonzero(bands.centres >= _WHITE_BAND[0])), 1)
    first = min(int(np.count_nonzero(bands.centres > _WHITE_BAND[1])), n_fast - 1)
    levels = TUNED.white_margin * np.array([grid.median(e, _FLOOR_WIDTH) for e in energy[:n_fast]])
    shares = bands.white_shares(edges)[..., None]
    variances = levels / shares[:n_fast]
    is_empty = bands.centres[:n_fast, None, None] > edges[:, None]
    is_empty[-1] = False
    white = np.where(is_empty, np.inf, variances)[first:].min(axis=0) * shares
    white[:first] = levels[:first]
    coloured = variances[-1] * shares
    coloured[:n_fast] = np.minimum(coloured[:n_fast], levels)
    return white, coloured
