"""The parts of a lead sum to it, and the network can only turn them down."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.special import expit

from skemd._ecg.bands import split
from skemd._ecg.gains import BLOCK_RATE, find_gains, take_apart
from skemd._ecg.network import to_chances
from skemd._ecg.smoothing import Grid
from skemd._ecg.window import Leads
from skemd.datasets import add_noise, make_ecg

NOISY = add_noise(make_ecg(fs=360, random_state=0).signals, snr=5, random_state=0)


def gains_of(lead, strength=1.0):
    (window,) = Leads(lead, np.ones(lead.shape), 360.0).windows()
    template, residual, uncertainty, grid = take_apart(window)
    return find_gains(split(template, residual, uncertainty, grid), window, grid, strength)


@given(
    n_times=st.integers(1, 700),
    fs=st.floats(50, 560),
    wavelet=st.sampled_from(["haar", "sym4"]),
)
def test_the_parts_sum_to_the_lead(n_times, fs, wavelet):
    template, residual = np.random.default_rng(n_times).normal(size=(2, 3, n_times))
    grid = Grid(np.ones(template.shape), fs, BLOCK_RATE)
    uncertainty = np.random.default_rng(0).random(grid.usable.shape)
    parts = split(template, residual, uncertainty, grid, wavelet)
    total = (parts.template + parts.residual).sum(axis=0) + grid.expand(parts.slow.sum(axis=0))
    assert_allclose(total, template + residual, atol=1e-9)


def test_gains_lie_between_zero_and_one_and_use_all_of_that_range():
    gains = np.concatenate(gains_of(NOISY))
    assert (gains.min(), gains.max()) == (0, 1)


@pytest.mark.parametrize("factor", [-1, 0.01, -300])
def test_neither_units_nor_sign_count(factor):
    assert_allclose(*(np.concatenate(gains_of(x)) for x in (NOISY, factor * NOISY)), atol=1e-3)


@pytest.mark.parametrize("strength", [0.3, 3])
def test_strength_acts_as_if_the_noise_had_that_many_times_the_variance(strength):
    usual, changed = gains_of(NOISY), gains_of(NOISY, strength)
    g, found = (np.concatenate(each[:2]) for each in (usual, changed))
    is_between = (g > 0.1) & (g < 0.9)
    assert is_between.mean() > 0.1
    assert_allclose(found[is_between], (g / (g + strength * (1 - g)))[is_between], atol=0.03)
    assert_allclose(changed.slow, usual.slow)


def test_chances_are_the_logistic_function():
    log_odds = np.float32([-np.inf, -200, -3, 0, 0.5, 12, 200, np.inf])
    assert_allclose(to_chances(log_odds), expit(log_odds), atol=1e-7)
