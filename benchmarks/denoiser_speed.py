"""Measure the speed and memory of the denoiser and the beat finder.

Run python -m benchmarks.denoiser_speed [PART ...], and add --write to put the tables into
docs/performance.md. Each figure comes from a new process with one BLAS thread.
"""

import argparse
import contextlib
import functools
import io
import json
import math
import os
import resource
import signal
import subprocess
import sys
import tarfile
import tempfile
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

import skemd
from benchmarks.speed.measure import FS, best_times, describe_machine, noisy_ecg
from benchmarks.tables import publish, table

ROOT = Path(__file__).parents[1]
PREVIOUS_RELEASE, _ITS_COMMIT = "0.2.0", "1ef00fd"
_N_ROWS, _PTB_XL_RECORDS = 72, 21_799
_FEATURES = ("RhythmFeatures", "MedianBeat", "IntervalFeatures")
# Each case with its sampling rate, whether it has hum, and the rows of 10 s in one call.
_BATCHES = {
    "100 Hz": (100, False, _N_ROWS),
    "360 Hz": (360, False, _N_ROWS),
    "500 Hz": (500, False, _N_ROWS),
    "360 Hz, with hum": (360, True, _N_ROWS),
    "360 Hz, one row a call": (360, False, 1),
}
# Each case with its records, leads and minutes.
_RECORDS = {
    "one lead of 10 s": (1, 1, 1 / 6),
    f"{_N_ROWS} such leads in one call": (_N_ROWS, 1, 1 / 6),
    "twelve leads of 10 s": (1, 12, 1 / 6),
    "one lead of 30 minutes": (1, 1, 30),
}


def recording(minutes: float, fs: int = FS, *, hum: bool = True) -> np.ndarray:
    """Return ECG with white noise, and with hum so that every stage has work to do."""
    piece = resample_poly(noisy_ecg(int(min(minutes, 12) * 60 * FS))[1][0], fs, FS, padtype="line")
    piece += np.random.default_rng(0).normal(0, piece.std() / 3, len(piece))
    piece += 0.1 * hum * np.sin(2 * np.pi * 60 / fs * np.arange(len(piece)))
    return np.resize(piece, round(minutes * 60 * fs))


def _records(n_records: int, n_leads: int, minutes: float, fs: int = FS) -> np.ndarray:
    """Return records whose leads show one heart, each with its own size and noise."""
    rng, ecg = np.random.default_rng(0), recording(n_records * minutes, fs, hum=False)
    records = ecg.reshape(n_records, 1, -1) * rng.uniform(0.5, 1, (n_leads, 1))
    return records + rng.normal(0, 0.03, records.shape)


def _best_ms(call: Callable[[], object]) -> float:
    call()
    return 1000 * best_times([call], budget=0.6)[0]


def time_rows(name: str) -> list[float]:
    """Return for each of `_BATCHES` the milliseconds that a denoiser takes for a row."""
    times = []
    for fs, hum, n_rows in _BATCHES.values():
        rows = recording(n_rows / 6, fs, hum=hum).reshape(n_rows, -1)
        if name == "ecg_clean":
            call = functools.partial(_clean_with_neurokit, rows, fs)
        else:
            call = functools.partial(getattr(skemd, name)(fs=fs).fit(rows).transform, rows)
        times.append(_best_ms(call) / n_rows)
    return times


def _clean_with_neurokit(rows: np.ndarray, fs: int) -> list[np.ndarray]:
    import neurokit2

    return [neurokit2.ecg_clean(row, sampling_rate=fs) for row in rows]


def time_beats() -> list[float]:
    """Return the milliseconds that `find_beats` takes for each of `_RECORDS`."""
    inputs = (_records(*shape) for shape in _RECORDS.values())
    return [_best_ms(functools.partial(skemd.find_beats, records, FS)) for records in inputs]


def time_features() -> list[float]:
    """Return the milliseconds that the beats, the waves and each step take for 100 rows of 10 s."""
    records = _records(100, 1, 1 / 6)
    steps = (getattr(skemd, name)(fs=FS).fit(records) for name in _FEATURES)
    calls = [functools.partial(find, records, FS) for find in (skemd.find_beats, skemd.find_waves)]
    return [*map(_best_ms, calls + [functools.partial(step.transform, records) for step in steps])]


