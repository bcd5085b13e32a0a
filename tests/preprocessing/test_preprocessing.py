import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from skemd import EMD, FixedLength, Flattener, Resampler
from tests.contract import check_alone

X = np.random.default_rng(0).normal(size=(3, 50))


@parametrize_with_checks([Resampler(fs=360, target_fs=250), FixedLength(n_times=7), Flattener()])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_parameters():
    check_alone(Resampler(fs=360, target_fs=250), X, changes={"fs": 300, "target_fs": 100})
    changes = {"n_times": 9, "align": "end", "padding": "edge"}
    check_alone(FixedLength(n_times=60), X, changes=changes)
    check_alone(Flattener(), X, changes={})


@pytest.mark.parametrize(
    ("fs", "target_fs"), [(360, 100), (100, 500), (511.7, 250), (44_100, 360), (np.pi * 50, 128)]
)
def test_a_tone_keeps_its_timing_and_offset(fs, target_fs):
    def tone(n_times, rate):
        return 1000 + np.sin(2 * np.pi * 7 * np.arange(n_times) / rate)

    n_times = int(10 * fs)
    result = Resampler(fs=fs, target_fs=target_fs).fit_transform([tone(n_times, fs)])[0]
    assert len(result) == np.ceil(round(n_times * target_fs / fs, 3))
    error = np.abs(result - tone(len(result), target_fs))
    assert error[50:-50].max() < 0.005


def test_what_the_new_rate_cannot_hold_is_removed():
    tone = np.sin(2 * np.pi * 80 * np.arange(3600) / 360)
    assert Resampler(fs=360, target_fs=100).fit_transform([tone])[0, 20:-20].std() < 0.005


@pytest.mark.parametrize(("target_fs", "missing"), [(25, [5]), (200, [41, 42, 43])])
def test_a_gap_neither_spreads_nor_vanishes(target_fs, missing):
    row = np.where(np.arange(100) == 21, np.nan, 2.0)
    result = Resampler(fs=100, target_fs=target_fs).fit_transform([row])[0]
    assert np.flatnonzero(np.isnan(result)).tolist() == missing
    assert_allclose(np.delete(result, missing), 2)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(1, 40), st.integers(1, 500), st.integers(1, 500))
def test_names_match_the_resampled_columns(n_times, fs, target_fs):
    resampler = Resampler(fs=fs, target_fs=target_fs)
    result = resampler.fit_transform(np.full((1, n_times), 3.0))
    assert_allclose(result, np.full((1, len(resampler.get_feature_names_out())), 3))


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, [[1, 2, 0, 0], [1, 2, 3, 4]]),
        ({"align": "center", "padding": "edge"}, [[1, 1, 2, 2], [2, 3, 4, 5]]),
        ({"align": "end", "padding": "repeat"}, [[1, 2, 1, 2], [3, 4, 5, 6]]),
    ],
)
def test_cutting_and_padding(options, expected):
    result = FixedLength(n_times=4, **options).fit_transform([[1, 2], [1, 2, 3, 4, 5, 6]])
    assert_array_equal(result, expected)


def test_leads_and_modes_are_laid_end_to_end_and_folded_back():
    modes = EMD(max_imfs=2).fit_transform(X.reshape(3, 2, 25))
    flattener = Flattener().set_output(transform="pandas")
    table = flattener.fit_transform(modes)
    assert_array_equal(table["1_2_x7"], modes[:, 1, 2, 7])
    assert_array_equal(flattener.inverse_transform(table), modes)


def test_records_that_cannot_form_a_table_get_a_remedy():
    with pytest.raises(ValueError, match="Put FixedLength before"):
        Flattener().fit([X[0], X[1, :9]])
    with pytest.raises(ValueError, match="same leads"):
        Flattener().fit(X[None]).transform(X[None, :2])
    with pytest.raises(ValueError, match="same leads"):
        FixedLength(n_times=9).fit([X, X[:2]])


def test_unequal_records_reach_a_classifier_under_a_search():
    labels = np.arange(12) % 2
    records = [np.full((2, 100 + 10 * (i // 9)), label - 0.5) for i, label in enumerate(labels)]
    steps = Resampler(fs=100, target_fs=50), FixedLength(n_times=40), Flattener()
    pipe = make_pipeline(*steps, LogisticRegression())
    search = GridSearchCV(pipe, {"fixedlength__n_times": [40, 60]}, cv=3, error_score="raise")
    assert search.fit(records, labels).best_score_ == 1
    assert search.predict([np.full((2, 333), 0.5)]) == [1]
