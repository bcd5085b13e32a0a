"""Telling what the axes of an array hold: time, leads or modes."""

import math

import numpy as np

from skemd._core.spectra import are_variational
from skemd._utils.typing import FloatArray
from skemd._utils.warnings import warn_caller

_MOST_LEADS = 15
# At most so many columns under at least so many rows are leads, whatever they hold.
_NARROW_SHAPES = ((1, 8), (_MOST_LEADS, 200), (32, 1000))
_SHORTEST_RECORDING = 0.25  # s: less holds no whole beat.
_PLAINLY_A_RECORDING = 2.0  # s
_SAMPLES_TO_JUDGE = 4096
_WIDEST_SPREAD = 16  # Of the speeds of a record's leads. Real ones stay under 8.
_CORRELATED = 0.3  # Between neighbours. An ECG under as much white noise has 0.5.


def warn_if_transposed(signals: FloatArray, *, name: str = "X") -> None:
    """Warn when the shape or the samples show that time runs down the columns."""
    if signals.ndim < 2 or signals.size == 0:
        return
    n_rows, n_times = signals.shape[-2:]
    is_narrow = any(n_times <= most and n_rows >= least for most, least in _NARROW_SHAPES)
    if (is_narrow or runs_down_columns(signals)) and not _are_sliding_windows(signals):
        remedy = f"{name}.T" if signals.ndim == 2 else f"{name}.swapaxes(-1, -2)"
        warn_caller(
            f"{name} has shape {signals.shape}, which reads as {n_rows} signals of {n_times} "
            f"sample(s) each. Time is the last axis: if each column is one signal, transpose or "
            f"reshape it, as in {remedy}."
        )


def _are_sliding_windows(signals: FloatArray) -> bool:
    """Tell whether each row is the one before, moved on. Such a table is smooth both ways."""
    rows = signals[(0,) * (signals.ndim - 2)][:_MOST_LEADS]
    steps = range(1, min(rows.shape[1] // 2, _SAMPLES_TO_JUDGE) + 1)
    is_moved = (np.array_equal(rows[1:, :-step], rows[:-1, step:]) for step in steps)
    return bool(np.ptp(rows) > 0) and any(is_moved)


def guess_time_axis(signals: FloatArray, fs: float, *, name: str = "x") -> int:
    """Return -1 or -2 for the axis of time. If both could be, warn or refuse."""
    if signals.ndim < 2:
        return -1
    n_rows, n_columns = signals.shape[-2:]
    is_tall = n_rows > n_columns
    could_be_time = n_rows >= _SHORTEST_RECORDING * fs
    if is_tall and (n_columns == 1 or (n_columns <= _MOST_LEADS and could_be_time)):
        return -2
    doubt = (
        f"{name} has shape {signals.shape}, which could be {n_rows} signals of {n_columns} samples "
        f"or {n_columns} signals of {n_rows}. Pass axis=-1 if time runs along the rows, or "
        f"axis={signals.ndim - 2} if it runs down the columns."
    )
    is_too_narrow = is_tall and n_columns < _SHORTEST_RECORDING * fs
    if could_be_time and (is_too_narrow or runs_down_columns(signals)):
        raise ValueError(doubt)
    if n_rows >= max(n_columns, 2) and n_columns < _PLAINLY_A_RECORDING * fs:
        warn_caller(f"{doubt} Taking axis=-1.")
    return -1


def runs_down_columns(signals: FloatArray) -> bool:
    """Tell whether the last two axes are smooth down the columns, as signals are, and not along."""
    n_rows, n_times = signals.shape[-2:]
    if n_rows < 16 or n_times > max(n_rows, 256):
        return False
    table = signals[(0,) * (signals.ndim - 2)][:_SAMPLES_TO_JUDGE, :256].astype(np.float64)
    table = table[np.isfinite(table).all(axis=1)]
    if len(table) < 16 or not table.any():
        return False
    table /= np.abs(table).max()
    down, along = _neighbour_correlation(table.T), _neighbour_correlation(table)
    if down < max(_CORRELATED, 3 / np.sqrt(len(table))) or down < along:
        return False
    if n_times <= _MOST_LEADS or along < _CORRELATED:
        return True
    # Beats that are cut from one recording resemble their neighbours too, but less closely.
    return bool(np.mean(np.diff(table, axis=0) ** 2) < np.mean(np.diff(table, axis=1) ** 2))


def _neighbour_correlation(rows: FloatArray) -> float:
    centred = rows - rows.mean(axis=1, keepdims=True)
    energy = np.sum(centred**2)
    return float(np.sum(centred[:, 1:] * centred[:, :-1]) / energy) if energy else 0.0


def warn_if_leads(modes: FloatArray, *, owner: str) -> None:
    """Warn when what should be the modes of signals looks like the leads of records."""
    if modes.ndim == 3 and modes.shape[-1] >= 100 and all(map(_looks_like_leads, modes[:3])):
        warn_caller(
            f"{owner} reads X, of shape {modes.shape}, as {modes.shape[1]} modes per signal, but "
            "they do not run from fast to slow. If they are leads, a decomposer such as EMD must "
            "come first."
        )


def _looks_like_leads(slots: FloatArray) -> bool:
    """Modes slow down from slot to slot, by about half unless they are VMD's. Leads do not."""
    return _are_alike_in_speed(slots) and not are_variational(slots.astype(np.float64))


def _are_alike_in_speed(slots: FloatArray) -> bool:
    # The first and last slots settle most cases, which counts in a search of many short fits.
    if _speed(slots[0]) >= _WIDEST_SPREAD * _speed(slots[-1]):
        return False
    speeds = np.array([speed for speed in map(_speed, slots) if not np.isnan(speed)])
    if len(speeds) < 3:
        return False
    is_ordered = (speeds[1:-1] < 0.99 * speeds[:-2]).all()  # The residue may be anything.
    is_white = speeds.min() > 1.25  # White noise has the root of 2, and is neither.
    spread = min(2 ** (len(speeds) / 3), _WIDEST_SPREAD)
    return not (is_ordered or is_white) and speeds.max() < spread * speeds.min()


def _speed(slot: FloatArray) -> float:
    """Return the RMS of a slot's steps over its standard deviation, or NaN if it is flat."""
    slot = slot[:_SAMPLES_TO_JUDGE].astype(np.float64)
    extent = slot.max() - slot.min()
    if not extent:
        return math.nan
    slot /= extent
    slot -= slot.sum() / len(slot)
    steps = slot[1:] - slot[:-1]
    return math.sqrt(steps @ steps / len(steps) / (slot @ slot / len(slot)))
