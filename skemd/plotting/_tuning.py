"""Plots that help to choose parameters."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils.validation import check_is_fitted

from skemd import thresholding
from skemd._core.params import NONE, POSITIVE, Rule
from skemd._core.scalars import python_numbers
from skemd._utils.typing import FloatArray
from skemd.plotting import _canvas
from skemd.plotting._heatmap import draw_heatmap
from skemd.selection import MSESelector

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_USUAL_FUNCTIONS: dict[str, Callable[..., FloatArray]] = {
    "hard": thresholding.hard_threshold,
    "soft": thresholding.soft_threshold,
    "garrote": thresholding.garrote_threshold,
    "custom": thresholding.custom_threshold,
    "improved": partial(thresholding.improved_threshold, n_times=3600),
}
_FUNCTIONS = NONE | Rule(
    lambda value: isinstance(value, Mapping) and bool(value) and all(map(callable, value.values())),
    "a dict from names to functions of (x, threshold), such as {'soft': soft_threshold}",
)


def plot_mse_map(selector: Any, *, units: str = "mV", ax: Axes | None = None) -> Axes:
    """Draw the error of keeping modes k to q, for every k and q, and frame the best.

    Parameters
    ----------
    selector : MSESelector
        A fitted selector, or a fitted Pipeline or search that holds one.
    units : str, default="mV"
        Units of the signals.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The Axes drawn on.

    Examples
    --------
    >>> from skemd.datasets import add_noise, make_ecg
    >>> from skemd.plotting import plot_mse_map
    >>> from skemd.recipes import eemd_partial
    >>> clean = make_ecg(fs=360, duration=4).signals
    >>> ax = plot_mse_map(eemd_partial(n_trials=20).fit(add_noise(clean, snr=5), clean))
    """
    found = _find_selector(selector)
    if found is None:
        raise ValueError(
            "selector must be a fitted MSESelector, or a Pipeline or fitted search that holds "
            f"one; got {type(selector).__name__}."
        )
    check_is_fitted(found)
    numbers = [str(k) for k in range(1, len(found.mse_) + 1)]
    ax = _canvas.one_axes(ax, (6.5, 5))
    draw_heatmap(
        ax,
        found.mse_,
        columns=numbers,
        rows=numbers,
        best=(found.k_ - 1, found.q_ - 1),
        label=f"MSE ({_canvas.plain(units)}²)",
        cmap="viridis_r",
        norm="log" if (found.mse_ > 0).any() else "linear",
    )
    ax.set(
        xlabel=f"Last mode kept, q ({numbers[-1]} is the residue)",
        ylabel="First mode kept, k",
        title=f"Least error at k = {found.k_}, q = {found.q_}",
    )
    return ax


def _find_selector(estimator: Any) -> MSESelector | None:
    if isinstance(estimator, MSESelector):
        return estimator
    if isinstance(estimator, FrozenEstimator):
        inner = [estimator.estimator]
    elif isinstance(estimator, Pipeline):
        inner = [step for _, step in estimator.steps]
    else:
        names = ("best_estimator_", "passthrough_")
        inner = [getattr(estimator, name) for name in names if hasattr(estimator, name)]
    return next(filter(None, map(_find_selector, inner)), None)


@python_numbers
def plot_threshold_functions(
    functions: Mapping[str, Callable[..., FloatArray]] | None = None,
    *,
    threshold: float = 1.0,
    ax: Axes | None = None,
) -> Axes:
    """Draw what threshold functions make of each input value.

    Parameters
    ----------
    functions : dict, optional
        Maps names for the legend to functions of ``(x, threshold)``. By default hard, soft,
        garrote, custom and improved from `skemd.thresholding`, the last for 3600 samples.
    threshold : float, default=1.0
        The threshold. The picture covers three times that on either side of zero.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The Axes drawn on.

    Examples
    --------
    >>> from functools import partial
    >>> from skemd.plotting import plot_threshold_functions
    >>> from skemd.thresholding import custom_threshold
    >>> ax = plot_threshold_functions(
    ...     {f"α = {alpha}": partial(custom_threshold, alpha=alpha) for alpha in (0, 0.5, 1)}
    ... )
    """
    _FUNCTIONS.check("functions", functions)
    POSITIVE.check("threshold", threshold)
    x = threshold * np.linspace(-3, 3, 1201)
    ax = _canvas.one_axes(ax, (5.5, 5.5))
    ax.plot(x, x, color=_canvas.GREY, linestyle=":", linewidth=0.8)
    for name, function in (functions or _USUAL_FUNCTIONS).items():
        ax.plot(x, function(x.copy(), threshold), label=name)
    ax.set(xlabel="Input", ylabel="Output", title=f"Threshold {threshold:g}", aspect="equal")
    ax.legend(loc="upper left")
    return ax
