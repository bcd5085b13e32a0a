"""
Mode mixing, and what prevents it
=================================

Short, fast bursts ride on a slow sine, as in Zhao et al. (2011). Between the bursts, the
fastest thing that plain EMD finds is the sine, so both end up in one mode. Added noise, or a mask,
supplies fast oscillations between the bursts, and that keeps the sine out of their mode.
"""

import matplotlib.pyplot as plt
import numpy as np

from skemd import CEEMDAN, EEMD, EMD, ICEEMDAN, MaskEMD

t = np.arange(1000) / 1000
crests = np.array([[0.3125], [0.5625]])
bursts = 0.2 * np.sin(2 * np.pi * 60 * t) * np.exp(-(((t - crests) / 0.025) ** 2)).sum(axis=0)
signal = np.sin(2 * np.pi * 4 * t) + bursts

decomposers = [EMD(), *(kind(random_state=0) for kind in (EEMD, CEEMDAN, ICEEMDAN)), MaskEMD()]
figure, (top, *axes) = plt.subplots(6, sharex=True, figsize=(8, 8), layout="constrained")
top.plot(t, signal, color="black")
top.set_title("Signal", loc="left")
for ax, decomposer in zip(axes, decomposers, strict=True):
    modes = decomposer.fit_transform([signal])[0]
    best = np.argmax(modes @ bursts)
    error = np.linalg.norm(modes[best] - bursts) / np.linalg.norm(bursts)
    ax.plot(t, bursts, color="silver", linewidth=3, label="bursts")
    ax.plot(t, modes[best], label="the mode that holds most of them")
    ax.set_title(f"{type(decomposer).__name__}, IMF {best + 1}: error {error:.0%}", loc="left")
axes[-1].set_xlabel("Time (s)")
figure.legend(*axes[-1].get_legend_handles_labels(), loc="outside lower center", ncols=2)
plt.show()
