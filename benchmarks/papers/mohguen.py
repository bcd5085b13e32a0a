"""Mohguen and Bouguezel 2021: EEMD with the custom threshold."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
from matplotlib.figure import Figure
from sklearn.pipeline import make_pipeline

from benchmarks.tables import table
from skemd import EMD, CMSESelector, Reconstructor, WaveletDenoiser
from skemd.datasets import add_noise, fetch_mitdb
from skemd.metrics import mse, prd, ser
from skemd.recipes import eemd_custom

from .page import FS, Section, picture, published

RECORDS = (111, 112, 113, 114, 115, 116, 121, 122)
SNRS = (-4, 0, 4, 8, 12)
SCALES = np.arange(2, 11) / 10
ALPHAS = np.arange(1, 11) / 10
SIZES = (10, 20, 30, 40, 50, 100, 150, 200, 250, 300)
SIZE_RECORDS = (112, 114, 116, 122)
EPSILONS = (0.2, 0.5, 1.0)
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


def over_size(noise: str, epsilon: float, sizes: Sequence[int] = SIZES) -> np.ndarray:
    """Return for each size the mean SER at 4 dB of the records in the paper's Figures 2 and 3."""
    clean, noisy = (cells[np.isin(RECORDS, SIZE_RECORDS)] for cells in signals([4]))
    recipe = eemd_custom(random_state=0)
    recipe.set_params(decompose__noise=noise, decompose__epsilon=epsilon)
    return np.array(
        [ser(clean, recipe.set_params(decompose__n_trials=n).fit_transform(noisy)) for n in sizes]
    )


def _cell_table(metric: Callable, digits: int, clean: np.ndarray, outputs: dict) -> str:
    ours = {name: metric(clean, outputs[name], average=False).ravel() for name in METHODS}
    cells = [row for row in published("mohguen") if row["measure"] == metric.__name__]
    rows = [
        [row["record"], row["snr"], *(f"{ours[m][i]:.{digits}f} ({row[m]})" for m in METHODS)]
        for i, row in enumerate(cells)
    ]
    return table(["record", "input SNR, dB", *METHODS.values()], rows)


def _curves(by_alpha: np.ndarray, by_size: dict, scale: float) -> Figure:
    figure = Figure(figsize=(11, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2)
    left.plot(ALPHAS, by_alpha[list(SCALES).index(scale)], ".-", label=RECORDS)
    left.set(xlabel="alpha", ylabel="output SNR (dB)", title=f"8 dB input, scale {scale}")
    for (noise, epsilon), curve in by_size.items():
        style, colour = "." + {"independent": "-", "paired": ":"}[noise], EPSILONS.index(epsilon)
        right.plot(SIZES, curve, style, color=f"C{colour}", label=f"{epsilon}, {noise}")
    right.set(xlabel="trials", title="4 dB input, mean of four records")
    figure.legend(handles=left.lines, title="record", loc="outside left center")
    figure.legend(handles=right.lines, title="epsilon, noise", loc="outside right center")
    return figure


def section(cached: Callable) -> Section:
    clean, outputs = cached(denoise_cells)()
    by_alpha = cached(over_alpha)()
    ensembles = product(("independent", "paired"), EPSILONS)
    by_size = {ensemble: cached(over_size)(*ensemble) for ensemble in ensembles}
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
    gain = {key: curve[SIZES.index(200)] - curve[0] for key, curve in by_size.items()}
    wavelet_gain = (paper["wavelet"] - SNRS)[:, 0]
    curves = _curves(by_alpha, by_size, default.scale)
    summary = f"""
## Mohguen and Bouguezel 2021: `eemd_custom`

This method decomposes the signal by EEMD and shrinks every mode with a "custom" threshold, whose α
sets how much of a large value is taken off. The paper tests it on eight records under five levels
of white noise, which makes 40 cases, against a wavelet filter and two methods built on plain EMD.

{means}

EEMD-custom scores about as the paper reports. It is the best method in {wins[0]} of our 40
cases, and in {wins[1]} of the paper's, because our EMD-custom is stronger than theirs.

Read these figures with two cautions. First, we tune both custom methods on the clean signal of each
case, which you could not do in practice. With its one fixed setting, the recipe averages
{ours["fixed"].mean():.2f} dB. Second, the paper counts a record's constant offset as signal. The
second row shows how much lower every score is without it.

{picture(curves, "mohguen", "Output SNR over alpha and over the size of the ensemble")}

The paper finds that a larger ensemble scores higher. We see that clearly only if the ensemble adds
strong noise, and the paper does not say how much it adds. With independent trials, as in the paper,
going from {SIZES[0]} trials to 200 gains {gain["independent", 1]:.1f} dB at `epsilon=1`, but only
{gain["independent", 0.2]:.1f} dB at the default of 0.2. By default skemd adds each noise with both
signs (the dotted lines), so that even a small ensemble is close to the limit.
"""
    tables = f"""
## Mohguen and Bouguezel 2021

The first 2048 samples of the first lead keep their mean, for the input SNR and for the scores: only
then do the paper's MSE and SNR agree. `scale` is tuned from {SCALES[0]} to {SCALES[-1]}, and
`alpha` from {ALPHAS[0]} to {ALPHAS[-1]}.

- The paper gives no wavelet depth, and its gain at -4 dB runs from {wavelet_gain.min():.1f} to
{wavelet_gain.max():.1f} dB, as if the depth varied. Ours is three levels.
- EMD-CMSE stops at the first minimum. The global one often drops the beats, and averages
{ours["global_cmse"].mean():.2f} dB.
- The best α rises with the constant C, our `scale`, which the paper does not give.

{alphas}

### Table I: output SNR in dB

{_cell_table(ser, 2, clean, outputs)}

### Table II: MSE in mV²

{_cell_table(mse, 4, clean, outputs)}

### Table III: PRD in percent

{_cell_table(prd, 2, clean, outputs)}
"""
    return Section(summary, tables)
