"""
Hilbert analysis
================

A mode has one amplitude and one frequency at each instant. Placing them on a map of time and
frequency gives the Hilbert-Huang spectrum, and averaging that over time the marginal spectrum.
"""

import os

import matplotlib.pyplot as plt
import numpy as np
from scipy.signal import chirp

from skemd import EMD, ICEEMDAN
from skemd.datasets import add_noise, fetch_mitdb, make_ecg
from skemd.features import instantaneous_amplitude, instantaneous_frequency, orthogonality_index
from skemd.plotting import plot_hilbert_spectrum, plot_marginal_spectrum

# %%
# A signal whose answer is known
# ------------------------------
# One tone rises from 15 to 35 Hz, and another stays at 4 Hz while it swells and fades. The
# estimates follow the truth, which is dashed, except near the ends.

fs = 360
t = np.arange(4 * fs) / fs
envelope = 1 + 0.5 * np.sin(2 * np.pi * 0.5 * t)
x = chirp(t, 15, 4, 35) + envelope * np.sin(2 * np.pi * 4 * t)
modes = EMD().fit_transform([x])[0]

figure, (top, middle, bottom) = plt.subplots(3, sharex=True, figsize=(9, 8), layout="constrained")
top.plot(t, instantaneous_frequency(modes[0], fs=fs), t, 15 + 5 * t, "k--")
top.set(ylabel="Frequency of mode 1 (Hz)", ylim=(0, 45))
middle.plot(t, instantaneous_amplitude(modes[1]), t, envelope, "k--")
middle.set(ylabel="Amplitude of mode 2 (mV)")
plot_hilbert_spectrum(modes, fs=fs, max_frequency=45, frequency_step=0.5, ax=bottom)
print(f"Orthogonality index: {orthogonality_index(modes):.4f}")

# %%
# An ECG
# ------
# Each QRS complex lifts several modes at once. The wide ventricular beat has its power below
# 10 Hz. With ``SKEMD_DATA`` set this is MIT-BIH record 119.

if os.environ.get("SKEMD_DATA"):
    ecg = fetch_mitdb(119, duration=4, n_windows=1, download=False).signals
else:
    ecg = make_ecg(fs=fs, duration=4, pvc_at=2, random_state=0).signals
decomposer = ICEEMDAN(random_state=0).fit(ecg)
modes = decomposer.transform(ecg)

figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(9, 6), layout="constrained")
top.plot(t, ecg[0], "k", linewidth=0.8)
top.set(ylabel="mV")
plot_hilbert_spectrum(modes, fs=fs, max_frequency=60, frequency_step=1, ax=bottom)

# %%
# Mains hum stands out in the marginal spectrum. It shares a mode with the QRS complex, so its line
# is broader than in a Fourier spectrum.

humming = add_noise(ecg, "mains", snr=10, fs=fs, random_state=0)
ax = plot_marginal_spectrum(modes, fs=fs, max_frequency=90, frequency_step=1, label="without hum")
plot_marginal_spectrum(
    decomposer.transform(humming),
    fs=fs,
    max_frequency=90,
    frequency_step=1,
    label="with hum",
    ax=ax,
)
plt.show()
