"""The shape of a simulated heartbeat: a sum of Gaussian waves."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from scipy.special import expit

from skemd._core.params import POSITIVE, number, one_of
from skemd._utils.typing import FloatArray


class Wave(NamedTuple):
    """A Gaussian bump: mV, seconds after the R peak, and standard deviation in seconds."""

    height: float
    offset: float
    width: float


Shape: TypeAlias = dict[str, Wave]
WaveOverrides: TypeAlias = Mapping[str, float | Sequence[float]]

NARROW: Shape = {
    "P": Wave(0.15, -0.17, 0.022),
    "Q": Wave(-0.10, -0.027, 0.007),
    "R": Wave(1.00, 0.0, 0.010),
    "S": Wave(-0.25, 0.029, 0.008),
    "T": Wave(0.30, 0.27, 0.045),
}
# A wide, notched R (its second peak takes the place of S), no Q, and a T that points away.
BUNDLE_BRANCH_BLOCK: Shape = {
    "P": Wave(0.15, -0.19, 0.022),
    "Q": Wave(0.0, -0.04, 0.007),
    "R": Wave(0.90, 0.0, 0.019),
    "S": Wave(0.72, 0.052, 0.019),
    "T": Wave(-0.30, 0.31, 0.050),
}
VENTRICULAR_FOCI: tuple[Shape, ...] = (
    {"R": Wave(1.4, 0.0, 0.028), "S": Wave(-0.35, 0.08, 0.025), "T": Wave(-0.5, 0.28, 0.06)},
    {"Q": Wave(0.25, -0.06, 0.014), "R": Wave(-1.3, 0.0, 0.03), "T": Wave(0.55, 0.27, 0.06)},
    {"R": Wave(0.9, 0.0, 0.022), "S": Wave(-0.8, 0.07, 0.024), "T": Wave(0.35, 0.3, 0.055)},
)


def override(shape: Shape, waves: WaveOverrides) -> Shape:
    """Return `shape` with the user's heights, or whole waves, in place of its own."""
    shape = dict(shape)
    for name, value in waves.items():
        one_of(*shape).check("waves", name, owner="make_ecg (its keys)")
        values = np.ravel(value).tolist()
        if len(values) not in (1, 3) or not all(map(number().accepts, values)):
            raise ValueError(
                f"waves[{name!r}] must be a height in mV, or (height, offset, width) with the "
                f"last two in seconds; got {value!r}."
            )
        shape[name] = Wave(*values, *shape[name][len(values) :])
        POSITIVE.check(f"waves[{name!r}] width", shape[name].width)
    return shape


def personalise(shape: Shape, diversity: float, rng: np.random.Generator) -> Shape:
    """Vary heights and widths as they vary between people."""
    qrs_stretch = np.exp(diversity / 2 * rng.uniform(-1, 1))
    varied = {}
    for name, wave in shape.items():
        gain, stretch = np.exp(diversity * rng.uniform(-1, 1, 2) * (2, 0.5))
        if name in "QRS":
            stretch = qrs_stretch
        varied[name] = Wave(wave.height * gain, wave.offset * stretch, wave.width * stretch)
    return varied


def at_interval(shape: Shape, interval: float) -> Shape:
    """Move P and T from their places at 60 beats a minute; QT follows Bazett's square root."""
    moved = dict(shape)
    for name, power in (("P", 0.25), ("T", 0.5)):
        if name in shape:
            height, offset, width = shape[name]
            moved[name] = Wave(height, offset * interval**power, width * interval**power)
    return moved


def add_wave(signal: FloatArray, fs: float, time: float, wave: Wave, gain: float = 1.0) -> None:
    """Add the wave of a beat whose R peak is at `time`."""
    peak, reach = time + wave.offset, 6 * wave.width
    span, times = _span(signal.size, fs, peak - reach, peak + reach)
    signal[span] += gain * wave.height * np.exp(-0.5 * ((times - peak) / wave.width) ** 2)


def add_st_shift(signal: FloatArray, fs: float, time: float, shape: Shape, level: float) -> None:
    """Add a plateau that rises at the end of the QRS and fades with the T wave."""
    rise, fall = shape["S"], shape["T"]
    span, times = _span(signal.size, fs, time - 0.05, time + fall.offset + 6 * fall.width)
    begun = expit((times - time - rise.offset - rise.width) / (0.5 * rise.width))
    ended = expit((times - time - fall.offset - fall.width) / (0.4 * fall.width))
    signal[span] += level * begun * (1 - ended)


def fibrillation(times: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Return atrial fibrillatory waves that peak near 1: a modulated sawtooth of about 6 Hz.

    The model is that of Stridh and Sörnmo (2001).
    """
    rate, drift, swell = rng.uniform(5.5, 7), *rng.uniform(0, 2 * np.pi, 2)
    phase = 2 * np.pi * rate * times + 2 * np.sin(2 * np.pi * 0.23 * times + drift)
    sawtooth = np.sin(phase) + np.sin(2 * phase) / 2 + np.sin(3 * phase) / 3
    return (1 + 0.25 * np.sin(2 * np.pi * 0.17 * times + swell)) * sawtooth / 1.44


def _span(n_times: int, fs: float, start: float, stop: float) -> tuple[slice, FloatArray]:
    first, last = (min(max(int(np.ceil(edge * fs)), 0), n_times) for edge in (start, stop))
    return slice(first, last), np.arange(first, last) / fs
