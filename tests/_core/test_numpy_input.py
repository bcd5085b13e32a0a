"""NumPy's small numbers do not overflow, and masks are not lost in a list."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from sklearn.base import BaseEstimator, clone

import skemd
from skemd._core.validation import as_floats
from skemd.datasets import add_noise, cut_beats, make_ecg
from skemd.features import hilbert_spectrum
from skemd.metrics import qrs_mse, ser

CLEAN = make_ecg(2, fs=250, duration=4, random_state=0).signals
NOISY = add_noise(CLEAN, snr=5, random_state=0)

USES = {
    "fs": lambda n: skemd.ButterworthFilter(fs=n(250)).fit_transform(NOISY),
    "order": lambda n: skemd.ButterworthFilter(fs=250, order=(n(2), n(4))).fit_transform(NOISY),
    "resampler": lambda n: skemd.Resampler(fs=n(250), target_fs=500).fit_transform(NOISY),
    "taps": lambda n: skemd.WienerFilter(order=n(255)).fit_transform(NOISY, CLEAN),
    "window": lambda n: skemd.Windowed(skemd.WaveletDenoiser(), fs=n(250), window=2).fit_transform(
        NOISY
    ),
    "denoise": lambda n: skemd.denoise(NOISY, n(250), window=3),
    "find_beats": lambda n: skemd.find_beats(NOISY[0], n(250), heart_rate=n(200)),
    "signal_quality": lambda n: skemd.signal_quality(NOISY, n(250), window=2),
    "cut_beats": lambda n: cut_beats(CLEAN[0], fs=n(250), before=0, after=2).signals,
    "hilbert_spectrum": lambda n: hilbert_spectrum(CLEAN, fs=n(250), time_step=2)[-1],
    "make_ecg": lambda n: make_ecg(fs=n(250), duration=n(3), random_state=0).signals,
    "add_noise": lambda n: add_noise(CLEAN, "mains", snr=n(5), fs=n(250), random_state=0),
    "qrs_mse": lambda n: qrs_mse(CLEAN[0], NOISY[0], [500], fs=n(250), window=2),
}


@pytest.mark.parametrize("use", USES.values(), ids=USES)
def test_a_small_integer_acts_like_an_int(use):
    assert_array_equal(use(np.uint8), use(int))


@given(st.sampled_from([np.uint8, np.int16, np.float16, np.float32, int]), st.integers(100, 255))
def test_parameters_come_back_as_they_were_given(kind, rate):
    step = skemd.ButterworthFilter(fs=kind(rate))
    for copy in (step, clone(step), pickle.loads(pickle.dumps(step))):
        assert type(copy.get_params()["fs"]) is kind
        assert copy.fs * 1000 == rate * 1000
    assert step.set_params(fs=300).get_params()["fs"] == 300


def test_a_small_integer_in_an_older_pickle_is_converted_too():
    step = skemd.ButterworthFilter.__new__(skemd.ButterworthFilter)
    step.__setstate__(skemd.ButterworthFilter(fs=250).__getstate__() | {"fs": np.uint8(250)})
    assert_array_equal(step.fit_transform(NOISY), USES["fs"](int))


@pytest.mark.parametrize("deep", [False, True])
def test_get_params_is_that_of_scikit_learn(deep):
    step = skemd.Windowed(skemd.recipes.eemd_custom(), fs=250)
    assert [*step.get_params(deep).items()] == [*BaseEstimator.get_params(step, deep).items()]


@pytest.mark.parametrize("dtype", [np.int16, np.float32])
def test_masked_samples_are_gaps_at_any_depth(dtype):
    masked = np.ma.masked_equal(np.arange(24, dtype=dtype).reshape(2, 3, 4) % 5, 0)
    for held in (list(masked), tuple(map(list, masked)), [[*map(list, x)] for x in masked]):
        assert_array_equal(np.isnan(as_floats(held)), masked.mask)
    with pytest.raises(ValueError, match="y_pred contains NaN"):
        ser(masked.data[0], list(masked[0]))
