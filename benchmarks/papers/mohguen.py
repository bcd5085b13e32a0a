"""Mohguen and Bouguezel 2021: EEMD with the custom threshold."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
from matplotlib.figure import Figure
from sklearn.pipeline import make_pipeline

from skemd import EMD, CMSESelector, Reconstructor, WaveletDenoiser
from skemd.datasets import add_noise, fetch_mitdb
from skemd.metrics import mse, prd, ser
from skemd.recipes import eemd_custom

from .page import FS, picture, published, table, tidy

RECORDS = (111, 112, 113, 114, 115, 116, 121, 122)
SNRS = (-4, 0, 4, 8, 12)
SCALES = np.arange(2, 11) / 10
ALPHAS = np.arange(1, 11) / 10
SIZES = (10, 20, 30, 40, 50, 100, 150, 200, 250, 300)
PAPER_ALPHAS = (0.7, 0.3, 0.5, 0.5, 0.5, 0.5, 0.3, 0.5)
METHODS = {
    "wavelet": "wavelet",
    "emd_cmse": "EMD-CMSE",
    "emd_custom": "EMD-custom",
    "eemd_custom": "EEMD-custom",
}


def signals(snrs: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """Return clean and noisy cells, of shape (n_records, n_snrs, 2048)."""
    clean = fetch_mitdb(RECORDS, duration=2048 / FS, n_windows=1).signals
    clean = np.repeat(clean[:, None], len(snrs), axis=1)
    noisy = [
        add_noise(clean[:, 0], snr=snr, remove_mean=False, random_state=SNRS.index(snr))
        for snr in snrs
    ]
    return clean, np.stack(noisy, axis=1)


def thresholded(modes: np.ndarray, scale: float, alpha: float) -> np.ndarray:
    return eemd_custom(scale=scale, alpha=alpha)[1:].fit_transform(modes)


def tuned(clean: np.ndarray, modes: np.ndarray) -> np.ndarray:
    """Denoise each cell with the scale and alpha that suit it best."""
    best = np.zeros_like(clean)
    for scale, alpha in product(SCALES, ALPHAS):
        denoised = thresholded(modes, scale, alpha)
        better = mse(clean, denoised, average=False) < mse(clean, best, average=False)
        best[better] = denoised[better]
    return best


def denoise_cells(n_trials: int = 200) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return the 40 clean cells, and what each method makes of the noisy ones."""
    clean, noisy = signals(SNRS)
    recipe = eemd_custom(n_trials=n_trials, random_state=0)
    imfs, ensemble = EMD().fit_transform(noisy), recipe[0].fit_transform(noisy)
    wavelet = WaveletDenoiser(function="soft", scale=1, level=3)
    by_global_minimum = make_pipeline(CMSESelector(minimum="global"), Reconstructor())
    return clean, {
        "wavelet": wavelet.fit_transform(noisy),
        "emd_cmse": make_pipeline(CMSESelector(), Reconstructor()).fit_transform(imfs),
        "emd_custom": tuned(clean, imfs),
        "eemd_custom": tuned(clean, ensemble),
        "fixed": recipe[1:].fit_transform(ensemble),
        "global_cmse": by_global_minimum.fit_transform(imfs),
    }


def over_alpha() -> np.ndarray:
    """Return SER at 8 dB, of shape (n_scales, n_alphas, n_records)."""
    clean, noisy = signals([8])
    modes = eemd_custom(random_state=0)[0].fit_transform(noisy)
    scores = [
        ser(clean, thresholded(modes, scale, alpha), average=False)
        for scale, alpha in product(SCALES, ALPHAS)
    ]
    return np.reshape(scores, (len(SCALES), len(ALPHAS), len(RECORDS)))


def over_size(sizes: Sequence[int] = SIZES) -> np.ndarray:
    """Return SER at 4 dB, of shape (n_sizes, n_records)."""
    clean, noisy = signals([4])
    denoised = (eemd_custom(n_trials=n, random_state=0).fit_transform(noisy) for n in sizes)
    return np.array([ser(clean, cells, average=False)[:, 0] for cells in denoised])


def _cell_table(metric: Callable, digits: int, clean: np.ndarray, outputs: dict) -> str:
    ours = {name: metric(clean, outputs[name], average=False).ravel() for name in METHODS}
    cells = [row for row in published("mohguen") if row["measure"] == metric.__name__]
    rows = [
        [row["record"], row["snr"], *(f"{ours[m][i]:.{digits}f} ({row[m]})" for m in METHODS)]
        for i, row in enumerate(cells)
    ]
    return table(["record", "input SNR, dB", *METHODS.values()], rows)


