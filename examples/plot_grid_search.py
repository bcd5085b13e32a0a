"""
Tune a denoiser with a grid search
==================================

A search tunes ε, the size of the ensemble and α on four records, and the winner is then scored on
two others. With ``SKEMD_DATA`` set this uses MIT-BIH records; otherwise, simulated ECG.
"""

import os
import tempfile

import matplotlib.pyplot as plt
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import Pipeline

from skemd import EEMD, ModeThresholder, Reconstructor, plotting
from skemd.datasets import add_noise, fetch_mitdb, make_ecg
from skemd.metrics import centered_ser_scorer, neg_centered_prd_scorer, prd, ser

if os.environ.get("SKEMD_DATA"):
    records = [101, 106, 115, 119, 100, 103]
    data = fetch_mitdb(records, duration=5, n_windows=1, band=(0.3, None), download=False)
else:
    data = make_ecg(6, fs=360, duration=5, random_state=0)
clean = data.signals
noisy = add_noise(clean, snr=5, random_state=0)
seen, unseen = slice(4), slice(4, None)

# %%
# The search
# ----------
# With ``memory``, each row is decomposed once per setting of the decomposer.

grid = {
    "decompose__epsilon": [0.1, 0.2, 0.4],
    "decompose__n_trials": [10, 50],
    "threshold__alpha": [0.1, 0.4, 0.7],
}
with tempfile.TemporaryDirectory() as cache:
    pipe = Pipeline(
        [
            ("decompose", EEMD(random_state=0, memory=cache)),
            ("threshold", ModeThresholder(function="custom")),
            ("reconstruct", Reconstructor()),
        ]
    )
    scoring = {"ser": centered_ser_scorer, "prd": neg_centered_prd_scorer}
    search = GridSearchCV(pipe, grid, scoring=scoring, refit="ser", cv=GroupKFold(2))
    search.fit(noisy[seen], clean[seen], groups=data.groups[seen])
    denoised = search.transform(noisy[unseen])

print(search.best_params_)
plotting.plot_search(search, "threshold__alpha", "decompose__epsilon", metric="ser")

# %%
# On records that it did not see
# ------------------------------

for name, signals in {"before": noisy[unseen], "after": denoised}.items():
    ratio, percent = (metric(clean[unseen], signals, remove_mean=True) for metric in (ser, prd))
    print(f"{name}: SER {ratio:.1f} dB, PRD {percent:.0f} %")
plotting.plot_denoising(noisy[unseen][0], denoised[0], fs=data.fs, clean=clean[unseen][0])
plt.show()
