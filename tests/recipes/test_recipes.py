from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import Pipeline

from skemd import EEMD, EMD, ButterworthFilter, ModeThresholder, Reconstructor
from skemd.datasets import add_noise, fetch_mitdb, make_ecg
from skemd.metrics import mse, neg_prd_scorer, ser, ser_scorer, snr_improvement
from skemd.recipes import ceemdan_wavelet, eemd_custom, eemd_garrote, eemd_partial, emd_iterative
from tests.contract import check_alone

RECIPES = {
    "ceemdan_wavelet": partial(ceemdan_wavelet, fs=360),
    "eemd_partial": eemd_partial,
    "eemd_garrote": eemd_garrote,
    "eemd_custom": eemd_custom,
}
each_recipe = pytest.mark.parametrize("recipe", RECIPES.values(), ids=RECIPES)

CLEAN = make_ecg(4, fs=360, duration=4, random_state=0).signals
CLEAN -= CLEAN.mean(axis=1, keepdims=True)
NOISY = add_noise(CLEAN, snr=5, random_state=0)


def opening_search(grid, **options):
    pipeline = Pipeline(
        [
            ("decompose", EEMD(random_state=0)),
            ("threshold", ModeThresholder(function="custom")),
            ("reconstruct", Reconstructor()),
        ]
    )
    scoring = {"ser": ser_scorer, "prd": neg_prd_scorer}
    return GridSearchCV(pipeline, grid, scoring=scoring, refit="ser", **options)


@each_recipe
def test_recipes_denoise_and_repeat_for_one_seed(recipe):
    pipeline = recipe(n_trials=20, random_state=0)
    denoised = pipeline.fit_transform(NOISY, CLEAN)
    assert snr_improvement(CLEAN, denoised, NOISY) > 4.5
    assert pipeline.score(NOISY, CLEAN) == ser(CLEAN, denoised, remove_mean=True)
    assert_array_equal(clone(pipeline).fit_transform(NOISY, CLEAN), denoised)
    other_seed = recipe(n_trials=20, random_state=1).fit_transform(NOISY, CLEAN)
    assert not np.array_equal(other_seed, denoised)


@each_recipe
@pytest.mark.parametrize("n_times", [1, 2, 5])
def test_recipes_take_very_short_leads(recipe, n_times):
    X = NOISY.reshape(2, 2, -1)[..., :n_times]
    denoised = recipe(n_trials=2).fit_transform(X, X)
    assert denoised.shape == X.shape
    assert np.isfinite(denoised).all()


def test_a_bad_rate_is_refused_at_once():
    with pytest.raises(ValueError, match="'fs'"):
        ceemdan_wavelet(fs=None)


def test_nested_parallel_searches_give_the_same_numbers():
    grid = {"decompose__n_trials": [10, 21], "threshold__alpha": [0.3, 0.7]}
    serial = opening_search(grid, cv=2).fit(NOISY, CLEAN)
    nested = opening_search(grid | {"decompose__n_jobs": [2]}, cv=2, n_jobs=2).fit(NOISY, CLEAN)
    for column in ("mean_test_ser", "mean_test_prd"):
        assert_array_equal(nested.cv_results_[column], serial.cv_results_[column])
    assert_array_equal(nested.transform(NOISY), serial.transform(NOISY))


def test_a_search_gains_four_decibels_on_other_records(data_home):
    fetch = partial(fetch_mitdb, n_windows=1, start=60, data_home=data_home, download=False)
    train, test = fetch([101, 106], duration=5), fetch([100, 103, 111, 119, 208, 215], duration=5)
    grid = {
        "decompose__epsilon": [0.1, 0.3],
        "decompose__n_trials": [50, 200],
        "threshold__alpha": [0.3, 0.7],
    }
    search = opening_search(grid, cv=GroupKFold(2))
    search.fit(add_noise(train.signals, snr=5, random_state=0), train.signals, groups=train.groups)
    noisy = add_noise(test.signals, snr=5, random_state=1)
    assert snr_improvement(test.signals, search.transform(noisy), noisy, average=False).min() > 4


def test_ceemdan_wavelet_removes_white_noise_and_wander_together(data_home):
    where = {"data_home": data_home, "download": False}
    clean = fetch_mitdb(100, n_windows=4, band=(0.5, None), **where).signals
    white = add_noise(clean, snr=10, random_state=0) - clean
    noisy = add_noise(clean, "bw", snr=0, fs=360, random_state=0, **where) + white
    denoised = ceemdan_wavelet(fs=360, n_trials=50, random_state=0).fit_transform(noisy)
    assert snr_improvement(clean, denoised, noisy) > 9
    for band, least_gain in [((None, 0.5), 12), ((45, None), 5)]:
        split = ButterworthFilter(fs=360, highpass=band[0], lowpass=band[1]).fit_transform
        gain = mse(split(clean), split(noisy)) / mse(split(clean), split(denoised))
        assert 10 * np.log10(gain) > least_gain


def test_the_setting_for_xus_own_thresholds_reaches_the_step():
    assert ceemdan_wavelet(fs=360, scale=1)["threshold"].scale == 1


def test_the_iterative_thresholder_alone():
    recipe = emd_iterative(n_shifts=3, random_state=0)
    changes = {
        "decomposer": EMD(n_sifts=3),
        "function": "hard",
        "scale": 0.8,
        "m": 2,
        "alpha": ({"function": "custom"}, {"alpha": 0.9}),
        "hurst": 0.7,
        "n_shifts": 4,
        "random_state": 1,
    }
    check_alone(recipe["threshold"], recipe[0].fit_transform(NOISY[:1]), changes=changes)


def test_iterating_gains_on_one_round_of_interval_thresholding():
    once = ModeThresholder(function="generalized", m=4, scale=0.5, interval=True)
    plain = once.fit_transform(EMD().fit_transform(NOISY)).sum(axis=1)
    assert_array_equal(emd_iterative(n_shifts=1).fit_transform(NOISY), plain)
    iterated = emd_iterative(n_shifts=10, random_state=0).fit_transform(NOISY)
    assert ser(CLEAN, iterated) > ser(CLEAN, plain) + 0.8


def test_iterating_follows_the_array_rules():
    recipe = emd_iterative(n_shifts=4).fit(NOISY)
    expected = recipe.transform(NOISY)
    assert_array_equal(recipe.transform(NOISY[2:3]), expected[2:3])
    assert_allclose(recipe.transform(-1e6 * NOISY) / -1e6, expected, atol=1e-9)
    for n_times in (1, 2, 5):
        short = recipe.transform([NOISY[0, :n_times], np.ones(50)])
        assert np.isfinite(short[0]).all()
        assert_array_equal(short[1], 1)


def test_iterating_leads_the_ensembles_under_white_noise(data_home):
    where = {"data_home": data_home, "download": False}
    clean = fetch_mitdb([103, 119], n_windows=2, band=(0.3, None), **where).signals
    noisy = add_noise(clean, snr=5, random_state=0)
    iterated, ensemble = (
        ser(clean, recipe.fit_transform(noisy), remove_mean=True)
        for recipe in (emd_iterative(random_state=0), eemd_garrote(n_trials=20, random_state=0))
    )
    assert iterated > max(14.3, ensemble + 0.5)
