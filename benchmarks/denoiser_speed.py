"""Measure the denoiser's speed and memory: python -m benchmarks.denoiser_speed [PART ...]."""

import argparse
import functools
import os
import resource
import signal
import sys
import threading
import time
from collections.abc import Iterator

# One thread, set before NumPy loads.
for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
    os.environ[variable] = "1"

import numpy as np  # noqa: E402

from benchmarks.speed.measure import (  # noqa: E402
    FS,
    best_times,
    describe_machine,
    noisy_ecg,
    print_table,
)
from skemd import ICEEMDAN, ECGDenoiser, denoise  # noqa: E402


def recording(minutes: float) -> np.ndarray:
    """Return ECG with white noise and hum, so that every step has work to do."""
    piece = noisy_ecg(3 * 60 * FS)[0][0]
    piece += 0.1 * np.sin(2 * np.pi * 50 / FS * np.arange(len(piece)))
    return np.resize(piece, round(minutes * 60 * FS))


def rates() -> Iterator[list[str]]:
    rows, lead = recording(3).reshape(-1, 10 * FS), recording(60)
    without_hum = noisy_ecg(len(lead))[0]
    default = ECGDenoiser(fs=FS).fit(rows)
    empirical = ECGDenoiser(fs=FS, decomposer=ICEEMDAN(random_state=0)).fit(rows)
    for name, call, samples in (
        ("`ECGDenoiser`, rows of 10 s", default.transform, rows),
        ("the same with `ICEEMDAN`", empirical.transform, rows[:4]),
        ("`denoise`", functools.partial(denoise, fs=FS), lead),
        ("`denoise`, no hum", functools.partial(denoise, fs=FS), without_hum),
        ("`denoise`, `n_jobs=2`", functools.partial(denoise, fs=FS, n_jobs=2), lead),
    ):
        call(samples)  # Starts the workers, and makes ICEEMDAN's noise.
        (seconds,) = best_times([functools.partial(call, samples)], budget=2.5)
        yield [name, f"{samples.size / FS / seconds:.0f}"]


def _timed(minutes: float) -> list[str]:
    lead = recording(minutes)
    start = time.process_time()
    denoise(lead, FS)
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak *= 1 if sys.platform == "darwin" else 1024
    return [f"{minutes:g}", f"{seconds:.2f}", f"{60 * minutes / seconds:.0f}", f"{peak / 1e6:.0f}"]


def interrupts() -> Iterator[list[str]]:
    lead, delay = recording(120), 1.0
    # A job in the background inherits an ignored SIGINT.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for n_jobs in (1, 2):
        threading.Timer(delay, signal.raise_signal, [signal.SIGINT]).start()
        start = time.perf_counter()
        try:
            denoise(lead, FS, n_jobs=n_jobs)
        except KeyboardInterrupt:
            yield [str(n_jobs), f"{time.perf_counter() - start - delay:.2f}"]
        else:
            raise RuntimeError("denoise ended before it was interrupted")


def main() -> None:
    by_length = ["minutes", "processor seconds", "times real time", "peak of the process, MB"]
    parts = {
        "rates": (["call", "times real time"], rates()),
        "lengths": (by_length, map(_timed, (3, 30, 300))),
        "day": (by_length, map(_timed, [24 * 60])),
        "interrupt": (["`n_jobs`", "seconds from Ctrl-C to the exception"], interrupts()),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}; all by default")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    print(describe_machine())
    denoise(recording(1), FS)  # Loads or compiles the kernels.
    for part in chosen:
        print_table(part.capitalize(), *parts[part])


if __name__ == "__main__":
    main()
