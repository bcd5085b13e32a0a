"""`compare` gives all denoisers the same noise, and lets none learn what it is scored on."""

import functools
import pickle
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skemd import EEMD, EMD, ButterworthFilter, RangeSelector, Reconstructor, WienerFilter, compare
from skemd.datasets import add_noise, make_ecg
from skemd.metrics import qrs_mse, snr_improvement

FS = 200
DATA = make_ecg(8, fs=FS, duration=3, random_state=0)
CLEAN = DATA.signals
GROUPS = np.array(list("abcdabcd"))
FILTER = ButterworthFilter(fs=FS)


def run(denoisers, clean=CLEAN, **options):
    return compare(denoisers, clean, **{"fs": FS, "snrs": 5, "random_state": 0} | options)


def column(result, name, metric="ser"):
    return result.scores[metric][result.scores["denoiser"] == name]


class Spy(TransformerMixin, BaseEstimator):
    """Passes signals on, and notes what it was fitted on and what it was then given."""

    calls: ClassVar[list] = []

    def __init__(self, setting=0):
        self.setting = setting

    def fit(self, X, y=None):
        self.seen_ = X, y
        return self

    def transform(self, X):
        self.calls.append((*self.seen_, X))
        return X

    def score(self, X, y):
        self.transform(X)
        return 0.0


@pytest.fixture
def calls():
    Spy.calls.clear()
    return Spy.calls


def rows_of(signals):
    """Tell which clean rows these are, under faint noise."""
    return np.array([np.abs(CLEAN - row).sum(axis=1).argmin() for row in signals])


def test_scores_are_those_of_the_same_noise_for_all_and_ignore_an_offset():
    noise = np.random.default_rng(0).normal(size=CLEAN.shape)
    noises = {"fixed": lambda clean, snr, span, random_state: add_noise(clean, noise, snr=snr)}
    result = run({"filter": FILTER}, CLEAN - 3, noises=noises, snrs=[0, 10], groups=GROUPS)
    frame = pd.DataFrame(result.scores).set_index(["denoiser", "snr"]).sort_index()
    assert len(frame) == 2 * 2 * 8
    for snr in (0, 10):
        error = FILTER.fit_transform(add_noise(CLEAN - 3, noise, snr=snr)) - CLEAN
        ratio = CLEAN.var(axis=1) / error.var(axis=1)
        assert_allclose(frame.loc[("filter", snr), "ser"], 10 * np.log10(ratio))
        assert_allclose(frame.loc[("filter", snr), "prd"], 100 / np.sqrt(ratio))
        assert_allclose(frame.loc[("no denoising", snr), "ser"], snr, atol=1e-9)
        assert_array_equal(frame.loc[("filter", snr), "group"], GROUPS)


def test_a_score_depends_on_no_other_entry_nor_on_the_workers(capsys):
    ensemble = make_pipeline(EEMD(n_trials=2), RangeSelector(), Reconstructor())
    vandal = FunctionTransformer(lambda X: np.multiply(X, 0.5, out=X))
    alone = run({"ensemble": ensemble})
    assert capsys.readouterr().err == ""
    denoisers = {"vandal": vandal, "wiener": WienerFilter(order=9), "ensemble": ensemble}
    crowd = run(denoisers, noises=["white", "fgn"], snrs=[5, 0], n_jobs=2, verbose=True)
    assert_array_equal(column(crowd, "ensemble")[:8], column(alone, "ensemble"))
    assert "Comparing: 100%" in capsys.readouterr().err
    assert ensemble[0].random_state is None
    assert not hasattr(ensemble[0], "seed_")
    other = run({"ensemble": ensemble}, random_state=1)
    assert not np.array_equal(column(other, "ensemble"), column(alone, "ensemble"))


def test_a_learner_sees_other_groups_and_other_noise(calls):
    time = np.arange(20_000)
    halves = np.where(time < 10_000, np.sin(time / 20), np.sin(time * 2))  # Slow, then fast.
    run({"spy": Spy()}, noises={"own": halves}, snrs=30, groups=GROUPS)
    assert sorted(np.concatenate([rows_of(test) for *_, test in calls])) == list(range(8))
    for noisy, clean, test in calls:
        assert_array_equal(rows_of(noisy), rows_of(clean))
        assert not set(GROUPS[rows_of(clean)]) & set(GROUPS[rows_of(test)])
        for noise, is_fast in ((noisy - clean, False), (test - CLEAN[rows_of(test)], True)):
            assert ((np.diff(noise).std(axis=1) > noise.std(axis=1)) == is_fast).all()


def test_simulated_noise_differs_between_training_and_scoring(calls):
    run({"spy": Spy()}, snrs=30, n_folds=2)
    (noisy, clean, _), (*_, test) = calls
    assert abs(np.corrcoef((noisy - clean).ravel(), (test - clean).ravel())[0, 1]) < 0.1


@pytest.mark.parametrize("cv", [None, 2, LeaveOneGroupOut()], ids=str)
@pytest.mark.parametrize("wrap", [lambda search: search, make_pipeline], ids=["bare", "piped"])
def test_a_search_keeps_groups_apart_in_its_own_folds(calls, cv, wrap):
    search = GridSearchCV(Spy(), {"setting": [0, 1]}, cv=cv)
    result = run({"search": wrap(search)}, snrs=30, groups=GROUPS)
    inner = [(y, X) for _, y, X in calls if len(y) < 6]
    assert len(inner) >= 16
    assert not result.failures
    for clean, test in inner:
        assert not set(GROUPS[rows_of(clean)]) & set(GROUPS[rows_of(test)])


