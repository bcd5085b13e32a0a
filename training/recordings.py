"""The public recordings in SKEMD_DATA that may be trained on, and those that are held out."""

import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import wfdb
from scipy import signal

from skemd._utils.typing import FloatArray

# No network sees these. Of MIT-BIH, they are five patients outside the usual DS1 split.
HELD_OUT = {
    "mitdb": "100 103 111 113 121",
    "qtdb": "sel100 sel103 sel123 sel233 sel302 sel307 sel820 sel853 sel16420 sel16795 sele0106 "
    "sel49 sel14046 sel15814",
    "ludb": "45 51 83 93 95 101 109 111 129 173",
    "vfdb": "420 426 609",
}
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


def list_records(database: str, pattern: str = "*.hea") -> list[str]:
    """Return the paths, without suffix, of the records to train on."""
    folder = Path(os.environ["SKEMD_DATA"]) / database
    names = [path.name.partition(".")[0] for path in sorted(folder.glob(pattern))]
    if database in HELD_OUT:
        names = [name for name in names if name not in HELD_OUT[database].split()]
    elif database in ("ptbxl", "cinc2011", "cinc2017"):
        names = names[len(names) // 4 :]
    if not names:
        raise FileNotFoundError(f"{folder} holds no records. Set SKEMD_DATA to their folder.")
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
    return {Path(path).name: read(path, fs, stop=_NOISE_SAMPLES) for path in list_records("nstdb")}


def read_episodes(fs: int, rhythms: tuple[str, ...], least: float) -> Iterator[FloatArray]:
    """Yield the leads of each episode of `rhythms` in vfdb that lasts `least` seconds or more."""
    for path in list_records("vfdb"):
        leads, notes = read(path, fs), wfdb.rdann(path, "atr")
        starts = notes.sample * fs // 250
        stops = [*starts[1:], leads.shape[1]]
        for start, stop, note in zip(starts, stops, notes.aux_note, strict=True):
            if note.strip("(\0") in rhythms and stop - start >= least * fs:
                yield leads[:, start:stop]
