"""Chang 2010: partial reconstruction from EEMD."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure
from sklearn.pipeline import Pipeline

from skemd import EMD, ButterworthFilter, MSESelector, WienerFilter
from skemd.datasets import add_noise, fetch_mitdb, fetch_nstdb, make_ecg
from skemd.metrics import mse, phase_delay, qrs_mse
from skemd.plotting import plot_mse_map
from skemd.recipes import eemd_partial

from .page import FS, picture, published, table, tidy

RECORDED = ("em", "ma", "bw")
SIMULATED = ("V1", "V2", "V3")  # Three simulated people; the tables score the first.
RECORDS = ("101", "102", "103")
METHODS = {"iir": "IIR", "wiener": "Wiener", "emd": "EMD", "eemd": "EEMD"}
NOISES = {"emg": "EMG", "mains": "50 Hz"}


@dataclass
class Trial:
    """Every method's errors on one signal, and the selectors that were fitted on it."""

    mse: dict[str, float]
    qrs_mse: dict[str, float]
    selectors: dict[str, MSESelector]
    iir_delay: float


def signals(name: str, noise: str, percent: int, duration: float) -> tuple[np.ndarray, ...]:
    """Return a clean signal, its noisy copy and its beats; a record in rows of up to a minute."""
    seed = (*SIMULATED, *RECORDS).index(name)
    rows = {"duration": min(duration, 60), "n_windows": math.ceil(duration / 60)}
    if name in SIMULATED:
        data = make_ecg(
            fs=FS, duration=duration, rhythm="pvc", heart_rate=80, pvc_rate=24, random_state=seed
        )
        clean = (data.signals - data.signals.mean()) * 5 / np.ptp(data.signals)
    else:
        data = fetch_mitdb(name, band=(1, 35), **rows)
        clean = data.signals
    if noise in RECORDED:
        noisy = clean + fetch_nstdb(noise, **rows).signals
    else:
        noisy = add_noise(clean, noise, share=percent / 100, fs=FS, random_state=seed)
    return clean, noisy, data.beats


def run_trial(name: str, noise: str, percent: int, duration: float, n_trials: int = 200) -> Trial:
    clean, noisy, beats = signals(name, noise, percent, duration)
    butterworth = ButterworthFilter(
        fs=FS,
        highpass=None if noise in ("emg", "mains") else 1,
        lowpass=None if noise == "wander" else 35,
        order=(3, 10),
    )
    outputs = {"zero_phase": butterworth.fit_transform(noisy)}
    delayed = butterworth.set_params(causal=True).fit_transform(noisy)
    delay = phase_delay(clean, delayed, fs=FS)
    outputs["iir"] = np.roll(delayed, -round(delay * FS))
    outputs["wiener"] = WienerFilter().fit_transform(noisy, clean)
    pipelines: dict[str, Pipeline] = {
        "emd": eemd_partial().set_params(decompose=EMD()),
        "eemd": eemd_partial(n_trials=n_trials, random_state=0),
    }
    outputs |= {method: pipe.fit_transform(noisy, clean) for method, pipe in pipelines.items()}
    return Trial(
        mse={method: mse(clean, output) for method, output in outputs.items()},
        qrs_mse={method: qrs_mse(clean, out, beats, fs=FS) for method, out in outputs.items()},
        selectors={method: pipe["select"] for method, pipe in pipelines.items()},
        iir_delay=delay,
    )


def learned_elsewhere(own: Trial, others: Sequence[Trial]) -> tuple[float, int, int]:
    """Return EEMD's error with the (k, q) that is best on other signals, and that k and q."""
    # The mean of their tables is the table of one selector fitted on them all.
    pooled = np.mean([trial.selectors["eemd"].mse_ for trial in others], axis=0)
    first, last = np.unravel_index(np.nanargmin(pooled), pooled.shape)
    return own.selectors["eemd"].mse_[first, last], first + 1, last + 1


@dataclass
class _Row:
    """A row of the paper's tables, with our trial of it and the trials of the other signals."""

    paper: dict[str, str]
    own: Trial
    others: list[Trial]

    @property
    def errors(self) -> dict[str, float]:
        return self.own.qrs_mse if self.paper["table"] == "2" else self.own.mse

    def scaled(self, error: float) -> str:
        return f"{error / 10 ** int(self.paper['exponent']):.1f}"

    def cells(self) -> list[str]:
        noise = NOISES.get(self.paper["noise"], self.paper["noise"])
        if self.paper["noise"] not in RECORDED:
            noise += f" {self.paper['percent']} %"
        if self.paper["signal"] in RECORDS:
            noise = f"{self.paper['signal']} + {noise}"
        cells = [noise, f"1e{self.paper['exponent']}"]
        cells += [f"{self.scaled(self.errors[m])} ({self.paper[m]})" for m in METHODS]
        cells.append(self.scaled(self.errors["zero_phase"]))
        if self.paper["table"] != "2":
            error, k, q = learned_elsewhere(self.own, self.others)
            picked, printed = self.own.selectors["eemd"], self.paper["eemd_range"]
            cells.append(f"{picked.k_}–{picked.q_}" + (f" ({printed})" if printed else ""))
            cells.append(f"{self.scaled(error)} at {k}–{q}")
        return cells


