"""
The papers' methods
===================

Five published methods clean the same ECG, which has white noise and baseline wander. With
``SKEMD_DATA`` set this uses MIT-BIH records; otherwise, simulated ECG.
"""

import os

import matplotlib.pyplot as plt

from skemd import plotting, recipes
from skemd.datasets import add_noise, fetch_mitdb, make_ecg
from skemd.metrics import ser

if os.environ.get("SKEMD_DATA"):
    data = fetch_mitdb([103, 101, 115], n_windows=1, band=(0.3, None), download=False)
else:
    data = make_ecg(3, fs=360, random_state=0)
fs = data.fs
clean = data.signals - data.signals.mean(axis=1, keepdims=True)
noisy = add_noise(clean, snr=10, random_state=0)
noisy = add_noise(noisy, "wander", snr=10, fs=fs, random_state=0)

# %%
# All are fitted on the last two rows and shown on the first. Only Chang's method learns anything
# from the clean signals.

methods = {
    "ceemdan_wavelet (Xu)": recipes.ceemdan_wavelet(fs=fs, random_state=0),
    "eemd_partial (Chang)": recipes.eemd_partial(random_state=0),
    "eemd_garrote (Zhao)": recipes.eemd_garrote(random_state=0),
    "eemd_custom (Mohguen)": recipes.eemd_custom(random_state=0),
    "emd_iterative (Kopsinis)": recipes.emd_iterative(random_state=0),
}
results = {}
for name, pipe in methods.items():
    denoised = pipe.fit(noisy[1:], clean[1:]).transform(noisy[:1])[0]
    results[f"{name}: SER {ser(clean[0], denoised, remove_mean=True):.1f} dB"] = denoised

# %%
# The first two can drop slow modes. The others only threshold, so the wander stays.

plotting.plot_denoising(noisy[0], results, fs=fs, clean=clean[0])
plt.show()
