"""Plots of whole signals."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from skemd._core.params import FS, POSITIVE, one_of
from skemd._core.scalars import python_numbers
from skemd._core.validation import as_floats, warn_if_transposed
from skemd._utils.typing import FloatArray
from skemd.plotting import _canvas
from skemd.plotting._canvas import one_signal, per_lead, time_span

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STACKED_LEADS = 3
_MOST_LEADS = 64
_LONGEST_ORBIT = 30_000  # samples; more lines than this make a solid blot


class _Stage(NamedTuple):
    """What one panel of each lead shows."""

    name: str
    colour: str
    leads: FloatArray
    reference: FloatArray | None


@python_numbers
def plot_denoising(
    noisy: ArrayLike,
    denoised: ArrayLike | Mapping[str, ArrayLike],
    *,
    fs: float,
    clean: ArrayLike | None = None,
    leads: str | Sequence[str] | None = None,
    units: str | Sequence[str] = "mV",
    start: float = 0.0,
    duration: float | None = None,
    ax: Axes | Sequence[Axes] | None = None,
) -> np.ndarray:
    """Draw a recording before and after denoising, and what was removed, on ECG paper.

    A lead's three panels have one scale. Heartbeats in the third mean that signal was removed
    along with the noise. Squares are 0.04 s by 0.1 mV and 0.2 s by 0.5 mV; those too small to see
    appear on zooming in.

    Parameters
    ----------
    noisy : array-like of shape (n_times,) or (n_leads, n_times)
        The recording before. NaN is drawn as a gap.
    denoised : array-like of the same shape, or dict
        The recording after. A dict maps the names of several methods to their results; each then
        gets a panel, and what they removed is not drawn.
    fs : float
        Sampling rate in Hz.
    clean : array-like of the same shape, optional
        The true signal, drawn in grey behind the recording before and after.
    leads : list of str, optional
        Names of the leads.
    units : str or list of str, default="mV"
        Units of all leads, or of each. Only "mV" gets horizontal rulings.
    start : float, default=0.0
        First second to draw.
    duration : float, optional
        Seconds to draw; by default all.
    ax : Axes or array of Axes, optional
        One Axes per panel, or one subplot to divide. By default a new figure.

    Returns
    -------
    ndarray of Axes
        Before, after and removed: of shape (3,) for a 1-D signal, else (n_leads, 3). With a dict,
        the last axis holds the panel before, and then one for each method.

    Examples
    --------
    >>> from skemd.datasets import add_noise, make_ecg
    >>> from skemd.plotting import plot_denoising
    >>> clean = make_ecg(fs=360, random_state=0).signals[0]
    >>> before, after, removed = plot_denoising(add_noise(clean, snr=5), clean, fs=360)
    """
    before = as_floats(noisy, name="noisy")
    stages = _read_stages(before, denoised, clean)
    warn_if_transposed(before, name="noisy")
    n_leads, n_stages = len(stages[0].leads), len(stages)
    if n_leads > _MOST_LEADS:
        raise ValueError(f"{n_leads} rows are too many to draw; pick at most {_MOST_LEADS}.")
    span = time_span(before.shape[-1], fs, start, duration)
    if leads is None:
        leads = [f"row {i}" for i in range(n_leads)] if n_leads > 1 else ""
    names, lead_units = per_lead("leads", leads, n_leads), per_lead("units", units, n_leads)

    stacked = n_leads <= _MOST_STACKED_LEADS
    if stacked:
        axes = _canvas.panels(ax, (n_stages * n_leads, 1), (12, 2 + 1.2 * n_stages * n_leads))
    else:
        axes = _canvas.panels(ax, (n_leads, n_stages), (7 * n_stages, 1 + 1.3 * n_leads))
    for lead, row in enumerate(axes.reshape(n_leads, n_stages)):
        limits = _equal_limits([_samples_shown(stage, lead, span) for stage in stages])
        for panel, limit, stage in zip(row, limits, stages, strict=True):
            _draw_stage(panel, stage, lead, fs, span)
            panel.set(ylim=limit, ylabel=_canvas.plain(lead_units[lead]))
            _canvas.draw_ecg_paper(panel, in_millivolts=lead_units[lead] == "mV")
            title = f"{stage.name}, {names[lead]}" if names[lead] else stage.name
            _canvas.tag(panel, title, stage.colour)
    if clean is not None:
        axes[0].legend(handles=axes[0].lines[-1:], loc="upper right", fontsize="small")
    for panel in axes[-1 if stacked else -n_stages :]:
        panel.set_xlabel("Time (s)")
    return axes.reshape(*before.shape[:-1], n_stages)


def _read_stages(
    noisy: FloatArray, denoised: ArrayLike | Mapping[str, ArrayLike], clean: ArrayLike | None
) -> list[_Stage]:
    def read(values: ArrayLike, name: str) -> FloatArray:
        signals = as_floats(values, name=name)
        if signals.shape != noisy.shape or noisy.ndim > 2:
            raise ValueError(
                f"noisy has shape {noisy.shape} and {name} {signals.shape}; both must be "
                "(n_times,) or the same (n_leads, n_times). From several records, pick one."
            )
        return np.atleast_2d(signals)

    reference = None if clean is None else read(clean, "clean")
    first = _Stage("Before", _canvas.INK, np.atleast_2d(noisy), reference)
    if isinstance(denoised, Mapping):
        if not denoised:
            raise ValueError(
                "denoised is an empty dict. Give it the result of at least one method."
            )
        results = {str(name): read(x, f"denoised[{name!r}]") for name, x in denoised.items()}
        return [first, *(_Stage(name, _canvas.BLUE, x, reference) for name, x in results.items())]
    after = _Stage("After", _canvas.BLUE, read(denoised, "denoised"), reference)
    with np.errstate(invalid="ignore"):
        return [first, after, _Stage("Removed", _canvas.ORANGE, first.leads - after.leads, None)]


def _samples_shown(stage: _Stage, lead: int, span: slice) -> FloatArray:
    traces = (stage.leads, stage.reference)
    return np.concatenate([trace[lead, span] for trace in traces if trace is not None])


def _draw_stage(panel: Axes, stage: _Stage, lead: int, fs: float, span: slice) -> None:
    _canvas.draw_trace(panel, stage.leads[lead], fs, span, color=stage.colour, label=stage.name)
    if stage.reference is not None:
        behind = {"color": _canvas.GREY, "linewidth": 2, "zorder": 1.5, "label": "Clean"}
        _canvas.draw_trace(panel, stage.reference[lead], fs, span, **behind)


def _equal_limits(traces: list[FloatArray]) -> list[tuple[float, float]]:
    """Give every trace the same height of axis, about its own middle: offsets differ."""
    finite = [trace[np.isfinite(trace)] for trace in traces]
    ranges = np.array([(part.min(), part.max()) if part.size else (0, 0) for part in finite], float)
    half = 0.56 * np.ptp(ranges, axis=1).max() or np.abs(ranges).max() or 1.0
    return [(middle - half, middle + half) for middle in ranges.mean(axis=1)]


@python_numbers
def plot_phase_space(
    signal: ArrayLike,
    *,
    fs: float,
    kind: str = "delay",
    delay: float = 0.02,
    units: str = "mV",
    ax: Axes | None = None,
) -> Axes:
    """Draw a phase portrait of a signal: beats trace loops, and noise blurs them.

    Beyond 30,000 samples the picture shows how often each place is visited, not a line.

    Parameters
    ----------
    signal : array-like of shape (n_times,)
        One signal. NaN is drawn as a gap.
    fs : float
        Sampling rate in Hz.
    kind : {"delay", "derivative"}, default="delay"
        What the vertical axis shows: the signal a moment later, or its slope between successive
        samples, as in Zhao et al. (2011), which stresses fast noise.
    delay : float, default=0.02
        For "delay": seconds between the two axes, rounded to at least one sample.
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
    >>> from skemd.datasets import make_ecg
    >>> from skemd.plotting import plot_phase_space
    >>> ax = plot_phase_space(make_ecg(fs=360, random_state=0).signals, fs=360)
    """
    FS.check("fs", fs)
    POSITIVE.check("delay", delay)
    one_of("delay", "derivative").check("kind", kind)
    samples, units = one_signal(signal, name="signal", ndim=1), _canvas.plain(units)
    across: FloatArray
    if kind == "derivative":
        if samples.size < 2:
            raise ValueError("signal has one sample, and a derivative needs at least two.")
        across, up = (samples[:-1] + samples[1:]) / 2, np.diff(samples) * fs
        style = {"ylabel": f"dx/dt ({units}/s)", "aspect": "auto"}
    else:
        lag = max(round(delay * fs), 1)
        if lag >= samples.size:
            raise ValueError(f"delay={delay:g} s is as long as the signal; it is in seconds.")
        across, up = samples[:-lag], samples[lag:]
        style = {"ylabel": f"x(t + {lag / fs:.3g} s) ({units})", "aspect": "equal"}
    known = np.isfinite(across) & np.isfinite(up)
    ax = _canvas.one_axes(ax, (5, 5))
    if known.sum() <= _LONGEST_ORBIT:
        ax.plot(across, up, color=_canvas.BLUE, linewidth=0.5)
    else:
        norm = _canvas.matplotlib("colors").LogNorm()
        ax.hist2d(across[known], up[known], bins=150, norm=norm, cmap="viridis_r", rasterized=True)
    ax.set(xlabel=f"x(t) ({units})", **style)
    return ax
