"""The manual's pictures: `python docs/figures.py [NAME ...]` redraws their copies in docs/images.

The site draws its own at each build, except those that need recordings.
"""

import argparse
import os
from collections.abc import Callable
from functools import partial
from io import BytesIO
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image
from scipy.interpolate import CubicSpline
from scipy.signal import find_peaks
from sklearn.model_selection import GridSearchCV

import skemd
from skemd import plotting, thresholding
from skemd._ecg.analysis import Mains, find_pieces, prepare
from skemd._ecg.removal import find_noise
from skemd._ecg.screening import screen
from skemd.datasets import add_noise, fetch_mitdb, make_ecg
from skemd.recipes import eemd_custom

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


def before_after() -> Figure:
    """Draw a record with its own noise, and what `denoise` makes of it."""
    record, start, duration = 101, 136, 8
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


def denoising() -> Figure:
    """Draw the example of the first page."""
    clean = make_ecg(fs=FS, duration=20, rhythm="pvc", random_state=0).signals[0]
    noisy = add_noise(clean, "composite", share=0.5, fs=FS, random_state=0)
    figure, axes = panels(3, 1, 5, sharex=True)
    plotting.plot_denoising(noisy, skemd.denoise(noisy, FS), fs=FS, duration=6, ax=axes)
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


def thresholded_modes() -> Figure:
    """Draw an ECG's modes on their way through a thresholder and a selector."""
    noisy, _ = noisy_ecg(wander=True)
    modes = skemd.EEMD(max_imfs=7, random_state=0).fit_transform(noisy)
    shrunk = skemd.ModeThresholder(interval=True).fit_transform(modes)
    kept = skemd.ZCRSelector(fs=FS).fit_transform(shrunk)
    figure, (ax,) = panels(1, 1, 6.5)
    plotting.plot_modes(modes[0], fs=FS, processed=kept[0], ax=ax)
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


def run_search() -> Figure:
    """Draw the error of every run of modes k to q, and the best run's sum."""
    noisy, clean = noisy_ecg(wander=True)
    clean = clean - clean.mean()
    modes = skemd.EEMD(max_imfs=8, random_state=0).fit_transform(noisy)
    selector = skemd.MSESelector().fit(modes, clean)
    figure, (left, right) = panels(1, 2, 3.8, width_ratios=[3, 2])
    plotting.plot_mse_map(selector, ax=left)
    time = np.arange(noisy.shape[1]) / FS
    right.plot(time, noisy[0], color=GREY, linewidth=0.8)
    right.plot(time, selector.transform(modes)[0].sum(axis=0), color=BLUE, linewidth=1)
    title = f"Modes {selector.k_} to {selector.q_}, and the input in grey"
    right.set(title=title, xlabel="Time (s)", ylabel="mV", xlim=(1, 4))
    return figure


def grid_search() -> Figure:
    """Draw the scores of a search over two settings of a threshold."""
    clean = make_ecg(4, fs=FS, duration=5, random_state=0).signals
    grid = {"threshold__scale": [0.2, 0.4, 0.6, 0.8, 1.0], "threshold__alpha": [0.2, 0.5, 0.8, 1]}
    search = GridSearchCV(eemd_custom(n_trials=20, random_state=0), grid, cv=2)
    search.fit(add_noise(clean, snr=5, random_state=0), clean)
    figure, (ax,) = panels(1, 1, 2.8)
    plotting.plot_search(search, *grid, ax=ax)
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
    prepared = prepare(screened.leads, screened.usable, float(FS), Mains(), None)
    (piece,) = find_pieces(prepared, screened.usable, float(FS), n_leads=1, sharing="none")
    unit, gaps = screened.units.item(), 0 * noisy[0]
    lead, template = unit * piece.leads[0] + gaps, unit * piece.template()[0] + gaps
    shrunk = lead - unit * find_noise(piece, strength=1.0, wavelet="haar", slowest=0.0)[0][0]
    cleaned = skemd.denoise(noisy[0], FS)

    figure, axes = panels(5, 1, 7.5, sharex=True)
    traces = {
        "As recorded: hum, noise, wander, a glitch, a gap and a jump": noisy[0],
        "Screened and without hum; each beat with its summed similarity to the others": lead,
        "The template: the ventricular beat resembles no other, and has none": template,
        "Shrunk towards the template; the wander in orange": shrunk,
        "The result, over the clean signal in grey": cleaned,
    }
    axes[4].plot(time, clean[0], color=GREY, linewidth=2.5)
    for ax, (title, trace) in zip(axes, traces.items(), strict=True):
        ax.plot(time, trace, color=BLUE, linewidth=0.8)
        ax.set(title=title, ylabel="mV", xlim=(0, 8))
    (beats,), _, (similarity,) = piece.frames.beats
    for beat, votes in zip(beats, similarity.sum(axis=1), strict=True):
        if beat < 7.8:
            axes[1].text(beat + 0.06, np.nanmax(lead), f"{votes:.0f}", color=ORANGE, va="top")
    axes[3].plot(time, shrunk - cleaned, color=ORANGE)
    axes[4].set_xlabel("Time (s)")
    return figure


SIMULATED = (
    denoiser_stages,
    denoising,
    sifting,
    mode_mixing,
    bands,
    thresholded_modes,
    threshold_functions,
    selectors,
    run_search,
    grid_search,
    hilbert,
    rhythms,
)
RECORDED = (before_after,)


def save(draw: Callable[[], Figure], folder: Path) -> None:
    """Write a picture under its function's name, with few colours so that the file stays small."""
    rendered = BytesIO()
    with plt.rc_context(STYLE | FRAMELESS):
        figure = draw()
        figure.savefig(rendered, dpi=130)
    plt.close(figure)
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
