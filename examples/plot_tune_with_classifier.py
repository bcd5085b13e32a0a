"""
Tune a denoiser and a classifier in one search
==============================================

`ECGDenoiser` ignores ``y``, so the beats' labels pass through it to `BeatClassifier`, and one
search tunes both for the score that matters. No clean signal is needed. The score counts missed
and false beats too, so a denoiser gets credit for the beats that it brings out.

With ``SKEMD_DATA`` set this uses 40 s each of eight MIT-BIH records (Moody and Mark 2001) and
recorded muscle noise; otherwise, simulated ECG and white noise. That keeps it short, and is too
little to choose settings by.
"""

import os

import matplotlib.pyplot as plt
import numpy as np
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import Pipeline

from skemd import BeatClassifier, ECGDenoiser
from skemd.datasets import aami_labels, add_noise, fetch_mitdb, make_ecg
from skemd.plotting import plot_search

if os.environ.get("SKEMD_DATA"):
    records = [106, 109, 116, 201, 203, 215, 119, 223]
    data = fetch_mitdb(records, start=1080, duration=40, n_windows=1, download=False)
    X = add_noise(data.signals, "ma", snr=5, fs=data.fs, download=False, random_state=0)
else:
    data = make_ecg(8, fs=360, duration=30, rhythm="multifocal_pvc", diversity=0.5, random_state=0)
    X = add_noise(data.signals, "white", snr=0, random_state=0)

# Any labels will do. Here a beat is ventricular or it is not.
y = [
    (samples, np.where(classes == "V", "V", "other"))
    for samples, classes in aami_labels(data.beats, data.labels)
]

# %%
# With ``strength=0`` only hum and wander go, so the search is free to find that more does not help.
# The last two patients are set aside, since the best score of a search flatters it.

classifier = BeatClassifier(RidgeClassifier(class_weight="balanced"), fs=data.fs)
pipe = Pipeline([("denoise", ECGDenoiser(fs=data.fs)), ("classify", classifier)])
grid = {"denoise__strength": [0, 1, 4], "classify__estimator__alpha": [1, 100]}
search = GridSearchCV(pipe, grid, cv=GroupKFold(2)).fit(X[:-2], y[:-2], groups=data.groups[:-2])

print("Best:", search.best_params_)
print(f"Macro F1 in the search:    {search.best_score_:.2f}")
print(f"On the patients set aside: {search.score(X[-2:], y[-2:]):.2f}")

plot_search(search, "denoise__strength", "classify__estimator__alpha")
plt.show()
