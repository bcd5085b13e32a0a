"""Noise levels when the first IMF is missing, and for modes that do not follow EMD's ladder."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

import skemd
from skemd import EMD, MEMD, VMD, EnergySelector, ModeThresholder, RangeSelector
from skemd._core.spectra import are_variational
from skemd.datasets import add_noise, make_ecg
from skemd.metrics import ser
from tests.decomposition.decomposers import DECOMPOSERS, each

CLEAN = make_ecg(3, fs=360, duration=6, random_state=0).signals
NOISY = add_noise(CLEAN, snr=5, random_state=0)
NOISE = np.random.default_rng(0).normal(size=(8, 2048))


def levels(modes, **options):
    thresholds = ModeThresholder(scale=1, **options).fit(modes).get_thresholds(modes)
    return thresholds / np.sqrt(2 * np.log(max(modes.shape[-1], 2)))


def kept(selector, modes):
    return selector.fit(modes).get_support(modes)


@pytest.mark.parametrize("k", [2, 3])
def test_dropping_fast_imfs_leaves_the_thresholds_about_as_they_were(k):
    modes = EMD().fit_transform(NOISY)
    selected = RangeSelector(k=k).fit_transform(modes)
    assert_allclose(levels(selected), levels(modes), rtol=0.3)
    assert (ModeThresholder().fit_transform(selected)[:, k - 1] == 0).mean() > 0.5


def test_each_row_has_its_own_first_imf():
    modes = EMD().fit_transform(NOISY)
    expected = levels(modes)
    modes[1, 0] = 0
    assert_array_equal(levels(modes)[[0, 2]], expected[[0, 2]])
    assert_allclose(levels(modes)[1], expected[1], rtol=0.3)


def test_energy_selector_drops_noise_without_the_first_imf():
    modes = make_pipeline(EMD(), RangeSelector(k=2)).fit_transform(NOISE)
    assert kept(EnergySelector(), modes)[:, :-1].mean() < 0.1
    modes = make_pipeline(EMD(), RangeSelector(k=3)).fit_transform(NOISY)
    assert kept(EnergySelector(), modes)[:, 2:5].all()


@pytest.mark.parametrize("step", [ModeThresholder, EnergySelector])
def test_a_level_from_a_slow_imf_comes_with_a_warning(step):
    with pytest.warns(UserWarning, match=f"selector that dropped them after {step.__name__}"):
        make_pipeline(EMD(), RangeSelector(k=4), step()).fit_transform(NOISY)


@each(DECOMPOSERS)
def test_only_vmd_is_taken_for_vmd(decomposer):
    signals = np.array([NOISY[0], CLEAN[0], np.sin(0.3 * np.arange(NOISY.shape[1]))])
    found = {are_variational(modes) for modes in clone(decomposer).fit_transform(signals)}
    assert found == {isinstance(decomposer, VMD)}


@pytest.mark.parametrize(
    "options",
    [{"n_imfs": 1}, {"n_imfs": 2, "dc": True}, {"alpha": 50}, {"tau": 0.01}, {"tol": 1e-3}],
    ids=str,
)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_vmd_is_known_at_any_setting(options):
    assert are_variational(VMD(**options).fit_transform(NOISY[:1].astype(np.float32))[0])


@pytest.mark.parametrize("hurst", [0.5, 0.8])
@pytest.mark.parametrize(
    ("decomposer", "model"),
    [
        (VMD(), "auto"),
        (VMD(n_imfs=3, init="octaves"), "auto"),
        (MEMD(n_noise_leads=2, n_directions=8, max_imfs=6, random_state=0), "measured"),
    ],
    ids=str,
)
def test_measured_levels_are_those_of_pure_noise(decomposer, model, hurst):
    carrier = np.sin(np.arange(2048)) + 0 * NOISE
    noise = add_noise(carrier, "fgn", hurst=hurst, snr=0, random_state=0) - carrier
    modes = decomposer.fit_transform(noise)
    ratios = levels(modes, noise_model=model, hurst=hurst) / modes.std(axis=-1)
    # The model takes a mode for a fixed filter. MEMD's slow modes adapt to slow noise, and so hold
    # more of it than a filter would: their levels come out up to 23 % low.
    is_adapting = isinstance(decomposer, MEMD) and hurst > 0.5
    assert_allclose(ratios.mean(axis=0)[:-1], 1, atol=0.25 if is_adapting else 0.2)


@pytest.mark.parametrize("thresholder", [ModeThresholder, skemd.WaveletThresholder])
def test_thresholders_clean_the_bands_of_vmd_and_what_lies_between(thresholder):
    modes = VMD(n_imfs=4).fit_transform(NOISY + 100)
    shrunk = thresholder().fit_transform(modes)
    assert ser(CLEAN, shrunk.sum(axis=1) - 100) > 10
    assert (shrunk[:, -1].std(axis=-1) < 0.8 * modes[:, -1].std(axis=-1)).all()


def test_a_selector_before_does_not_hide_vmd():
    modes = VMD().fit_transform(NOISY)
    selected = RangeSelector(k=4).fit_transform(modes)
    with pytest.warns(UserWarning, match="too low.*after ModeThresholder"):
        ratios = levels(selected)[:, 3:-1] / levels(modes)[:, 3:-1]
    # The dropped bands took their share of the noise with them, so the rest cannot give the true
    # level. That is what the warning says, and it would be wrong if the levels were not lower.
    assert 0.5 < ratios.min() <= ratios.max() < 1
    assert are_variational(selected[0])


def test_modes_of_one_shape_are_not_taken_for_vmd():
    assert not are_variational(np.outer([3, 2, 1], NOISE[0]))
    assert not are_variational(np.outer([1, 0.6, 2], np.ones(1000)))


def test_bands_that_all_hold_signal_are_not_taken_for_noise():
    tones = np.sin(np.outer([2.0, 0.9, 0.1], np.arange(2048))).sum(axis=0)
    modes = VMD(n_imfs=3).fit_transform(tones + 0.3 * NOISE[:1])
    assert kept(EnergySelector(), modes).all()
    assert ser([tones], ModeThresholder().fit_transform(modes).sum(axis=1)) > 16


@pytest.mark.parametrize("selector", [EnergySelector(), skemd.CMSESelector()], ids=str)
def test_selectors_tell_bands_of_noise_from_bands_of_ecg(selector):
    vmd = VMD().fit(NOISY)
    support, hertz = kept(selector, vmd.transform(NOISY))[:, :-1], vmd.get_frequencies(NOISY, 360)
    assert support[hertz < 20].all()
    assert not support[hertz > 90].any()


@given(
    st.integers(0, 2**32),
    st.integers(1, 70),
    st.integers(1, 4),
    st.sampled_from([1e-100, 3.0, 1e100]),
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_measured_levels_follow_the_units_at_any_size(seed, n_times, n_imfs, unit):
    modes = VMD(n_imfs=n_imfs).fit_transform(np.random.default_rng(seed).normal(size=(1, n_times)))
    for model in ("auto", "measured"):
        expected = levels(modes, noise_model=model)
        assert np.isfinite(expected).all()
        assert_allclose(levels(unit * modes, noise_model=model) / unit, expected, atol=1e-9)
        selector = EnergySelector(noise_model=model)
        assert_array_equal(kept(selector, unit * modes), kept(selector, modes))