def _curves(by_alpha: np.ndarray, by_size: np.ndarray, scale: float) -> Figure:
    figure = Figure(figsize=(10, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.plot(ALPHAS, by_alpha[list(SCALES).index(scale)], ".-")
    left.set(xlabel="alpha", ylabel="output SNR (dB)", title=f"8 dB input, scale {scale}")
    right.plot(SIZES, by_size - by_size[0], ".-", label=RECORDS)
    right.set(xlabel="trials", ylabel=f"gain over {SIZES[0]} trials (dB)", title="4 dB input")
    figure.legend(title="record", loc="outside right")
    return figure


def section(cached: Callable) -> str:
    clean, outputs = cached(denoise_cells)()
    by_alpha, by_size = cached(over_alpha)(), cached(over_size)()
    ours = {name: ser(clean, cells, average=False) for name, cells in outputs.items()}
    cells = [row for row in published("mohguen") if row["measure"] == "ser"]
    paper = {m: np.reshape([float(row[m]) for row in cells], clean.shape[:2]) for m in METHODS}
    means = table(
        ["", *METHODS.values()],
        [
            [
                "mean output SNR, dB",
                *(f"{ours[m].mean():.2f} ({paper[m].mean():.2f})" for m in METHODS),
            ],
            [
                "the same with the mean removed",
                *(f"{ser(clean, outputs[m], remove_mean=True):.2f}" for m in METHODS),
            ],
        ],
    )
    wins = [
        np.sum(scores["eemd_custom"] >= np.max([scores[m] for m in METHODS], axis=0))
        for scores in (ours, paper)
    ]
    default = eemd_custom()["threshold"]
    best_alphas = ALPHAS[by_alpha.argmax(axis=1)]
    alphas = table(
        ["best α at 8 dB", *RECORDS],
        [["the paper", *PAPER_ALPHAS]]
        + [[f"`scale={SCALES[i]}`", *best_alphas[i]] for i in (1, 2, 4)],
    )
    gain = (by_size - by_size[0]).mean(axis=1)
    wavelet_gain = (paper["wavelet"] - SNRS)[:, 0]
    curves = _curves(by_alpha, by_size, default.scale)
    return tidy(f"""
## Mohguen and Bouguezel 2021: `eemd_custom`

"Denoising the ECG Signal Using Ensemble Empirical Mode Decomposition", Engineering, Technology &
Applied Science Research 11(5), 7536.

The signals are the first 2048 samples of the first lead of eight records, with white noise at five
levels. The mean is not removed, neither for the input SNR nor for the scores: only then do the
paper's MSE and SNR agree. Both custom methods have `scale` ({SCALES[0]} to {SCALES[-1]}) and
`alpha` ({ALPHAS[0]} to {ALPHAS[-1]}) tuned on each cell against its clean signal, so they are upper
bounds.

{means}

- EEMD-custom is the best of the four in {wins[0]} of the 40 cells; in the paper, {wins[1]}. Its
lead is smaller because our EMD-custom, tuned in the same way, is stronger than the paper's.
- With one fixed setting, the recipe's `scale={default.scale}, alpha={default.alpha}`, it averages
**{ours["fixed"].mean():.2f} dB**.
- The second row shows how much of these figures is the records' offset.
- The wavelet baseline does not reproduce record by record. The paper gives no depth, and its gain
at -4 dB runs from {wavelet_gain.min():.1f} to {wavelet_gain.max():.1f} dB, as if some records had
two levels and others three. Ours has three throughout.
- EMD-CMSE stops at the first minimum of the mean square. With the global minimum it averages
{ours["global_cmse"].mean():.2f} dB, because a faint, slow IMF often wins and the beats are dropped.

### Alpha and ensemble size

{picture(curves, "mohguen", "Output SNR over alpha and over the size of the ensemble")}

The paper's steady gain from larger ensembles hardly shows: {SIZES[4]} trials gain {gain[4]:.2f} dB
over {SIZES[0]} on average, and {SIZES[-1]} gain {gain[-1]:.2f} dB. skemd's trials come in pairs
whose noise cancels, so even a small ensemble leaves none of its own noise to average away.

The best α rises with the constant C, our `scale`, which the paper does not give. Its values are
closest to ours at `scale={SCALES[np.abs(best_alphas - PAPER_ALPHAS).mean(axis=1).argmin()]}`.

{alphas}

### Table I: output SNR in dB

{_cell_table(ser, 2, clean, outputs)}

### Table II: MSE in mV²

{_cell_table(mse, 4, clean, outputs)}

### Table III: PRD in percent

{_cell_table(prd, 2, clean, outputs)}
""")
