"""The test signal, the stopwatch and the tables that the speed benchmarks share."""

import itertools
import os
import platform
import time
from collections.abc import Callable, Iterable, Sequence
from importlib.metadata import version
from pathlib import Path

import numpy as np

from skemd.datasets import add_noise, fetch_mitdb, make_ecg

FS = 360
N_TIMES = 10 * FS

# A new seed for every timed call, so that no noise is reused from an earlier one.
SEEDS = itertools.count(1)


def noisy_ecg(n_times: int = N_TIMES, n_signals: int = 1) -> tuple[np.ndarray, np.ndarray]:
    """Return rows with 10 dB white noise, and without: record 100, repeated if need be."""
    if os.environ.get("SKEMD_DATA"):
        lead = fetch_mitdb(["100"], duration=None, download=False).signals[0]
    else:
        lead = make_ecg(fs=FS, duration=600, random_state=0).signals[0]
    clean = np.resize(lead, (n_signals, n_times))
    return add_noise(clean, snr=10, random_state=0), clean


def best_times(calls: Sequence[Callable[[], object]], budget: float = 2.0) -> list[float]:
    """Return each call's shortest time in seconds, taking turns until each has used `budget`."""
    times: list[list[float]] = [[] for _ in calls]
    while waiting := [i for i, spent in enumerate(times) if sum(spent) < budget]:
        for i in waiting:
            start = time.perf_counter()
            calls[i]()
            times[i].append(time.perf_counter() - start)
    return [min(spent) for spent in times]


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is measured."""
    print(f"\n{title}\n")
    for row in itertools.chain([header, ["---"] * len(header)], rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def describe_machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    signal = "MIT-BIH record 100" if os.environ.get("SKEMD_DATA") else "simulated ECG"
    return (
        f"{names[0] if names else platform.processor()}, {os.cpu_count()} cores; "
        f"Python {platform.python_version()}, Numba {version('numba')}; {signal}"
    )
