"""
Tune without a clean signal
===========================

``neg_sure_scorer`` estimates a denoiser's error from noisy signals alone, provided that the noise
is white. The clean signals here serve only to check it. With ``SKEMD_DATA`` set this uses MIT-BIH
record 103; otherwise, simulated ECG.
"""

import os

import matplotlib.pyplot as plt
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV

from skemd import RangeSelector
from skemd.datasets import add_noise, fetch_mitdb, make_ecg
from skemd.metrics import mse, neg_sure_scorer
from skemd.recipes import eemd_custom, eemd_partial

if os.environ.get("SKEMD_DATA"):
    clean = fetch_mitdb(103, n_windows=4, download=False).signals
else:
    clean = make_ecg(4, fs=360, random_state=0).signals
noisy = add_noise(clean, snr=5, random_state=0)

# %%
# We run two searches without ``y``. One tunes the height of the threshold, and the other the first
# mode to keep. The estimate only needs to have its minimum where the true error has it.

partial = eemd_partial(n_trials=20, random_state=0).set_params(select=RangeSelector())
searches = [
    (eemd_custom(n_trials=20, random_state=0), "threshold__scale", [0.2, 0.4, 0.6, 0.8, 1.0]),
    (partial, "select__k", [1, 2, 3, 4]),
]
figure, axes = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
for ax, (pipe, name, values) in zip(axes, searches, strict=True):
    search = GridSearchCV(pipe, {name: values}, scoring=neg_sure_scorer, cv=2).fit(noisy)
    outputs = [clone(pipe).set_params(**{name: value}).fit_transform(noisy) for value in values]
    ax.plot(values, -search.cv_results_["mean_test_score"], "o-", label="estimated by SURE")
    ax.plot(values, [mse(clean, output) for output in outputs], "s--", label="true")
    ax.set(xlabel=name, xticks=values, title=f"SURE picks {search.best_params_[name]}")
axes[0].set_ylabel("mean square error (mV²)")
axes[0].legend()
plt.show()
