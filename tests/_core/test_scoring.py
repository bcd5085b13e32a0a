"""All denoisers are scored on one scale, and scikit-learn's own scorers can call them."""

import numpy as np
import pytest
from sklearn.metrics import make_scorer
from sklearn.model_selection import GridSearchCV, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline

import skemd
from skemd.datasets import add_noise, make_ecg
from skemd.metrics import centered_ser_scorer, ser

CLEAN = make_ecg(4, fs=250, duration=4, random_state=1).signals + 2
NOISY = add_noise(CLEAN, snr=5, random_state=1)
NOTHING = make_pipeline(skemd.EMD(), skemd.Reconstructor())
DENOISERS = {
    "sum": NOTHING,
    "weights": make_pipeline(skemd.EMD(), skemd.WeightedReconstructor()),
    "filter": skemd.ButterworthFilter(fs=250),
    "windowed": skemd.Windowed(skemd.WaveletDenoiser(), fs=250, window=2),
}
each_denoiser = pytest.mark.parametrize("denoiser", DENOISERS.values(), ids=DENOISERS)


@each_denoiser
def test_the_score_is_the_ratio_of_variances(denoiser):
    error = denoiser.fit_transform(NOISY, CLEAN) - CLEAN
    expected = np.mean(10 * np.log10(CLEAN.var(axis=1) / error.var(axis=1)))
    assert denoiser.score(NOISY, CLEAN) == pytest.approx(expected)
    assert centered_ser_scorer(denoiser, NOISY, CLEAN) == pytest.approx(expected)


def test_an_offset_does_not_make_doing_nothing_win():
    grid = {"pipeline": [NOTHING, skemd.WaveletDenoiser()]}
    search = GridSearchCV(make_pipeline(NOTHING), grid, cv=2).fit(NOISY, CLEAN)
    assert search.best_index_ == 1
    assert search.cv_results_["mean_test_score"][0] == pytest.approx(5)


@each_denoiser
def test_scorers_that_call_predict(denoiser):
    output = cross_val_predict(denoiser, NOISY, CLEAN, cv=2)
    held_out = denoiser.fit(NOISY[2:], CLEAN[2:]).transform(NOISY[:2])
    np.testing.assert_array_equal(output[:2], held_out)
    expected = {"neg_mean_squared_error": -np.mean((output - CLEAN) ** 2)}
    expected[make_scorer(ser)] = ser(CLEAN, output)
    for scoring, value in expected.items():
        scores = cross_val_score(denoiser, NOISY, CLEAN, scoring=scoring, cv=2)
        assert scores.mean() == pytest.approx(value)
