"""
Tune a denoiser, and compare it with the papers' methods
========================================================

A search tunes ε, the size of the ensemble and α on four records. Its winner then meets the four
papers' methods on six other records. With ``SKEMD_DATA`` set this uses MIT-BIH records; otherwise,
simulated ECG.
"""

import os
import tempfile

import matplotlib.pyplot as plt
from sklearn.model_selection import GridSearchCV

from skemd import compare, datasets, plotting, recipes

records = [101, 106, 115, 119, 100, 103, 112, 116, 122, 209]
if os.environ.get("SKEMD_DATA"):
    clean = datasets.fetch_mitdb(records, n_windows=1, band=(0.3, None), download=False).signals
else:
    clean = datasets.make_ecg(len(records), fs=360, random_state=0).signals

# %%
# The search
# ----------
# Each row is another patient, so the folds need no groups. With ``memory``, the smaller ensemble
# is the start of the larger one, and a new α needs no sifting at all.

grid = {"decompose__epsilon": [0.1, 0.2, 0.4], "decompose__n_trials": [25, 100]}
grid["threshold__alpha"] = [0.2, 0.5, 0.8, 1.0]
noisy = datasets.add_noise(clean[:4], snr=5, random_state=0)
with tempfile.TemporaryDirectory() as folder:
    pipe = recipes.eemd_custom(random_state=0).set_params(decompose__memory=folder)
    search = GridSearchCV(pipe, grid, cv=2).fit(noisy, clean[:4])
print(search.best_params_)

# %%
# The comparison
# --------------
# All methods get the same noise. Chang's learns from clean signals, so ``compare`` fits it on
# other records than it scores. The noise is white, and the bars are 95 % intervals over the six
# records.

methods = {"tuned": search.best_estimator_.set_params(decompose__memory=None)}
methods |= {"Xu": recipes.ceemdan_wavelet(fs=360), "Chang": recipes.eemd_partial()}
methods |= {"Zhao": recipes.eemd_garrote(), "Mohguen": recipes.eemd_custom()}
result = compare(methods, clean[4:], fs=360, snrs=[0, 5, 10], n_folds=2, random_state=0)
print(result)
plotting.plot_comparison(result)
plt.show()
