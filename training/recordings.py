"""The public recordings in SKEMD_DATA that may be trained on. `splits.toml` names them."""

import functools
import os
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import numpy as np
import wfdb
from scipy import signal

from skemd._utils.typing import FloatArray

Part = Literal["training", "validation", "test"]

SIMULATED_RHYTHMS = [
    "normal",
    "pvc",
    "multifocal_pvc",
    "atrial_tachycardia",
    "sinus_arrhythmia",
    "bundle_branch_block",
    "av_block",
    "atrial_fibrillation",
]
_NOISE_SAMPLES = 325_000  # The first half of each noise record. The second is for scoring.
_BEAT_LABELS = list("NLRAaJSVFejE/fQ")


@functools.cache
def read_splits() -> dict[str, dict[str, list[str]]]:
    """Return the names of each database's records, by part."""
    splits = tomllib.loads(Path(__file__).with_name("splits.toml").read_text(encoding="utf-8"))
    return {
        database: {part: names.split() for part, names in parts.items()}
        for database, parts in splits.items()
    }


def list_records(database: str, part: Part = "training") -> list[str]:
    """Return the paths, without suffix, of a part's records. All of them must be there."""
    return _locate(database, read_splits()[database][part])


def _locate(database: str, names: list[str]) -> list[str]:
    folder = Path(os.environ.get("SKEMD_DATA", "")) / database
    present = {path.name.partition(".")[0] for path in folder.glob("*")}
    if missing := [name for name in names if name not in present]:
        raise FileNotFoundError(
            f"{folder} lacks {len(missing)} of the records in training/splits.toml, such as "
            f"{missing[0]}. Download them, and set SKEMD_DATA to the folder above."
        )
    return [str(folder / name) for name in names]


def read(path: str, fs: int, *, start: int = 0, stop: int | None = None) -> FloatArray:
    """Return a record's leads in mV, resampled to `fs`."""
    database = Path(path).parent.name
    if database == "cinc2011":
        leads, rate = np.loadtxt(f"{path}.txt.gz", delimiter=",")[:, 1:].T / 200, 500
    elif database == "ludb":  # Its integers are µV, and its headers' gains are not usable.
        leads, rate = wfdb.rdrecord(path, physical=False).d_signal.T / 1000, 500
    else:
        record = wfdb.rdrecord(path, start, stop)
        leads, rate = np.nan_to_num(record.p_signal.T), int(record.fs)
    leads = leads - np.median(leads, axis=1, keepdims=True)
    return signal.resample_poly(leads, fs, rate, axis=1, padtype="line").astype(np.float32)


def read_beats(path: str, extension: str) -> tuple[FloatArray, np.ndarray]:
    """Return the seconds and symbols of a record's labelled beats."""
    notes = wfdb.rdann(path, extension)
    is_beat = np.isin(notes.symbol, _BEAT_LABELS)
    return notes.sample[is_beat] / wfdb.rdheader(path).fs, np.array(notes.symbol)[is_beat]


def read_noises(fs: int) -> dict[str, FloatArray]:
    """Return both channels of the recorded wander, electrode motion and muscle noise."""
    paths = _locate("nstdb", ["bw", "em", "ma"])
    return {Path(path).name: read(path, fs, stop=_NOISE_SAMPLES) for path in paths}


def read_episodes(path: str, fs: int, least: float) -> Iterator[FloatArray]:
    """Yield the leads of a vfdb record's ventricular episodes that last `least` seconds or more."""
    leads, notes = read(path, fs), wfdb.rdann(path, "atr")
    starts = notes.sample * fs // 250
    stops = [*starts[1:], leads.shape[1]]
    for start, stop, note in zip(starts, stops, notes.aux_note, strict=True):
        if note.strip("(\0") in ("VT", "VFL", "VF", "VFIB") and stop - start >= least * fs:
            yield leads[:, start:stop]