def time_threads(fs: int, n_records: int, n_leads: int) -> list[float]:
    """Return the seconds for records of 10 s on one thread and on two."""
    records = _records(n_records, n_leads, 1 / 6, fs)
    denoisers = [skemd.ECGDenoiser(fs=fs, n_jobs=n_jobs).fit(records) for n_jobs in (1, 2)]
    np.testing.assert_array_equal(*(each.transform(records[:40]) for each in denoisers))
    return best_times([functools.partial(each.transform, records) for each in denoisers], budget=2)


def time_recording(function: str, n_leads: int, minutes: float, fs: int) -> list[float]:
    """Return the seconds for one call, and the process's peak bytes beyond input and result."""

    def call(x: np.ndarray, fs: int) -> np.ndarray:
        if function in _FEATURES:
            return getattr(skemd, function)(fs=fs).fit_transform(x[None])
        return getattr(skemd, function)(x, fs)

    call(recording(0.5), FS)
    if n_leads == 1:
        x = recording(minutes, fs)
    else:  # Repeated, since making it all at once would take more memory than the call.
        n_repeats = math.ceil(minutes / 12)
        x = np.tile(_records(1, n_leads, minutes / n_repeats, fs)[0], n_repeats)
    start = time.perf_counter()
    result = call(x, fs)
    seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return [
        seconds,
        peak * (1 if sys.platform == "darwin" else 1024) - x.nbytes - np.asarray(result).nbytes,
    ]


def time_first_call() -> float:
    start = time.perf_counter()
    skemd.denoise(recording(0.5), FS)
    return time.perf_counter() - start


def time_interrupt(n_jobs: int) -> float:
    skemd.denoise(recording(0.5), FS)
    lead, delay = recording(600), 1.0
    # A job in the background inherits an ignored SIGINT.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(delay, signal.raise_signal, [signal.SIGINT]).start()
    start = time.perf_counter()
    try:
        skemd.denoise(lead, FS, n_jobs=n_jobs)
    except KeyboardInterrupt:
        return time.perf_counter() - start - delay
    raise RuntimeError("denoise ended before it was interrupted")


def _apart(function: Callable, *args: object, code: Path = ROOT, **variables: str) -> object:
    """Call one of the functions above in a new process, with the skemd that lies in `code`."""
    variables |= dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    variables["PYTHONPATH"] = os.pathsep.join([str(code), str(ROOT)])
    command = [sys.executable, "-P", __file__, "--call", json.dumps([function.__name__, *args])]
    return json.loads(subprocess.check_output(command, env=os.environ | variables))


