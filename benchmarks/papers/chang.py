"""Chang 2010: partial reconstruction from EEMD."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.figure import Figure, SubFigure
from sklearn.pipeline import Pipeline

from benchmarks.tables import table
from skemd import EMD, ButterworthFilter, MSESelector, WienerFilter
from skemd.datasets import add_noise, fetch_mitdb, fetch_nstdb, make_ecg
from skemd.metrics import mse, phase_delay, qrs_mse
from skemd.plotting import plot_mse_map
from skemd.recipes import eemd_partial

from .page import FS, Section, picture, published

RECORDED = ("em", "ma", "bw")
# The paper's seven, in its order, as arguments of make_ecg.
RHYTHMS: dict[str, dict] = {
    "normal": {},
    "P1": {"rhythm": "pvc"},
    "P2": {"rhythm": "multifocal_pvc"},
    "S1": {"rhythm": "atrial_tachycardia", "heart_rate": None},
    "S2": {"rhythm": "sinus_arrhythmia"},
    "V1": {"rhythm": "pvc", "pvc_rate": 24},
    "C1": {"rhythm": "bundle_branch_block"},
}
SIMULATED = ("V1", "V2", "V3")  # Three simulated people with V1; the tables score the first.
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
    seed = 0 if name in RHYTHMS else (*SIMULATED, *RECORDS).index(name)
    rows = {"duration": min(duration, 60), "n_windows": math.ceil(duration / 60)}
    if name not in RECORDS:
        heart = {"heart_rate": 80} | RHYTHMS.get(name, RHYTHMS["V1"])
        data = make_ecg(fs=FS, duration=duration, random_state=seed, **heart)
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


def _bars(errors: dict[str, dict[str, float]], figure: SubFigure) -> None:
    ax, methods = figure.subplots(), {**METHODS, "zero_phase": "zero-phase IIR"}
    for i, (method, label) in enumerate(methods.items()):
        heights = [by_method[method] for by_method in errors.values()]
        ax.bar(np.arange(len(errors)) + (i - 2) / 6, heights, width=1 / 6, label=label)
    ax.set_xticks(range(len(errors)), errors)
    ax.set(xlabel="rhythm", ylabel="MSE (mV²)")
    figure.legend(loc="outside upper center", ncols=len(methods))


def section(cached: Callable) -> Section:
    tables = _rows(cached)
    ranking = table(
        ["", "rows", "all three", "IIR", "Wiener", "EMD", "zero-phase IIR"],
        [_ranking(number, rows) for number, rows in tables.items()],
    )
    scored = tables["1"] + tables["3"]
    costs = [learned_elsewhere(row.own, row.others)[0] / row.errors["eemd"] - 1 for row in scored]
    [composite] = [row.own for row in tables["1"] if row.cells()[0] == "composite 100 %"]
    selector = composite.selectors["eemd"]
    by_rhythm = {name: cached(run_trial)(name, "composite", 100, 60).mse for name in RHYTHMS}
    n_best = sum(errors["eemd"] <= min(map(errors.get, METHODS)) for errors in by_rhythm.values())
    n_fair = sum(errors["eemd"] <= errors["zero_phase"] for errors in by_rhythm.values())
    figure = Figure(figsize=(12, 4.2), layout="constrained")
    left, right = figure.subfigures(1, 2, width_ratios=[4, 3])
    _bars(by_rhythm, left)
    plot_mse_map(selector, ax=right.subplots())
    summary = f"""
## Chang 2010: `eemd_partial`

This method decomposes the signal by EEMD, and keeps only the modes from number k to number q. The
paper claims that this gives a lower mean squared error (MSE) than three rivals: a Butterworth
filter, which it calls IIR, a Wiener filter, and the same selection on plain EMD.

Below we count, for each of the paper's tables, the rows in which EEMD does at least as well as a
rival. Its Table 1 scores simulated ECG, Table 2 only the QRS complexes of that, and Table 3 real
records.

{ranking}

The last column is our addition. Much of the error of the paper's Butterworth filter is phase
distortion, which running the filter forwards and backwards removes. Against that zero-phase filter,
EEMD wins fewer than half of the rows. EEMD also loses on steady hum, which it spreads over several
modes, and on electrode motion, where the Wiener filter can weigh each frequency on its own.

As in the paper, k and q are chosen with the clean version of the very signal that is scored. If
they are learned from other signals, as they must be in practice, the error is {np.mean(costs):.0%}
higher on average, and {max(costs):.0%} higher at worst.

{picture(figure, "chang", "MSE of each filter on seven rhythms, and of every run of EEMD modes")}

The left panel repeats the paper's Figure 8, with seven rhythms under its strongest mixture of
noises. EEMD is the best of the paper's four filters on {n_best} of them, where the paper reports
all 7, and it beats the zero-phase filter on {n_fair}. The rhythms P1, P2 and V1 have premature
ventricular beats, S1 is atrial tachycardia, S2 is sinus arrhythmia, and C1 is a bundle branch
block. The right panel shows the error of every choice of k and q for V1. Our best choice is modes
{selector.k_}–{selector.q_}, and the paper's is 4–8.
"""
    tables_page = f"""
## Chang 2010

**Compare rankings, not sizes**: the paper gives neither its simulator's sampling rate, nor the
channel or scale of recorded noise. Ours is 60 s of `make_ecg` at {FS} Hz, 80 beats a minute and 5
mV from peak to peak, and the noise's first channel, unscaled. "IIR" is the causal Butterworth
filter less its delay, {1000 * composite.iir_delay:.0f} ms for the band-pass. The Wiener filter is
fitted on the scored signal, and the learned k–q on two other people.

### Table 1: MSE with 24 PVCs a minute

{_table(tables["1"])}

### Table 2: the same within 0.1 s windows on the QRS

{_table(tables["2"])}

### Table 3: MSE on records

Thirty minutes of the first lead at 1–35 Hz, decomposed a minute at a time.

{_table(tables["3"])}
"""
    return Section(summary, tables_page)
