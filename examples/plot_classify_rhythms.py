"""
From recordings of unequal length to their rhythm
=================================================

`RhythmFeatures` turns each recording into one table row, and a forest learns the rhythm from that.
The features of the EMD modes are tried beside it.

With ``SKEMD_DATA`` set this uses a quarter of the recordings there from the 2017 PhysioNet
challenge (Clifford et al. 2017). They last 9 to 61 s, and are labelled normal (N), atrial
fibrillation (A), other (O) or too noisy (~). Otherwise it uses simulated ones.
"""

import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import ConfusionMatrixDisplay, f1_score
from sklearn.model_selection import cross_val_predict
from sklearn.pipeline import make_pipeline

from skemd import EMD, ModeFeatures, RhythmFeatures
from skemd.datasets import add_noise, make_ecg
from skemd.io import read

FS = 300
folder = Path(os.environ.get("SKEMD_DATA", "")) / "cinc2017"
if folder.is_dir():
    labels = pd.read_csv(folder / "labels.csv")[::4]
    X = [read(folder / f"{name}.hea").signals[0] for name in labels["record"]]
    y = labels["class"].to_numpy(dtype=str)
else:
    kinds = {"N": "normal", "A": "atrial_fibrillation", "O": "multifocal_pvc"}
    y = np.repeat(list(kinds), 20)
    X = [
        make_ecg(fs=FS, duration=9 + i % 7, rhythm=kinds[label], random_state=i).signals[0]
        for i, label in enumerate(y)
    ]
    X = add_noise(X, snr=5, random_state=0)

# %%
# A row depends on its own recording alone, so the tables can be made once, before the split.
# What cannot be measured is NaN, which the forest accepts.

rhythm = RhythmFeatures(fs=FS).set_output(transform="pandas").fit_transform(X)
modes = make_pipeline(EMD(max_imfs=6), ModeFeatures(fs=FS)).fit_transform(X)
print(rhythm[["heart_rate", "rmssd", "p_likeness", "quality"]].groupby(y).median().round(2))

# %%
# The challenge names no patients, so the split is by recording. Where you know them, pass them as
# ``groups`` and use ``GroupKFold``.

forest = RandomForestClassifier(class_weight="balanced", random_state=0)
tables = {"RhythmFeatures": rhythm, "ModeFeatures": modes, "both": np.hstack([rhythm, modes])}
predictions = {name: cross_val_predict(forest, table, y) for name, table in tables.items()}
for name, predicted in predictions.items():
    print(f"Macro F1 with {name}: {f1_score(y, predicted, average='macro'):.2f}")

# %%
# In atrial fibrillation the intervals change from beat to beat, and no P wave repeats.

_, (left, right) = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
for label, rows in rhythm.groupby(y):
    left.plot(100 * rows["nn_change_median"], rows["p_likeness"], ".", label=label)
left.set(xlabel="Median change of interval (%)", ylabel="Likeness of the P waves")
left.set_xscale("symlog", linthresh=2)
left.legend()
ConfusionMatrixDisplay.from_predictions(
    y, predictions["RhythmFeatures"], colorbar=False, cmap="Blues", ax=right
)
plt.show()
