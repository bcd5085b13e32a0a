"""Time and memory to write and read a long recording in each format.

Each step runs in a process of its own. Memory is that process's peak, over the size of the
recording as float64. Needs Linux or macOS.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from skemd.io import Recording, read, write

FS = 250


def measure(step: str, path: Path, n_leads: int, n_times: int) -> tuple[float, float]:
    """Return the processor seconds that a step takes, and the peak memory in bytes."""
    warnings.simplefilter("ignore")
    if step == "write":
        signals = np.random.default_rng(0).standard_normal((n_leads, n_times))
        recording = Recording(np.round(signals, 3, out=signals), FS, units="mV")
    start = time.process_time()
    if step == "write":
        write(path, recording)
    elif read(path, FS).signals.shape != (n_leads, n_times):
        raise RuntimeError(f"{path.name} did not read back whole.")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return time.process_time() - start, peak * (1 if sys.platform == "darwin" else 1024)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=24)
    parser.add_argument("--leads", type=int, default=3)
    parser.add_argument("--formats", nargs="+", default=["hea", "edf", "bdf", "npy", "csv"])
    arguments = parser.parse_args()
    n_leads, n_times = arguments.leads, round(arguments.hours * 3600 * FS)
    size = 8 * n_leads * n_times
    print(f"{arguments.hours:g} h, {n_leads} leads, {FS} Hz: {size / 1e9:.2f} GB as float64")
    print("| format | write, s | write, memory | read, s | read, memory |\n|---|---|---|---|---|")
    for suffix in arguments.formats:
        cells = []
        with tempfile.TemporaryDirectory() as folder:
            for step in ("write", "read"):
                with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                    path = Path(folder, f"long.{suffix}")
                    seconds, peak = pool.submit(measure, step, path, n_leads, n_times).result()
                cells += [f"{seconds:.1f}", f"{peak / size:.1f}×"]
        print(f"| .{suffix} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
