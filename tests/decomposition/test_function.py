"""`decompose`, for one signal."""

import numpy as np
import pandas as pd
import pytest

import skemd
from skemd import EEMD, decompose
from skemd.cli._parser import DECOMPOSERS
from skemd.decomposition._function import METHODS

TIME = np.arange(1000) / 1000
FAST, SLOW = np.sin(2 * np.pi * np.outer([50, 5], TIME))
X = FAST + SLOW


def test_two_tones_come_apart():
    modes = decompose(pd.Series(X))
    np.testing.assert_allclose(modes[0, 100:-100], FAST[100:-100], atol=0.02)
    assert np.corrcoef(modes[1], SLOW)[0, 1] > 0.9
    assert len(modes) < 10


@pytest.mark.parametrize("method", METHODS)
def test_modes_are_filled_and_sum_to_the_signal(method):
    options = {"memd": {"n_noise_leads": 1, "n_directions": 4}, "vmd": {"n_imfs": 2}}
    modes = decompose(X, method, **options.get(method, {}))
    assert modes[:-1].any(axis=1).all()
    np.testing.assert_allclose(modes.sum(axis=0), X, atol=1e-12)


def test_the_methods_are_those_of_the_command():
    assert list(METHODS) == list(DECOMPOSERS)


def test_options_reach_the_decomposer():
    options = {"n_trials": 4, "max_imfs": 2, "random_state": 0}
    expected = EEMD(**options).fit_transform([X])[0]
    np.testing.assert_array_equal(decompose(X, "eemd", **options), expected)


def test_the_residue_stays_even_if_it_is_zero():
    assert decompose([0, 0, 0]).tolist() == [[0, 0, 0]]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: decompose([X, X]), r"one signal.*EMD\(\).fit_transform"),
        (lambda: decompose([1, np.nan]), "x contains NaN"),
        (lambda: decompose(X, "EEMD"), "'method'.*'eemd'"),
        (lambda: decompose(X, "eemd", trials=5), "'trials'.*n_trials"),
        (lambda: skemd.EMD().fit(X), r"skemd.decompose\(x\)"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("step", ["D", "MS"])
def test_a_hole_in_a_time_index_gets_a_warning(step):
    series = pd.Series(np.sin(np.arange(90) / 2), pd.date_range("2020", periods=90, freq=step))
    decompose(series)
    with pytest.warns(UserWarning, match="not evenly spaced"):
        decompose(series.drop(series.index[40:43]))
