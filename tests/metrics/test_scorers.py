import functools
import pickle

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.metrics import mean_absolute_error, r2_score
from sklearn.model_selection import GridSearchCV
from sklearn.preprocessing import FunctionTransformer

from skemd import EMD, ButterworthFilter, Windowed
from skemd.datasets import add_noise, make_ecg
from skemd.metrics import (
    centered_ser_scorer,
    make_signal_scorer,
    mse,
    neg_centered_prd_scorer,
    neg_mse_scorer,
    neg_prd_scorer,
    neg_sure_scorer,
    neg_wedd_scorer,
    phase_delay,
    prd,
    qrs_mse,
    ser,
    ser_scorer,
    snr_improvement,
    sure,
    wedd,
)

CLEAN = make_ecg(8, fs=360, duration=4, random_state=0).signals.reshape(4, 2, -1)
NOISY = add_noise(CLEAN, snr=5, random_state=0)
LOWPASS = ButterworthFilter(fs=360, highpass=None).fit(NOISY)
GRID = {"lowpass": [3, 30, 170]}
SCORERS = {"ser": ser_scorer, "prd": neg_prd_scorer, "mse": neg_mse_scorer, "sure": neg_sure_scorer}
SCORERS["wedd"] = neg_wedd_scorer
each_scorer = pytest.mark.parametrize("scorer", SCORERS.values(), ids=SCORERS)


def test_scorers_are_the_metrics_with_errors_negated():
    denoised = LOWPASS.transform(NOISY)
    assert ser_scorer(LOWPASS, NOISY, CLEAN) == ser(CLEAN, denoised)
    assert neg_prd_scorer(LOWPASS, NOISY, CLEAN) == -prd(CLEAN, denoised)
    assert neg_mse_scorer(LOWPASS, NOISY, CLEAN) == -mse(CLEAN, denoised)
    centred = make_signal_scorer(ser, remove_mean=True)
    assert centred(LOWPASS, NOISY, CLEAN) == ser(CLEAN, denoised, remove_mean=True)


@each_scorer
def test_a_search_over_several_leads_finds_the_sensible_cutoff_and_pickles(scorer):
    search = GridSearchCV(LOWPASS, GRID, scoring=scorer, cv=2).fit(NOISY, CLEAN)
    assert search.best_params_ == {"lowpass": 30}
    assert pickle.loads(pickle.dumps(search)).score(NOISY, CLEAN) == search.score(NOISY, CLEAN)


@pytest.mark.parametrize("routing", [False, True])
def test_scorers_work_together_in_a_dict(routing):
    with sklearn.config_context(enable_metadata_routing=routing):
        search = GridSearchCV(LOWPASS, GRID, scoring=SCORERS, refit="ser", cv=2).fit(NOISY, CLEAN)
    for name, scorer in SCORERS.items():
        expected = scorer(search.best_estimator_, NOISY, CLEAN)
        assert_allclose(search.cv_results_[f"mean_test_{name}"][1], expected)


@each_scorer
def test_modes_cannot_be_scored(scorer):
    with pytest.raises(ValueError, match="Reconstructor"):
        scorer(EMD().fit(NOISY), NOISY, CLEAN)


def test_missing_clean_signals_are_explained():
    with pytest.raises(ValueError, match="neg_sure_scorer"):
        ser_scorer(LOWPASS, NOISY)
    with pytest.raises(ValueError, match="clean signals as y"):
        ser_scorer(LOWPASS, NOISY, np.arange(4))


@pytest.mark.parametrize(
    "metric",
    [
        ser,
        prd,
        mse,
        wedd,
        snr_improvement,
        mean_absolute_error,
        functools.partial(prd, average=True),
    ],
)
def test_the_direction_of_a_metric_is_known(metric):
    search = GridSearchCV(LOWPASS, GRID, scoring=make_signal_scorer(metric), cv=2)
    assert search.fit(NOISY[:, 0], CLEAN[:, 0]).best_params_ == {"lowpass": 30}


