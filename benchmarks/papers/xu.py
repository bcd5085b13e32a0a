"""Xu, Luo, Li and Song 2017: CEEMDAN with wavelet thresholding."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure
from sklearn.base import TransformerMixin
from sklearn.pipeline import make_pipeline

from skemd import EMD, RangeSelector, Reconstructor, WaveletDenoiser
from skemd.datasets import add_noise, fetch_mitdb, fetch_nstdb, make_ecg
from skemd.metrics import ser
from skemd.recipes import ceemdan_wavelet

from .page import FS, picture, published, table, tidy

PAPER_RATES = (246.6, 119.2, 61.4, 33.5, 18.7, 11.4, 6.6, 4.1, 2.3, 0.7, 0.2, 0.0)
METHODS = {"wavelet": "wavelet", "emd": "EMD without IMFs 1 and 2", "ceemdan": "`ceemdan_wavelet`"}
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
    outputs["no_zcr"] = methods["ceemdan"].set_params(select__min_rate=0).fit_transform(noisy)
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


def section(cached: Callable) -> str:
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
        ["signal", "input SNR, dB", *METHODS.values(), "the same, keeping slow modes"],
        [
            [SIGNALS[cell["signal"]], cell["level"]]
            + [f"{scores[m]:.1f} ({float(cell[m]):.1f})" for m in METHODS]
            + [f"{scores['no_zcr']:.1f}"]
            for cell, scores in zip(cells, ours, strict=True)
        ],
    )

    def wins(method: str, *names: str) -> str:
        rows = [s for cell, s in zip(cells, ours, strict=True) if cell["signal"] in names]
        return f"{sum(s[method] > max(s['wavelet'], s['emd']) for s in rows)} of {len(rows)}"

    return tidy(f"""
## Xu, Luo, Li and Song 2017: `ceemdan_wavelet`

Sensors 17(12), 2754. All signals last 10 s, and records start at their first sample.

### Table 1: zero-crossing rates

The signal is record 100 with white noise at 15 dB and the recorded wander `bw`, unscaled. The
autocorrelation rule marks {n_noisy} IMFs as noisy; in the paper, 3. The paper's rates halve from
IMF to IMF. Ours fall more slowly at first; they depend on the ensemble's noise level and the stop
rule, which the paper does not give.

{rate_table}

### Tables 2 to 4: SER in dB

**The paper's numbers cannot be reproduced, only its ranking tested.** Its SER falls as its "noise
intensity" in dB rises, so that is not an input SNR, and it gives no reference power. Ours are at
the stated SNR, with the mean removed, averaged over five draws of noise. The wavelet baseline has
sym7, six levels and the soft universal threshold. The wander is far stronger than the ECG: with it,
record 100 starts from {wander_ser:.1f} dB even with the least white noise.

{comparison}

- The paper ranks its method first in every row. Here it is first in {wins("ceemdan", "100")} rows
with wander, which neither baseline removes, and in {wins("ceemdan", "simulated", "103")} without.
- Where there is no wander, dropping the modes that rarely cross zero only takes signal away: slow
parts of the beats, and the record's own drift, which the reference keeps. With `min_rate=0`, in
the last column, the method is first in {wins("no_zcr", "simulated", "103")} of those rows.
- The paper ranks EMD above the wavelet baseline in every row; here it is above in
{sum(s["emd"] > s["wavelet"] for s in ours)} of {len(ours)}. The paper does not give that
baseline's threshold, on which the order depends.

### Records 109 and 203

These have no clean reference, so the paper's Table 5 cannot be recomputed.

{picture(_real_records(), "xu", "Records 109 and 203, as recorded and after each method")}
""")
