"""
A class for every beat
======================

`BeatClassifier` learns from the labelled recordings of some patients, and then finds and
classifies the beats of others: normal (N), supraventricular (S), ventricular (V), or a fusion of
a normal and a ventricular beat (F).

With ``SKEMD_DATA`` set this uses five minutes each of ten MIT-BIH records (Moody and Mark 2001),
chosen for their many ectopic beats; otherwise, simulated ECG. That is too few patients to judge
the method by.
"""

import os

import matplotlib.pyplot as plt
import numpy as np
from sklearn.metrics import ConfusionMatrixDisplay, classification_report

from skemd import BeatClassifier
from skemd.classification import match_beats
from skemd.datasets import aami_labels, fetch_mitdb, make_ecg

if os.environ.get("SKEMD_DATA"):
    window = {"start": 600, "duration": 300, "n_windows": 1, "download": False}
    train = fetch_mitdb([106, 118, 201, 209, 215, 220], **window)
    test = fetch_mitdb([119, 100, 116, 223], **window)
else:
    hearts = {"fs": 360, "duration": 60, "rhythm": "multifocal_pvc", "diversity": 0.5}
    train, test = make_ecg(6, **hearts, random_state=0), make_ecg(4, **hearts, random_state=1)

# %%
# ``y`` has a pair of arrays for each recording: the samples of its beats, and their classes.
# `aami_labels` makes that from the database's symbols.

model = BeatClassifier(fs=train.fs, random_state=0)
model.fit(train.signals, aami_labels(train.beats, train.labels))
predictions = model.predict(test.signals)

# %%
# The classifier finds its own beats, so they must be paired with the labelled ones before they can
# be scored. A missed or a false beat is paired with "no beat".

true, predicted = match_beats(aami_labels(test.beats, test.labels), predictions, fs=test.fs)
classes = [name for name in "NSV" if name in true]
print(classification_report(true, predicted, labels=classes, zero_division=0))

_, (left, right) = plt.subplots(1, 2, figsize=(11, 3.5), width_ratios=[5, 2], layout="constrained")
shown = test.signals[0, : round(10 * test.fs)]
left.plot(np.arange(len(shown)) / test.fs, shown, linewidth=0.8)
for sample, label in zip(*predictions[0], strict=True):
    if sample < len(shown):
        left.text(sample / test.fs, 1.02, label, ha="center", transform=left.get_xaxis_transform())
left.set(xlabel="Time (s)", ylabel="mV")
ConfusionMatrixDisplay.from_predictions(true, predicted, colorbar=False, cmap="Blues", ax=right)
plt.show()
