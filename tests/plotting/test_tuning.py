import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.dummy import DummyRegressor
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skemd import EEMD, EMD, MSESelector, Reconstructor
from skemd.plotting import plot_mse_map, plot_search, plot_threshold_functions


def cells(ax):
    return np.ma.filled(ax.images[0].get_array(), np.nan)


def framed(ax):
    return tuple(np.add(ax.patches[0].get_xy(), 0.5))


def ticks(axis):
    return [text.get_text() for text in axis.get_ticklabels()]


def test_mse_map_frames_the_best_run():
    modes = np.random.default_rng(0).standard_normal((2, 5, 40))
    pipe = make_pipeline(MSESelector(), Reconstructor()).fit(modes, modes[:, 1:4].sum(1))
    ax = plot_mse_map(FrozenEstimator(pipe))
    ax.figure.canvas.draw()
    assert_array_equal(cells(ax), pipe[0].mse_)
    column, row = map(int, framed(ax))
    assert (ticks(ax.yaxis)[row], ticks(ax.xaxis)[column]) == ("2", "4")
    with pytest.raises(NotFittedError):
        plot_mse_map(MSESelector())
    with pytest.raises(ValueError, match="MSESelector"):
        plot_mse_map(EMD())


def test_threshold_functions():
    lines = {line.get_label(): line for line in plot_threshold_functions(threshold=2).lines}
    x, soft = lines["soft"].get_data()
    assert_allclose(soft, np.sign(x) * np.maximum(np.abs(x) - 2, 0))
    own = plot_threshold_functions({"half": lambda x, threshold: x / 2}).lines[-1]
    assert_array_equal(own.get_ydata(), own.get_xdata() / 2)
    with pytest.raises(ValueError, match="'functions'"):
        plot_threshold_functions("soft")


def test_search_shows_the_refit_metric_and_the_best_over_other_parameters():
    grid = {"constant": [30, 10, 20], "quantile": [0.1, 0.2], "strategy": ["mean", "median"]}
    scoring = {
        "other": lambda model, X, y: 0,
        "sum": lambda model, X, y: model.constant + model.quantile + len(model.strategy),
    }
    search = GridSearchCV(DummyRegressor(), grid, scoring=scoring, refit="sum", cv=2)
    with pytest.raises(ValueError, match="fit first"):
        plot_search(search)
    ax = plot_search(search.fit(np.zeros((4, 1)), np.arange(4)))
    assert_allclose(cells(ax), [[16.1, 26.1, 36.1], [16.2, 26.2, 36.2]])
    assert (ticks(ax.xaxis), framed(ax)) == (["10", "20", "30"], (2, 1))
    assert ax.get_title() == "Best over strategy"
    ax = plot_search(pd.DataFrame(search.cv_results_), y="constant", metric="other")
    assert_array_equal(cells(ax), np.zeros((3, 2)))
    for options in ({"x": "alpha"}, {"metric": "ser"}, {"x": "constant", "y": "constant"}):
        with pytest.raises(ValueError, match=next(iter(options))):
            plot_search(search, **options)


def test_search_over_estimators_uneven_grids_and_failures():
    params = [{"step": EMD()}, *({"step": EEMD(), "n": n} for n in (5, 9))]
    ax = plot_search({"params": params, "mean_test_score": [1, np.nan, 3]})
    assert (ticks(ax.xaxis), ticks(ax.yaxis)) == (["EMD()", "EEMD()"], ["(not set)", "5", "9"])
    assert_array_equal(cells(ax), [[1, np.nan], [np.nan, np.nan], [np.nan, 3]])


def test_a_halving_search_shows_its_first_round():
    params = [{"n": 1}, {"n": 2}, {"n": 2}]
    ax = plot_search({"params": params, "mean_test_score": [1, 2, 9], "iter": [0, 0, 1]})
    assert_array_equal(cells(ax), [[1, 2]])
