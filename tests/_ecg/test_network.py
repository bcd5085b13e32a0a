"""The networks' inference, against a slow and obvious version, and the weights that ship."""

import hashlib
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
from scipy.ndimage import correlate1d

from skemd._ecg.network import load_weights, run_network

WEIGHTS = sorted(Path(str(files("skemd._ecg") / "weights")).glob("*.npz"))
each_network = pytest.mark.parametrize("name", [path.stem for path in WEIGHTS])


def obvious_network(weights, features):
    def convolve(layer, x):
        taps = weights[f"{layer}.weight"].astype(float)
        sums = sum(
            correlate1d(x @ tap, np.arange(len(taps)) == k, axis=0, mode="constant")
            for k, tap in enumerate(taps)
        )
        return sums + weights[f"{layer}.bias"]

    def level(depth, x):
        if f"down.{depth}.weight" not in weights:
            return x
        x = x + convolve(f"down.{depth}", x.clip(0))
        x = x + convolve(f"across.{depth}", x.clip(0))
        coarser = level(depth + 1, np.array([x[i : i + 2].max(0) for i in range(0, len(x), 2)]))
        x = (x + coarser[np.arange(len(x)) // 2]) / 2
        return x + convolve(f"up.{depth}", x.clip(0))

    return convolve("last", level(0, convolve("first", features)).clip(0))


def features_for(weights, n_rows, n_frames):
    n_features = weights["first.weight"].shape[1]
    return np.random.default_rng(0).normal(0, 0.5, (n_rows, n_frames, n_features))


@each_network
@pytest.mark.parametrize("n_frames", [1, 2, 3, 64, 131])
def test_inference_equals_the_obvious_version(name, n_frames):
    weights = load_weights(name)
    features = features_for(weights, 1, n_frames)
    expected = obvious_network(weights, features[0])
    found = run_network(weights, features)[0]
    np.testing.assert_allclose(found, expected, atol=1e-4 * np.abs(expected).max())


@each_network
def test_a_row_has_the_same_bits_in_any_batch(name):
    weights = load_weights(name)
    features = features_for(weights, 5, 77)
    alone = [run_network(weights, row[None])[0] for row in features]
    np.testing.assert_array_equal(run_network(weights, features), alone)


def test_the_weights_are_small_and_are_those_of_the_model_cards():
    cards = (Path(__file__).parents[2] / "docs" / "models.md").read_text(encoding="utf-8")
    assert 0 < sum(path.stat().st_size for path in WEIGHTS) < 500_000
    for path in WEIGHTS:
        assert hashlib.sha256(path.read_bytes()).hexdigest() in cards, path.name
