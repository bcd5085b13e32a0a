"""Gains in score, with their uncertainty."""

import numpy as np

from benchmarks.classifiers.tasks import BeatTask, RecordTask

N_RESAMPLES = 100


def difference(task: RecordTask | BeatTask, predicted: np.ndarray, baseline: np.ndarray) -> str:
    """Return the gain over a baseline, and its standard error by resampling the recordings."""
    n_rows = len(task.recordings)
    resamples = np.random.default_rng(0).integers(n_rows, size=(N_RESAMPLES, n_rows))
    gains = [task.score(predicted, rows) - task.score(baseline, rows) for rows in resamples]
    return f"{task.score(predicted) - task.score(baseline):+.3f} ± {np.std(gains):.3f}"