def _rows(cached: Callable) -> dict[str, list[_Row]]:
    trials: dict[tuple, Trial] = {}
    tables: dict[str, list[_Row]] = {}
    for paper in published("chang"):
        names, duration = (RECORDS, 1800) if paper["signal"] in RECORDS else (SIMULATED, 60)
        keys = {name: (name, paper["noise"], int(paper["percent"]), duration) for name in names}
        trials |= {key: cached(run_trial)(*key) for key in keys.values() if key not in trials}
        own = trials[keys.pop(paper["signal"])]
        row = _Row(paper, own, [trials[key] for key in keys.values()])
        tables.setdefault(paper["table"], []).append(row)
    return tables


def _table(rows: list[_Row]) -> str:
    header = ["noise", "unit, mV²", *METHODS.values(), "zero-phase IIR"]
    if rows[0].paper["table"] != "2":
        header += ["EEMD's k–q", "EEMD, k–q learned"]
    return table(header, [row.cells() for row in rows])


def _ranking(number: str, rows: list[_Row]) -> list[object]:
    ours = [row.errors for row in rows]
    paper = [{m: float(row.paper[m]) for m in METHODS} for row in rows]

    def count(*rivals: str) -> str:
        wins = [sum(all(e["eemd"] <= e[m] for m in rivals) for e in t) for t in (ours, paper)]
        return f"{wins[0]} ({wins[1]})"

    beats_zero_phase = sum(errors["eemd"] <= errors["zero_phase"] for errors in ours)
    counts = [count(*METHODS), count("iir"), count("wiener"), count("emd")]
    return [f"Table {number}", len(rows), *counts, beats_zero_phase]


def section(cached: Callable) -> str:
    tables = _rows(cached)
    ranking = table(
        ["", "rows", "all three", "IIR", "Wiener", "EMD", "zero-phase IIR"],
        [_ranking(number, rows) for number, rows in tables.items()],
    )
    scored = tables["1"] + tables["3"]
    costs = [learned_elsewhere(row.own, row.others)[0] / row.errors["eemd"] - 1 for row in scored]
    [composite] = [row.own for row in tables["1"] if row.cells()[0] == "composite 100 %"]
    selector = composite.selectors["eemd"]
    figure = Figure(figsize=(6, 4.5), layout="constrained")
    plot_mse_map(selector, ax=figure.subplots())
    return tidy(f"""
## Chang 2010: `eemd_partial`

Sensors 10, 6063. EMD and EEMD keep modes k to q.

- As in the paper, (k, q) and the Wiener filter are fitted on the very signal that is scored. The
last column is the fair figure, with (k, q) learned from the two other records, or from two other
simulated people. That adds {np.mean(costs):.0%} to the error on average, and {max(costs):.0%} at
most.
- "IIR" is the paper's causal Butterworth filter with its delay taken out, which is
{1000 * composite.iir_delay:.0f} ms for the band-pass. "Zero-phase IIR" is the same filter run both
ways, which the paper does not try.

The paper's claim is that EEMD has the least error. This counts the rows where it does at least as
well as each rival:

{ranking}

The claim holds against the paper's IIR filter in most rows, but much of that filter's error is its
own phase distortion, as the zero-phase column shows. EEMD loses on steady hum, which a linear
filter removes almost exactly and plain EMD isolates in one IMF; the ensemble spreads it over
several. Under electrode motion the Wiener filter can weigh each frequency, where a run of modes is
all or nothing.

### Table 1: MSE on ECG with 24 PVCs a minute

**Compare rankings here, not sizes.** The paper used a hardware simulator and gives no sampling
rate, which sets both the share of noise that a filter passes and the number of each mode. Ours is
60 s of `make_ecg` at {FS} Hz and 80 beats a minute, centred and scaled to the paper's 5 mV from
peak to peak. Recorded noise is added unscaled. A range with no end runs to the residue.

{_table(tables["1"])}

### Table 2: MSE inside the QRS complexes

The signals and (k, q) are those of Table 1. The paper gives no window; ours is 0.1 s.

{_table(tables["2"])}

### Table 3: MSE on records with recorded noise

The first lead, band-passed to 1–35 Hz, and the first channel of noise, unscaled, over 30 minutes.
They are decomposed a minute at a time, with one (k, q) and one Wiener filter for all 30. The
paper states neither channel nor a scale for the noise, so the sizes differ.

{_table(tables["3"])}

### The (k, q) map

With 100 % composite noise the best run is {selector.k_} to {selector.q_}; in the paper, 4 to 8.

{picture(figure, "chang", "MSE of every run of EEMD modes, with the best framed")}
""")
