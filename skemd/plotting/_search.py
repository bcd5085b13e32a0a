"""The scores of a parameter search."""

from __future__ import annotations

import numbers
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np

from skemd._core.params import one_of
from skemd.plotting import _canvas
from skemd.plotting._heatmap import draw_heatmap

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNSET = "(not set)"


def plot_search(
    search: Any,
    x: str | None = None,
    y: str | None = None,
    *,
    metric: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the mean test scores of a search over two parameters, and frame the best.

    Where more parameters were searched, each cell shows its best score over the others. Cells
    that were not tried, or failed, are blank. A halving search shows its first round, the only
    one in which all candidates meet on equal terms.

    Parameters
    ----------
    search : GridSearchCV or another search
        A fitted search, or its ``cv_results_``.
    x, y : str, optional
        Parameters along each axis, such as "decompose__epsilon". By default the first that vary.
    metric : str, optional
        Which of several scorers to show. By default the one named by ``refit``, or the first.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        The Axes drawn on.

    Examples
    --------
    >>> from sklearn.model_selection import GridSearchCV
    >>> from skemd.datasets import add_noise, make_ecg
    >>> from skemd.plotting import plot_search
    >>> from skemd.recipes import eemd_custom
    >>> clean = make_ecg(2, fs=360, duration=2).signals
    >>> grid = {"threshold__alpha": [0.3, 0.7], "threshold__scale": [0.3, 0.6]}
    >>> search = GridSearchCV(eemd_custom(n_trials=10), grid, cv=2)
    >>> ax = plot_search(search.fit(add_noise(clean, snr=5), clean))
    """
    metric, candidates, scores = _read_results(search, metric)
    names = list(dict.fromkeys(name for candidate in candidates for name in candidate))
    levels = {name: _levels(candidates, name) for name in names}
    varied = [name for name in names if len(levels[name][0]) > 1]
    for argument, name in (("x", x), ("y", y)):
        if name is not None:
            one_of(*names).check(argument, name)
    if x is not None and x == y:
        raise ValueError(f"x and y are both {x!r}; name two different parameters.")
    spare = [name for name in varied if name not in (x, y)]
    x = x or (spare.pop(0) if spare else None)
    y = y or (spare.pop(0) if spare else None)

    single = ([""], [0] * len(candidates))
    (columns, column_of), (rows, row_of) = (levels[name] if name else single for name in (x, y))
    table = np.full((len(rows), len(columns)), np.nan)
    np.fmax.at(table, (row_of, column_of), scores)
    best = None if np.isnan(table).all() else divmod(int(np.nanargmax(table)), len(columns))
    ax = _canvas.one_axes(ax)
    draw_heatmap(ax, table, columns=columns, rows=rows, best=best, label=f"Mean test {metric}")
    ax.set(xlabel=x or "", ylabel=y or "")
    if spare:
        ax.set_title(textwrap.fill(f"Best over {', '.join(spare)}", 70), fontsize="medium")
    return ax


def _read_results(search: Any, metric: str | None) -> tuple[str, list[dict], np.ndarray]:
    """Return the name of the metric, the candidates and their scores."""
    results = getattr(search, "cv_results_", search)
    keys = list(results.keys()) if hasattr(results, "keys") else []
    metrics = [key.removeprefix("mean_test_") for key in keys if str(key).startswith("mean_test_")]
    if "params" not in keys or not metrics:
        raise ValueError("search must be a fitted search or its cv_results_; call its fit first.")
    if metric is None:
        refit = getattr(search, "refit", None)
        metric = refit if refit in metrics else metrics[0]
    one_of(*metrics).check("metric", metric)
    scores = np.asarray(results[f"mean_test_{metric}"], dtype=float)
    shown = np.asarray(results["iter"]) == 0 if "iter" in keys else np.ones(scores.size, bool)
    candidates = [params for params, keep in zip(results["params"], shown, strict=True) if keep]
    return str(metric), candidates, scores[shown]


def _levels(candidates: list[dict], name: str) -> tuple[list[str], list[int]]:
    """Return the labels of a parameter's distinct values, and each candidate's place among them."""
    values = [candidate.get(name, _UNSET) for candidate in candidates]
    # By repr, since values may be unhashable, and estimators compare by identity.
    distinct = {repr(value): value for value in values}
    order = list(distinct)
    if all(isinstance(value, numbers.Real) for value in values):
        order.sort(key=distinct.__getitem__)
    return [_label(distinct[key]) for key in order], [order.index(repr(value)) for value in values]


def _label(value: object) -> str:
    text = f"{value:.4g}" if isinstance(value, float) else getattr(value, "__name__", str(value))
    text = " ".join(text.split())
    return text if len(text) <= 40 else text[:39] + "…"
