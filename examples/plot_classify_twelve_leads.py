"""
From twelve leads to diagnoses
==============================

`MedianBeat` reduces each record of shape (n_leads, n_times) to one beat, and `Flattener` lays that
out as a table row for ridge regression. No patient is in both the training and the test fold.

With ``SKEMD_DATA`` set this uses a quarter of the records there from PTB-XL (Wagner et al. 2020);
otherwise, simulated ones. A record can have several of the five classes: normal (NORM), infarction
(MI), ST or T change (STTC), conduction disturbance (CD) and hypertrophy (HYP).
"""

import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.linear_model import RidgeCV
from sklearn.metrics import RocCurveDisplay, roc_auc_score
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from skemd import Flattener, MedianBeat
from skemd.datasets import add_noise, make_ecg
from skemd.io import read

FS = 100
folder = Path(os.environ.get("SKEMD_DATA", "")) / "ptbxl"
if folder.is_dir():
    table = pd.read_csv(folder / "labels.csv")[::4]
    X = np.array([read(folder / f"{name}.hea").signals for name in table["record"]])
else:
    kinds = {"NORM": {}, "STTC": {"st_level": -0.05}, "CD": {"rhythm": "bundle_branch_block"}}
    hearts = [make_ecg(15, fs=FS, random_state=i, **kind) for i, kind in enumerate(kinds.values())]
    X = np.vstack([ecg.signals for ecg in hearts])[:, None] * np.linspace(-1, 1, 12)[:, None]
    X = add_noise(X, snr=5, random_state=0)
    table = pd.get_dummies(np.repeat(list(kinds), 15), dtype=int).assign(patient=range(45))
y = table.filter(["NORM", "MI", "STTC", "CD", "HYP"])

# %%
# A median beat depends on its own record alone, so all can be made once, before the split.

median_beat = MedianBeat(fs=FS)
beats = median_beat.fit_transform(X)
model = make_pipeline(Flattener(), StandardScaler(), RidgeCV(np.logspace(1, 5, 9)))
scores = cross_val_predict(model, beats, y, groups=table["patient"], cv=GroupKFold(5))
print(f"Macro AUC on {len(X)} records: {roc_auc_score(y, scores):.2f}")

# %%
# The beats are aligned and their isoelectric line is at zero, so classes can be compared sample by
# sample. The left panel shows each class's mean in the last lead, which in PTB-XL is V6.

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4.5), layout="constrained")
times = np.arange(beats.shape[-1]) / FS - median_beat.before
for name, column in zip(y, scores.T, strict=True):
    left.plot(times, beats[y[name] == 1, -1].mean(axis=0), label=name)
    RocCurveDisplay.from_predictions(y[name], column, name=name, ax=right)
left.set(xlabel="Time from the QRS complex (s)", ylabel="mV")
left.legend()
right.set(xlabel="False positive rate", ylabel="True positive rate")
plt.show()
