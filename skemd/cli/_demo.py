"""`skemd demo`: a pipeline tuned by a search, the ready-made denoiser, and a classifier."""

import os
import shlex
import shutil
import sys
import sysconfig
from argparse import Namespace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline, make_pipeline

from skemd._utils.typing import FloatArray
from skemd.cli._console import report, say
from skemd.cli._figures import check_plot_name, load_pyplot, saving
from skemd.datasets import add_noise, fetch_mitdb, make_ecg
from skemd.decomposition import EEMD
from skemd.denoising import ECGDenoiser
from skemd.features import RhythmFeatures
from skemd.io._interface import check_targets
from skemd.metrics import centered_ser_scorer, neg_centered_prd_scorer, prd, ser
from skemd.plotting import plot_denoising
from skemd.reconstruction import Reconstructor
from skemd.selection import RangeSelector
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
_SCORERS = {"ser": centered_ser_scorer, "prd": neg_centered_prd_scorer}
_MEANINGS = {
    "epsilon": "the level of the noise that EEMD adds to each copy",
    "n_trials": "the ensemble size, or number of noisy copies averaged",
    "alpha": "how much of a large value stays: least at 0, and all at 1",
}
_PIPELINE = """
1. A scikit-learn Pipeline of four steps, each of which you can replace:
   EEMD()                              splits a signal into modes (IMFs), from fast to slow
   ModeThresholder(function="custom")  shrinks the small values in each mode
   RangeSelector()                     drops the fastest mode, which is mostly noise
   Reconstructor()                     adds the modes up again
   GridSearchCV scores its settings by SER and PRD, on the tuning signals."""
_DENOISER = """
2. ECGDenoiser, the ready-made denoiser, needs no tuning and no clean signal.
   It uses wavelet bands and a small trained network, and not EMD,
   because such bands leave less error and cost far less."""
_METRICS = """\
   SER is the power of the clean signal over that of the error. Higher is better.
   PRD is the size of the error as a share of the clean signal. Lower is better."""
_CLASSIFIER = """
3. RhythmFeatures turns each recording into a row of numbers, for any classifier.
   A random forest learns from them to tell a normal rhythm from atrial fibrillation."""
_RHYTHMS = ("normal", "atrial_fibrillation")
_PEOPLE_PER_RHYTHM = 10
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
    say(f"{origin}\nEach lasts {_DURATION:g} s, and gets white noise {_SNR} dB weaker than itself.")

    say(_PIPELINE)
    search = _make_search(arguments).fit(noisy_tuning, tuning)
    _print_choices(search)
    results = {"Tuned EEMD": search.transform(noisy)}

    say(_DENOISER)
    results["ECGDenoiser"] = ECGDenoiser(fs=_FS).fit_transform(noisy)
    _print_scores(test, noisy, results)

    say(_CLASSIFIER)
    _classify_rhythms(rng, arguments.seed)

    try:
        figure = _draw(test[0], noisy[0], {name: result[0] for name, result in results.items()})
    except ImportError as error:
        report(f"warning: No plot is saved. {error}")
        return 0
    with saving(figure, path, force=force) as staging:
        marks = {"metadata": {"Title": _SIGNATURE}} if path.suffix.lower() == ".png" else {}
        figure.savefig(staging, **marks)
    say(f"\n{path} shows one test signal before and after each denoiser, and what was removed.")
    _suggest_a_command()
    return 0


def _print_choices(search: GridSearchCV) -> None:
    for parameter, values in _GRID.items():
        name, best = parameter.partition("__")[2], search.best_params_[parameter]
        say(f"   {name:<9} {best:<4} of {values!s:<11} {_MEANINGS[name]}")
    table, row = search.cv_results_, search.best_index_
    figures = f"{table['mean_test_ser'][row]:.1f} dB, at PRD {-table['mean_test_prd'][row]:.1f}%"
    say(f"   These settings had the best SER in cross-validation: {figures}.")


def _print_scores(clean: FloatArray, noisy: FloatArray, results: dict[str, FloatArray]) -> None:
    def scores(signals: FloatArray) -> list[float]:
        return [float(metric(clean, signals, remove_mean=True)) for metric in (ser, prd)]

    after = {f"After {name}": scores(result) for name, result in results.items()}
    best_first = sorted(after.items(), key=lambda row: row[1], reverse=True)
    say("\nOn the test signals, which the search did not see (means removed):")
    say(f"   {'':<20}{'SER (dB)':>9}{'PRD (%)':>9}")
    for name, row in [("Before", scores(noisy)), *best_first]:
        say(f"   {name:<20}" + "".join(f"{score:>9.1f}" for score in row))
    say(_METRICS)


def _classify_rhythms(rng: np.random.Generator, seed: int) -> None:
    labels = np.repeat(_RHYTHMS, _PEOPLE_PER_RHYTHM)
    hearts = [make_ecg(fs=_FS, rhythm=rhythm, random_state=rng).signals[0] for rhythm in labels]
    noisy = add_noise(np.array(hearts), snr=_SNR, random_state=rng)
    model = make_pipeline(RhythmFeatures(fs=_FS), RandomForestClassifier(random_state=seed))
    is_right = model.fit(noisy[::2], labels[::2]).predict(noisy[1::2]) == labels[1::2]
    say(f"   It is right for {is_right.sum()} of {is_right.size} other noisy signals.")
    say("   These rhythms are simulated, and real ones are harder.")


def _suggest_a_command() -> None:
    """Print commands that work as they stand, though this environment may not be on the path."""
    python = shlex.quote(sys.executable) if os.name == "posix" else sys.executable
    found = shutil.which("skemd")
    is_on_path = found is not None and Path(found).parent == Path(sysconfig.get_path("scripts"))
    if not all(map(find_spec, ("pandas", "edfio", "wfdb"))):
        say("Reading files needs more libraries. Install them from a clone of skemd:")
        say(f'   {python} -m pip install ".[all]"')
    say("To denoise a recording of your own, put its name in place of FILE:")
    command = "skemd" if is_on_path else f"{python} -m skemd"
    say(f"   {command} denoise FILE -o clean.csv --plot clean.png")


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
            ("select", RangeSelector()),
            ("reconstruct", Reconstructor()),
        ]
    )
    return GridSearchCV(pipeline, _GRID, scoring=_SCORERS, refit="ser", cv=2, error_score="raise")


def _draw(clean: FloatArray, noisy: FloatArray, results: dict[str, FloatArray]) -> Any:
    figure = load_pyplot().figure(figsize=(15, 6.5), layout="constrained")
    columns = figure.subplots(3, len(results), sharex=True).T
    for axes, (name, result) in zip(columns, results.items(), strict=True):
        plot_denoising(noisy, result, fs=_FS, duration=_SECONDS_DRAWN, ax=axes)
        before, after = (ser(clean, x, remove_mean=True) for x in (noisy, result))
        axes[0].set_title(f"{name}: SER of this signal from {before:.1f} to {after:.1f} dB")
    return figure
