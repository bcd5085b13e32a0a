"""Zhao, Luo and Lu 2011: EEMD with the non-negative garrote."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

from benchmarks.tables import table
from skemd import CEEMDAN, EEMD, EMD
from skemd.datasets import add_noise, fetch_mitdb
from skemd.metrics import ser
from skemd.plotting import plot_phase_space
from skemd.recipes import eemd_garrote
from skemd.thresholding import noise_variances

from .page import FS, Section, picture

N_TIMES = 1500
PAPER_LADDER = (0.0422, 0.0297, 0.0210, 0.0148, 0.0104, 0.0074, 0.0052, 0.0037, 0.0026)


def shifted_sines() -> np.ndarray:
    """Return a train of four sines, each warped in time so that it has a sharp middle."""
    time = warped = np.arange(N_TIMES) * 4 / N_TIMES % 1
    for _ in range(4):
        warped = (1 - np.cos(np.pi * warped)) / 2
    return np.sin(3 * np.pi * (warped + time))[None]


def denoise_sines(scale: float, n_draws: int = 10) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the clean, noisy and denoised train at 5 dB, one row per draw of noise."""
    clean = np.repeat(shifted_sines(), n_draws, axis=0)
    noisy = add_noise(clean, snr=5, random_state=0)
    return clean, noisy, eemd_garrote(scale=scale, random_state=0).fit_transform(noisy)


def record(snr: float = 15) -> tuple[np.ndarray, np.ndarray]:
    """Return the start of record 103, clean and with white noise."""
    clean = fetch_mitdb(103, duration=N_TIMES / FS, n_windows=1).signals
    return clean, add_noise(clean, snr=snr, random_state=0)


def ladder(snr: float = 15) -> tuple[np.ndarray, np.ndarray]:
    """Return for IMFs 2 and up the paper's thresholds on a noisy record, and what they estimate.

    That is the universal threshold of the IMFs of the noise alone, which the method never sees.
    """
    clean, noisy = record(snr)
    recipe = eemd_garrote(scale=1, random_state=0).fit(noisy)
    modes, noise_modes = recipe["decompose"].transform(np.r_[noisy, noisy - clean])
    needed = np.sqrt(2 * np.log(N_TIMES)) * noise_modes.std(axis=1)
    return recipe["threshold"].get_thresholds(modes[None])[0, 1:-1], needed[1:-1]


def model_fit(decomposer: EMD | EEMD | CEEMDAN, hurst: float, n_draws: int) -> np.ndarray:
    """Return the mean energy of IMFs 2 to 8 of pure noise, over what the model predicts."""
    carrier = np.tile(np.sin(np.arange(10 * FS)), (n_draws, 1))
    noise = add_noise(carrier, "fgn", hurst=hurst, snr=0, random_state=0) - carrier
    energies = np.mean(decomposer.fit_transform(noise)[:, :8] ** 2, axis=(0, 2))
    return (energies / noise_variances(energies[0], 8, hurst=hurst))[1:]


def _pictures(clean: np.ndarray, noisy: np.ndarray, denoised: np.ndarray) -> Figure:
    figure = Figure(figsize=(10, 6), layout="constrained")
    axes = figure.subplot_mosaic("tt;nd", height_ratios=[2, 3])
    axes["t"].plot(noisy[0], color="0.75", linewidth=0.6, label="noisy")
    axes["t"].plot(clean[0], color="black", linewidth=1, label="clean")
    axes["t"].plot(denoised[0], color="tab:red", linewidth=1, label="denoised")
    axes["t"].set(xlabel="sample", title="time-shifted sines at 5 dB")
    axes["t"].legend(loc="center left", bbox_to_anchor=(1, 0.5))
    _, before = record()
    after = eemd_garrote(random_state=0).fit_transform(before)
    axes["d"].sharex(axes["n"])
    axes["d"].sharey(axes["n"])
    for panel, trace, title in (("n", before, "record 103 at 15 dB"), ("d", after, "denoised")):
        plot_phase_space(trace, fs=FS, kind="derivative", ax=axes[panel]).set_title(title)
    return figure


def section(cached: Callable) -> Section:
    default = eemd_garrote()["threshold"].scale
    clean, noisy, denoised = cached(denoise_sines)(default)
    as_printed = cached(denoise_sines)(1)[2]
    steps, needed = cached(ladder)()
    ladder_table = table(
        ["IMF", *range(2, len(steps) + 2)],
        [
            ["threshold, µV", *(f"{1000 * t:.1f}" for t in steps)],
            ["from the noise alone", *(f"{1000 * t:.1f}" for t in needed)],
            ["the paper's patient", *(f"({1000 * t:.1f})" for t in PAPER_LADDER)],
        ],
    )
    cases = [(EMD(), hurst, 200) for hurst in (0.2, 0.5, 0.8)]
    cases += [(cls(random_state=0), 0.5, 20) for cls in (EEMD, CEEMDAN)]
    fits = [cached(model_fit)(*case) for case in cases]
    fit_table = table(
        ["decomposer", "H", "draws", *(f"IMF {k}" for k in range(2, 9))],
        [
            [type(decomposer).__name__, hurst, n_draws, *(f"{ratio:.2f}" for ratio in fit)]
            for (decomposer, hurst, n_draws), fit in zip(cases, fits, strict=True)
        ],
    )
    figure = _pictures(clean, noisy, denoised)
    summary = f"""
## Zhao, Luo and Lu 2011: `eemd_garrote`

This method decomposes the signal by EEMD, drops the fastest mode, and shrinks the others with the
non-negative garrote, a rule that lies between a soft and a hard threshold.

The paper takes a train of warped sine waves from 5 dB to 14 dB. The recipe reaches
{ser(clean, denoised):.1f} dB, but only because it lowers the thresholds with `scale={default}`.
With the paper's own thresholds, `scale=1`, it reaches {ser(clean, as_printed):.1f} dB. Those
thresholds are made for wavelet coefficients, of which only a few hold signal. In an intrinsic mode
function (IMF), most samples do.

The paper also shows phase portraits, which plot an ECG against its own slope. Its patients' records
are not public, so ours are of MIT-BIH record 103.

{picture(figure, "zhao", "The test signal, and phase portraits before and after denoising")}

### The noise model against skemd's sifting

The thresholds come from a published model of how much noise falls into each IMF. Its constants
depend on the rule that ends the sifting, so we checked them against skemd's on pure noise. The
Hurst exponent H describes that noise: 0.5 is white noise, and a higher value has more slow power.

For `EMD` at H = 0.5 and 0.8, the model predicts the energies within
{np.abs(np.subtract(fits[1:3], 1)).max():.0%}, so skemd keeps its constants. At H = 0.2, the slow
IMFs hold up to {fits[0].max():.1f} times the predicted energy. For `EEMD`, and for the first IMFs
of `CEEMDAN`, the model predicts too much. Its thresholds are then too high, and a `scale` below 1
makes up for that.
"""
    tables = f"""
## Zhao, Luo and Lu 2011

The paper gives no formula for its sines. Ours are four periods of `sin(3π(g(g(g(g(t)))) + t))`,
with `g(t) = (1 - cos πt) / 2`, in {N_TIMES} samples, under {len(clean)} draws of noise.

### Thresholds at `scale=1`

Record 103 at 15 dB, beside the universal thresholds of the added noise's own IMFs.

{ladder_table}

### Energy of fractional Gaussian noise, over the model's

{fit_table}
"""
    return Section(summary, tables)
