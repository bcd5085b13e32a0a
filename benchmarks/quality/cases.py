"""The MIT-BIH records that methods are compared on, the noises that are added, and the scores."""

import functools
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils import Bunch

from skemd import compare
from skemd.comparison import Comparison
from skemd.datasets import add_noise, fetch_mitdb
from skemd.metrics import ser

FS = 360
# The usual DS1 split, and the seven others that the four papers use.
RECORDS = (  # noqa: SIM905
    "100 101 102 103 104 106 108 109 111 112 113 114 115 116 118 119 121 122 124 201 203 205 207 "
    "208 209 215 220 223 230"
).split()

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
TEN_NOISES = [noise for noise, levels in NOISES.items() if levels]

# A column of a table: its metric, the noises that it is a mean over, and the factor to its unit.
Column = tuple[str, Sequence[str], float]
SHAPE_COLUMNS: dict[str, Column] = {
    "R height error, %": ("r_height_error", TEN_NOISES, 1),
    "ST error, µV": ("st_error", TEN_NOISES, 1000),
    "V-beat SER, dB": ("v_beat_ser", TEN_NOISES, 1),
    # A record that passes unchanged has an infinite SER, which cannot be averaged.
    "change with no noise, %": ("prd", ["none"], 1),
}
_BEAT_REACH = round(0.15 * FS)


def fetch_windows(records: Sequence[str], n_windows: int, start: float = 430) -> Bunch:
    """Return windows of 10 s of the first lead, spread from `start` to the record's end."""
    step = (1790 - start) // n_windows
    data = fetch_mitdb(records, start=start, step=step, n_windows=n_windows, band=(0.3, None))
    data.signals -= data.signals.mean(axis=1, keepdims=True)
    return data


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


def score(
    denoisers: Mapping[str, BaseEstimator],
    data: Bunch,
    metrics: Mapping[str, Callable] | None = None,
) -> Comparison:
    """Run the denoisers on those windows, under each noise and under none."""

    def ventricular_ser(true: np.ndarray, pred: np.ndarray, beats: np.ndarray, index: int) -> float:
        is_inside = (beats >= _BEAT_REACH) & (beats < len(true) - _BEAT_REACH)
        chosen = beats[is_inside & (data.labels[index] == "V")]
        windows = chosen[:, None] + np.arange(-_BEAT_REACH, _BEAT_REACH)
        return ser(true[windows], pred[windows], remove_mean=True) if len(chosen) else np.nan

    result = compare(
        denoisers,
        data.signals,
        fs=FS,
        noises={noise: functools.partial(mix, levels) for noise, levels in NOISES.items()},
        snrs=0,
        groups=data.groups,
        beats=data.beats,
        metrics={"v_beat_ser": ventricular_ser, **(metrics or {})},
        n_folds=2,
        random_state=0,
        verbose=True,
    )
    for error in result.failures.values():
        raise error
    return result


def select(result: Comparison, column: str, values: Sequence[str]) -> Comparison:
    """Return the part of a comparison in which a column, such as "noise", has those values."""
    is_chosen = np.isin(result.scores[column], values)
    return Comparison({key: each[is_chosen] for key, each in result.scores.items()}, {})


def summarise(
    result: Comparison, columns: Mapping[str, Column], baseline: str | None = None
) -> dict[str, list[str]]:
    """Return the cells of each denoiser: its means, or its differences from a baseline."""
    suffix, style = ("_difference", "+z.1f") if baseline else ("", "z.1f")
    cells: dict[str, list[str]] = {}
    for metric, noises, factor in columns.values():
        summary = select(result, "noise", noises).summary(baseline, metrics=metric, by=())
        for name, mean in zip(summary["denoiser"], summary[metric + suffix], strict=True):
            cells.setdefault(name, []).append(f"{factor * mean:{style}}")
    return cells
