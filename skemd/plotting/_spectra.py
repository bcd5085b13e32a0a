"""Plots of the Hilbert-Huang and marginal spectra."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from skemd._core.params import FS, POSITIVE
from skemd._core.scalars import python_numbers
from skemd.features import hilbert_spectrum, marginal_spectrum
from skemd.plotting import _canvas
from skemd.plotting._canvas import one_signal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLUMNS = 600  # about one per pixel: with more, thin ridges fall between pixels


@python_numbers
def plot_hilbert_spectrum(
    modes: ArrayLike,
    *,
    fs: float,
    max_frequency: float | None = None,
    frequency_step: float | None = None,
    dynamic_range: float = 40.0,
    units: str = "mV",
    ax: Axes | None = None,
) -> Axes:
    """Draw the Hilbert-Huang spectrum: the power of the modes by time and frequency.

    Parameters
    ----------
    modes : array-like of shape (n_modes, n_times)
        Modes of one signal. The last, the residue, is left out unless it is `VMD`'s.
    fs : float
        Sampling rate in Hz.
    max_frequency, frequency_step : float, optional
        Range and bin width in Hz, as in `skemd.features.hilbert_spectrum`.
    dynamic_range : float, default=40.0
        Decibels below the peak that the colours cover.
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
    >>> from skemd.plotting import plot_hilbert_spectrum
    >>> modes = EMD().fit_transform(make_ecg(fs=360).signals)
    >>> ax = plot_hilbert_spectrum(modes, fs=360, max_frequency=45)
    """
    FS.check("fs", fs)
    POSITIVE.check("dynamic_range", dynamic_range)
    stack = one_signal(modes, name="modes", ndim=2)
    duration = stack.shape[1] / fs
    hop = int(np.ceil(stack.shape[1] / _COLUMNS))
    frequencies, times, power = hilbert_spectrum(
        stack, fs=fs, max_frequency=max_frequency, frequency_step=frequency_step, time_step=hop / fs
    )
    peak = float(power.max()) or 1.0
    floor = peak * 10 ** (-dynamic_range / 10)
    half_bin = (frequency_step or frequencies[1]) / 2
    ax = _canvas.one_axes(ax, (10, 4.5))
    image = ax.imshow(
        power.clip(min=floor),
        norm=_canvas.matplotlib("colors").LogNorm(floor, peak),
        extent=(0, times.size * hop / fs, -half_bin, frequencies[-1] + half_bin),
        origin="lower",
        aspect="auto",
        cmap="magma_r",
        interpolation="nearest",
    )
    ax.figure.colorbar(image, ax=ax, label=f"Power ({_canvas.plain(units)}²)")
    ax.set(xlabel="Time (s)", ylabel="Frequency (Hz)", xlim=(0, duration))
    return ax


@python_numbers
def plot_marginal_spectrum(
    modes: ArrayLike,
    *,
    fs: float,
    max_frequency: float | None = None,
    frequency_step: float | None = None,
    units: str = "mV",
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the marginal spectrum: the mean power of the modes at each instantaneous frequency.

    Parameters
    ----------
    modes : array-like of shape (n_modes, n_times)
        Modes of one signal. The last, the residue, is left out unless it is `VMD`'s.
    fs : float
        Sampling rate in Hz.
    max_frequency, frequency_step : float, optional
        Range and bin width in Hz, as in `skemd.features.hilbert_spectrum`.
    units : str, default="mV"
        Units of the signal.
    label : str, optional
        Name in the legend, for comparing several spectra on one Axes.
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
    >>> from skemd.plotting import plot_marginal_spectrum
    >>> ax = plot_marginal_spectrum(EMD().fit_transform(make_ecg(fs=360).signals), fs=360)
    """
    stack = one_signal(modes, name="modes", ndim=2)
    frequencies, power = marginal_spectrum(
        stack, fs=fs, max_frequency=max_frequency, frequency_step=frequency_step
    )
    ax = _canvas.one_axes(ax)
    ax.plot(frequencies, power, label=label)
    if power.any():
        ax.set_yscale("log", nonpositive="mask")
    ax.set(xlabel="Frequency (Hz)", ylabel=f"Mean power per bin ({_canvas.plain(units)}²)")
    if label is not None:
        ax.legend(loc="upper right")
    return ax
