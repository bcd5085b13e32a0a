"""What the networks are given, and what comes out, on fixed signals.

A network knows only the inputs that it was trained on. If they change, train it again. After that,
or after a wanted change of the outputs, run `python -m tests._ecg.test_pinned`.
"""

import functools
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from skemd import denoise, find_beats, find_waves
from skemd._ecg import network
from skemd.datasets import add_noise, make_ecg

PINNED = Path(__file__).with_name("pinned.npz")
NETWORKS = ("beats", "gains", "waves")


def signals():
    ecg = make_ecg(fs=250, duration=12, pvc_at=4, random_state=0).signals[0]
    noisy = add_noise(ecg, "composite", snr=5, fs=250, random_state=0)
    spoiled = add_noise(ecg, snr=20, random_state=0) + 2 * (np.arange(3000) > 1700)
    spoiled[900:1000], spoiled[2400] = np.nan, 9
    return {
        "noisy": (noisy, 250),
        "faults": (spoiled, 250),
        "mouse": (noisy, 2000),
        "leads": (np.array([noisy, -0.4 * ecg])[:, ::2], 125),
    }


@functools.cache
def measure():
    """Return the mean and spread of each input of each network, and the outputs."""
    found = {}
    for case, (x, fs) in signals().items():
        with mock.patch.object(network, "_convolve", wraps=network._convolve) as layer:
            found[f"output of denoise, {case}"] = denoise(x, fs)[..., ::10]
            found[f"output of find_waves, {case}"] = list(find_waves(x, fs).values())
        for inputs, taps, _ in (call.args for call in layer.call_args_list):
            for name in NETWORKS:
                if taps is network.load_weights(name)["first.weight"]:
                    found[f"input of {name}, {case}"] = [inputs.mean(axis=1), inputs.std(axis=1)]
        found[f"output of find_beats, {case}"] = find_beats(x, fs)
    return found


@pytest.mark.parametrize("case", signals())
@pytest.mark.parametrize("name", NETWORKS)
def test_a_network_gets_the_inputs_that_it_was_trained_on(name, case):
    key, remedy = f"input of {name}, {case}", f"Train again: python -m training.{name}"
    np.testing.assert_allclose(measure()[key], np.load(PINNED)[key], atol=1e-3, err_msg=remedy)


@pytest.mark.parametrize("case", signals())
@pytest.mark.parametrize("function", ["denoise", "find_beats", "find_waves"])
def test_the_outputs_have_not_moved(function, case):
    key = f"output of {function}, {case}"
    np.testing.assert_allclose(measure()[key], np.load(PINNED)[key], atol=1e-3)


if __name__ == "__main__":
    np.savez_compressed(PINNED, **{key: np.float32(value) for key, value in measure().items()})
