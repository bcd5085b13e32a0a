"""The manual's pictures: `python docs/figures.py [NAME ...]` redraws their copies in docs/images.

The site draws its own at each build, except those that need recordings.
"""

import argparse
import os
import re
from collections.abc import Callable
from contextlib import chdir, redirect_stdout
from functools import partial
from io import BytesIO, StringIO
from pathlib import Path
from tempfile import TemporaryDirectory

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image
from scipy.interpolate import CubicSpline
from scipy.signal import find_peaks

import skemd
from skemd import plotting, thresholding
from skemd._ecg.hum import Mains
from skemd._ecg.removal import find_noise
from skemd._ecg.screening import screen
from skemd._ecg.window import Leads
from skemd.datasets import add_noise, fetch_mitdb, make_ecg

FS = 360
WIDTH = 9  # inches
BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "0.75"
STYLE = {"font.size": 10, "axes.titlesize": 10, "axes.titlelocation": "left"}
FRAMELESS = {"axes.spines.top": False, "axes.spines.right": False, "legend.frameon": False}


def panels(rows: int, columns: int, height: float, **options: object) -> tuple[Figure, list[Axes]]:
    """Return a figure as wide as the page, and its panels in reading order."""
    figure = plt.figure(figsize=(WIDTH, height), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def noisy_ecg(
    duration: float = 5, *, snr: float = 10, wander: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Return a simulated ECG under white noise, and without it, as batches of one."""
    clean = make_ecg(fs=FS, duration=duration, random_state=0).signals
    noisy = add_noise(clean, snr=snr, random_state=0)
    if wander:
        noisy += add_noise(clean, "wander", snr=3, fs=FS, random_state=0) - clean
    return noisy, clean


def drawn_by(page: str, name: str) -> Callable[[], Figure]:
    """Make the function for a picture that shows what the code above it on a page draws."""

    def draw() -> Figure:
        text = (Path(__file__).parent / page).read_text(encoding="utf-8")
        above = text[: text.index(f"](images/{name}.png)")]
        code = "".join(re.findall(r"^```python\n(.*?)^```$", above, re.MULTILINE | re.DOTALL))
        with TemporaryDirectory() as folder, chdir(folder), redirect_stdout(StringIO()):
            exec(code, {})
        return plt.gcf()

    draw.__name__ = name
    return draw


def heartbeat() -> Figure:
    """Draw two beats, and name their parts."""
    fs = 1000
    ecg = make_ecg(fs=fs, duration=4, heart_rate=60, diversity=0, variability=0, random_state=0)
    first, second = ecg.beats[0][1:3]
    signal = ecg.signals[0, first - 400 : second + 500]
    time, interval = (np.arange(signal.size) - 400) / fs, (second - first) / fs
    figure, (ax,) = panels(1, 1, 3.8)
    ax.axhline(0, color=GREY, linestyle="--", linewidth=1)
    ax.plot(time, signal, color=BLUE)
    waves = {"P": (-0.17, 0.21), "Q": (-0.05, -0.17), "R": (0, 1.06), "S": (0.03, -0.32)}
    for letter, place in (waves | {"T": (0.27, 0.36)}).items():
        ax.text(*place, letter, ha="center", va="center", fontsize=13, fontweight="bold")
    spans = {
        "RR interval": (0, interval, 1.17),
        "QRS complex": (interval - 0.045, interval + 0.05, -0.43),
        "QT interval": (-0.045, 0.38, -0.43),
    }
    for label, (start, stop, height) in spans.items():
        ax.plot([start, stop], [height, height], "|-", color=ORANGE)
        shift = 0.08 if height > 0 else -0.1
        ax.text((start + stop) / 2, height + shift, label, ha="center", va="center", color=ORANGE)
    pointers = {
        "ST segment": ((interval + 0.1, 0.01), (interval + 0.17, 0.62)),
        "isoelectric line": ((0.6, 0.01), (0.6, 0.45)),
    }
    for label, (target, place) in pointers.items():
        arrow = {"arrowstyle": "->", "color": ORANGE}
        ax.annotate(label, target, place, ha="center", color=ORANGE, arrowprops=arrow)
    ax.set(xlabel="Time (s)", ylabel="mV", xlim=time[[0, -1]], ylim=(-0.65, 1.35))
    return figure


def noises() -> Figure:
    """Draw one ECG under each of the four common noises, the three irregular ones as recorded."""
    clean = make_ecg(fs=FS, duration=5, random_state=0).signals[0]
    kinds = {
        "Baseline wander": ("bw", -3),
        "Mains hum": ("mains", 5),
        "Muscle noise": ("ma", 3),
        "Electrode motion": ("em", -3),
    }
    figure, axes = panels(2, 2, 4, sharex=True, sharey=True)
    for ax, (title, (kind, snr)) in zip(axes, kinds.items(), strict=True):
        noisy = add_noise(clean, kind, snr=snr, fs=FS, random_state=1)
        ax.plot(np.arange(clean.size) / FS, noisy, color=BLUE, linewidth=0.7)
        ax.set(title=title, xlabel="Time (s)", ylabel="mV", xlim=(0, 5))
        ax.label_outer()
    return figure


def before_after() -> Figure:
    """Draw a record with its own noise, and what `denoise` makes of it."""
    record, start, duration = 121, 1616, 8  # The networks were not trained on this record.
    recorded = fetch_mitdb(record, duration=None, download=False).signals[0]
    shown = slice(start * FS, (start + duration) * FS)
    time = np.arange(recorded.size)[shown] / FS
    figure, axes = panels(2, 1, 3.8, sharex=True, sharey=True)
    traces = {
        f"MIT-BIH record {record}, as recorded": (recorded, "0.25"),
        f"skemd.denoise(x, fs={FS})": (skemd.denoise(recorded, FS), BLUE),
    }
    for ax, (title, (trace, colour)) in zip(axes, traces.items(), strict=True):
        ax.plot(time, trace[shown], color=colour, linewidth=0.9)
        ax.set(title=title, ylabel="mV", xlim=(start, start + duration))
    axes[-1].set_xlabel("Time (s)")
    return figure


def sifting() -> Figure:
    """Draw the envelopes of a signal, and the IMF and residue that sifting leaves."""
    time = np.linspace(-0.5, 1.5, 2000)
    fast = (0.6 + 0.25 * np.cos(5 * time)) * np.sin(2 * np.pi * (11 * time + 3 * time**2))
    signal = fast + np.sin(2 * np.pi * 1.7 * time)
    upper, lower = (
        CubicSpline(time[at], signal[at])(time)
        for at, _ in (find_peaks(signal), find_peaks(-signal))
    )
    imf, residue = skemd.EMD(max_imfs=1).fit_transform([signal])[0]
    figure, (top, bottom) = panels(2, 1, 4, sharex=True, sharey=True)
    top.plot(time, signal, color="black", linewidth=1, label="signal $h$")
    top.plot(time, upper, color=BLUE, linestyle="--", label="upper envelope $u$")
    top.plot(time, lower, color=BLUE, linestyle=":", label="lower envelope $l$")
    top.plot(time, (upper + lower) / 2, color=ORANGE, label="their mean")
    top.set(title="The first sift", xlim=(0, 1), ylim=(-2.1, 2.1))
    bottom.plot(time, imf, color="black", linewidth=1, label="IMF 1")
    bottom.plot(time, residue, color=ORANGE, label="the rest, sifted next")
    bottom.set(title="After ten sifts", xlabel="Time (s)")
    for ax in (top, bottom):
        ax.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def mode_mixing() -> Figure:
    """Draw bursts on a sine, which EMD puts in one mode and added noise or a mask separates."""
    time = np.arange(1000) / 1000
    gates = np.exp(-(((time - np.array([[0.3125], [0.5625]])) / 0.025) ** 2)).sum(axis=0)
    bursts = 0.2 * np.sin(2 * np.pi * 60 * time) * gates
    signal = np.sin(2 * np.pi * 4 * time) + bursts
    figure, (first, *axes) = panels(2, 2, 3.6, sharex=True)
    first.plot(time, signal, color="black", linewidth=1)
    first.set_title("Two bursts on a sine")
    decomposers = skemd.EMD(), skemd.EEMD(random_state=0), skemd.MaskEMD()
    for ax, decomposer in zip(axes, decomposers, strict=True):
        modes = decomposer.fit_transform([signal])[0]
        best = np.argmax(modes @ bursts)
        ax.plot(time, bursts, color=GREY, linewidth=3)
        ax.plot(time, modes[best], color=BLUE, linewidth=1)
        ax.set_title(f"{type(decomposer).__name__}: IMF {best + 1}, and the bursts in grey")
    for ax in axes[1:]:
        ax.set_xlabel("Time (s)")
    return figure


def bands() -> Figure:
    """Draw how three decomposers divide the spectrum of one ECG."""
    noisy, _ = noisy_ecg(20)
    figure, axes = panels(1, 3, 3, sharey=True)
    decomposers = skemd.EMD(max_imfs=5), skemd.VMD(n_imfs=5), skemd.WaveletDecomposer(max_imfs=5)
    for ax, decomposer in zip(axes, decomposers, strict=True):
        plotting.plot_mode_spectra(decomposer.fit_transform(noisy)[0], fs=FS, ax=ax)
        ax.set_title(type(decomposer).__name__)
        ax.label_outer()
    for ax in axes[:-1]:
        ax.get_legend().remove()
    return figure


def threshold_functions() -> Figure:
    """Draw each threshold function in a panel of its own."""
    x = np.linspace(-3, 3, 1201)
    shapes = {
        "hard": [{}],
        "soft": [{}],
        "garrote": [{}],
        "generalized": [{"m": 1.5}, {"m": 6}],
        "custom": [{"alpha": 0.3}, {"alpha": 0.8}],
        "improved": [{"c": 0.1}, {"c": 1}],
    }
    figure, axes = panels(2, 3, 5, sharex=True, sharey=True)
    for ax, (name, settings) in zip(axes, shapes.items(), strict=True):
        function = partial(getattr(thresholding, f"{name}_threshold"), x, 1)
        ax.plot(x, x, color=GREY, linestyle=":")
        for options, colour in zip(settings, (BLUE, ORANGE), strict=False):
            label = ", ".join(f"{key}={value}" for key, value in options.items())
            ax.plot(x, function(**options), color=colour, label=label)
        if len(settings) > 1:
            ax.legend(loc="upper left")
        ax.set(title=name, xlabel="Input / λ", ylabel="Output / λ")
        ax.label_outer()
    return figure


def selectors() -> Figure:
    """Draw what each selector measures in the modes of one ECG, and which modes it keeps."""
    noisy, _ = noisy_ecg(10, snr=0, wander=True)
    modes = skemd.EMD(max_imfs=8).fit_transform(noisy)
    slots = np.arange(1, modes.shape[1] + 1)
    energies = np.mean(modes[0] ** 2, axis=1)
    lobes, crossings = skemd.AutocorrelationSelector(fs=FS), skemd.ZCRSelector(fs=FS)
    noise = thresholding.noise_variances(energies[0], slots.size)
    measures = [
        (lobes, lobes.fit(modes).get_widths(modes)[0], "Lobe width (s)", lobes.max_width),
        (crossings, crossings.fit(modes).get_rates(modes)[0], "Crossings / s", crossings.min_rate),
        (skemd.CMSESelector(), energies, "Mean square (mV²)", None),
        (skemd.EnergySelector(), energies, "Mean square (mV²)", noise),
    ]
    figure, axes = panels(2, 2, 4.8, sharex=True)
    for ax, (selector, values, label, limit) in zip(axes, measures, strict=True):
        kept = selector.fit(modes).get_support(modes)[0]
        ax.semilogy(slots, values, color=GREY)
        ax.plot(slots[kept], values[kept], "o", color=BLUE, label="kept")
        ax.plot(slots[~kept], values[~kept], "X", color=ORANGE, label="dropped")
        if limit is not None:
            line = np.broadcast_to(limit, slots.shape)
            ax.plot(slots, line, "k--", linewidth=1, label="limit, or the noise model")
        ax.set(title=type(selector).__name__, ylabel=label)
        ax.set_xticks(slots, [*map(str, slots[:-1]), "residue"])
    for ax in axes[2:]:
        ax.set_xlabel("Mode")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def hilbert() -> Figure:
    """Draw the Hilbert spectrum of a chirp and a tone, and its mean over time."""
    time = np.arange(4 * FS) / FS
    signal = np.sin(2 * np.pi * (15 * time + 3 * time**2)) + 2 * np.sin(2 * np.pi * 4 * time)
    modes = skemd.EMD().fit_transform([signal])[0]
    figure, (left, right) = panels(1, 2, 3, width_ratios=[3, 2])
    options = {"fs": FS, "max_frequency": 45, "frequency_step": 0.5}
    plotting.plot_hilbert_spectrum(modes, ax=left, **options)
    plotting.plot_marginal_spectrum(modes, ax=right, **options)
    return figure


def rhythms() -> Figure:
    """Draw the rhythms of `make_ecg`."""
    names = (
        *("normal", "pvc", "multifocal_pvc", "atrial_tachycardia"),
        *("sinus_arrhythmia", "bundle_branch_block", "av_block", "atrial_fibrillation"),
    )
    figure, axes = panels(4, 2, 5, sharex=True, sharey=True)
    for ax, name in zip(axes, names, strict=True):
        signal = make_ecg(fs=FS, rhythm=name, random_state=0).signals[0]
        ax.plot(np.arange(signal.size) / FS, signal, color=BLUE, linewidth=0.8)
        ax.set(title=name, xlabel="Time (s)", ylabel="mV")
        ax.label_outer()
    return figure


def denoiser_stages() -> Figure:
    """Draw one noisy ECG after each stage of the denoiser."""
    clean = make_ecg(fs=FS, duration=12, pvc_at=4, random_state=0).signals
    noisy = add_noise(clean, snr=10, random_state=0)
    for kind, snr in (("mains", 8), ("wander", 0)):
        noisy += add_noise(clean, kind, snr=snr, fs=FS, random_state=0) - clean
    time = np.arange(noisy.shape[1]) / FS
    noisy += 2.5 * (time > 6.6)
    noisy[0, 700], noisy[0, 2050:2150] = 3, np.nan

    screened = screen(noisy, float(FS))
    (window,) = Leads(screened.leads, screened.usable, float(FS), mains=Mains()).windows()
    unit, gaps = screened.units.item(), 0 * noisy[0]
    lead = unit * window.leads[0] + gaps
    template = unit * window.wander_and_template()[1][0] + gaps
    shrunk = lead - unit * find_noise(window, strength=1.0, wavelet="haar", slowest=0.0)[0][0]
    cleaned = skemd.denoise(noisy[0], FS)

    figure, axes = panels(5, 1, 7.5, sharex=True)
    traces = {
        "As recorded, with hum, noise, wander, a glitch, a gap and a jump": noisy[0],
        "Without faults and hum. The numbers count the beats that resemble each one": lead,
        "The template is a mean of similar beats, so the ventricular beat has none": template,
        "After the gains of the octaves. Those of the slow bands remove the orange line": shrunk,
        "The result, over the clean signal in grey": cleaned,
    }
    axes[4].plot(time, clean[0], color=GREY, linewidth=2.5)
    for ax, (title, trace) in zip(axes, traces.items(), strict=True):
        ax.plot(time, trace, color=BLUE, linewidth=0.8)
        ax.set(title=title, ylabel="mV", xlim=(0, 8))
    (beats,), _, (similarity,) = window.spans.beats
    for beat, n_similar in zip(beats, similarity.sum(axis=1), strict=True):
        if beat < 7.8:
            axes[1].text(beat + 0.06, np.nanmax(lead), f"{n_similar:.0f}", color=ORANGE, va="top")
    axes[3].plot(time, shrunk - cleaned, color=ORANGE)
    axes[4].set_xlabel("Time (s)")
    return figure


SIMULATED = (
    heartbeat,
    sifting,
    mode_mixing,
    bands,
    threshold_functions,
    selectors,
    hilbert,
    rhythms,
    denoiser_stages,
    drawn_by("primer.md", "ecg_modes"),
    drawn_by("tutorial.md", "tutorial"),
    drawn_by("thresholding.md", "thresholded_modes"),
    drawn_by("selecting.md", "run_search"),
    drawn_by("tuning.md", "grid_search"),
    drawn_by("cleaning.md", "denoising"),
    drawn_by("waves.md", "waves"),
    drawn_by("plotting.md", "plotted_denoising"),
    drawn_by("plotting.md", "plotted_modes"),
)
RECORDED = (before_after, noises)


def save(draw: Callable[[], Figure], folder: Path) -> None:
    """Write a picture under its function's name, with few colours so that the file stays small."""
    rendered = BytesIO()
    with plt.rc_context(STYLE | FRAMELESS):
        figure = draw()
        figure.savefig(rendered, dpi=130)
    plt.close("all")
    picture = Image.open(rendered).convert("RGB").quantize(128, Image.Quantize.MAXCOVERAGE)
    picture.save(folder / f"{draw.__name__}.png", optimize=True)


def main() -> None:
    """Redraw the pictures that the command names, or all that can be drawn."""
    pictures = {draw.__name__: draw for draw in SIMULATED}
    if os.environ.get("SKEMD_DATA"):
        pictures |= {draw.__name__: draw for draw in RECORDED}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(pictures)}; all by default")
    names = parser.parse_args().names or list(pictures)
    if unknown := set(names) - set(pictures):
        parser.error(f"no such picture, or it needs SKEMD_DATA: {', '.join(sorted(unknown))}")
    for name in names:
        save(pictures[name], Path(__file__).parent / "images")


if __name__ == "__main__":
    main()
