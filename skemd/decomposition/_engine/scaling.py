"""Taking the units out of signals, and putting them back into modes."""

import numpy as np

from skemd._utils.typing import FloatArray


def normalise(rows: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return one row or several moved and scaled to [-1, 1], and their half ranges."""
    # Halved first, so that no range overflows.
    low, high = rows.min(axis=-1, keepdims=True) / 2, rows.max(axis=-1, keepdims=True) / 2
    scale = high - low
    return (rows - (low + high)) / np.where(scale > 0, scale, np.inf), scale


def complete(modes: FloatArray, rows: FloatArray, scale: FloatArray) -> None:
    """Put the IMFs back in the units of `rows`, and all that they leave in the last slot."""
    imfs, residue = modes[..., :-1, :], modes[..., -1, :]
    imfs *= scale[..., None]
    np.subtract(rows, imfs.sum(axis=-2), out=residue)
