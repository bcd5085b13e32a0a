"""Stretches of MIT-BIH records, with noise added."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from skemd.datasets import add_noise, fetch_mitdb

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


def make_cases(records: Sequence[str]) -> dict[str, Case]:
    """Give each noise its own stretch of the records, which samples more beats for the cost."""
    data = fetch_mitdb(records, start=430, step=100, n_windows=len(NOISES), band=(0.3, None))
    rng = np.random.default_rng(0)
    cases = {}
    for i, (name, levels) in enumerate(NOISES.items()):
        rows = slice(i, None, len(NOISES))
        clean = data.signals[rows] - data.signals[rows].mean(axis=1, keepdims=True)
        noisy = np.array([row + _noise(row, levels, rng) for row in clean])
        cases[name] = Case(clean, noisy, data.beats[rows], data.labels[rows])
    return cases


def _noise(row: np.ndarray, levels: dict[str, int], rng: np.random.Generator) -> np.ndarray:
    total = np.zeros_like(row)
    for kind, snr in levels.items():
        hum = (
            {"frequency": rng.choice([50, 60]) + rng.uniform(-0.1, 0.1)} if kind == "mains" else {}
        )
        total += add_noise(row, kind, snr=snr, fs=FS, random_state=rng, **hum) - row
    return total
