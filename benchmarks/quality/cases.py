"""The MIT-BIH records that methods are compared on, and the noises that are added to them."""

import functools
from typing import NamedTuple

import numpy as np

from skemd.datasets import add_noise

FS = 360
TUNED_ON = "100 102 104 108 111 113 115 118 121 124 203 207 209 220 230".split()  # noqa: SIM905
HELD_OUT = "101 103 106 109 112 114 116 119 122 201 205 208 215 223".split()  # noqa: SIM905
RECORDS = sorted(TUNED_ON + HELD_OUT)

# Each kind of noise with its signal-to-noise ratio in dB.
NOISES = {
    "white 0": {"white": 0},
    "white 5": {"white": 5},
    "white 10": {"white": 10},
    "white 20": {"white": 20},
    "wander": {"bw": 0},
    "muscle": {"ma": 5},
    "motion": {"em": 5},
    "hum": {"mains": 5},
    "white, wander": {"white": 15, "bw": 0},
    "mixed": {"white": 15, "bw": 3, "ma": 10, "mains": 10},
    "none": {},
}


class Case(NamedTuple):
    """Ten seconds of each record under one noise."""

    clean: np.ndarray
    noisy: np.ndarray
    beats: list[np.ndarray]
    labels: list[np.ndarray]


def mix(
    levels: dict[str, int], clean: np.ndarray, *, snr: float, span: tuple, random_state: int
) -> np.ndarray:
    """Add each kind of noise at its level plus `snr`, as a noise for `compare`."""
    rng, noisy = np.random.default_rng(random_state), clean.copy()
    for kind, level in levels.items():
        add = functools.partial(add_noise, snr=level + snr, span=span, fs=FS, random_state=rng)
        if kind == "mains":
            hertz = rng.choice([50, 60], len(clean)) + rng.uniform(-0.1, 0.1, len(clean))
            hummed = [add(row, kind, frequency=f) for row, f in zip(clean, hertz, strict=True)]
            noisy += hummed - clean
        else:
            noisy += add(clean, kind) - clean
    return noisy
