"""Xu, Luo, Li and Song 2017: CEEMDAN with wavelet thresholding."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure
from sklearn.base import TransformerMixin, clone
from sklearn.pipeline import make_pipeline

from benchmarks.tables import table
from skemd import EMD, RangeSelector, Reconstructor, WaveletDenoiser
from skemd.datasets import add_noise, fetch_mitdb, fetch_nstdb, make_ecg
from skemd.metrics import ser
from skemd.recipes import ceemdan_wavelet

from .page import FS, Section, picture, published

PAPER_RATES = (246.6, 119.2, 61.4, 33.5, 18.7, 11.4, 6.6, 4.1, 2.3, 0.7, 0.2, 0.0)
METHODS = {"wavelet": "wavelet", "emd": "EMD without IMFs 1 and 2", "ceemdan": "`ceemdan_wavelet`"}
VARIANTS = {"`scale=1`": {"threshold__scale": 1}, "`min_rate=0`": {"select__min_rate": 0}}
SIGNALS = {"simulated": "simulated", "103": "103", "100": "100 with wander"}


def denoisers(n_trials: int = 100) -> dict[str, TransformerMixin]:
    return {
        "wavelet": WaveletDenoiser(function="soft", scale=1, wavelet="sym7", level=6),
        "emd": make_pipeline(EMD(), RangeSelector(k=3), Reconstructor()),
        "ceemdan": ceemdan_wavelet(fs=FS, n_trials=n_trials, random_state=0),
    }


def signals(name: str, snr: float, n_draws: int) -> tuple[np.ndarray, np.ndarray]:
    """Return copies of a clean signal, and the same with one draw of noise each."""
    if name == "simulated":
        clean = make_ecg(fs=FS, random_state=0).signals
    else:
        clean = fetch_mitdb(name, n_windows=1).signals
    clean = np.repeat(clean, n_draws, axis=0)
    wander = fetch_nstdb("bw", n_windows=1).signals if name == "100" else 0
    return clean, add_noise(clean, snr=snr, random_state=0) + wander


def compare(name: str, snr: float, n_draws: int = 5, n_trials: int = 100) -> dict[str, float]:
    """Return each method's SER with the mean removed."""
    clean, noisy = signals(name, snr, n_draws)
    methods = denoisers(n_trials)
    outputs = {method: denoiser.fit_transform(noisy) for method, denoiser in methods.items()}
    recipe = methods["ceemdan"]
    modes = recipe[0].transform(noisy)
    for variant, change in VARIANTS.items():
        outputs[variant] = clone(recipe[1:]).set_params(**change).fit_transform(modes)
    return {method: ser(clean, output, remove_mean=True) for method, output in outputs.items()}


def crossing_rates(n_trials: int = 100) -> tuple[np.ndarray, int]:
    """Return the rate of each mode of the paper's example, and how many IMFs count as noisy."""
    _, noisy = signals("100", 15, 1)
    recipe = denoisers(n_trials)["ceemdan"].fit(noisy)
    modes = recipe["decompose"].transform(noisy)
    n_noisy = np.sum(~recipe["threshold"].passthrough_.get_support(modes))
    return recipe["select"].get_rates(modes)[0], int(n_noisy)


def _real_records() -> Figure:
    data = fetch_mitdb([109, 203], n_windows=1)
    traces = {"as recorded": data.signals}
    for method, denoiser in denoisers().items():
        traces[METHODS[method].strip("`")] = denoiser.fit_transform(data.signals)
    figure = Figure(figsize=(11, 6), layout="constrained")
    axes = figure.subplots(len(traces), 2, sharex=True, sharey="col")
    for row, (label, rows) in zip(axes, traces.items(), strict=True):
        for ax, record, trace in zip(row, data.groups, rows, strict=True):
            ax.plot(np.arange(len(trace)) / FS, trace, linewidth=0.7)
            ax.set_title(f"{record}: {label}", loc="left", fontsize="medium")
    figure.supxlabel("time (s)")
    figure.supylabel("mV")
    return figure


def section(cached: Callable) -> Section:
    rates, n_noisy = cached(crossing_rates)()
    rate_table = table(
        ["mode", *range(1, len(rates)), "residue"],
        [
            ["crossings a second", *(f"{rate:.1f}" for rate in rates)],
            ["the paper", *(f"({rate})" for rate in PAPER_RATES)],
        ],
    )
    wander_ser = ser(*signals("100", 20, 1), remove_mean=True)
    cells = published("xu")
    ours = [cached(compare)(cell["signal"], int(cell["level"])) for cell in cells]
    comparison = table(
        ["signal", "input SNR, dB", *METHODS.values(), *VARIANTS],
        [
            [SIGNALS[cell["signal"]], cell["level"]]
            + [f"{scores[m]:.1f} ({float(cell[m]):.1f})" for m in METHODS]
            + [f"{scores[variant]:.1f}" for variant in VARIANTS]
            for cell, scores in zip(cells, ours, strict=True)
        ],
    )

    def wins(method: str, *names: str) -> str:
        rows = [s for cell, s in zip(cells, ours, strict=True) if cell["signal"] in names]
        return f"{sum(s[method] > max(s['wavelet'], s['emd']) for s in rows)} of {len(rows)}"

    as_printed, with_slow_modes = VARIANTS
    change = max(abs(scores["ceemdan"] - scores[as_printed]) for scores in ours)
    summary = f"""
## Xu, Luo, Li and Song 2017: `ceemdan_wavelet`

This method decomposes the signal by CEEMDAN, cleans the fast and noisy modes with a wavelet
threshold, and drops the slowest modes as baseline wander.

**We can test only the paper's ranking of methods, and not its figures.** Its scores fall as its
"noise intensity" in dB rises, so that intensity cannot be an input SNR, and the paper does not
define it.

- The paper's method comes first in all of its own cases. Here it comes first in
  {wins("ceemdan", "100")} cases with baseline wander, and in {wins("ceemdan", "simulated", "103")}
  without. Where there is no wander, dropping the slow modes only removes signal. If `min_rate=0`
  keeps them, the method comes first in {wins(with_slow_modes, "simulated", "103")}.
- The recipe sets its threshold at 0.7 of the paper's. Going back to the paper's, with `scale=1`,
  changes no score by more than {change:.1f} dB.
- Plain EMD beats the wavelet filter in {sum(s["emd"] > s["wavelet"] for s in ours)} of our
  {len(ours)} cases, whereas the paper reports all {len(ours)}. The outcome depends on the filter's
  threshold, which the paper does not give.

The paper's Table 5 scores records 109 and 203 as they were recorded. They have no clean reference,
so we cannot recompute it, and show the traces instead.

{picture(_real_records(), "xu", "Records 109 and 203, as recorded and after each method")}
"""
    tables = f"""
## Xu, Luo, Li and Song 2017

### Table 1: zero-crossing rates

The first 10 s of record 100, with white noise at 15 dB and unscaled `bw`. {n_noisy} (3) IMFs count
as noisy. The rates depend on ensemble settings that the paper does not give.

{rate_table}

### Tables 2 to 4: SER in dB

Ours have the mean removed, and average five draws of noise. The wavelet baseline has sym7, six
levels and the soft universal threshold. With wander, record 100 starts from {wander_ser:.1f} dB at
best. The last two columns change one setting of the recipe.

{comparison}
"""
    return Section(summary, tables)
