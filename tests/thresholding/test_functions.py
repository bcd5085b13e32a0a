from functools import partial

import numpy as np
import pytest
import pywt
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skemd.thresholding import (
    custom_threshold,
    garrote_threshold,
    generalized_threshold,
    hard_threshold,
    improved_threshold,
    soft_threshold,
    threshold_moments,
)

X = np.linspace(-6, 6, 240)
each_function = pytest.mark.parametrize(
    "function",
    [
        hard_threshold,
        soft_threshold,
        garrote_threshold,
        generalized_threshold,
        custom_threshold,
        improved_threshold,
    ],
)


@pytest.mark.parametrize(
    ("function", "mode"),
    [
        (hard_threshold, "hard"),
        (soft_threshold, "soft"),
        (garrote_threshold, "garrote"),
        (partial(generalized_threshold, m=1), "soft"),
        (partial(generalized_threshold, m=2), "garrote"),
        (partial(generalized_threshold, m=1e6), "hard"),
        (partial(generalized_threshold, m=np.inf), "hard"),
        (partial(custom_threshold, alpha=0), "soft"),
        (partial(custom_threshold, alpha=1, gamma=0.9999), "hard"),
        (partial(improved_threshold, c=0), "soft"),
        (partial(improved_threshold, c=1e6), "hard"),
    ],
)
def test_limits_match_pywavelets(function, mode):
    assert_allclose(function(X, 2), pywt.threshold(X, 2, mode), atol=1e-9)


def test_the_papers_formulas_above_the_threshold():
    x = X[abs(X) > 2]
    assert_allclose(
        generalized_threshold(x, 2, m=2.5), np.sign(x) * (abs(x) - 2**2.5 / abs(x) ** 1.5)
    )
    assert_allclose(custom_threshold(x, 2, alpha=0.3), x - np.sign(x) * 0.7 * 2)
    t = np.sqrt(2 * np.log(3600))
    loss = 2 * t ** (0.4 * (2 - abs(x)) / (2 / t))
    assert_allclose(improved_threshold(x, 2, c=0.4, n_times=3600), np.sign(x) * (abs(x) - loss))


def test_the_custom_function_is_a_line_between_its_cutoffs():
    assert_allclose(custom_threshold([0.9, 1, 1.5, 2], 2, alpha=0.6, gamma=0.5), [0, 0, 0.6, 1.2])


@each_function
@given(threshold=st.floats(0, 7, allow_subnormal=False), exponent=st.integers(-60, 60))
def test_functions_are_odd_monotone_shrinking_and_unitless(function, threshold, exponent):
    result, unit = function(X, threshold), 2.0**exponent
    assert_array_equal(function(-X, threshold), -result)
    assert (np.diff(result) >= -1e-12).all()
    assert (abs(result) <= abs(X) * (1 + 1e-12)).all()
    assert_allclose(function(X * unit, threshold * unit) / unit, result, atol=1e-12)


@each_function
def test_a_zero_threshold_changes_nothing(function):
    assert_array_equal(function([-3, 0, 1e-200], 0), [-3, 0, 1e-200])


@each_function
def test_shapes_and_types(function):
    assert function(3, 1).shape == ()
    assert function(X.astype(np.float32), 1).dtype == np.float32
    assert_array_equal(function(X, [[1], [2]]), [function(X, 1), function(X, 2)])
    assert function(np.array([-32768], dtype=np.int16), 1) < -32766


@each_function
@pytest.mark.parametrize("threshold", [-1, np.nan, "1", None])
def test_bad_thresholds_are_refused(function, threshold):
    with pytest.raises(ValueError, match="threshold"):
        function(X, threshold)


@pytest.mark.parametrize(
    ("function", "name", "value"),
    [
        (generalized_threshold, "m", 0),
        (threshold_moments, "m", -1),
        (custom_threshold, "alpha", 1.1),
        (custom_threshold, "gamma", 1),
        (improved_threshold, "c", -1),
        (improved_threshold, "n_times", 0),
    ],
)
def test_bad_options_are_refused_by_name(function, name, value):
    with pytest.raises(ValueError, match=f"'{name}'"):
        function(X, 1, **{name: value})


@pytest.mark.parametrize("m", [0.5, 1, 2, 3, 4.5, 500, np.inf])
def test_moments_match_monte_carlo(m):
    theta = np.array([-3, 0, 0.7, 2, 15])
    noise = np.random.default_rng(0).normal(size=(100_000, 1))
    draws = generalized_threshold(theta + noise, 1.5, m=m)
    moments = threshold_moments(theta, 1.5, m=m)
    assert_allclose(moments.mean, draws.mean(axis=0), atol=0.01)
    assert_allclose(moments.bias, draws.mean(axis=0) - theta, atol=0.01)
    assert_allclose(moments.variance, draws.var(axis=0), rtol=0.03)
    assert_allclose(moments.risk, ((draws - theta) ** 2).mean(axis=0), rtol=0.03)


def test_with_no_threshold_the_risk_is_the_noise_variance():
    assert_allclose(threshold_moments([-2, 0, 1e6], 0).risk, 1)
