"""Print the scores of docs/classifiers.md, on whole data sets and without a denoiser."""

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.pipeline import make_pipeline

from benchmarks.classifiers import tasks
from benchmarks.classifiers.report import difference
from benchmarks.tables import print_cases, table
from skemd import EMD, IntervalFeatures, ModeFeatures
from skemd.io._leads import TWELVE_LEADS


def compare_features(task: tasks.RecordTask, **others: BaseEstimator) -> str:
    """Score the task's own features, those of the modes and any others, and each pair together."""
    own = task.describe(task.recordings)
    baseline = task.predict(own, own)
    rows = [["own", f"{task.score(baseline):.3f}", ""]]
    others["modes"] = make_pipeline(EMD(max_imfs=6), ModeFeatures(fs=task.fs))
    for name, step in others.items():
        alone = step.fit_transform(task.recordings)
        for title, features in {name: alone, f"own and {name}": np.hstack([own, alone])}.items():
            predicted = task.predict(features, features)
            gain = difference(task, predicted, baseline)
            rows.append([title, f"{task.score(predicted):.3f}", gain])
    return table(["features", "score", "gain"], rows)


def score_beats(lead: str | None) -> str:
    task = tasks.beats(lead, duration=None)
    counts = task.predict(task.recordings, task.recordings)
    rows = [[name, *row] for name, row in zip(tasks.BEAT_CLASSES, counts.sum(axis=0), strict=True)]
    scores = ", ".join(f"{kind} {task.score(counts, kind=kind):.3f}" for kind in "NSVF")
    return f"F1: {scores}\n\n{table(['labelled, predicted', *tasks.BEAT_CLASSES], rows)}"


CASES = {
    "rhythms": lambda: compare_features(tasks.rhythms()),
    "diagnoses": lambda: compare_features(
        tasks.diagnoses(), intervals=IntervalFeatures(fs=100, leads=TWELVE_LEADS)
    ),
    "two-leads": lambda: score_beats(None),
    "one-lead": lambda: score_beats("MLII"),
}


if __name__ == "__main__":
    print_cases(CASES, description=__doc__)
