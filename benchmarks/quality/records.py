"""The recordings in SKEMD_DATA, and the filters and noises that several measures share."""

import functools
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
import wfdb
from scipy import signal

from skemd import ButterworthFilter
from training.recordings import read_splits

Denoiser = Callable[[np.ndarray, float], np.ndarray]

BEAT_LABELS = list("NLRAaJSVFejE/fQ")
VENTRICULAR_RHYTHMS = ("VT", "VFL", "VF", "VFIB")
_HALF_OF_NOISE = 325_000


def folder(database: str) -> Path:
    found = Path(os.environ.get("SKEMD_DATA", "")) / database
    if not found.is_dir():
        raise FileNotFoundError(f"Set SKEMD_DATA to a folder that has the folder {database} in it.")
    return found


def list_records(database: str) -> list[str]:
    """Return the paths of a database's WFDB records, without suffix."""
    return sorted(str(header.with_suffix("")) for header in folder(database).glob("*.hea"))


def held_out(database: str, part: str = "test") -> list[str]:
    """Return the names of a database's records for the test, or for another part."""
    return read_splits()[database][part]


def part_of(path: str) -> str | None:
    """Return the part that a record belongs to, or None if it is not among the networks' data."""
    parts = read_splits().get(Path(path).parent.name, {})
    return next((part for part, names in parts.items() if Path(path).name in names), None)


def read_wearable(name: str) -> dict[str, dict[str, np.ndarray]]:
    """Return the records of an archive in wearable/, each with its signal `x`, `fs` and labels."""
    records: dict[str, dict[str, np.ndarray]] = {}
    with np.load(folder("wearable") / f"{name}.npz") as archive:
        for key, values in archive.items():
            record, _, part = key.partition("/")
            values = values.astype(float) if part == "x" else values[()]
            records.setdefault(record, {})[part] = values
    return records


def butterworth(x: np.ndarray, fs: float) -> np.ndarray:
    """Apply the usual band-pass, which every table has for comparison."""
    return ButterworthFilter(fs=fs).fit_transform(x.reshape(-1, x.shape[-1])).reshape(x.shape)


def band_pass(x: np.ndarray, fs: float, low: float | None, high: float | None = None) -> np.ndarray:
    edges, kind = ((low, high), "band") if low and high else (low, "high") if low else (high, "low")
    sections = signal.butter(2, edges, kind, fs=fs, output="sos")
    return signal.sosfiltfilt(sections, x, padtype="even", padlen=x.shape[-1] - 1)


@functools.cache
def _recorded_noise(kind: str, fs: int) -> np.ndarray:
    channels = wfdb.rdrecord(str(folder("nstdb") / kind), sampfrom=_HALF_OF_NOISE).p_signal.T
    return signal.resample_poly(channels, fs, 360, axis=1, padtype="line")


def draw_noise(kind: str, shape: tuple[int, int], fs: int, rng: np.random.Generator) -> np.ndarray:
    """Return rows of mean 0 and variance 1. Recorded noise is from the half that training left."""
    if kind == "white":
        return rng.normal(size=shape)
    source = _recorded_noise(kind, fs)
    starts = rng.integers(source.shape[1] - shape[1], size=(shape[0], 1))
    rows = source[np.arange(shape[0])[:, None] % 2, starts + np.arange(shape[1])]
    return (rows - rows.mean(axis=1, keepdims=True)) / rows.std(axis=1, keepdims=True)
