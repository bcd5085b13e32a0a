"""Input of the analysis functions, which unlike estimators also take one signal's modes."""

from numpy.typing import ArrayLike

from skemd._core.layout import warn_if_transposed
from skemd._core.validation import as_floats, check_finite
from skemd._utils.typing import FloatArray


def check_oscillations(modes: ArrayLike, *, stacked: bool = False) -> FloatArray:
    """Return finite samples of shape (..., n_times), or (..., n_modes, n_times) if `stacked`."""
    array = as_floats(modes, name="modes")
    if array.size == 0 or array.ndim < 1 + stacked:
        raise ValueError(
            f"modes has shape {array.shape}, but modes have shape (..., n_modes, n_times). "
            "A decomposer such as EMD must come first."
        )
    check_finite(array, name="modes")
    warn_if_transposed(array, name="modes")
    return array
