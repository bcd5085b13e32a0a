"""The three tasks: their recordings, their models, and folds that keep patients apart."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

import joblib
import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.ensemble import RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import RidgeCV
from sklearn.metrics import confusion_matrix, f1_score, roc_auc_score
from sklearn.model_selection import GroupKFold, LeaveOneGroupOut, StratifiedKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skemd import BeatClassifier, Flattener, MedianBeat, RhythmFeatures
from skemd.classification import match_beats
from skemd.datasets import aami_labels, fetch_mitdb
from skemd.io import read

BEAT_CLASSES = ["N", "S", "V", "F", "Q", "no beat"]


@dataclass
class RecordTask:
    """One answer for each recording, from a table of features."""

    recordings: list[np.ndarray]
    fs: float
    y: np.ndarray
    folds: list[tuple[np.ndarray, np.ndarray]]
    features: BaseEstimator
    model: BaseEstimator
    metric: Callable[[np.ndarray, np.ndarray], float]

    def describe(self, recordings: list[np.ndarray]) -> np.ndarray:
        return self.features.fit_transform(recordings)

    def predict(self, training: np.ndarray, testing: np.ndarray) -> np.ndarray:
        """Return each row's prediction from a model that was fitted on the other folds."""
        parts = [
            clone(self.model).fit(training[train], self.y[train]).predict(testing[test])
            for train, test in self.folds
        ]
        order = np.concatenate([test for _, test in self.folds])
        return np.concatenate(parts)[np.argsort(order)]

    def score(self, predicted: np.ndarray, rows: Any = slice(None)) -> float:
        return self.metric(self.y[rows], predicted[rows])


class _RememberingClassifier(BeatClassifier):
    """Finds and describes a recording's beats once, and not again in each fold."""

    _described: ClassVar[dict[str, Any]] = {}

    def _describe(self, records: list[np.ndarray], *, warn: bool) -> list[Any]:
        keys = [joblib.hash(record) for record in records]
        for key, record in zip(keys, records, strict=True):
            if key not in self._described:
                [self._described[key]] = super()._describe([record], warn=False)
        return [self._described[key] for key in keys]


@dataclass
class BeatTask:
    """One answer for each beat. Every recording is of another patient."""

    recordings: list[np.ndarray]
    fs: float
    y: list[tuple[np.ndarray, np.ndarray]]

    def describe(self, recordings: list[np.ndarray]) -> list[np.ndarray]:
        return recordings

    def predict(self, training: list[np.ndarray], testing: list[np.ndarray]) -> np.ndarray:
        """Return a confusion matrix of `BEAT_CLASSES` for each recording."""
        counts = np.zeros((len(self.y), len(BEAT_CLASSES), len(BEAT_CLASSES)), dtype=int)
        for train, test in GroupKFold(5).split(counts, groups=np.arange(len(counts))):
            model = _RememberingClassifier(fs=self.fs, random_state=0)
            model.fit([training[i] for i in train], [self.y[i] for i in train])
            for i in test:
                matched = match_beats([self.y[i]], model.predict([testing[i]]), fs=self.fs)
                counts[i] = confusion_matrix(*matched, labels=BEAT_CLASSES)
        return counts

    def score(self, counts: np.ndarray, rows: Any = slice(None), kind: str = "V") -> float:
        """Return the F1 of one class, over all beats of those recordings."""
        matrix, k = counts[rows].sum(axis=0), BEAT_CLASSES.index(kind)
        return 2 * matrix[k, k] / (matrix[k].sum() + matrix[:, k].sum())


def _read_folder(name: str, step: int) -> tuple[list[np.ndarray], pd.DataFrame]:
    folder = Path(os.environ.get("SKEMD_DATA", "")) / name
    if not (folder / "labels.csv").exists():
        raise SystemExit(f"Set SKEMD_DATA to a folder with {name}/labels.csv and its records.")
    table = pd.read_csv(folder / "labels.csv")[::step]
    return [read(folder / f"{record}.hea").signals for record in table["record"]], table


def rhythms(step: int = 1) -> RecordTask:
    """Return the 2017 challenge, which names no patients, so the folds are by recording."""
    records, table = _read_folder("cinc2017", step)
    y = table["class"].to_numpy(dtype=str)
    return RecordTask(
        recordings=[record[0] for record in records],
        fs=300,
        y=y,
        folds=list(StratifiedKFold(5, shuffle=True, random_state=0).split(y, y)),
        features=RhythmFeatures(fs=300),
        model=RandomForestClassifier(200, class_weight="balanced", random_state=0),
        metric=lambda true, predicted: f1_score(true, predicted, average="macro"),
    )


def diagnoses(step: int = 1) -> RecordTask:
    """Return PTB-XL, in its own folds."""
    records, table = _read_folder("ptbxl", step)
    assert (table.groupby("patient")["fold"].nunique() == 1).all(), "a patient is in two folds"
    return RecordTask(
        recordings=records,
        fs=100,
        y=table[["NORM", "MI", "STTC", "CD", "HYP"]].to_numpy(),
        folds=list(LeaveOneGroupOut().split(table, groups=table["fold"])),
        features=make_pipeline(MedianBeat(fs=100), Flattener()),
        model=make_pipeline(SimpleImputer(), StandardScaler(), RidgeCV(np.logspace(1, 5, 9))),
        metric=roc_auc_score,
    )


def beats(lead: str | None, **window: float | None) -> BeatTask:
    """Return one window of each record of MIT-BIH's DS1."""
    data = fetch_mitdb("DS1", lead=lead, n_windows=1, download=False, **window)
    return BeatTask(list(data.signals), data.fs, aami_labels(data.beats, data.labels))
