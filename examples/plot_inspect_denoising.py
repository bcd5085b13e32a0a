"""
Look inside a denoiser
======================

We run the method of Xu et al. (2017) on an ECG with white noise and baseline wander, and look at
what became of each mode, and why. With ``SKEMD_DATA`` set this uses MIT-BIH record 119; otherwise,
simulated ECG.
"""

import os

import matplotlib.pyplot as plt

from skemd import plotting
from skemd.datasets import add_noise, fetch_mitdb, make_ecg
from skemd.recipes import ceemdan_wavelet

if os.environ.get("SKEMD_DATA"):
    data = fetch_mitdb(119, n_windows=1, download=False)
else:
    data = make_ecg(fs=360, rhythm="pvc", random_state=0)
fs = data.fs
noisy = add_noise(data.signals, "white", snr=10, random_state=0)
noisy = add_noise(noisy, "wander", snr=3, fs=fs, random_state=0)

pipe = ceemdan_wavelet(fs=fs, random_state=0).fit(noisy)
modes = pipe["decompose"].transform(noisy)
processed = pipe[1:-1].transform(modes)
denoised = pipe["reconstruct"].transform(processed)

# %%
# Before and after
# ----------------
# The third panel should hold no heartbeats.

plotting.plot_denoising(noisy[0], denoised[0], fs=fs)

# %%
# The modes
# ---------
# The fastest are thresholded, the slowest dropped, and the others kept.

plotting.plot_modes(modes, fs=fs, processed=processed)

# %%
# Each mode covers about an octave, as the left panel shows. The right panel shows how much each
# resembles a delayed copy of itself. Those whose central peak is narrow count as noisy.

figure, (left, right) = plt.subplots(1, 2, figsize=(12, 4), layout="constrained")
plotting.plot_mode_spectra(modes, fs=fs, ax=left)
plotting.plot_autocorrelations(modes, fs=fs, ax=right)

# %%
# Phase space and threshold functions
# -----------------------------------
# When the signal is drawn against a delayed copy of itself, each beat traces a loop, which noise
# and wander smear. The last panel shows Xu's "improved" threshold function among the others. It
# starts from zero as the soft one does, and soon joins the hard one.

figure, (left, middle, right) = plt.subplots(1, 3, figsize=(12, 4.8), layout="constrained")
plotting.plot_phase_space(noisy, fs=fs, ax=left).set_title("Before")
plotting.plot_phase_space(denoised, fs=fs, ax=middle).set_title("After")
plotting.plot_threshold_functions(ax=right)
plt.show()
