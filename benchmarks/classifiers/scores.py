"""Print the scores of docs/classifiers.md, on whole data sets and without a denoiser."""

import numpy as np
from sklearn.pipeline import make_pipeline

from benchmarks.classifiers import tasks
from benchmarks.classifiers.report import difference
from benchmarks.tables import print_cases, table
from skemd import EMD, ModeFeatures


def compare_features(task: tasks.RecordTask) -> str:
    """Score the task's own features, those of the modes, and both together."""
    own = task.describe(task.recordings)
    modes = make_pipeline(EMD(max_imfs=6), ModeFeatures(fs=task.fs)).fit_transform(task.recordings)
    baseline, rows = task.predict(own, own), []
    for name, features in {"modes": modes, "both": np.hstack([own, modes])}.items():
        predicted = task.predict(features, features)
        rows.append([name, f"{task.score(predicted):.3f}", difference(task, predicted, baseline)])
    return table(["features", "score", "gain"], [["own", f"{task.score(baseline):.3f}", ""], *rows])


def score_beats(lead: str | None) -> str:
    task = tasks.beats(lead, duration=None)
    counts = task.predict(task.recordings, task.recordings)
    rows = [[name, *row] for name, row in zip(tasks.BEAT_CLASSES, counts.sum(axis=0), strict=True)]
    scores = ", ".join(f"{kind} {task.score(counts, kind=kind):.3f}" for kind in "NSVF")
    return f"F1: {scores}\n\n{table(['labelled, predicted', *tasks.BEAT_CLASSES], rows)}"


CASES = {
    "rhythms": lambda: compare_features(tasks.rhythms()),
    "diagnoses": lambda: compare_features(tasks.diagnoses()),
    "two-leads": lambda: score_beats(None),
    "one-lead": lambda: score_beats("MLII"),
}


if __name__ == "__main__":
    print_cases(CASES, description=__doc__)
