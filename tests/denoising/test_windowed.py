import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.frozen import FrozenEstimator
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks

from skemd import EMD, ECGDenoiser, WaveletDenoiser, WienerFilter, Windowed, recipes
from skemd.datasets import add_noise, make_ecg
from skemd.metrics import ser
from tests.contract import check_alone

ECG = make_ecg(2, fs=360, duration=50, random_state=0).signals
NOISY = add_noise(ECG, snr=5, random_state=0)


@parametrize_with_checks(
    [Windowed(WaveletDenoiser(), fs=360)],
    expected_failed_checks=lambda _: dict.fromkeys(
        [
            "check_n_features_in_after_fitting",
            "check_transformer_general",
        ],
        "Windowed transforms rows of any length",
    ),
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_parameters():
    changes = {"estimator": WaveletDenoiser(level=2), "fs": 250, "window": 7, "overlap": 0.5}
    windowed = Windowed(WaveletDenoiser(), fs=360, window=10)
    check_alone(windowed, NOISY, changes=changes, no_effect=["n_jobs", "verbose"])


@given(
    n_fitted=st.integers(2, 200),
    n_times=st.integers(1, 400),
    window=st.integers(2, 100),
    overlap=st.floats(0.01, 0.5),
)
def test_a_pointwise_estimator_is_reproduced_at_any_length(n_fitted, n_times, window, overlap):
    X = np.random.default_rng(0).normal(size=(2, n_times))
    windowed = Windowed(FunctionTransformer(np.sin), fs=1, window=window, overlap=overlap)
    np.testing.assert_allclose(windowed.fit(np.ones((1, n_fitted))).transform(X), np.sin(X))


def test_windows_that_disagree_are_joined_without_a_step():
    levels = itertools.cycle([0.0, 1.0])
    seesaw = FunctionTransformer(lambda X: X + next(levels))
    joined = Windowed(seesaw, fs=100, window=10).fit_transform(np.zeros((1, 10_000)))
    assert np.ptp(joined) == 1
    assert np.abs(np.diff(joined)).max() < 2 / 150  # The overlap is 150 samples or more.


def test_the_error_of_the_denoiser_has_no_steps_or_bad_stretches():
    wandering = add_noise(ECG, "wander", snr=0, frequency=0.15, fs=360, random_state=0)
    error = Windowed(ECGDenoiser(fs=360), fs=360, window=10).fit_transform(wandering) - ECG
    assert np.abs(np.diff(error)).max() < 0.01
    assert error.reshape(2, -1, 360).std(axis=2).max() < 0.03


def test_a_recipe_runs_in_windows():
    pipe = recipes.eemd_custom(n_trials=4, random_state=0)
    assert ser(ECG[:1], Windowed(pipe, fs=360, window=10).fit_transform(NOISY[:1])) > 8


def test_an_estimator_that_learns_gets_windows_of_the_clean_signals():
    windowed = Windowed(WienerFilter(), fs=360, window=10)
    whole = WienerFilter().fit_transform(NOISY, ECG)
    assert ser(whole, windowed.fit_transform(NOISY, ECG)) > 30
    with pytest.raises(ValueError, match="FrozenEstimator"):
        windowed.fit(NOISY, [0, 1])


def test_a_frozen_estimator_gets_windows_of_its_own_length():
    frozen = FrozenEstimator(WienerFilter().fit(NOISY[:, :2000], ECG[:, :2000]))
    windowed = Windowed(frozen, fs=360).fit(NOISY, [0, 1])
    assert windowed.window_length_ == 2000
    assert ser(ECG, windowed.transform(NOISY)) > 10


def test_threads_and_the_progress_bar_change_nothing(capsys):
    windowed = Windowed(ECGDenoiser(fs=360), fs=360).fit(NOISY)
    expected = windowed.transform(NOISY)
    assert not capsys.readouterr().err
    np.testing.assert_array_equal(
        windowed.set_params(n_jobs=2, verbose=True).transform(NOISY), expected
    )
    assert "100%" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("windowed", "message"),
    [
        (Windowed(EMD(), fs=360), "Reconstructor"),
        (Windowed(ECGDenoiser(fs=250), fs=360), "same rate"),
        (Windowed(WaveletDenoiser(), fs=360, window=0.001), "in seconds"),
    ],
)
def test_mistakes_are_named(windowed, message):
    with pytest.raises(ValueError, match=message):
        windowed.fit_transform(NOISY)
