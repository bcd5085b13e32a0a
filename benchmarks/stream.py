"""Print the figures of docs/stream.md. SKEMD_DATA must hold mitdb/ and nstdb/."""

import functools
import os
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.tables import print_cases, table
from skemd import DenoiserStream, denoise
from skemd.datasets import add_noise, fetch_mitdb, make_ecg
from skemd.metrics import ser
from skemd.recipes import eemd_garrote

FS = 360
# The networks never saw the first five. The others have many ventricular beats.
RECORDS = [100, 103, 111, 113, 121, 106, 119, 208]
WITH_LONE_ECTOPY = [106, 108, 109, 114, 116, 118, 124, 201, 205, 215, 223]
NOISES = {"white": "white", "muscle": "ma", "motion": "em", "wander": "bw"}
DELAYS = (0.3, 0.5, 1, 2)
spoil = functools.partial(add_noise, snr=5, fs=FS, span=(0.5, 1), download=False, random_state=0)
fetch = functools.partial(fetch_mitdb, band=(0.5, None), download=False)


def replay(x: np.ndarray, delay: float = 0.5) -> np.ndarray:
    stream = DenoiserStream(fs=FS, delay=delay)
    return np.concatenate([stream.push(x), stream.flush()])


METHODS = {"`denoise`": functools.partial(denoise, fs=FS), "stream": replay}


def quality() -> str:
    """Score a minute of each record, the stream's start and end included."""
    clean = fetch(RECORDS, start=600, duration=60, n_windows=1).signals
    noisy = [spoil(clean, kind) for kind in NOISES.values()]
    methods = {"`denoise`": METHODS["`denoise`"]}
    methods |= {f"delay of {d} s": functools.partial(replay, delay=d) for d in DELAYS}
    scores = {
        name: [np.mean(ser(clean, np.array([*map(method, X)]), remove_mean=True)) for X in noisy]
        for name, method in methods.items()
    }
    best = np.mean(scores["`denoise`"])
    rows = [
        [name, *(f"{value:.1f}" for value in (*row, np.mean(row))), f"{best - np.mean(row):.2f}"]
        for name, row in scores.items()
    ]
    return table(["Method", *map(str.capitalize, NOISES), "Mean", "Loss"], rows)


def first_ectopic_beats() -> Iterator[np.ndarray]:
    """Yield 22 s in which the beat at 20 s is the first ventricular one, twice for each record."""
    for record in WITH_LONE_ECTOPY:
        data = fetch(record, duration=None)
        beats = data.beats[0][data.labels[0] == "V"]
        for beat in beats[np.diff(beats, prepend=0) > 20 * FS][:2]:
            yield data.signals[0, beat - 20 * FS : beat + 2 * FS]


def ectopy() -> str:
    """Measure the height of those beats' QRS complexes, from peak to peak."""
    clean, qrs = np.array([*first_ectopic_beats()]), slice(round(19.9 * FS), round(20.1 * FS))
    rows = []
    for noise, X in {"none": clean, "muscle": spoil(clean, "ma")}.items():
        for name, method in METHODS.items():
            kept = 100 * np.ptp([method(x)[qrs] for x in X], axis=1) / np.ptp(clean[:, qrs], axis=1)
            rows.append([noise, name, f"{np.median(kept):.0f}", f"{kept.min():.0f}"])
    return table(["noise", "method", f"% kept, median of {len(clean)}", "least"], rows)


def pauses() -> str:
    """Drop three beats from simulated hearts, and see how much of them is drawn in."""
    hearts = functools.partial(make_ecg, 10, fs=FS, duration=25, heart_rate=60, random_state=0)
    whole, clean = hearts().signals, hearts(dropped_at=[20.5, 21.5, 22.5]).signals
    lost, rows = whole - clean, []
    in_pause = np.abs(lost) > 0.01
    for noise in ("muscle", "motion"):
        X = spoil(clean, NOISES[noise])
        for name, method in {"input": np.copy, **METHODS}.items():
            errors = np.array([*map(method, X)]) - clean
            errors -= np.median(errors, axis=1, keepdims=True)
            drawn = 100 * (errors * lost).sum(axis=1) / np.square(lost).sum(axis=1)
            tallest = 100 * np.abs(errors * in_pause).max(axis=1) / whole.max(axis=1)
            cells = (f"{np.median(each):.0f} ({each.max():.0f})" for each in (drawn, tallest))
            rows.append([noise, name, *cells])
    return table(["noise", "method", "% drawn, median (most)", "tallest error, % of R"], rows)


def share_of_a_core(fs: int, n_leads: int, **options: object) -> str:
    """Time chunks of 0.2 s for 20 s, once the window is full."""
    ecg = make_ecg(fs=fs, duration=40, random_state=0).signals
    x = add_noise(ecg * np.linspace(1, 2, n_leads)[:, None], snr=5, random_state=0)
    stream = DenoiserStream(fs=fs, **options)
    stream.push(x[:, : 20 * fs])
    started = time.process_time()
    for chunk in np.split(x[:, 20 * fs :], 100, axis=1):
        stream.push(chunk)
    return f"{100 * (time.process_time() - started) / 20:.1f}"


def speed() -> str:
    rows = [[f"1 lead, 360 Hz, `delay={d}`", share_of_a_core(FS, 1, delay=d)] for d in DELAYS]
    rows += [
        ["1 lead, 1000 Hz", share_of_a_core(1000, 1)],
        ["12 leads, 500 Hz", share_of_a_core(500, 12)],
        ["`eemd_garrote()`, `window=5`", share_of_a_core(FS, 1, denoiser=eemd_garrote(), window=5)],
    ]
    return table(["stream", "% of a core"], rows)


def memory() -> str:
    """Follow the process's memory, on Linux, through a day. The long delay makes that quick."""
    hour = add_noise(np.tile(make_ecg(fs=FS, duration=60, random_state=0).signals[0], 60), snr=5)
    stream, rows = DenoiserStream(fs=FS, delay=10), []
    for n_hours in range(1, 25):
        for chunk in np.split(hour, 18_000):
            stream.push(chunk)
        n_pages = int(Path("/proc/self/statm").read_text(encoding="ascii").split()[1])
        rows.append([n_hours, f"{n_pages * os.sysconf('SC_PAGE_SIZE') / 1e6:.1f}"])
    return table(["hours", "MB"], [rows[0], *rows[5::6]])


CASES = {case.__name__: case for case in (quality, ectopy, pauses, speed, memory)}


if __name__ == "__main__":
    print_cases(CASES, description=__doc__)
