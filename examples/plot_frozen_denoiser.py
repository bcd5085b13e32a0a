"""
Freeze a learned denoiser in front of a classifier
==================================================

``MSESelector`` learns from clean signals, and a classifier from class labels, but a pipeline has
only one ``y``. So fit the denoiser first, and wrap it in ``FrozenEstimator``: fitting or cloning
the outer pipeline then leaves it as it is.

With ``SKEMD_DATA`` set this uses MIT-BIH records; otherwise, simulated ECG.
"""

import os

import matplotlib.pyplot as plt
import numpy as np
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline

from skemd.datasets import add_noise, cut_beats, fetch_mitdb, make_ecg
from skemd.plotting import plot_mse_map
from skemd.recipes import eemd_partial

if os.environ.get("SKEMD_DATA"):
    records = [106, 116, 119, 201, 203, 208, 215, 223]
    data = fetch_mitdb(records, step=300, band=(0.3, None), download=False)
else:
    data = make_ecg(40, fs=360, rhythm="multifocal_pvc", diversity=0.5, random_state=0)

# Noise goes in before the cut: scaled to each beat, its level would give away the large ones.
clean, noisy = (
    cut_beats(signals, data.beats, data.labels, fs=data.fs, classes="NV", groups=data.groups)
    for signals in (data.signals, add_noise(data.signals, "white", snr=-8, random_state=0))
)
X, y, patients = noisy.signals, noisy.labels, noisy.groups

# %%
# The denoiser sees the clean beats of a quarter of the patients, who then take no further part.

teach = np.isin(patients, np.unique(patients)[::4])
denoiser = eemd_partial(n_trials=20, random_state=0).fit(X[teach], clean.signals[teach])
plot_mse_map(denoiser)

# %%
# Frozen, it is one more step of a pipeline that is fitted on labels.

forest = ExtraTreesClassifier(50, min_samples_leaf=5, class_weight="balanced", random_state=0)
models = {"no filter": forest, "frozen denoiser": make_pipeline(FrozenEstimator(denoiser), forest)}
for name, model in models.items():
    scores = cross_val_score(
        model,
        X[~teach],
        y[~teach],
        groups=patients[~teach],
        cv=GroupKFold(3),
        scoring="balanced_accuracy",
    )
    print(f"{name:16} balanced accuracy {scores.mean():.2f} ± {scores.std(ddof=1):.2f}")
plt.show()
