"""Denoising the ECG of people who move."""

import functools
import warnings
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from sklearn.base import BaseEstimator

import skemd
from benchmarks.quality.cases import FS, Column, select, summarise
from benchmarks.quality.methods import make_denoisers
from benchmarks.quality.records import Denoiser, band_pass, butterworth, held_out, read_wearable
from benchmarks.tables import table
from skemd.comparison import Comparison

# Each noise, with the start of its recordings' names.
NOISES = {"running": "run", "walking": "walk", "arms": "arms", "squats": "squat", "EMG": "emg"}
UNREADABLE = 4  # The worst of the grades that the recordings of exercise have for every 2 s.


def _add_in_turn(noises: np.ndarray, clean: np.ndarray, *, snr: float, **_: object) -> np.ndarray:
    """Give each row the next of the recorded noises. No denoiser here learns, so none is spared."""
    rows = np.resize(noises, clean.shape)
    return clean + rows * (clean.std(axis=1) / rows.std(axis=1))[:, None] * 10 ** (-snr / 20)


def score(denoisers: Mapping[str, BaseEstimator], snrs: Sequence[float]) -> Comparison:
    """Add each noise to 30 s of ten MIT-BIH records, and compare the denoisers."""
    hosts, recorded = read_wearable("hosts"), read_wearable("noise")
    noises = {
        title: np.array([noise["x"] for name, noise in recorded.items() if name.startswith(start)])
        for title, start in NOISES.items()
    }
    result = skemd.compare(
        denoisers,
        np.array([host["x"] for host in hosts.values()]),
        fs=FS,
        noises={title: functools.partial(_add_in_turn, rows) for title, rows in noises.items()},
        snrs=snrs,
        groups=list(hosts),
    )
    for error in result.failures.values():
        raise error
    return result


def _on_exercise(denoise: Denoiser) -> list[str]:
    """Clean recordings as they are. They have no reference, so only what goes can be measured."""
    removed, warned = [], []
    for name, record in read_wearable("ctu").items():
        x, fs = record["x"], record["fs"]
        with warnings.catch_warnings(record=True, action="always") as caught:
            cleaned = denoise(x, fs)
        if record["grades"].max() < UNREADABLE:
            warned.append(bool(caught))
        if name.endswith("run"):
            gone, whole = band_pass(np.array([x - cleaned, x]), fs, 3, 20).var(axis=1)
            removed.append(100 * gone / whole)
    return [f"{np.median(removed):.0f}", f"{sum(warned)} of {len(warned)}"]


def tables() -> Iterator[tuple[str, str]]:
    denoisers = make_denoisers(["default", "butterworth"])
    ours = next(iter(denoisers))
    columns: dict[str, Column] = {noise: ("ser", [noise], 1) for noise in NOISES}
    result, rows = score(denoisers, snrs=[5, 0]), []
    for snr in (5, 0):
        part = select(result, "snr", [snr])
        every, unseen = (
            summarise(each, columns) for each in (part, select(part, "group", held_out("mitdb")))
        )
        rows += [[f"{snr} dB", name, *every[name]] for name in denoisers]
        rows.insert(-1, [f"{snr} dB", f"{ours}, held-out records", *unseen[ours]])
    yield "wearables", table(["input SNR", "SER, dB", *columns], rows)

    header = ["", "3 to 20 Hz removed from runs, %", "readable recordings with a warning"]
    methods = {"`denoise`": skemd.denoise, "Butterworth": butterworth}
    yield "exercise", table(header, [[name, *_on_exercise(f)] for name, f in methods.items()])
