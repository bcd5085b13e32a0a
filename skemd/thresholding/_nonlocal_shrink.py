"""Shrinkage of modes towards the beats that resemble each beat."""

import numpy as np

from skemd._ecg.beats import find_beats
from skemd._ecg.frames import BeatFrames
from skemd._ecg.smoothing import TINY, clearly_exceeds, exceeds, local_energy
from skemd._typing import FloatArray
from skemd.thresholding._nonlocal_noise import Bands, describe_modes, estimate_noise

_TEMPLATE_WIDTH = (0.3, 0.024)  # Periods and least seconds over which energy is measured.
_DEPARTURE_WIDTH = (2.5, 0.2)
_TEMPLATE_THRESHOLD = 3.8  # Energy over noise variance from which a wave counts as real.
_DEPARTURE_THRESHOLD = 4.0
_PARENT_TEMPLATE = 0.9
_PARENT_DEPARTURE = 0.3
_VARIATION = 0.01  # Share of a wave's energy by which it is expected to vary between beats.
_ALONE = 2.0
_EMPTY_VOTE = 0.03  # Weight of a partner that is all zero, which stands in when there is no other.


def find_noise(modes: FloatArray, fs: float, scale: float, *, borrow: bool) -> FloatArray:
    """Return the noise in the modes of one signal; it is zero in slow modes and the residue."""
    noise = np.zeros_like(modes)
    bands = describe_modes(modes, fs)
    if len(bands.index):
        positions, likeness = find_beats(modes.sum(axis=0), fs)
        frames = BeatFrames(positions, modes.shape[1], fs)
        noise[bands.index] = _shrink(
            modes[bands.index], bands, frames, likeness * borrow, fs, scale
        )
    return noise


def _shrink(
    modes: FloatArray,
    bands: Bands,
    frames: BeatFrames,
    likeness: FloatArray,
    fs: float,
    scale: float,
) -> FloatArray:
    beats = frames.cut(modes)
    present = frames.cut_levels(np.ones((1, modes.shape[1]))) * frames.shares
    count = likeness @ present
    n_partners = frames.join_levels(count)[0]
    plain_mean = frames.join(likeness @ (present * beats) / (count + _EMPTY_VOTE))
    noise = estimate_noise(modes - plain_mean, n_partners, bands, fs, scale)

    # The template of a beat is the mean of its partners, each weighted by how quiet it is.
    weights = frames.cut_levels(1 / noise) * frames.shares
    total = likeness @ weights + _EMPTY_VOTE / noise.mean(axis=1)[:, None, None]
    template = frames.join(likeness @ (weights * beats) / total)
    template_noise = frames.join_levels(np.square(likeness) @ (weights * frames.shares) / total**2)

    # Waves that do not stand out in the beat and its partners together leave the template.
    own_share = 1 / (1 + noise * frames.join_levels(total))
    pooled = template + own_share * (modes - template)
    pooled_noise = template_noise * (1 - own_share) ** 2 + noise * own_share**2 + TINY
    wave = local_energy(pooled, fs, bands.widths(*_TEMPLATE_WIDTH))
    support = wave.copy()
    slower = np.minimum(wave[1:], 3 * wave[:-1]) * exceeds(wave[1:], 4 * pooled_noise[1:])
    support[:-1] += _PARENT_TEMPLATE * slower
    is_real = clearly_exceeds(support, _TEMPLATE_THRESHOLD * pooled_noise)
    departure = modes - is_real * template

    # A beat keeps its departure from the template as far as a Wiener filter credits it.
    energy = local_energy(departure, fs, bands.widths(*_DEPARTURE_WIDTH))
    standing_out = energy * clearly_exceeds(energy, _DEPARTURE_THRESHOLD * noise)
    surplus = frames.cut_levels(energy - noise - template_noise)
    usual = frames.join_levels(likeness @ (weights * surplus) / total).clip(0)
    expected = template_noise + wave * (_VARIATION + _ALONE / (1 + n_partners) ** 3)
    signal = standing_out + usual + is_real * expected
    signal[:-1] += _PARENT_DEPARTURE * np.minimum(standing_out[1:], 3 * energy[:-1])
    return departure * noise / (signal + noise)
