from itertools import groupby

import numpy as np
import pytest
import pywt
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.frozen import FrozenEstimator

from skemd import (
    EMD,
    ModeThresholder,
    MSESelector,
    RangeSelector,
    WaveletThresholder,
    thresholding,
)
from skemd.datasets import add_noise, make_ecg
from tests.contract import check_alone

CLEAN = make_ecg(2, fs=360, duration=3, random_state=0).signals
UNIVERSAL = np.sqrt(2 * np.log(CLEAN.shape[1]))
FUNCTIONS = {
    "hard": {},
    "soft": {},
    "garrote": {},
    "generalized": {"m": 3.5},
    "custom": {"alpha": 0.3, "gamma": 0.6},
    "improved": {"c": 0.2},
}
SHARED_CHANGES = {
    "function": "soft",
    "scale": 1,
    "alpha": ({"function": "custom"}, {"alpha": 0.9}),
    "gamma": ({"function": "custom"}, {"gamma": 0.3}),
    "m": ({"function": "generalized"}, {"m": 5}),
    "c": ({"function": "improved"}, {"c": 0.1}),
    "passthrough": RangeSelector(),
}
each_function = pytest.mark.parametrize("name", FUNCTIONS)
each_thresholder = pytest.mark.parametrize("cls", [ModeThresholder, WaveletThresholder])


@pytest.fixture(scope="module")
def modes():
    return EMD().fit_transform(add_noise(CLEAN, snr=5, random_state=0))


def public_function(name, x, threshold):
    length = {"n_times": CLEAN.shape[1]} if name == "improved" else {}
    return getattr(thresholding, f"{name}_threshold")(x, threshold, **FUNCTIONS[name], **length)


def test_mode_thresholder_alone(modes):
    changes = {"interval": True, "hurst": 0.8, "noise_estimate": "variance"}
    changes["noise_model"] = "measured"
    changes["window"] = {"noise_model": "local"}, {"window": 200}
    check_alone(ModeThresholder(), modes, changes=SHARED_CHANGES | changes)


def test_wavelet_thresholder_alone(modes):
    check_alone(
        WaveletThresholder(), modes, changes=SHARED_CHANGES | {"wavelet": "db2", "level": 2}
    )


@pytest.mark.parametrize("estimate", ["median", "variance"])
def test_thresholds_follow_the_papers(modes, estimate):
    first = modes[1, 0]
    energy = (np.median(abs(first)) / 0.6745) ** 2 if estimate == "median" else first.var()
    energies = [energy, *(energy / 0.719 * 2.01**-k for k in range(2, modes.shape[1])), 0]
    thresholder = ModeThresholder(scale=0.7, noise_estimate=estimate).fit(modes)
    assert_allclose(thresholder.get_thresholds(modes)[1], 0.7 * np.sqrt(energies) * UNIVERSAL)


@each_function
def test_every_function_serves_mode_thresholder(modes, name):
    thresholder = ModeThresholder(function=name, **FUNCTIONS[name]).fit(modes)
    expected = public_function(name, modes, thresholder.get_thresholds(modes)[..., None])
    assert_allclose(thresholder.transform(modes), expected)


@each_function
def test_intervals_are_scaled_as_their_extremum_is(modes, name):
    thresholder = ModeThresholder(function=name, interval=True, **FUNCTIONS[name]).fit(modes)
    result, thresholds = thresholder.transform(modes)[0], thresholder.get_thresholds(modes)[0]
    for k in (1, 3):
        expected = []
        for _, run in groupby(modes[0, k], key=np.sign):
            stretch = np.array(list(run))
            peak = abs(stretch).max()
            expected.extend(stretch * public_function(name, peak, thresholds[k]) / peak)
        assert_allclose(result[k], expected)


@each_function
def test_every_function_serves_wavelet_thresholder(modes, name):
    approximation, *details = pywt.wavedec(modes[1, 2], "sym7", level=4)
    details = [public_function(name, d, np.median(abs(d)) / 0.6745 * UNIVERSAL) for d in details]
    result = WaveletThresholder(function=name, scale=1, **FUNCTIONS[name]).fit_transform(modes)
    assert_allclose(result[1, 2], pywt.waverec([approximation, *details], "sym7"), atol=1e-12)


@each_thresholder
def test_a_function_of_ones_own(modes, cls):
    own = cls(function=thresholding.soft_threshold).fit_transform(modes)
    assert_array_equal(own, cls(function="soft").fit_transform(modes))


@each_thresholder
def test_the_residue_and_what_passthrough_keeps_are_untouched(modes, cls):
    selector = RangeSelector(k=2, q=3)
    expected = cls().fit_transform(modes)
    assert_array_equal(expected[:, -1], modes[:, -1])
    expected[:, 1:3] = modes[:, 1:3]
    assert_array_equal(cls(passthrough=selector).fit_transform(modes), expected)
    assert not hasattr(selector, "n_modes_in_")


@each_thresholder
def test_passthrough_may_learn_from_clean_signals_or_be_frozen(modes, cls):
    learned = cls(passthrough=MSESelector()).fit_transform(modes, CLEAN)
    frozen = FrozenEstimator(MSESelector().fit(modes, CLEAN))
    assert_array_equal(cls(passthrough=frozen).fit_transform(modes, [0, 1]), learned)
    with pytest.raises(ValueError, match="FrozenEstimator"):
        cls(passthrough=MSESelector()).fit(modes, [0, 1])
