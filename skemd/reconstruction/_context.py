"""What a regressor sees of one sample: the modes around it, and how strong they are."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from skemd._utils.typing import FloatArray, IntArray

_NEIGHBOURS = (-2, -1, 0, 1, 2)  # In steps of each mode's own spacing.
_SPACING = 1.2  # Radians of a mode's mean period.
_FEWEST_SPACINGS_PER_ROW = 16
_ROWS_FOR_SPACINGS = 32
_SAMPLES_FOR_LEVEL = 512


def standardise(modes: FloatArray) -> tuple[FloatArray, float, float]:
    """Return one row's modes without means and units, with the mean and the scale taken out."""
    # Without its first value a constant mode is exactly zero.
    centred = modes - modes[:, :1]
    means = centred.mean(axis=1, keepdims=True)
    centred -= means
    mean, peak = float(np.sum(modes[:, :1] + means)), max(centred.max(), -centred.min())
    if not peak:
        return centred, mean, 0.0
    centred /= peak  # First, so that no square overflows.
    size = np.sqrt(np.einsum("mt,mt->", centred, centred) / centred.shape[1])
    centred /= size
    return centred, mean, float(peak * size)


def measure_spacings(rows: Sequence[FloatArray]) -> IntArray:
    """Return for each slot the samples between neighbours: about a fifth of its mean period."""
    power, slope = np.zeros((2, len(rows[0])))
    for row in rows[:: -(-len(rows) // _ROWS_FOR_SPACINGS)]:
        modes = standardise(row)[0]
        power += np.square(modes).sum(axis=1)
        slope += np.square(np.diff(modes)).sum(axis=1)
    spacings = _SPACING * np.sqrt(power / np.where(slope, slope, 1))
    widest = np.median([row.shape[1] for row in rows]) // _FEWEST_SPACINGS_PER_ROW
    return np.rint(spacings.clip(max=widest)).clip(min=1).astype(np.intp)


def count_features(n_modes: int) -> tuple[int, int]:
    """Return how many features change sign with the signal, which come first, and the total."""
    return len(_NEIGHBOURS) * n_modes, (len(_NEIGHBOURS) + 2) * n_modes


class Context:
    """The features of one row of standardised modes, for any choice of its samples."""

    def __init__(self, modes: FloatArray, spacings: IntArray) -> None:
        modes = modes.astype(np.float32)
        n_times, margin = modes.shape[1], max(_NEIGHBOURS) * spacings.max()
        padded = np.pad(modes, [(0, 0), (margin, margin)], mode="edge")
        self._series = [
            mode[margin + step * spacing :][:n_times]
            for step in _NEIGHBOURS
            for mode, spacing in zip(padded, spacings, strict=True)
        ]
        for mode, spacing in zip(modes, spacings, strict=True):
            self._series.append(np.sqrt(abs(uniform_filter1d(mode * mode, 4 * spacing + 9))))
        # Beats are brief, so a mode's median magnitude is that of its noise.
        some = modes[:, :: max(n_times // _SAMPLES_FOR_LEVEL, 1)]
        self._series += list(np.broadcast_to(np.median(abs(some), axis=1)[:, None], modes.shape))

    def at(self, samples: slice | IntArray) -> NDArray[np.float32]:
        """Return a table of shape (n_samples, n_features)."""
        return np.array([series[samples] for series in self._series]).T
