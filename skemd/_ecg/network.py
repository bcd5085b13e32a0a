"""The inference that the trained networks share. `training/network.py` is its twin in PyTorch.

A network is a small U-Net over frames of a few samples. It halves its rate from level to level, so
that it sees several seconds at little cost, and then adds what it saw there to the finer levels.
"""

import functools
from collections.abc import Mapping
from importlib.resources import files

import numpy as np

from skemd._kernels.ecg import layers
from skemd._utils.typing import FloatArray


@functools.cache
def load_weights(name: str) -> dict[str, FloatArray]:
    """Return the layers of a network that ships with the package."""
    with (files(__package__) / "weights" / f"{name}.npz").open("rb") as file:
        return {layer: values.astype(np.float32, "C") for layer, values in np.load(file).items()}


def run_network(weights: Mapping[str, FloatArray], features: FloatArray) -> FloatArray:
    """Turn features of shape (n_rows, n_frames, n_features) into log odds for each frame."""

    def convolve(layer: str, values: FloatArray) -> FloatArray:
        return _convolve(values, weights[f"{layer}.weight"], weights[f"{layer}.bias"])

    def refine(layer: str, values: FloatArray) -> FloatArray:
        values = np.ascontiguousarray(values)
        layers.refine(values, weights[f"{layer}.weight"], weights[f"{layer}.bias"])
        return values

    hidden = convolve("first", np.asarray(features, dtype=np.float32))
    finer_levels: list[FloatArray] = []
    while f"down.{len(finer_levels)}.weight" in weights:
        level = len(finer_levels)
        hidden = refine(f"across.{level}", refine(f"down.{level}", hidden))
        finer_levels.append(hidden)
        hidden = _halve(hidden)
    for level, finer in reversed(list(enumerate(finer_levels))):
        coarser = np.repeat(hidden, 2, axis=1)[:, : finer.shape[1]]
        hidden = refine(f"up.{level}", (finer + coarser) / 2)
    return convolve("last", np.maximum(hidden, 0))


def to_chances(log_odds: FloatArray) -> FloatArray:
    """Return the logistic function, several times as fast as SciPy's `expit`."""
    return (1 + np.tanh(log_odds / 2)) / 2


def _convolve(values: FloatArray, taps: FloatArray, bias: FloatArray) -> FloatArray:
    """Apply taps of shape (n_taps, n_in, n_out) along the frames, with zeros beyond the ends.

    NumPy multiplies each row's matrix on its own, so a row's rounding is the same in any batch.
    """
    middle = len(taps) // 2
    result = values @ taps[middle]
    result += bias
    for shift in range(1, middle + 1):
        result[:, shift:] += values[:, :-shift] @ taps[middle - shift]
        result[:, :-shift] += values[:, shift:] @ taps[middle + shift]
    return result


def _halve(values: FloatArray) -> FloatArray:
    """Keep the larger of each two frames. A last frame without a partner stays."""
    halved, odd_frames = values[:, ::2].copy(), values[:, 1::2]
    paired = halved[:, : odd_frames.shape[1]]
    np.maximum(paired, odd_frames, out=paired)
    return halved
