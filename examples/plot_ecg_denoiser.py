"""
Clean an ECG with unknown noise
===============================

This ECG has ventricular beats, and we add hum, wander and a burst of white noise to it.
``ECGDenoiser`` is told only the sampling rate. With ``SKEMD_DATA`` set this uses MIT-BIH record
119; otherwise, simulated ECG.
"""

import os

import matplotlib.pyplot as plt
import numpy as np

from skemd import ButterworthFilter, ECGDenoiser
from skemd.datasets import add_noise, fetch_mitdb, make_ecg
from skemd.metrics import ser

if os.environ.get("SKEMD_DATA"):
    data = fetch_mitdb(119, n_windows=1, band=(0.3, None), download=False)
else:
    data = make_ecg(fs=360, pvc_at=[2, 8], random_state=0)
clean, fs = data.signals, data.fs
time = np.arange(clean.shape[1]) / fs

in_burst = (time > 4) & (time < 6.5)
noisy = clean + np.where(in_burst, 4, 1) * (add_noise(clean, snr=15, random_state=0) - clean)
for kind in ("mains", "wander"):
    noisy += add_noise(clean, kind, snr=3, fs=fs, random_state=0) - clean


def show(traces: dict[str, np.ndarray]) -> None:
    """Draw each trace over the clean signal, without their means."""
    _, axes = plt.subplots(
        len(traces), sharex=True, sharey=True, figsize=(9, 1.7 * len(traces)), layout="constrained"
    )
    for ax, (name, trace) in zip(axes, traces.items(), strict=True):
        ax.plot(time, clean[0] - clean.mean(), color="0.7", linewidth=2)
        ax.plot(time, trace[0] - trace.mean(), linewidth=0.7)
        ax.set(title=f"{name}: {ser(clean, trace, remove_mean=True):.1f} dB", ylabel="mV")
    axes[-1].set_xlabel("Time (s)")


# %%
# Against a band-pass
# -------------------
# The clean signal is grey, and each title gives the signal-to-error ratio.

denoiser = ECGDenoiser(fs=fs).fit(noisy)
show(
    {
        "Input": noisy,
        "Butterworth, 0.5 to 40 Hz": ButterworthFilter(fs=fs).fit_transform(noisy),
        "ECGDenoiser": denoiser.transform(noisy),
    }
)

# %%
# Step by step
# ------------
# The fitted steps are an ordinary pipeline, so any leading part of it can run alone. The result is
# close to the denoiser's own, but not equal to it.

steps = denoiser.pipeline_
show(
    {
        "Hum removed": steps[:1].transform(noisy),
        "Bands shrunk and summed": steps[:-1].transform(noisy),
        "Wander removed": steps.transform(noisy),
    }
)
plt.show()
