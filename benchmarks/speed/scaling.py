"""Threads, cached searches, long recordings, start-up and Ctrl-C."""

import functools
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

import numpy as np
from measure import FS, SEEDS, best_times, noisy_ecg, print_table
from peers import METHODS, run_skemd
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import skemd
from skemd.recipes import eemd_custom

_FIRST_RESULT = """
import time, numpy, sklearn
start = time.perf_counter()
import skemd
skemd.{estimator}.fit_transform([numpy.sin(numpy.arange(3600) / 90) ** 200])
print(time.perf_counter() - start)
"""
_LONG = """
import sys, time, numpy, skemd
X = numpy.load(sys.argv[1])
decomposer = {decomposer}
decomposer.fit_transform(X[:, :1000])
print("ready", flush=True)
start = time.perf_counter()
decomposer.fit_transform(X)
seconds = time.perf_counter() - start
status = open("/proc/self/status").read().split()
print(seconds, 1024 * int(status[status.index("VmHWM:") + 1]))
"""


def _python(code: str, *args: str, **env: str) -> subprocess.Popen[str]:
    command = [sys.executable, "-c", code, *args]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, env=os.environ | env, text=True, **pipes)


def _last_numbers(process: subprocess.Popen[str]) -> list[float]:
    output, errors = process.communicate()
    if process.returncode:
        raise RuntimeError(errors)
    return [float(word) for word in output.splitlines()[-1].split()]


def threads() -> None:
    def rows() -> Iterator[list[object]]:
        cases = [*((m, 1) for m in METHODS[1:]), *((m, 32) for m in METHODS), ("EMD", 256)]
        for method, n_signals in cases:
            X, _ = noisy_ecg(n_signals=n_signals)
            seed = {} if method == "EMD" else {"random_state": 0}
            results = [getattr(skemd, method)(n_jobs=n, **seed).fit_transform(X) for n in (1, 2)]
            calls = [functools.partial(run_skemd, method, X, (10, 100), n) for n in (1, 2)]
            one, two = best_times(calls, budget=3)
            yield [method, n_signals, f"{one / two:.2f}×", np.array_equal(*results)]

    print_table("Two threads against one", ["", "signals", "speed-up", "same bits"], rows())


def search() -> None:
    noisy, clean = noisy_ecg(n_signals=10)
    pipe = make_pipeline(
        skemd.EEMD(random_state=0), skemd.ModeThresholder(function="custom"), skemd.Reconstructor()
    )
    pipe.fit_transform(noisy[:1])
    grid = {"modethresholder__alpha": np.linspace(0.1, 1, 10)}
    seconds, scores = [], []
    with tempfile.TemporaryDirectory() as folder:
        for memory in (None, folder):
            start = time.perf_counter()
            found = GridSearchCV(pipe.set_params(eemd__memory=memory), grid, cv=5).fit(noisy, clean)
            seconds.append(time.perf_counter() - start)
            scores.append(found.cv_results_["mean_test_score"])
    row = [*(f"{s:.1f} s" for s in seconds), f"{seconds[0] / seconds[1]:.1f}×"]
    print_table(
        "10 values of alpha, 5 folds, 10 windows of 10 s, default EEMD",
        ["no cache", "empty cache", "speed-up", "same scores"],
        [[*row, np.array_equal(*scores)]],
    )


def ensemble_search() -> None:
    """Time a search over ε, ensemble size and α against the sifting that it cannot avoid."""
    noisy, clean = noisy_ecg(n_signals=4)
    epsilons, sizes = [0.1, 0.2, 0.4], [25, 50, 100, 200]

    def ensembles() -> None:
        seed = next(SEEDS)
        for epsilon in epsilons:
            skemd.EEMD(epsilon=epsilon, n_trials=200, random_state=seed).fit_transform(noisy)

    def search_over(n_trials: list[int]) -> None:
        grid = {
            "decompose__epsilon": epsilons,
            "decompose__n_trials": n_trials,
            "threshold__alpha": [0.1, 0.3, 0.5, 0.7, 0.9],
        }
        with tempfile.TemporaryDirectory() as folder:
            pipe = eemd_custom(random_state=next(SEEDS)).set_params(decompose__memory=folder)
            GridSearchCV(pipe, grid, cv=4).fit(noisy, clean)

    skemd.EEMD(n_trials=2).fit_transform(noisy)  # Loads the kernels.
    searches = [functools.partial(search_over, order) for order in (sizes, sizes[::-1])]
    alone, *seconds = best_times([ensembles, *searches], budget=6)
    print_table(
        "3 values of epsilon, 4 of n_trials, 5 of alpha, 4 folds, 4 windows of 10 s, empty cache",
        ["n_trials", "search", "three ensembles of 200 alone", "ratio"],
        [
            [order, f"{spent:.2f} s", f"{alone:.2f} s", f"{spent / alone:.2f}"]
            for order, spent in zip(("rising", "falling"), seconds, strict=True)
        ],
    )


def long_recordings() -> None:
    cases = [
        *(("EMD(max_imfs=12)", minutes) for minutes in (3, 30, 300)),
        *(("CEEMDAN(max_imfs=12, n_trials=10)", minutes) for minutes in (3, 30, 300)),
        ("EEMD()", 30),
        ("CEEMDAN()", 30),
    ]

    def rows(path: str) -> Iterator[list[object]]:
        for decomposer, minutes in cases:
            np.save(path, noisy_ecg(minutes * 60 * FS)[0])
            code = _LONG.format(decomposer=f"skemd.{decomposer}")
            seconds, peak = _last_numbers(_python(code, path))
            per_minute = f"{1e3 * seconds / minutes:.1f} ms"
            yield [
                f"`{decomposer}`",
                minutes,
                f"{seconds:.2f} s",
                per_minute,
                f"{peak / 1e9:.2f} GB",
            ]

    with tempfile.TemporaryDirectory() as folder:
        header = ["", "minutes", "time", "per minute", "peak memory of the process"]
        print_table("One lead at 360 Hz (needs Linux)", header, rows(f"{folder}/lead.npy"))


def start_up() -> None:
    def rows() -> Iterator[list[str]]:
        for estimator in ("EMD()", "CEEMDAN()"):
            code = _FIRST_RESULT.format(estimator=estimator)
            with tempfile.TemporaryDirectory() as cache:
                cold, *warm = (
                    _last_numbers(_python(code, NUMBA_CACHE_DIR=cache))[0] for _ in range(6)
                )
            yield [f"`{estimator}`", f"{cold:.1f} s", f"{np.median(warm):.2f} s"]

    header = ["", "first ever", "new process, median of 5"]
    print_table("From `import sklearn` to the first result", header, rows())


def interrupt() -> None:
    # A job in the background inherits an ignored SIGINT, and would pass that on.
    signal.signal(signal.SIGINT, signal.default_int_handler)

    def rows(path: str) -> Iterator[list[str]]:
        for decomposer in ("EMD(n_sifts=1000)", "EEMD(n_jobs=2)", "CEEMDAN()"):
            process = _python(_LONG.format(decomposer=f"skemd.{decomposer}"), path)
            process.stdout.readline()
            time.sleep(2)
            start = time.perf_counter()
            process.send_signal(signal.SIGINT)
            if "KeyboardInterrupt" not in process.communicate()[1]:
                raise RuntimeError(f"{decomposer} was not interrupted")
            yield [f"`{decomposer}`", f"{time.perf_counter() - start:.2f} s"]

    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/lead.npy", noisy_ecg(30 * 60 * FS)[0])
        print_table("From Ctrl-C to exit, 30 minutes", ["", "time"], rows(f"{folder}/lead.npy"))
