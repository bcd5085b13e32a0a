"""
Tune a denoiser and a classifier in one search
==============================================

Steps that do not learn ignore ``y``, so class labels pass through a denoiser to the classifier,
and one search tunes both for the score that matters. No clean signal is needed.

Each row is one beat. With ``SKEMD_DATA`` set this uses MIT-BIH records and recorded muscle noise;
otherwise, simulated ECG and white noise.
"""

import os

import matplotlib.pyplot as plt
import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from skemd import EMD, ModeFeatures, ModeThresholder
from skemd.datasets import add_noise, cut_beats, fetch_mitdb, make_ecg
from skemd.plotting import plot_search

if os.environ.get("SKEMD_DATA"):
    records = [106, 116, 119, 201, 203, 208, 215, 223]
    data = fetch_mitdb(records, step=300, download=False)
    noisy = add_noise(data.signals, "ma", snr=0, fs=data.fs, download=False, random_state=0)
else:
    data = make_ecg(40, fs=360, rhythm="multifocal_pvc", diversity=0.5, random_state=0)
    noisy = add_noise(data.signals, "white", snr=-5, random_state=0)

beats = cut_beats(noisy, data.beats, data.labels, fs=data.fs, classes="NV", groups=data.groups)
X, y, patients = beats.signals, beats.labels, beats.groups

# %%
# A quarter of the patients are set aside: the best score of a search flatters it.

held_out = np.isin(patients, np.unique(patients)[::4])

# %%
# The modes are thresholded and then described. ``scale=0`` turns the denoising off, so the search
# is free to find that it does not help.

pipe = Pipeline(
    [
        ("decompose", EMD(max_imfs=5)),
        ("threshold", ModeThresholder(function="soft")),
        ("features", ModeFeatures(fs=data.fs, features=["energy_share", "zero_crossing_rate"])),
        ("scale", StandardScaler()),
        ("classify", LogisticRegression(class_weight="balanced")),
    ]
)
search = GridSearchCV(
    pipe,
    {"threshold__scale": [0, 0.3, 0.6, 1.2], "classify__C": [0.001, 0.03, 1]},
    scoring="balanced_accuracy",
    cv=GroupKFold(3),
).fit(X[~held_out], y[~held_out], groups=patients[~held_out])

print("Best:", search.best_params_)
print(f"Balanced accuracy in the search: {search.best_score_:.2f}")
print(f"On the patients set aside:       {search.score(X[held_out], y[held_out]):.2f}")

plot_search(search, "threshold__scale", "classify__C")
plt.show()
