"""Checks on signals and modes, with errors that say what to do."""

from collections.abc import Iterator, Mapping, Set, ValuesView
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import issparse
from sklearn.utils import check_array

from skemd._core.gaps import fill_masked
from skemd._core.layout import warn_if_transposed
from skemd._utils.typing import FloatArray


def as_floats(X: ArrayLike, *, name: str = "X") -> FloatArray:
    """Convert to a float64 array of any shape; float32 stays float32. NaN may remain."""
    if type(X) is np.ndarray and X.dtype in (np.float64, np.float32) and X.size and X.ndim:
        return X  # check_array takes a tenth as long as the EMD of a 10 s window.
    if is_file_recording(X):
        raise ValueError(
            f"{name} is a Recording, but must be an array of samples. Pass its signals, which have "
            "shape (n_leads, n_times)."
        )
    X = fill_masked(X)
    if np.isscalar(X) or X is None:
        raise ValueError(f"{name} must be an array of samples; got {X!r}.")
    if isinstance(X, Mapping | Set | Iterator | ValuesView) and not issparse(X):
        raise ValueError(
            f"{name} is a {type(X).__name__}, but must be an array of samples or a list of "
            "recordings. Pick the signals out of it, or make it a list."
        )
    if getattr(getattr(X, "dtype", None), "kind", None) in ("m", "M"):
        raise ValueError(f"{name} holds times, not samples. Pass the column of the signal.")
    dtypes = getattr(X, "dtypes", None)
    for column, dtype in dtypes.items() if dtypes is not None and hasattr(dtypes, "items") else ():
        if dtype.kind in "mM":
            raise time_column_error(column, name)
    try:
        return check_array(
            X,
            dtype=(np.float64, np.float32),
            ensure_all_finite=False,
            ensure_2d=False,
            allow_nd=True,
            input_name=name,
        )
    except ValueError as error:
        if "Found array with 0 sample" in str(error):
            _check_not_empty(np.empty(np.shape(X)), name)
        if "could not convert" in str(error):
            raise ValueError(
                f"{name} must hold only samples, but {error}. Drop columns of names or labels."
            ) from error
        if "with a sequence" not in str(error):
            raise
        raise ValueError(
            f"The signals in {name} differ in length. Cut or pad them to one length, or pass "
            "each on its own."
        ) from error


def is_file_recording(X: Any) -> bool:
    """Tell whether `X` is a `skemd.io.Recording`, which this layer cannot import."""
    return hasattr(type(X), "ecg_leads")


def time_column_error(column: object, name: str) -> ValueError:
    """Return the error for a frame that holds its clock among its signals."""
    return ValueError(
        f"Column {column!r} of {name} holds times, not samples. Make it the index, as in "
        f"{name}.set_index({column!r})."
    )


def check_finite(X: FloatArray, *, name: str = "X", allow_gaps: bool = False) -> None:
    """Refuse inf, and NaN unless `allow_gaps`, naming the first."""
    valid = ~np.isinf(X) if allow_gaps else np.isfinite(X)
    if valid.all():
        return
    where = tuple(int(i) for i in np.unravel_index(valid.argmin(), X.shape))
    if allow_gaps:
        raise ValueError(
            f"{name} contains inf, first at index {where}. Mark missing samples with NaN."
        )
    raise ValueError(
        f"{name} contains NaN or inf, first at index {where}. Interpolate or cut out the gaps, "
        "or use skemd.denoise, ECGDenoiser or Windowed, which clean around NaN gaps."
    )


def check_signals(X: ArrayLike, *, name: str = "X") -> FloatArray:
    """Return finite signals of shape (n_signals, n_times) or (n_records, n_leads, n_times)."""
    signals = as_floats(X, name=name)
    check_signal_axes(signals, name=name)
    check_finite(signals, name=name)
    warn_if_transposed(signals, name=name)
    return signals


def check_signal_axes(signals: FloatArray, *, name: str = "X") -> None:
    """Refuse an array that has not the axes of signals, or no samples."""
    if signals.ndim == 1:
        raise ValueError(
            f"{name} is a 1-D array of {signals.size} samples, but signals have shape "
            "(n_signals, n_times). Reshape your data with x.reshape(1, -1). For one signal, "
            "skemd.decompose(x) gives its modes, and skemd.denoise(x, fs) cleans it."
        )
    if signals.ndim > 3:
        raise ValueError(
            f"{name} has shape {signals.shape}, but signals have shape (n_signals, n_times) or "
            "(n_records, n_leads, n_times). If these are modes, put a Reconstructor first."
        )
    _check_not_empty(signals, name)


def check_mode_axes(modes: FloatArray, *, name: str = "X") -> None:
    """Refuse an array that has not the axes of modes, or no samples."""
    if modes.ndim not in (3, 4):
        raise ValueError(
            f"{name} has shape {modes.shape}, but modes have shape (n_signals, n_modes, n_times) "
            "or (n_records, n_leads, n_modes, n_times). A decomposer such as EMD must come "
            "first; for the modes of one signal, pass modes[None]."
        )
    _check_not_empty(modes, name)


def _check_not_empty(X: FloatArray, name: str) -> None:
    if X.size == 0:
        raise ValueError(f"{name} has shape {X.shape} and holds no samples; pass at least one.")
