"""
Clean a live signal
===================

A record is replayed through `DenoiserStream` in chunks of 0.2 s, as an amplifier would deliver it,
and the chunk at 12 s is lost. With ``SKEMD_DATA`` set this uses MIT-BIH record 119 (Moody and
Mark 2001); otherwise, simulated ECG. The stream is not meant for patient monitoring.
"""

import os

import matplotlib.pyplot as plt
import numpy as np

from skemd import DenoiserStream, denoise
from skemd.datasets import add_noise, fetch_mitdb, make_ecg

if os.environ.get("SKEMD_DATA"):
    data = fetch_mitdb(119, duration=16, n_windows=1, band=(0.3, None), download=False)
else:
    data = make_ecg(fs=360, duration=16, pvc_at=9, random_state=0)
clean, fs = data.signals[0], data.fs
noisy = add_noise(clean, snr=10, random_state=0)
noisy += add_noise(clean, "wander", snr=3, fs=fs, random_state=0) - clean

chunks = np.split(noisy, 80)
chunks[60][:] = np.nan  # Lost samples are pushed as NaN, so that time stays right.

# %%
# Each push returns the samples that are ready, and `flush` returns the rest.

stream = DenoiserStream(fs=fs, delay=0.5)
pieces = [stream.push(chunk) for chunk in chunks]
live = np.concatenate([*pieces, stream.flush()])

# %%
# The result lines up with the input, and is close to that of `denoise`, which sees the whole
# recording. The clean signal is grey. The first 5 s come out together; from then on, the stream
# holds back less than 0.5 s.

time = np.arange(len(clean)) / fs
_, axes = plt.subplots(4, sharex=True, figsize=(10, 7), layout="constrained")
traces = {"Input": noisy, "DenoiserStream": live, "denoise": denoise(noisy, fs)}
for ax, (name, trace) in zip(axes[:3], traces.items(), strict=True):
    ax.plot(time, clean - np.median(clean), color="0.7", linewidth=2)
    ax.plot(time, trace, linewidth=0.7)
    ax.set(title=name, ylabel="mV")

n_in, n_out = (np.cumsum([len(part) for part in parts]) for parts in (chunks, pieces))
axes[3].plot(n_in / fs, (n_in - n_out) / fs, ".")
axes[3].axhline(0.5, color="0.7", linestyle="--")
axes[3].set(title="Held back after each push", xlabel="Time (s)", ylabel="s")
plt.show()
