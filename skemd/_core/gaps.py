"""Missing samples, for methods that cannot take them."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np

from skemd._utils.typing import BoolArray, FloatArray


def fill_masked(X: Any) -> Any:
    """Put NaN under the masks of an array, or of the arrays in a list: those are no samples."""
    if isinstance(X, np.ma.MaskedArray):
        return np.ma.filled(X if X.dtype.kind in "fc" else X.astype(np.float64), np.nan)
    kinds = set(map(type, X)) if isinstance(X, list | tuple) else set()
    if any(issubclass(kind, np.ma.MaskedArray | list | tuple) for kind in kinds):
        return [fill_masked(item) for item in X]
    return X


def find_runs(labels: FloatArray | BoolArray) -> list[slice]:
    """Return the runs of equal values other than zero."""
    edges = [0, *(np.flatnonzero(labels[1:] != labels[:-1]) + 1).tolist(), len(labels)]
    return [slice(start, stop) for start, stop in itertools.pairwise(edges) if labels[start]]


def find_stretches(signals: FloatArray, longest_bridge: float) -> list[slice]:
    """Return what lies between gaps, in every lead at once, of over `longest_bridge` samples."""
    stretches: list[slice] = []
    is_missing = np.isnan(np.atleast_2d(signals)).all(axis=0)
    for run in find_runs(np.logical_not(is_missing)):
        is_bridged = stretches and run.start - stretches[-1].stop <= longest_bridge
        stretches.append(slice(stretches.pop().start, run.stop) if is_bridged else run)
    return stretches


def bridge_row(
    row: FloatArray, is_known: BoolArray, anchors: Mapping[float, float] | None = None
) -> FloatArray:
    """Return a copy with lines across the gaps, or zeros if the row is all gap.

    `anchors` maps places inside the gaps to values that the lines pass through.
    """
    if is_known.all():
        return row.copy()
    if not is_known.any():
        return np.zeros_like(row)
    places, values = np.flatnonzero(is_known), row[is_known]
    if anchors:
        places, values = np.append(places, list(anchors)), np.append(values, list(anchors.values()))
        order = np.argsort(places, kind="stable")
        places, values = places[order], values[order]
    bridged = row.copy()
    bridged[~is_known] = np.interp(np.flatnonzero(~is_known), places, values)
    return bridged


def bridge_gaps(signals: FloatArray) -> FloatArray:
    """Return a copy of signals of any shape with a line across each run of NaN."""
    rows = signals.reshape(-1, signals.shape[-1])
    return np.reshape([bridge_row(row, ~np.isnan(row)) for row in rows], signals.shape)
