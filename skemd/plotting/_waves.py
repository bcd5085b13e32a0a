"""A stretch of ECG with its waves marked."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from skemd._core.scalars import python_numbers
from skemd._core.validation import as_floats, warn_if_transposed
from skemd._ecg.waves import MARKS
from skemd._utils.typing import FloatArray
from skemd.beats import find_waves
from skemd.plotting import _canvas

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LEADS = 16
_WAVES = {
    "P wave": ("#2a8a4a", "p_onset", "p_peak", "p_offset"),
    "QRS complex": (_canvas.BLUE, "qrs_onset", "r_peak", "qrs_offset"),
    "ST segment and T wave": (_canvas.ORANGE, "qrs_offset", "t_peak", "t_offset"),
}


@python_numbers
def plot_waves(
    x: ArrayLike,
    waves: Mapping[str, ArrayLike] | None = None,
    *,
    fs: float,
    leads: str | Sequence[str] | None = None,
    units: str | Sequence[str] = "mV",
    start: float = 0.0,
    duration: float | None = 10.0,
    ax: Axes | Sequence[Axes] | None = None,
) -> np.ndarray:
    """Draw an ECG on its paper, with each wave shaded and a dot on its peak.

    Parameters
    ----------
    x : array-like of shape (n_times,) or (n_leads, n_times)
        One record. NaN is drawn as a gap.
    waves : dict, optional
        What `skemd.find_waves` returned for it. By default they are found.
    fs : float
        Sampling rate in Hz.
    leads : list of str, optional
        Names of the leads.
    units : str or list of str, default="mV"
        Units of all leads, or of each. Only "mV" gets horizontal rulings.
    start : float, default=0.0
        First second to draw.
    duration : float or None, default=10.0
        Seconds to draw; None for all.
    ax : Axes or array of Axes, optional
        One Axes per lead, or one subplot to divide. By default a new figure.

    Returns
    -------
    ndarray of Axes
        One for each lead.

    Examples
    --------
    >>> from skemd.datasets import make_ecg
    >>> from skemd.plotting import plot_waves
    >>> (ax,) = plot_waves(make_ecg(fs=360, random_state=0).signals[0], fs=360, duration=4)
    """
    record = np.atleast_2d(as_floats(x, name="x"))
    warn_if_transposed(record, name="x")
    if record.ndim > 2 or len(record) > _MOST_LEADS:
        raise ValueError(
            f"x has shape {record.shape}, but this plot is of one record with at most "
            f"{_MOST_LEADS} leads, and time last. From several records, pick one, as in x[0]."
        )
    span = _canvas.time_span(record.shape[1], fs, start, duration)
    marks = _read_marks(find_waves(record, fs) if waves is None else waves, record.shape[1])
    names = _canvas.per_lead("leads", "" if leads is None else leads, len(record))
    lead_units = _canvas.per_lead("units", units, len(record))
    axes = _canvas.panels(ax, (len(record), 1), (12, 1.8 + 1.4 * len(record)))
    for panel, lead, name, unit in zip(axes, record, names, lead_units, strict=True):
        _canvas.draw_trace(panel, lead, fs, span, color=_canvas.INK)
        for label, (colour, *keys) in _WAVES.items():
            _draw_wave(panel, lead, fs, span, [marks[key] for key in keys], colour, label)
        panel.set(ylabel=_canvas.plain(unit), xlim=(span.start / fs, span.stop / fs))
        _canvas.draw_ecg_paper(panel, in_millivolts=unit == "mV")
        if name:
            _canvas.tag(panel, name)
    axes[0].legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
    axes[-1].set_xlabel("Time (s)")
    return axes


def _read_marks(waves: Mapping[str, ArrayLike], n_times: int) -> dict[str, FloatArray]:
    if not set(MARKS) <= set(getattr(waves, "keys", tuple)()):
        raise ValueError(
            f"waves must have the keys {', '.join(MARKS)}, as find_waves gives for one record."
        )
    marks: dict[str, FloatArray] = {key: np.asarray(waves[key], dtype=np.float64) for key in MARKS}
    if (marks["r_peak"] >= n_times).any():
        raise ValueError(
            f"waves has beats beyond the {n_times} samples of x. Pass the whole signal that they "
            "were found in, and choose a stretch with start and duration."
        )
    return marks


def _draw_wave(
    panel: Axes,
    lead: FloatArray,
    fs: float,
    span: slice,
    marks: list[FloatArray],
    colour: str,
    label: str,
) -> None:
    onsets, peaks, offsets = marks
    is_shown = (offsets > span.start) & (onsets < span.stop)
    bounds = np.column_stack([onsets, offsets])[is_shown] / fs
    style = {"facecolor": colour, "alpha": 0.18, "label": label, "linewidth": 0}
    shades = _canvas.matplotlib("collections").PolyCollection(
        [[(left, 0), (left, 1), (right, 1), (right, 0)] for left, right in bounds],
        transform=panel.get_xaxis_transform(),
        **style,
    )
    panel.add_collection(shades, autolim=False)
    peaks = peaks[(peaks >= span.start) & (peaks <= span.stop - 1)]
    panel.plot(peaks / fs, lead[np.round(peaks).astype(int)], "o", color=colour, markersize=3.5)
