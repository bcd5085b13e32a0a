"""
Learn a denoiser from clean signals
===================================

``recipes.learned`` is fitted on noisy and clean windows of some patients, and shown on another.
This example fits on few windows so that it runs quickly, and the result may be no better than that
of ``ECGDenoiser``. For real use, fit on several hundred.

With ``SKEMD_DATA`` set this uses MIT-BIH records and recorded electrode motion; otherwise,
simulated ECG and slow noise.
"""

import os

import matplotlib.pyplot as plt
import numpy as np

from skemd import ECGDenoiser, recipes
from skemd.datasets import add_noise, fetch_mitdb, fetch_nstdb, make_ecg
from skemd.metrics import ser

if os.environ.get("SKEMD_DATA"):
    records = [119, 100, 106, 111, 115, 118, 124, 208, 209, 220, 223, 230]
    data = fetch_mitdb(records, step=200, n_windows=8, band=(0.5, None), download=False)
    noise = {"kind": fetch_nstdb("em", duration=None, download=False).signals[0]}
else:
    data = make_ecg(60, fs=360, rhythm="pvc", random_state=0)
    noise = {"kind": "fgn", "hurst": 0.95}
clean = data.signals - data.signals.mean(axis=1, keepdims=True)

# %%
# The patient that is shown takes no part in the fit, and gets another stretch of the noise.

teach = data.groups != data.groups[0]
lessons = add_noise(clean[teach], snr=0, span=(0, 0.5), random_state=0, **noise)
noisy = add_noise(clean[:1], snr=0, span=(0.5, 1), random_state=0, **noise)
model = recipes.learned(fs=data.fs, random_state=0).fit(lessons, clean[teach])
traces = {
    "noisy": noisy[0],
    "ECGDenoiser": ECGDenoiser(fs=data.fs).fit_transform(noisy)[0],
    "recipes.learned": model.transform(noisy)[0],
}

time = np.arange(clean.shape[1]) / data.fs
figure, axes = plt.subplots(3, figsize=(10, 6), sharex=True, sharey=True, layout="constrained")
for ax, (name, trace) in zip(axes, traces.items(), strict=True):
    ax.plot(time, clean[0], color="0.7", linewidth=2, label="clean")
    ax.plot(time, trace - trace.mean(), linewidth=0.8)
    ax.set_title(f"{name}: SER {ser(clean[0], trace, remove_mean=True):.1f} dB", loc="left")
    ax.set_ylabel("mV")
axes[0].legend(loc="upper right")
axes[-1].set_xlabel("time (s)")
plt.show()