@contextlib.contextmanager
def _previous_release(checkout: Path | None) -> Iterator[Path]:
    """Yield a folder with that release's code: the checkout, or else a copy from git."""
    if checkout:
        yield checkout.resolve()
        return
    archive = subprocess.check_output(["git", "archive", _ITS_COMMIT, "skemd"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(folder, filter="data")
        yield Path(folder)


def _beside(cases: dict, ours: list[float], others: list[list[float]]) -> list[list[str]]:
    """Return our milliseconds for each case, and those over each other method's."""
    return [
        [case, f"{own:.3g}", *(f"{own / other:.2f}×" for other in rest)]
        for case, own, *rest in zip(cases, ours, *others, strict=True)
    ]


def rates(previous: Path) -> str:
    ours = _apart(time_rows, "ECGDenoiser")
    others = {
        f"skemd {PREVIOUS_RELEASE}": _apart(time_rows, "ECGDenoiser", code=previous),
        "`ButterworthFilter`": _apart(time_rows, "ButterworthFilter"),
        "NeuroKit2 `ecg_clean`": _apart(time_rows, "ecg_clean"),
    }
    header = ["10 s at", "time, ms", *(f"against {name}" for name in others)]
    return table(header, _beside(_BATCHES, ours, list(others.values())))


def beats(previous: Path) -> str:
    rows = _beside(_RECORDS, _apart(time_beats), [_apart(time_beats, code=previous)])
    return table(["at 360 Hz", "time, ms", f"against skemd {PREVIOUS_RELEASE}"], rows)


def features() -> str:
    beats, *times = _apart(time_features)
    rows = [
        [f"`{name}`", f"{own:.3g}", f"{own / beats:.1f}×"]
        for name, own in zip(("find_waves", *_FEATURES), times, strict=True)
    ]
    return table(["100 rows of 10 s at 360 Hz", "time, ms", "against `find_beats`"], rows)


def threads() -> str:
    rows = []
    for label, fs, n_records, n_leads, scale in (
        ("76 rows of 10 s at 360 Hz", 360, 76, 1, 1),
        ("1,000 such rows", 360, 1000, 1, 1),
        (
            "PTB-XL at 100 Hz, scaled up from 100 records",
            100,
            100,
            12,
            _PTB_XL_RECORDS / 100,
        ),
    ):
        one, two = _apart(time_threads, fs, n_records, n_leads)
        rows.append([label, f"{scale * one:.3g} s", f"{scale * two:.3g} s", f"{one / two:.2f}×"])
    return table(["job", "one thread", "two threads", "speed-up"], rows)


def memory() -> str:
    rows = []
    for function, label, n_leads, minutes, fs in (
        ("denoise", "one lead of 2.4 hours at 360 Hz", 1, 144, 360),
        ("denoise", "one lead of 24 hours at 360 Hz", 1, 1440, 360),
        ("denoise", "128 leads of 30 s at 1,000 Hz", 128, 0.5, 1000),
        ("find_beats", "one lead of 2.4 hours at 360 Hz", 1, 144, 360),
        ("find_beats", "one lead of 24 hours at 360 Hz", 1, 1440, 360),
        ("find_waves", "one lead of 2.4 hours at 360 Hz", 1, 144, 360),
        ("RhythmFeatures", "two leads of 10 hours at 360 Hz", 2, 600, 360),
    ):
        seconds, peak = _apart(time_recording, function, n_leads, minutes, fs)
        rows.append([f"`{function}`", label, f"{seconds:.1f} s", f"{peak / 1e9:.2f} GB"])
    return table(["call", "recording", "time", "memory beyond input and result"], rows)


def waits() -> str:
    with tempfile.TemporaryDirectory() as folder:
        rows = [
            [label, f"{_apart(time_first_call, NUMBA_CACHE_DIR=folder):.1f} s"]
            for label in ("first call after installation", "first call of a later process")
        ]
    slowest = max(_apart(time_interrupt, n_jobs) for n_jobs in (1, 2))
    rows.append(["from Ctrl-C to the exception", f"{slowest:.2f} s"])
    return table(["`denoise`", "wait"], rows)


def main() -> None:
    compared = {"rates": rates, "beats": beats}
    alone = {"features": features, "threads": threads, "memory": memory, "waits": waits}
    names = [*compared, *alone]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(names)}; all by default")
    parser.add_argument("--write", action="store_true", help="write the tables into the manual")
    parser.add_argument(
        "--previous",
        type=Path,
        metavar="FOLDER",
        help=f"a checkout of release {PREVIOUS_RELEASE}; by default it is read from git",
    )
    parser.add_argument("--call", type=json.loads, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.call:
        warnings.simplefilter("ignore")
        print(json.dumps(globals()[args.call[0]](*args.call[1:])))
        return
    if unknown := set(args.parts) - set(names):
        parser.error(f"no such part: {', '.join(sorted(unknown))}")
    # Without this, the present code would be imported in its place, and compared with itself.
    if args.previous and not (args.previous / "skemd" / "__init__.py").is_file():
        parser.error(f"{args.previous} is no checkout of skemd")
    publish([("speed machine", f"Measured on: {describe_machine()}.")], write=args.write)
    for part in args.parts or names:
        if part in compared:
            with _previous_release(args.previous) as previous:
                text = compared[part](previous)
        else:
            text = alone[part]()
        publish([(f"speed {part}", text)], write=args.write)


if __name__ == "__main__":
    main()
