"""Plots of one signal's modes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from skemd._core.params import FS, POSITIVE
from skemd._core.scalars import python_numbers
from skemd._core.validation import check_finite
from skemd._utils.typing import FloatArray
from skemd.plotting import _canvas
from skemd.plotting._canvas import filled_slots, one_signal, time_span

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FATES = {"kept": _canvas.BLUE, "thresholded": _canvas.ORANGE, "dropped": "#666666"}
_MOST_MODES = 64
_WELCH_SAMPLES = (1024, 16384)
_DECADES_SHOWN = 7


@python_numbers
def plot_modes(
    modes: ArrayLike,
    *,
    fs: float,
    processed: ArrayLike | None = None,
    selected: ArrayLike | None = None,
    units: str = "mV",
    start: float = 0.0,
    duration: float | None = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> np.ndarray:
    """Draw a signal above the stack of its modes, marking those kept, thresholded and dropped.

    Each panel has its own scale. Empty slots are left out.

    Parameters
    ----------
    modes : array-like of shape (n_modes, n_times)
        Modes of one signal, as the decomposer gave them. NaN is drawn as a gap.
    fs : float
        Sampling rate in Hz.
    processed : array-like of shape (n_modes, n_times), optional
        The same modes after thresholding and selection, drawn over the originals. A mode is
        marked "kept" if unchanged, "dropped" if all zero, and otherwise "thresholded".
    selected : array-like of bool of shape (n_modes,), optional
        A selector's ``get_support``: modes that are False are dropped.
    units : str, default="mV"
        Units of the signal.
    start : float, default=0.0
        First second to draw.
    duration : float, optional
        Seconds to draw; by default all.
    ax : Axes or array of Axes, optional
        One Axes per panel, or one subplot to divide. By default a new figure.

    Returns
    -------
    ndarray of Axes
        The signal's panel, one for each mode drawn, and the residue's.

    Examples
    --------
    >>> from skemd.datasets import add_noise, make_ecg
    >>> from skemd.plotting import plot_modes
    >>> from skemd.recipes import ceemdan_wavelet
    >>> X = add_noise(make_ecg(fs=360, duration=4).signals, snr=10)
    >>> pipe = ceemdan_wavelet(fs=360).fit(X)
    >>> axes = plot_modes(pipe[0].transform(X), fs=360, processed=pipe[:-1].transform(X))
    """
    stack = _check_stack(modes)
    span = time_span(stack.shape[1], fs, start, duration)
    result = _check_result(stack, processed, selected)
    slots = filled_slots(stack)
    axes = _canvas.panels(ax, (len(slots) + 1, 1), (11, 1.8 + 0.8 * len(slots)))

    def draw(panel: Axes, name: str, before: FloatArray, after: FloatArray, colour: str) -> None:
        if not np.array_equal(before, after, equal_nan=True):
            _canvas.draw_trace(panel, before, fs, span, color="#c4c4c4")
        if np.nan_to_num(after).any() or not np.nan_to_num(before).any():
            _canvas.draw_trace(panel, after, fs, span, color=colour)
        panel.set_ylabel(_canvas.plain(units))
        panel.yaxis.set_label_coords(-0.065, 0.5)
        panel.locator_params(axis="y", nbins=3)
        panel.tick_params(labelsize="small")
        _canvas.tag(panel, name, colour)

    if result is None:
        total = stack.sum(axis=0)
        draw(axes[0], "Signal", total, total, _canvas.INK)
        for panel, (slot, name) in zip(axes[1:], slots.items(), strict=True):
            draw(panel, name, stack[slot], stack[slot], _canvas.BLUE)
    else:
        draw(axes[0], "Signal (grey) and result", stack.sum(0), result.sum(0), _canvas.INK)
        for panel, (slot, name) in zip(axes[1:], slots.items(), strict=True):
            fate = _fate(stack[slot], result[slot])
            draw(panel, f"{name}: {fate}", stack[slot], result[slot], _FATES[fate])
    axes[-1].set_xlabel("Time (s)")
    return axes


def _check_stack(modes: ArrayLike) -> FloatArray:
    stack = one_signal(modes, name="modes", ndim=2)
    if len(stack) > _MOST_MODES:
        raise ValueError(
            f"modes has shape {stack.shape}, which reads as {len(stack)} modes. Pass the output "
            "of a decomposer for one signal, of shape (n_modes, n_times)."
        )
    return stack


def _check_result(
    stack: FloatArray, processed: ArrayLike | None, selected: ArrayLike | None
) -> FloatArray | None:
    """Return the modes that reach the reconstruction, if the caller said which."""
    result = None if processed is None else one_signal(processed, name="processed", ndim=2)
    if result is not None and result.shape != stack.shape:
        raise ValueError(
            f"processed has shape {result.shape}, but modes has {stack.shape}. Pass the modes "
            "from before the reconstruction, as in pipe[:-1].transform(X)."
        )
    if selected is None:
        return result
    mask = np.ravel(selected)
    if mask.dtype != bool or mask.size != len(stack):
        raise ValueError(f"selected must be True or False for each of the {len(stack)} modes.")
    return np.where(mask[:, None], stack if result is None else result, 0)


def _fate(before: FloatArray, after: FloatArray) -> str:
    if np.array_equal(before, after, equal_nan=True):
        return "kept"
    return "thresholded" if np.nan_to_num(after).any() else "dropped"


@python_numbers
def plot_mode_spectra(
    modes: ArrayLike, *, fs: float, units: str = "mV", ax: Axes | None = None
) -> Axes:
    """Draw the power spectral density of each mode, by Welch's method, on logarithmic axes.

    Parameters
    ----------
    modes : array-like of shape (n_modes, n_times)
        Modes of one signal.
    fs : float
        Sampling rate in Hz.
    units : str, default="mV"
        Units of the signal.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The Axes drawn on.

    Examples
    --------
    >>> from skemd import EMD
    >>> from skemd.datasets import make_ecg
    >>> from skemd.plotting import plot_mode_spectra
    >>> ax = plot_mode_spectra(EMD().fit_transform(make_ecg(fs=360).signals), fs=360)
    """
    FS.check("fs", fs)
    stack = _check_stack(modes)
    check_finite(stack, name="modes")
    # Longer records get longer segments as well as more, so that slow modes are resolved.
    n_times = stack.shape[1]
    segment = min(n_times, int(np.clip(n_times // 32, *_WELCH_SAMPLES)))
    ax, peak = _canvas.one_axes(ax), 0.0
    for mode, style in _styled(stack):
        frequencies, density = signal.welch(mode, fs, nperseg=segment)
        ax.plot(frequencies[1:], density[1:], **style)
        peak = max(peak, density[1:].max(initial=0))
    if peak > 0:
        ax.set(xscale="log", yscale="log", ylim=(peak / 10**_DECADES_SHOWN, 2 * peak))
    ax.set(xlabel="Frequency (Hz)", ylabel=f"Power density ({_canvas.plain(units)}²/Hz)")
    _legend(ax)
    return ax


@python_numbers
def plot_autocorrelations(
    modes: ArrayLike, *, fs: float, max_lag: float = 0.1, ax: Axes | None = None
) -> Axes:
    """Draw the autocorrelation of each mode; a narrow central lobe marks noise.

    Parameters
    ----------
    modes : array-like of shape (n_modes, n_times)
        Modes of one signal.
    fs : float
        Sampling rate in Hz.
    max_lag : float, default=0.1
        Seconds to draw on either side of zero.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The Axes drawn on.

    Examples
    --------
    >>> from skemd import EMD
    >>> from skemd.datasets import make_ecg
    >>> from skemd.plotting import plot_autocorrelations
    >>> ax = plot_autocorrelations(EMD().fit_transform(make_ecg(fs=360).signals), fs=360)
    """
    FS.check("fs", fs)
    POSITIVE.check("max_lag", max_lag)
    stack = _check_stack(modes)
    check_finite(stack, name="modes")
    middle = stack.shape[1] - 1
    reach = min(max(round(max_lag * fs), 1), middle)
    lags = np.arange(-reach, reach + 1)
    ax = _canvas.one_axes(ax)
    for mode, style in _styled(stack):
        products = signal.correlate(mode, mode, method="fft")[middle + lags]
        ax.plot(lags / fs, products / (products[reach] or 1), **style)
    ax.set(xlabel="Lag (s)", ylabel="Autocorrelation", ylim=(-1.05, 1.05))
    ax.locator_params(axis="x", nbins=5)
    _legend(ax)
    return ax


def _styled(stack: FloatArray) -> list[tuple[FloatArray, dict[str, Any]]]:
    """Pair each filled slot with its name and a colour that runs from fast to slow."""
    slots = filled_slots(stack)
    colours = _canvas.matplotlib("pyplot").get_cmap("turbo")(np.linspace(0.03, 1, len(slots)))
    return [
        (stack[slot].astype(float), {"label": name, "color": colour, "linewidth": 1.2})
        for (slot, name), colour in zip(slots.items(), colours, strict=True)
    ]


def _legend(ax: Axes) -> None:
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small", frameon=False)
