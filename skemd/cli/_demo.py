"""`skemd demo`: the default denoiser, then a pipeline tuned by a search, on unseen signals."""

import os
from argparse import Namespace
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline

from skemd._utils.typing import FloatArray
from skemd.cli._console import report, say
from skemd.cli._figures import check_plot_name, load_pyplot, saving
from skemd.datasets import add_noise, fetch_mitdb, make_ecg
from skemd.decomposition import EEMD
from skemd.denoising import ECGDenoiser
from skemd.io._interface import check_targets
from skemd.metrics import prd, ser, ser_scorer
from skemd.plotting import plot_denoising
from skemd.reconstruction import Reconstructor
from skemd.thresholding import ModeThresholder

_FS = 360.0
_DURATION = 10.0
_SNR = 5
_TUNING_RECORDS = (101, 106, 115, 119)
_TEST_RECORDS = (100, 103, 113, 121)
_GRID = {
    "decompose__epsilon": [0.1, 0.3],
    "decompose__n_trials": [20, 50],
    "threshold__alpha": [0.3, 0.8],
}
_SECONDS_DRAWN = 5
# In the title of a PNG, it marks a plot that the next demo may replace.
_SIGNATURE = "Made by skemd demo"


def run(arguments: Namespace) -> int:
    """Run the demo, and return the exit status."""
    path = arguments.plot
    check_plot_name(path)
    force = arguments.force or _is_earlier_plot(path)
    check_targets([path], force=force)
    tuning, test, origin = _clean_signals(arguments.seed)
    rng = np.random.default_rng(arguments.seed)
    noisy_tuning, noisy = (add_noise(x, snr=_SNR, random_state=rng) for x in (tuning, test))
    say(f"{origin}\nEach signal lasts {_DURATION:g} s and gets white noise at {_SNR} dB SNR.")

    say(f"\n1. ECGDenoiser(fs={_FS:g}) needs no tuning and no clean signal.")
    results = {"ECGDenoiser": ECGDenoiser(fs=_FS).fit_transform(noisy)}

    say("2. GridSearchCV tunes EEMD with a custom threshold, on the tuning signals.")
    search = _make_search(arguments).fit(noisy_tuning, tuning)
    for name, values in _GRID.items():
        best = search.best_params_[name]
        say(f"   {name.partition('__')[2]:<9} {best:<4} chosen from {values}")
    results["Tuned EEMD"] = search.transform(noisy)

    say("\nOn the test signals, which the search did not see (means removed):")
    say(f"   {'':<20}{'SER (dB)':>9}{'PRD (%)':>9}")
    rows = {"Before": noisy} | {f"After {name}": result for name, result in results.items()}
    for name, signals in rows.items():
        scores = (metric(test, signals, remove_mean=True) for metric in (ser, prd))
        say(f"   {name:<20}" + "".join(f"{score:>9.1f}" for score in scores))

    try:
        figure = _draw(test[0], noisy[0], {name: result[0] for name, result in results.items()})
    except ImportError as error:
        report(f"warning: No plot is saved. {error}")
        return 0
    with saving(figure, path, force=force) as staging:
        marks = {"metadata": {"Title": _SIGNATURE}} if path.suffix.lower() == ".png" else {}
        figure.savefig(staging, **marks)
    say(f"\nSaved {path}. For a file of your own: skemd denoise FILE -o clean.csv --plot clean.png")
    return 0


def _is_earlier_plot(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return f"Title\0{_SIGNATURE}".encode() in file.read(1024)


def _clean_signals(seed: int) -> tuple[FloatArray, FloatArray, str]:
    """Return signals to tune on, signals of other subjects to test on, and where they are from."""
    if os.environ.get("SKEMD_DATA"):
        try:
            tuning, test = (
                fetch_mitdb(
                    records, duration=_DURATION, n_windows=1, band=(0.5, None), download=False
                ).signals
                for records in (_TUNING_RECORDS, _TEST_RECORDS)
            )
        except (OSError, ImportError) as error:
            report(f"warning: SKEMD_DATA cannot be used, so the ECG is simulated. {error}")
        else:
            origin = (
                f"MIT-BIH records {_TUNING_RECORDS} to tune on, and {_TEST_RECORDS} to test on."
            )
            return tuning, test, origin
    n_tuning, n_test = len(_TUNING_RECORDS), len(_TEST_RECORDS)
    signals = make_ecg(n_tuning + n_test, fs=_FS, duration=_DURATION, random_state=seed).signals
    origin = f"Simulated ECG: {n_tuning} signals to tune on, and {n_test} others to test on."
    return signals[:n_tuning], signals[n_tuning:], origin


def _make_search(arguments: Namespace) -> GridSearchCV:
    pipeline = Pipeline(
        [
            ("decompose", EEMD(random_state=arguments.seed, n_jobs=arguments.jobs)),
            ("threshold", ModeThresholder(function="custom")),
            ("reconstruct", Reconstructor()),
        ]
    )
    return GridSearchCV(pipeline, _GRID, scoring=ser_scorer, cv=2, error_score="raise")


def _draw(clean: FloatArray, noisy: FloatArray, results: dict[str, FloatArray]) -> Any:
    figure = load_pyplot().figure(figsize=(15, 6.5), layout="constrained")
    columns = figure.subplots(3, len(results), sharex=True).T
    for axes, (name, result) in zip(columns, results.items(), strict=True):
        plot_denoising(noisy, result, fs=_FS, duration=_SECONDS_DRAWN, ax=axes)
        before, after = (ser(clean, x, remove_mean=True) for x in (noisy, result))
        axes[0].set_title(f"{name}: SER of this signal from {before:.1f} to {after:.1f} dB")
    return figure
