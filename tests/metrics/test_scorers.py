import pickle

import numpy as np
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.model_selection import GridSearchCV

from skemd import EMD, ButterworthFilter
from skemd.datasets import add_noise, make_ecg
from skemd.metrics import (
    make_signal_scorer,
    mse,
    neg_mse_scorer,
    neg_prd_scorer,
    neg_sure_scorer,
    prd,
    ser,
    ser_scorer,
)

CLEAN = make_ecg(8, fs=360, duration=4, random_state=0).signals.reshape(4, 2, -1)
NOISY = add_noise(CLEAN, snr=5, random_state=0)
LOWPASS = ButterworthFilter(fs=360, highpass=None).fit(NOISY)
GRID = {"lowpass": [3, 30, 170]}
SCORERS = {"ser": ser_scorer, "prd": neg_prd_scorer, "mse": neg_mse_scorer, "sure": neg_sure_scorer}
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
