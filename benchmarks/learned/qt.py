"""The heavy-noise test on the QT Database, after the protocol of TFCDiff (arXiv 2511.16627)."""

import functools
from collections.abc import Iterator, Sequence

import numpy as np
import wfdb
from scipy import ndimage, signal
from sklearn.pipeline import Pipeline

from benchmarks.quality.cases import FS
from benchmarks.quality.records import folder
from benchmarks.tables import table
from skemd import ECGDenoiser, recipes
from skemd.datasets import fetch_nstdb
from skemd.metrics import snr_improvement

# The denoiser's networks were trained on none of these.
TEST_RECORDS = (
    *("sel123", "sel233", "sel302", "sel307", "sel820", "sel853"),
    *("sel16420", "sel16795", "sele0106", "sel49", "sel14046", "sel15814"),
)
_RECORDED_FS = 250
_N_TIMES = 10 * FS
_FIRST_HALF, _SECOND_HALF = slice(325_000), slice(325_000, None)


@functools.cache
def _recorded(kind: str) -> np.ndarray:
    """Return both channels of a noise record."""
    return fetch_nstdb(kind, duration=None, lead=None).signals[0]


def _stretch(samples: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    start = rng.integers(len(samples) - _N_TIMES)
    return samples[start : start + _N_TIMES]


def training_records() -> list[str]:
    return sorted({path.stem for path in folder("qtdb").glob("*.hea")} - set(TEST_RECORDS))


def references(name: str) -> list[np.ndarray]:
    """Return a record's leads: band-passed, smoothed, levelled beat by beat and resampled."""
    path = str(folder("qtdb") / name)
    band = signal.butter(5, [0.5, 40], "bandpass", fs=_RECORDED_FS, output="sos")
    leads = ndimage.uniform_filter1d(signal.sosfiltfilt(band, wfdb.rdrecord(path).p_signal.T), 9)
    for number, lead in enumerate(leads):
        labels = wfdb.rdann(path, f"pu{number}")
        beats = labels.sample[np.equal(labels.symbol, "N")]
        lead -= ndimage.uniform_filter1d(_lines(lead, (beats[:-1] + beats[1:]) // 2), 25)
    return list(signal.resample_poly(leads, FS, _RECORDED_FS, axis=1))


def _lines(lead: np.ndarray, joins: np.ndarray) -> np.ndarray:
    """Fit a straight line to each piece between two joins."""
    time = np.arange(len(lead))
    piece = np.searchsorted(joins, time, side="right")

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(piece, values)[piece] / np.bincount(piece)[piece]

    centred = time - mean(time)
    return mean(lead) + centred * mean(centred * lead) / np.maximum(mean(centred**2), 1e-9)


def windows(records: Sequence[str], n_each: int, rng: np.random.Generator) -> np.ndarray:
    leads = (lead for name in records for lead in references(name))
    return np.array([_stretch(lead, rng) for lead in leads for _ in range(n_each)])


def corrupt(clean: np.ndarray, span: slice, rng: np.random.Generator) -> np.ndarray:
    """Add a random blend of the recorded noises, at 0.2 to 2 times each row's range."""
    noisy = clean.copy()
    for i, row in enumerate(noisy):
        wander, motion, muscle = (
            _stretch(_recorded(kind)[i % 2, span], rng) for kind in ("bw", "em", "ma")
        )
        slow, moving = rng.integers(0, 101, 2)
        noise = slow * wander + (100 - slow) * (moving * motion + (100 - moving) * muscle)
        row += noise * rng.uniform(0.2, 2) * np.ptp(row) / np.ptp(noise)
    return noisy


@functools.cache
def train() -> Pipeline:
    """Fit the recipe on four windows of each lead of the other records."""
    rng = np.random.default_rng(0)
    clean = windows(training_records(), 4, rng)
    return recipes.learned(fs=FS, random_state=0).fit(corrupt(clean, _FIRST_HALF, rng), clean)


def tables() -> Iterator[tuple[str, str]]:
    model, rng = train(), np.random.default_rng(1)
    clean = windows(TEST_RECORDS, 20, rng)
    noisy = corrupt(clean, _SECOND_HALF, rng)
    modes = model[0].transform(noisy)
    outputs = {
        "`ECGDenoiser`": ECGDenoiser(fs=FS).fit_transform(noisy),
        "`recipes.learned`, first round alone": model["refine"].estimator_.transform(modes),
        "`recipes.learned`": model[1:].transform(modes),
    }
    rows = [[name, f"{snr_improvement(clean, x, noisy):.1f}"] for name, x in outputs.items()]
    yield "qt", table(["method", "gain in SNR, dB"], rows)
