"""What sifting recovers from signals whose components are known."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from skemd import CEEMDAN, EEMD, EMD, ICEEMDAN, MaskEMD
from tests.decomposition.decomposers import ENSEMBLES, SIFTING, each

T = np.arange(1000) / 1000
NOISE = np.random.default_rng(0).normal(size=(3, 1000))


def tone(hertz, phase=0.0):
    return np.sin(2 * np.pi * (hertz * T + phase))


def rms(x):
    return np.sqrt(np.mean(np.square(x), axis=-1))


@pytest.mark.parametrize("stop", ["fixed", "sd", "s_number", "rilling"])
def test_two_tones_are_separated(stop):
    modes = EMD(stop=stop).fit_transform([tone(100) + tone(15)])[0]
    assert rms((modes[0] - tone(100))[100:-100]) < 0.03
    assert rms((modes[1] - tone(15))[250:-250]) < 0.03


# PyEMD 1.10 gives these figures on the same signals: EMD(FIXE=10)(x, max_imf=1).
@pytest.mark.parametrize(("fast", "slow", "pyemd_error"), [(41, 5.3, 0.0546), (30.5, 8.2, 0.0991)])
def test_cropped_tones_are_recovered_at_the_ends(fast, slow, pyemd_error):
    phases = np.random.default_rng(0).uniform(size=(2, 40, 1))
    wanted = tone(fast, phases[0])
    error = EMD().fit_transform(wanted + tone(slow, phases[1]))[:, 0] - wanted
    assert rms(error[:, np.r_[:50, -50:0]]).mean() < 1.05 * pyemd_error


@pytest.mark.parametrize("wave", [np.sign(tone(10, 0.013)), np.clip(tone(10), -0.5, 0.5)])
def test_plateaus_are_extrema(wave):
    modes = EMD().fit_transform([wave + 2])[0]
    np.testing.assert_allclose(modes[0], wave, atol=1e-12)
    assert not modes[1:-1].any()


def test_a_flat_step_on_a_slope_is_no_extremum():
    assert not EMD().fit_transform([np.floor(20 * T)])[0, :-1].any()


@given(st.integers(0, 2**32), st.integers(5, 500), st.sampled_from([2, 1e6]))
def test_emd_is_symmetric_in_time_and_sign(seed, n_times, levels):
    x = np.round(levels * np.random.default_rng(seed).normal(size=n_times)) / levels
    modes, reversed_, negated = EMD(max_imfs=3).fit_transform([x, x[::-1], -x])
    np.testing.assert_allclose(reversed_[:, ::-1], modes, atol=1e-8)
    np.testing.assert_allclose(-negated, modes, atol=1e-8)


def test_white_noise_splits_into_octaves():
    modes = EMD().fit_transform(np.random.default_rng(0).normal(size=(1, 2**14)))[0, :6]
    crossings = np.count_nonzero(np.diff(np.sign(modes)), axis=1)
    np.testing.assert_allclose(crossings[:-1] / crossings[1:], 2, atol=0.15)


@each(ENSEMBLES)
def test_an_ensemble_without_noise_is_emd(decomposer):
    silent = clone(decomposer).set_params(epsilon=0, max_imfs=1)
    expected = EMD(max_imfs=1).fit_transform(NOISE)
    with pytest.warns(UserWarning, match="n_trials=5 has no effect"):
        np.testing.assert_allclose(silent.fit_transform(NOISE), expected, atol=1e-12)


def test_an_unpaired_trial_leaves_no_noise_in_the_residue():
    residue = EEMD(n_trials=3, random_state=0).fit_transform([tone(20) + T])[0, -1]
    assert np.abs(np.diff(residue, 2)).max() < 1e-3


@each(SIFTING)
@pytest.mark.parametrize("stop", ["sd", "s_number", "rilling"])
def test_the_cap_gives_one_warning_and_complete_modes(decomposer, stop):
    capped = clone(decomposer).set_params(stop=stop, max_sifts=2, n_jobs=2)
    if stop == "sd":
        capped.set_params(sd_threshold=1e-9)
    with pytest.warns(ConvergenceWarning, match="max_sifts") as caught:
        modes = capped.fit_transform(NOISE)
    assert len(caught) == 1
    fixed = clone(decomposer).set_params(n_sifts=2, max_imfs=1, n_jobs=2)
    with warnings.catch_warnings(action="error"):
        np.testing.assert_allclose(modes[:, 0], fixed.fit_transform(NOISE)[:, 0], atol=1e-12)
    np.testing.assert_allclose(modes.sum(axis=1), NOISE, atol=1e-12)


@each(
    [
        *(kind(random_state=0) for kind in (EEMD, CEEMDAN, ICEEMDAN)),
        MaskEMD(),
        MaskEMD(mask_frequencies=60, fs=1000),
    ]
)
def test_less_mode_mixing_than_emd(decomposer):
    """Like Zhao's example: fast bursts ride on two crests of a slow sine."""
    crests = np.array([[1.25], [2.25]]) / 4
    bursts = 0.2 * tone(60) * np.exp(-(((T - crests) / 0.025) ** 2)).sum(axis=0)

    def error_of_best_mode(estimator):
        return rms(estimator.fit_transform([tone(4) + bursts])[0] - bursts).min() / rms(bursts)

    assert error_of_best_mode(EMD()) > 0.9
    assert error_of_best_mode(clone(decomposer)) < 0.45