def test_with_one_group_only_fitted_learners_are_scored():
    fitted = WienerFilter(order=9).fit(add_noise(CLEAN, snr=5, random_state=1), CLEAN)
    denoisers = {"wiener": fitted, "frozen": FrozenEstimator(fitted), "same": FunctionTransformer()}
    with pytest.warns(UserWarning, match="'wiener' failed.*only one"):
        result = run(denoisers, groups=[0] * 8)
    assert list(result.failures) == ["wiener"]
    assert column(result, "frozen").min() > 7


def fail_in_strong_noise(X):
    if X.std() > 2 * CLEAN.std():
        raise RuntimeError("too loud")
    return X


@pytest.mark.parametrize(
    ("broken", "cause"),
    [
        (FunctionTransformer(fail_in_strong_noise), "too loud"),
        (FunctionTransformer(lambda X: X * np.nan), "NaN or inf"),
        (EMD(), "Reconstructor"),
    ],
)
def test_a_failure_is_named_and_costs_no_other_result(broken, cause):
    with pytest.warns(UserWarning, match=f"'broken' failed.*{cause}"):
        result = run({"broken": broken, "filter": FILTER}, snrs=[10, -10])
    assert cause in str(result.failures["broken"])
    expected = column(run({"filter": FILTER}, snrs=[10, -10]), "filter")
    assert_array_equal(column(result, "filter"), expected)
    assert np.isnan(column(result, "broken")[8:]).all()
    assert np.isnan(result.summary(by=())["ser"]).tolist() == [False, True, False]
    assert "failed" in repr(pickle.loads(pickle.dumps(result)))


def test_r_height_and_st_level_are_taken_against_the_pr_segment():
    clean, beats = np.zeros((2, 600)), [[10, 200, 400], []]
    clean[:, [200, 400]] = 2
    error = np.full(600, 0.7)
    error[[200, 400]] -= 0.1, 0.3
    error[215:230] += 0.08
    noises = {"planted": lambda clean, **_: clean + error}
    result = run({"same": FunctionTransformer()}, clean, noises=noises, beats=beats)
    assert_allclose(column(result, "same", "r_height_error"), [10, np.nan])
    assert_allclose(column(result, "same", "st_error"), [0.04, np.nan])


def test_own_metrics_get_what_they_name():
    metrics = {"gain": functools.partial(snr_improvement, remove_mean=True), "qrs": qrs_mse}
    metrics["place"] = lambda true, pred, index: index
    result = run({"filter": FILTER}, beats=DATA.beats, metrics=metrics)
    assert_allclose(column(result, "filter", "gain"), column(result, "filter") - 5)
    assert_array_equal(result.scores["place"], result.scores["index"])
    assert (result.summary()["qrs_low"] > 0).all()


def test_leads_and_unequal_recordings_get_a_row_for_each_signal():
    records = CLEAN.reshape(4, 2, -1)
    unequal = [record[:, : 600 - 50 * (i // 2)] for i, record in enumerate(records)]
    for clean in (records, unequal):
        result = run({"wiener": WienerFilter(order=9)}, clean, n_folds=2)
        assert column(result, "wiener", "lead").tolist() == [0, 1] * 4
        assert column(result, "wiener", "group").tolist() == [0, 0, 1, 1, 2, 2, 3, 3]
        assert column(result, "wiener").min() > 7


def test_recorded_noise(data_home):
    noise = functools.partial(add_noise, kind="bw", fs=FS, data_home=data_home, download=False)
    result = run({"filter": FILTER}, noises={"wander": noise}, snrs=0)
    assert column(result, "filter").mean() > 5


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"denoisers": [FILTER]}, "map names"),
        ({"denoisers": {"no denoising": FILTER}}, "name of its own"),
        ({"denoisers": {"f": np.abs}}, "FunctionTransformer"),
        ({"fs": 360}, "ButterworthFilter of 'filter' has fs=200"),
        ({"clean": CLEAN[0]}, "1-D"),
        ({"clean": CLEAN * np.nan}, "clean contains NaN"),
        ({"groups": [1, 2]}, "each of the 8"),
        ({"groups": [np.nan] * 8}, "none missing"),
        ({"beats": DATA.beats[:2]}, "each of the 8"),
        ({"beats": [[0.5]] * 8}, "whole sample"),
        ({"noises": ["white", "pink"]}, "'pink'"),
        ({"noises": [np.ones(9000)]}, "a name"),
        ({"noises": {"short": CLEAN[0]}}, "longer"),
        ({"noises": []}, "empty"),
        ({"snrs": [5, np.inf]}, "snrs"),
        ({"metrics": {"group": np.dot}}, "name of its own"),
        ({"metrics": {"qrs": qrs_mse}}, "Pass beats"),
        ({"metrics": {"all": np.subtract}}, "one number"),
        ({"n_folds": 1}, "n_folds"),
    ],
)
def test_bad_input_is_explained(options, message):
    with pytest.raises(ValueError, match=message):
        run(**{"denoisers": {"filter": FILTER}} | options)
