"""Recorded and simulated noise, each kind with a mean of 0 and a standard deviation of 1."""

import numpy as np
from scipy import signal

from skemd._utils.typing import FloatArray
from training.draws import Draws


def draw_noise(draws: Draws, kind: str, recorded: dict[str, FloatArray], fs: float) -> FloatArray:
    """Return noise of a kind that was `recorded` at `fs`, or of a simulated one."""
    if kind in recorded:
        speed = draws.spread(0.6, 2.2) if draws.chance(0.6) else 1
        noise = draws.cut(draws.pick(recorded[kind]), speed * (fs / draws.fs))[0]
        if draws.chance(0.3):  # Backwards, so that the few minutes of it go further.
            noise = noise[::-1]
        if kind != "bw" and draws.chance(0.25):
            noise = draws.band(noise, draws.spread(0.5, 5), draws.fs)
    else:
        noise = _SIMULATED[kind](draws)
    return (noise - noise.mean()) / (noise.std() + 1e-12)


def _white(draws: Draws) -> FloatArray:
    return draws.rng.normal(size=draws.n_times)


def _muscle(draws: Draws) -> FloatArray:
    tension = np.exp(draws.uniform(0, 1) * draws.coloured(0.1, 2))
    return tension * draws.coloured(draws.spread(4, 40), draws.uniform(45, 200))


def _sway(draws: Draws) -> FloatArray:
    """Return large, slow swings, as from moving the arms or squatting."""
    angle, orders = draws.phase(draws.spread(0.15, 1.2), 0.15), np.arange(1, 7)
    swings = _harmonics(draws, angle, orders ** -draws.uniform(1, 2.5, len(orders)))
    unrest = np.exp(draws.uniform(0, 0.8) * draws.coloured(0.05, 0.5))
    drift = draws.uniform(-2, 2) * draws.time / 5
    return (
        draws.uniform(0, 1.5) * swings + unrest * draws.coloured(0.05, draws.spread(0.3, 2)) + drift
    )


def _sine(draws: Draws) -> FloatArray:
    return np.sin(draws.phase(draws.spread(0.04, 0.8), draws.pick((0, 0.1))))


def _steps(draws: Draws) -> FloatArray:
    """Return the jolts of walking or running. Left and right differ, which gives odd harmonics."""
    angle, orders = (
        draws.phase(draws.uniform(1.3, 3.2), draws.uniform(0.005, 0.05)) / 2,
        np.arange(1, 24),
    )
    heights = draws.rng.normal(size=len(orders)) * np.where(orders % 2, 0.3, 1)
    jolts = _harmonics(draws, angle, heights / (1 + (orders / draws.spread(2, 14)) ** 2))
    jolts *= (1 + 0.25 * draws.coloured(0.1, 2)) / jolts.std()
    return jolts + draws.uniform(0.1, 0.6) * draws.coloured(0.3, draws.spread(2, 20))


def _clicks(draws: Draws) -> FloatArray:
    """Return spikes and jumps that decay, as from a loose electrode."""
    n_clicks = int(draws.spread(1, 15))
    clicks = np.zeros(draws.n_times)
    clicks[draws.rng.integers(draws.n_times, size=n_clicks)] = draws.rng.normal(size=n_clicks)
    decay = np.exp(-1 / (draws.fs * draws.spread(0.003, 1)))
    return draws.band(signal.lfilter([1], [1, -decay], clicks), 0.05, draws.spread(10, 150))


def _harmonics(draws: Draws, angle: FloatArray, heights: FloatArray) -> FloatArray:
    orders = np.arange(1, len(heights) + 1)[:, None]
    angles = orders * angle + draws.uniform(0, 2 * np.pi, orders.shape)
    return heights @ np.sin(angles, dtype=np.float32)


_SIMULATED = {
    "white": _white,
    "muscle": _muscle,
    "sway": _sway,
    "sine": _sine,
    "steps": _steps,
    "clicks": _clicks,
}