def test_an_early_output_is_as_bad_as_a_late_one():
    scorer = make_signal_scorer(phase_delay, fs=360)
    for shift in (-9, 9):
        assert_allclose(scorer(LOWPASS, NOISY, np.roll(CLEAN, shift, axis=-1)), -9 / 360)


def test_the_wrong_direction_gets_a_warning():
    with pytest.warns(UserWarning, match="picks the worst model"):
        make_signal_scorer(prd, greater_is_better=True)


def unequal(records):
    return [record[:, : 1440 - 200 * (i % 3)] for i, record in enumerate(records)]


@each_scorer
def test_a_list_scores_the_mean_of_its_recordings(scorer):
    pairs = zip(unequal(NOISY), unequal(CLEAN), strict=True)
    each = [scorer(LOWPASS, [noisy], [clean]) for noisy, clean in pairs]
    assert_allclose(scorer(LOWPASS, unequal(NOISY), unequal(CLEAN)), np.mean(each))


def test_metrics_take_lists():
    clean, noisy, beats = unequal(CLEAN), unequal(NOISY), [[100], [200, 900], [300], [400]]
    assert_allclose(ser(clean, noisy, average=False)[1], ser(clean[1], noisy[1], average=False))
    each = [qrs_mse([c], [n], [b], fs=360) for c, n, b in zip(clean, noisy, beats, strict=True)]
    assert_allclose(qrs_mse(clean, noisy, beats, fs=360), np.mean(each))
    assert_allclose(sure(LOWPASS, noisy, average=False)[3], sure(LOWPASS, NOISY, average=False)[3])
    with pytest.raises(ValueError, match="one entry for each"):
        ser(clean, noisy[:3])


def test_scorers_leave_gaps_out():
    gappy = np.where(np.arange(1440) < 400, np.nan, NOISY)
    windowed = Windowed(LOWPASS, fs=360).fit(gappy)
    expected = ser(CLEAN[..., 400:], windowed.transform(gappy)[..., 400:])
    assert_allclose(ser_scorer(windowed, gappy, CLEAN), expected)


def test_the_centered_scorers_ignore_an_offset():
    ratios = CLEAN.var(axis=-1) / (LOWPASS.transform(NOISY) - CLEAN).var(axis=-1)
    assert_allclose(centered_ser_scorer(LOWPASS, NOISY, CLEAN + 9), np.mean(10 * np.log10(ratios)))
    assert_allclose(neg_centered_prd_scorer(LOWPASS, NOISY, CLEAN + 9), -np.mean(100 / ratios**0.5))


@pytest.mark.parametrize("scorer", [ser_scorer, neg_prd_scorer, neg_mse_scorer])
@pytest.mark.parametrize("hold", [np.asarray, unequal])
def test_an_offset_gets_a_warning_once_it_is_most_of_the_error(scorer, hold):
    spread = (LOWPASS.transform(NOISY) - CLEAN).std(axis=-1, keepdims=True)
    scorer(LOWPASS, hold(NOISY + 9), hold(CLEAN + 9 + 0.7 * spread))
    with pytest.warns(UserWarning, match="offset.*centered_ser_scorer"):
        scorer(LOWPASS, hold(NOISY), hold(CLEAN + 1.3 * spread))


def test_a_mean_that_is_kept_on_purpose_gets_no_warning():
    scorer = make_signal_scorer(ser, remove_mean=False)
    assert scorer(LOWPASS, NOISY, CLEAN + 9) == ser(CLEAN + 9, LOWPASS.transform(NOISY))


def test_a_metric_of_scikit_learn_gets_time_as_its_samples():
    clean = np.sin(np.arange(3000).reshape(2, 3, 500) / 9)
    noisy = clean + 0.2 * np.random.default_rng(0).normal(size=clean.shape)
    shares = np.mean((noisy - clean) ** 2, axis=-1) / clean.var(axis=-1)
    score = make_signal_scorer(r2_score)(FunctionTransformer().fit(noisy[0]), noisy, clean)
    assert score == pytest.approx(1 - shares.mean())
