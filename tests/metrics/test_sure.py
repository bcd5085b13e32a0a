import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV
from sklearn.preprocessing import FunctionTransformer

from skemd import ButterworthFilter, RangeSelector, WaveletDenoiser
from skemd.datasets import add_noise, fetch_mitdb, make_ecg
from skemd.metrics import (
    centered_ser_scorer,
    make_sure_scorer,
    mse,
    neg_sure_scorer,
    ser_scorer,
    sure,
)
from skemd.recipes import eemd_custom, eemd_partial

CLEAN = make_ecg(16, fs=360, random_state=0).signals
NOISY = add_noise(CLEAN, snr=5, random_state=0)


@pytest.mark.parametrize("remove_mean", [False, True])
@pytest.mark.parametrize("denoiser", [WaveletDenoiser(), ButterworthFilter(fs=360)], ids=repr)
def test_sure_estimates_the_true_error(denoiser, remove_mean):
    truth = mse(CLEAN, denoiser.fit_transform(NOISY), remove_mean=remove_mean)
    assert_allclose(sure(denoiser, NOISY, remove_mean=remove_mean), truth, rtol=0.1)


def test_doing_nothing_risks_the_noise_variance():
    identity = FunctionTransformer()
    assert_allclose(make_sure_scorer(noise_std=3, n_probes=3)(identity, NOISY), -9)
    assert_allclose(sure(identity, NOISY, average=False), (NOISY - CLEAN).var(axis=1), rtol=0.2)


def test_a_row_scores_the_same_in_any_unit_and_batch():
    denoiser = WaveletDenoiser().fit(NOISY)
    values = sure(denoiser, NOISY, average=False)
    assert_allclose(sure(denoiser, 1e-9 * NOISY[::-2], average=False), 1e-18 * values[::-2])


def test_a_silent_row_has_no_risk():
    silence = np.zeros((1, 100))
    assert sure(WaveletDenoiser().fit(silence), silence) == 0


def test_wander_counts_as_signal():
    noisy = add_noise(NOISY, "wander", snr=0, fs=360, random_state=0)
    scoring = {"sure": neg_sure_scorer, "ser": centered_ser_scorer}
    search = GridSearchCV(
        ButterworthFilter(fs=360), {"highpass": [None, 0.6]}, scoring=scoring, refit=False, cv=2
    )
    results = search.fit(noisy, CLEAN).cv_results_
    assert list(results["rank_test_sure"]) == [1, 2]
    assert list(results["rank_test_ser"]) == [2, 1]


@pytest.mark.parametrize("option", [{"noise_std": 0}, {"n_probes": 0}, {"remove_mean": 1}])
def test_invalid_options_are_refused_by_name(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        make_sure_scorer(**option)


def test_a_search_takes_no_clean_signals():
    pipeline = eemd_partial(n_trials=4, random_state=0).set_params(select=RangeSelector())
    search = GridSearchCV(pipeline, {"select__k": [1, 3, 7]}, scoring=neg_sure_scorer, cv=2)
    assert search.fit(NOISY[:2]).best_params_ == {"select__k": 3}


@pytest.fixture(params=["simulated", "recorded"])
def clean(request):
    if request.param == "simulated":
        return make_ecg(4, fs=360, rhythm="pvc", random_state=1).signals
    home = request.getfixturevalue("data_home")
    return fetch_mitdb([100, 103, 119, 208], n_windows=2, data_home=home, download=False).signals


@pytest.mark.parametrize("snr", [0, 5, 10])
def test_the_choice_is_within_half_a_decibel_of_the_best(clean, snr, tmp_path):
    noisy = add_noise(clean, snr=snr, random_state=snr)
    pipeline = eemd_custom(n_trials=10, random_state=0).set_params(decompose__memory=tmp_path)
    thresholds = {
        "decompose__epsilon": [0.1, 0.3],
        "threshold__alpha": [0.2, 0.8],
        "threshold__scale": [0.2, 0.5, 1.0],
    }
    ranges = {
        "decompose__epsilon": [0.3],
        "threshold": [RangeSelector()],
        "threshold__k": [1, 2, 3, 4, 5],
    }
    scoring = {"sure": neg_sure_scorer, "ser": ser_scorer}
    every_row = [(np.arange(1), np.arange(len(noisy)))]  # These steps learn nothing from rows.
    for grid in (thresholds, ranges):
        search = GridSearchCV(pipeline, grid, scoring=scoring, cv=every_row, refit=False)
        results = search.fit(noisy, clean).cv_results_
        chosen = results["mean_test_sure"].argmax()
        assert results["mean_test_ser"][chosen] > results["mean_test_ser"].max() - 0.5
