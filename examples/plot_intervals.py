"""
Measure PR, QRS and QT
======================

We mark the waves of a record, and then measure the intervals of many. With ``SKEMD_DATA`` set these
are twelve-lead records of PTB-XL, with and without a conduction defect; otherwise, simulated ECG.
The intervals are for research, and conform to no standard.
"""

import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from skemd import IntervalFeatures, find_waves
from skemd.datasets import add_noise, make_ecg
from skemd.io import read
from skemd.plotting import plot_waves

if os.environ.get("SKEMD_DATA"):
    folder = Path(os.environ["SKEMD_DATA"]) / "ptbxl"
    labels = pd.read_csv(folder / "labels.csv").query("NORM != CD").groupby("CD").head(40)
    recordings = [read(folder / f"{name}.hea") for name in labels["record"]]
    X, fs, leads = np.array([each.signals for each in recordings]), 100, recordings[0].leads
    has_defect = labels["CD"].to_numpy() == 1
else:
    has_defect, fs, leads = np.arange(40) % 2 == 1, 250, ["I", "II"]
    rhythms = np.where(has_defect, "bundle_branch_block", "normal")
    hearts = [make_ecg(fs=fs, rhythm=str(name), random_state=i) for i, name in enumerate(rhythms)]
    X = add_noise(
        np.array([each.signals * [[0.7], [1]] for each in hearts]), snr=20, random_state=0
    )

# %%
# The waves of one record
# -----------------------
# They are found in all leads together, and drawn here on the first two.

plot_waves(X[0, :2], find_waves(X[0], fs), fs=fs, leads=leads[:2], duration=5)

# %%
# The intervals of all
# --------------------
# A blocked conduction path widens the QRS complex, or delays it after the P wave. A record without
# P waves has no PR interval, and is not drawn.

table = IntervalFeatures(fs=fs, leads=leads).set_output(transform="pandas").fit_transform(X)
print(table[["heart_rate", "pr", "qrs", "qtc", "qrs_axis"]].groupby(has_defect).median().round())

_, ax = plt.subplots(layout="constrained")
for name, rows in {"normal": table[~has_defect], "conduction defect": table[has_defect]}.items():
    ax.scatter(rows["qrs"], rows["pr"], label=name)
ax.set(xlabel="QRS duration (ms)", ylabel="PR interval (ms)")
ax.legend()
plt.show()
