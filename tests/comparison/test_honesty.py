"""Intervals that cover, tests that keep their level, and searches that keep patients apart."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.model_selection import GridSearchCV, LeaveOneGroupOut
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skemd import (
    EEMD,
    EMD,
    ButterworthFilter,
    MainsCanceller,
    ModeThresholder,
    Reconstructor,
    Resampler,
    WaveletDenoiser,
    WienerFilter,
    Windowed,
    compare,
)
from skemd.comparison._statistics import estimate
from skemd.datasets import make_ecg

FS = 250
ECG = make_ecg(6, fs=FS, duration=3, random_state=0)


def run(denoisers, clean=ECG.signals, **options):
    return compare(denoisers, clean, **{"fs": FS, "snrs": 5, "random_state": 0} | options)


@pytest.mark.parametrize("n_folds", [2, 5])
@pytest.mark.parametrize("luck_of_a_fit", [0, 1, 5])
def test_intervals_cover_however_much_the_fits_differ(luck_of_a_fit, n_folds):
    rng, groups = np.random.default_rng(0), np.arange(20)
    folds = groups % n_folds
    draws = (
        rng.normal(size=20) + luck_of_a_fit * rng.normal(size=n_folds)[folds] for _ in range(300)
    )
    found = [estimate(values, groups, folds, 0.95) for values in draws]
    assert np.mean([each.low < 0 < each.high for each in found]) > 0.94
    assert all((each.p < 0.05) != (each.low < 0 < each.high) for each in found)


def test_the_test_over_folds_is_that_of_nadeau_and_bengio():
    of_folds = np.array([1.0, 2.5, 0.5, 3.0, 2.0])
    t = of_folds.mean() / np.sqrt((1 / 5 + 1 / 4) * of_folds.var(ddof=1))
    found = estimate(of_folds.repeat(2), np.arange(10), np.arange(10) // 2, 0.95)
    assert found.p == pytest.approx(2 * stats.t.sf(t, 4))


def test_only_a_denoiser_that_learns_counts_by_folds():
    denoisers = {"learns": WienerFilter(order=9), "does not": FunctionTransformer(np.negative)}
    scores = pd.DataFrame(run(denoisers, n_folds=3).scores)
    folds = scores.groupby("denoiser", sort=False)["fold"].unique().map(sorted)
    assert folds.tolist() == [[-1], [0, 1, 2], [-1]]


def test_a_short_noise_of_ones_own_gets_a_warning():
    noise = np.random.default_rng(0).normal(size=27_000)
    run({"a": WaveletDenoiser()}, noises={"own": noise})
    with pytest.warns(UserWarning, match="groups share much of it.*27,000 samples"):
        run({"a": WaveletDenoiser()}, noises={"own": noise[:5000]})


class Spy(TransformerMixin, BaseEstimator):
    """Notes whether it is scored on a patient that it was fitted on. An offset names each."""

    leaks = []  # noqa: RUF012

    def __init__(self, a=0, b=0):
        self.a, self.b = a, b

    def fit(self, X, y):
        self.seen_ = set(np.round(np.mean(y, axis=-1).ravel() / 100))
        return self

    def transform(self, X):
        return X

    def score(self, X, y):
        Spy.leaks.append(bool(self.seen_ & Spy().fit(X, y).seen_))
        return self.a + self.b


def search(estimator=None, name="a", cv=2):
    return GridSearchCV(estimator or Spy(), {name: [0, 1]}, cv=cv)


@pytest.mark.parametrize(
    "denoiser",
    [
        Windowed(search(), fs=FS, window=1),
        Windowed(make_pipeline(search(cv=LeaveOneGroupOut())), fs=FS, window=2),
        search(search(), "estimator__b"),
        GridSearchCV(make_pipeline(Spy()), {"spy": [search()]}, cv=2),
    ],
    ids=["windows", "splitter", "search in a search", "search in a grid"],
)
@pytest.mark.parametrize("pool_noises", [False, True])
def test_a_nested_search_keeps_the_patients_apart(denoiser, pool_noises):
    groups = np.tile(np.arange(8), 2)
    clean = make_ecg(16, fs=FS, duration=3, random_state=0).signals + 100 * groups[:, None]
    Spy.leaks.clear()
    options = {"groups": groups, "n_folds": 2, "snrs": [5, 10], "pool_noises": pool_noises}
    result = run({"a": denoiser}, np.stack([clean, clean], axis=1), **options)
    assert len(Spy.leaks) > 7
    assert not any(Spy.leaks)
    assert [row["a"] for row in result.best_params] == [1] * 4


def test_estimators_in_a_grid_are_seeded():
    pipe = make_pipeline(EMD(), ModeThresholder(), Reconstructor())
    grid = GridSearchCV(pipe, {"emd": [EEMD(n_trials=2), EEMD(n_trials=4)]}, cv=2)
    first, second = (run({"a": grid}, n_folds=2).scores["ser"] for _ in range(2))
    np.testing.assert_array_equal(first, second)
    assert grid.param_grid["emd"][0].random_state is None


def test_a_wrong_rate_is_seen_in_any_step_before_a_change_of_rate():
    wrong = ButterworthFilter(fs=1000)
    in_grid = GridSearchCV(make_pipeline(WaveletDenoiser()), {"waveletdenoiser": [wrong]})
    for denoiser in (make_pipeline(MainsCanceller(fs=FS), wrong), in_grid):
        with pytest.raises(ValueError, match=r"ButterworthFilter of 'a' has fs=1000"):
            run({"a": denoiser})
    up, down = Resampler(fs=FS, target_fs=1000), Resampler(fs=1000, target_fs=FS)
    assert not run({"a": make_pipeline(up, wrong, down)}).failures


def test_one_tuning_can_serve_all_noises():
    tuned = {
        "a": GridSearchCV(ButterworthFilter(fs=FS, highpass=None), {"lowpass": [30, 100]}, cv=2)
    }
    each, pooled = (
        pd.DataFrame(run(tuned, snrs=[0, 40], n_folds=2, pool_noises=pool).best_params)
        for pool in (False, True)
    )
    assert each.columns.tolist() == ["denoiser", "noise", "snr", "fold", "lowpass"]
    assert each["lowpass"].tolist() == [30, 30, 100, 100]
    assert pooled.groupby("fold")["lowpass"].nunique().tolist() == [1, 1]


def test_groups_without_a_score_are_not_counted():
    beats = [at if i < 2 else [] for i, at in enumerate(ECG.beats)]
    result = run({"a": WaveletDenoiser()}, beats=beats)
    assert [result.summary(metrics=name)["n_groups"][1] for name in ("ser", "st_error")] == [6, 2]


@pytest.mark.parametrize("names", [["ser_low"], ["mine_p", "mine"], ["fold"]])
def test_a_metric_cannot_take_the_name_of_a_column(names):
    with pytest.raises(ValueError, match="cannot be named"):
        run({"a": WaveletDenoiser()}, metrics=dict.fromkeys(names, lambda true, pred: 0))


def test_the_table_holds_the_summarys_means_and_intervals():
    noises = {"white": "white", "blend": {"fgn": 1, "mains": 2}}
    result = run({"a_1": ButterworthFilter(fs=FS)}, noises=noises, snrs=[0, 7.5])
    table, summary = result.table(decimals=2), result.summary()
    assert list(table) == [
        "denoiser",
        "white, 0 dB",
        "white, 7.5 dB",
        "blend, 0 dB",
        "blend, 7.5 dB",
    ]
    mean, low, high = (summary[key][-1] for key in ("ser", "ser_low", "ser_high"))
    assert table["blend, 7.5 dB"] == [
        "7.50 (7.50 to 7.50)",
        f"{mean:.2f} ({low:.2f} to {high:.2f})",
    ]
    assert list(result.table("prd", by=())) == ["denoiser", "prd"]
