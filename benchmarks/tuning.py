"""Measure what tuning by SURE loses, into the manual: python -m benchmarks.tuning."""

import argparse
import tempfile

import numpy as np
from joblib import Memory
from sklearn.model_selection import ParameterGrid

from benchmarks.papers.page import FS
from benchmarks.tables import publish, table
from skemd import RangeSelector
from skemd.datasets import add_noise, fetch_mitdb, make_ecg
from skemd.metrics import ser, sure
from skemd.recipes import eemd_custom

RECORDS = (109, 111, 114, 118, 201, 209, 220, 223)
RHYTHMS = ("normal", "pvc")
N_WINDOWS = 6
EPSILONS = [0.1, 0.2, 0.4]
GRIDS = {
    "ε, α, `scale`": {
        "decompose__epsilon": EPSILONS,
        "threshold__alpha": [0.1, 0.5, 0.9],
        "threshold__scale": [0.2, 0.4, 0.6, 0.8, 1.0],
    },
    "ε, k": {
        "decompose__epsilon": EPSILONS,
        "threshold": [RangeSelector()],
        "threshold__k": [1, 2, 3, 4, 5, 6],
    },
}
OTHER_NOISES = {
    "fgn": "fractional Gaussian, H = 0.8",
    "ma": "recorded muscle noise",
    "em": "recorded electrode motion",
    "mains": "50 Hz hum",
}


def clean_signals() -> np.ndarray:
    """Return a minute of each record and then each rhythm, as (n_sources, n_windows, n_times)."""
    recorded = fetch_mitdb(RECORDS, n_windows=N_WINDOWS, start=60).signals
    simulated = [
        make_ecg(fs=FS, duration=10 * N_WINDOWS, rhythm=rhythm, random_state=seed).signals
        for seed, rhythm in enumerate(RHYTHMS)
    ]
    return np.concatenate([recorded, *simulated], axis=None).reshape(-1, N_WINDOWS, 10 * FS)


def scores(kind: str, snr: float) -> dict[str, np.ndarray]:
    """Return each grid's SER and SURE, of shape (2, n_candidates, n_sources, n_windows)."""
    clean = clean_signals()
    noisy = add_noise(clean, kind, snr=snr, fs=FS, random_state=snr)
    with tempfile.TemporaryDirectory() as cache:

        def score(params: dict) -> tuple[np.ndarray, np.ndarray]:
            pipeline = eemd_custom(n_trials=50, random_state=0)
            pipeline.set_params(decompose__memory=cache, **params)
            truth = ser(clean, pipeline.fit_transform(noisy), remove_mean=True, average=False)
            return truth, sure(pipeline, noisy, average=False)

        return {
            name: np.stack([score(params) for params in ParameterGrid(grid)], axis=1)
            for name, grid in GRIDS.items()
        }


def chosen_and_best(measured: np.ndarray, pool: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """Return the SER of SURE's choice and of the best point, when a search sees the axes `pool`."""
    truth, estimate = measured.mean(axis=pool)
    return np.take_along_axis(truth, estimate.argmin(axis=0)[None], axis=0)[0], truth.max(axis=0)


def loss(measured: np.ndarray, pool: tuple[int, ...]) -> np.ndarray:
    chosen, best = chosen_and_best(measured, pool)
    return best - chosen


def white_row(measured: np.ndarray) -> list[str]:
    recorded, simulated = np.split(measured, [len(RECORDS)], axis=2)
    by_record, by_window = loss(recorded, (3,)), loss(measured, ())
    return [
        f"{loss(recorded, (2, 3)):.2f}",
        f"{by_record.mean():.2f}, {by_record.max():.2f}",
        f"{loss(simulated, (3,)).mean():.2f}, {loss(simulated, (3,)).max():.2f}",
        f"{by_window.mean():.2f}, {by_window.max():.2f}",
    ]


def other_row(grids: dict[str, np.ndarray]) -> list[str]:
    pairs = (chosen_and_best(grid[:, :, : len(RECORDS)], (2, 3)) for grid in grids.values())
    return [f"{chosen:.1f} of {best:.1f}" for chosen, best in pairs]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cache", metavar="FOLDER", help="resume an interrupted run from here")
    cached = Memory(parser.parse_args().cache, verbose=0).cache(scores)
    white = {snr: cached("white", snr) for snr in (0, 5, 10)}
    sizes = ["all records", "one record", "one simulated minute", "one window"]
    tables = {
        "white": table(
            ["tuned", "input SNR, dB", *sizes],
            [[name, snr, *white_row(white[snr][name])] for name in GRIDS for snr in white],
        ),
        "other": table(
            ["noise at 5 dB", *GRIDS],
            [["white", *other_row(white[5])]]
            + [[label, *other_row(cached(kind, 5))] for kind, label in OTHER_NOISES.items()],
        ),
    }
    publish(tables.items())


if __name__ == "__main__":
    main()
