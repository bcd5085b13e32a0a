"""Write docs/tables/classifiers.md: what ECGDenoiser does for each of the three classifiers."""

import argparse
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.classifiers import tasks
from benchmarks.classifiers.report import difference
from benchmarks.tables import table
from skemd import ECGDenoiser
from skemd.datasets import add_noise

PAGE = Path(__file__).parents[2] / "docs/tables/classifiers.md"
NOISES = ("bw", "ma", "em")
SNR = 0
INTRODUCTION = f"""---
orphan: true
---

# Classifiers with and without a denoiser

`python -m benchmarks.classifiers` writes this page, for
[Classifiers](../classifiers.md#does-denoising-help).

Noisy recordings have equal parts of recorded wander, muscle noise and electrode motion added,
together at {SNR} dB in every lead. The gain is that from `ECGDenoiser` with its defaults, in
training and testing alike. Its standard error comes from resampling the recordings; take a gain of
less than twice that as none. Each task has only a part of its data here, so the scores differ from
those on the whole.
"""


def spoil(recordings: list[np.ndarray], fs: float) -> list[np.ndarray]:
    """Add equal parts of the three recorded noises, together at `SNR` in every lead."""
    level = SNR + 10 * np.log10(len(NOISES))
    versions = [
        add_noise(recordings, kind, snr=level, fs=fs, download=False, random_state=0)
        for kind in NOISES
    ]
    return [
        x + sum(noisy - x for noisy in each) for x, *each in zip(recordings, *versions, strict=True)
    ]


def compare(task: tasks.RecordTask | tasks.BeatTask) -> Iterator[list[str]]:
    """Yield the rows of a task's table. Denoising before the split leaks nothing."""
    signals = {"as recorded": task.recordings, "noisy": spoil(task.recordings, task.fs)}
    denoiser = ECGDenoiser(fs=task.fs)
    raw = {name: task.describe(X) for name, X in signals.items()}
    clean = {name: task.describe(list(denoiser.fit_transform(X))) for name, X in signals.items()}
    for training, testing in [["as recorded"] * 2, ["noisy"] * 2, ["as recorded", "noisy"]]:
        before, after = (task.predict(each[training], each[testing]) for each in (raw, clean))
        scores = (f"{task.score(predicted):.3f}" for predicted in (before, after))
        yield [training, testing, *scores, difference(task, after, before)]


def main() -> None:
    argparse.ArgumentParser(description=__doc__).parse_args()
    # Some recordings of the 2017 challenge are labelled as pure noise.
    warnings.filterwarnings("ignore", "No clear heartbeat")
    sections = {
        "Rhythms": (
            "Macro F1 of `RhythmFeatures` and a forest, on {} recordings of the 2017 challenge.",
            tasks.rhythms(step=3),
        ),
        "Diagnoses": (
            "Macro AUC of `MedianBeat` and ridge regression, on {} records of PTB-XL.",
            tasks.diagnoses(step=4),
        ),
        "Beats": (
            "Ventricular F1 of `BeatClassifier`, on 3 minutes of lead MLII of {} MIT-BIH records.",
            tasks.beats("MLII", start=1080, duration=180),
        ),
    }
    header = ["Trained on", "Tested on", "No denoiser", "`ECGDenoiser`", "Gain"]
    parts = [INTRODUCTION]
    for title, (caption, task) in sections.items():
        caption = caption.format(len(task.recordings))
        parts.append(f"## {title}\n\n{caption}\n\n{table(header, compare(task))}\n")
        print(parts[-1], flush=True)
    PAGE.write_text("\n".join(parts), encoding="utf-8")


if __name__ == "__main__":
    main()
