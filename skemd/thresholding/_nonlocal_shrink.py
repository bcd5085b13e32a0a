"""Shrinkage of modes towards the beats that resemble each beat."""

from typing import NamedTuple

import numpy as np

from skemd._ecg.beats import find_beats
from skemd._ecg.frames import EMPTY_VOTE, BeatFrames
from skemd._ecg.smoothing import TINY, clearly_exceeds, exceeds, local_energy
from skemd._typing import FloatArray
from skemd.thresholding._nonlocal_noise import Bands, describe_modes, estimate_noise

# Energy is measured over (periods of the mode, least seconds): for one wave, or a whole complex.
_WAVE_WIDTH = (0.3, 0.024)
_COMPLEX_WIDTH = (1.5, 0.2)
_THRESHOLD = 4.5  # Energy over noise variance from which something counts as real.
_MOST_SUPPORT = 3.0  # The next mode adds at most this multiple of a mode's own energy.
_VARIATION = 0.01  # Share of a wave's energy by which it varies between beats, at least.
_USUAL_WEIGHT = 2.0  # Factor on the variation that the partners show.
_LONE_EVIDENCE = 1.3  # Energy over noise variance of a complex whose waves have no partners.


class _Group(NamedTuple):
    """The partners of every beat, each weighted by its likeness and by how quiet it is."""

    likeness: FloatArray
    weights: FloatArray
    total: FloatArray

    def mean(self, values: FloatArray) -> FloatArray:
        return self.likeness @ (self.weights * values) / self.total


def find_noise(modes: FloatArray, fs: float, scale: float, *, borrow: bool) -> FloatArray:
    """Return the noise in the modes of one signal; it is zero in slow modes and the residue."""
    noise = np.zeros_like(modes)
    bands = describe_modes(modes, fs)
    if len(bands.slots):
        positions, likeness = find_beats(modes.sum(axis=0), fs)
        frames = BeatFrames(positions, modes.shape[1], fs)
        fast = modes[bands.slots]
        noise[bands.slots] = _noise_in(fast, bands, frames, likeness * borrow, fs, scale)
    return noise


def _noise_in(
    modes: FloatArray,
    bands: Bands,
    frames: BeatFrames,
    likeness: FloatArray,
    fs: float,
    scale: float,
) -> FloatArray:
    beats, n_partners = frames.cut(modes), frames.count(likeness)
    noise = estimate_noise(modes - frames.mean(beats, likeness), n_partners, bands, fs, scale)
    weights = frames.cut_levels(1 / noise) * frames.shares
    total = likeness @ weights + EMPTY_VOTE / noise.mean(axis=1)[:, None, None]
    group = _Group(likeness, weights, total)
    template = frames.join(group.mean(beats))
    template_noise = frames.join_levels(np.square(likeness) @ (weights * frames.shares) / total**2)

    # Waves that do not stand out in the beat and its partners together leave the template.
    own_share = 1 / (1 + noise * frames.join_levels(total))
    pooled_noise = template_noise * (1 - own_share) ** 2 + noise * own_share**2 + TINY
    wave = local_energy(template + own_share * (modes - template), fs, bands.widths(*_WAVE_WIDTH))
    support = _with_slower_mode(wave, pooled_noise)
    is_real = clearly_exceeds(support, _THRESHOLD * pooled_noise)
    departure = modes - is_real * template

    # A Wiener filter decides how much of its departure a beat keeps. The true departure's
    # variance has four sources: the beat is plainly different; its partners differ at this
    # point too; the template is not exact; or there is no template.
    energy = local_energy(departure, fs, bands.widths(*_COMPLEX_WIDTH))
    signal = energy * clearly_exceeds(energy, _THRESHOLD * noise)
    surplus = local_energy(departure, fs, bands.widths(*_WAVE_WIDTH)) - noise - template_noise
    signal += _USUAL_WEIGHT * frames.join_levels(group.mean(frames.cut_levels(surplus))).clip(0)
    signal += is_real * (template_noise + _VARIATION * wave)
    is_lone_wave = is_real * clearly_exceeds(energy, _LONE_EVIDENCE * noise)
    signal += is_lone_wave * wave * (frames.join_levels(frames.present) / (1 + n_partners) ** 3)
    return departure * noise / (signal + noise)


def _with_slower_mode(energy: FloatArray, noise: FloatArray) -> FloatArray:
    """Add to each mode's energy what is real in the next: a sharp wave shows in several modes."""
    support = energy.copy()
    slower = np.minimum(energy[1:], _MOST_SUPPORT * energy[:-1])
    support[:-1] += slower * exceeds(energy[1:], _THRESHOLD * noise[1:])
    return support
