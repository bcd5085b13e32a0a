"""The local noise model, and the recipe that uses it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.quality import cases
from skemd import EMD, ButterworthFilter, ModeThresholder, WaveletThresholder
from skemd.datasets import add_noise, make_ecg
from skemd.metrics import ser
from skemd.recipes import eemd_local

TIME = np.arange(6000)
CLEAN = make_ecg(2, fs=360, random_state=0).signals
BURST = CLEAN.std() * np.random.default_rng(0).normal(size=CLEAN.shape) * (TIME[:3600] > 1800)
MODES = EMD(max_imfs=12).fit_transform(CLEAN + BURST)


def smooth(x, limit):
    return x * np.tanh((x / limit) ** 2)


def local(**options):
    return ModeThresholder(noise_model="local", **options)


def test_the_threshold_follows_a_steady_tone_and_ignores_brief_peaks():
    heights = np.where(TIME < 3000, 1, 5) + 20 * (TIME % 400 < 20)
    modes = np.array([[heights * np.sin(1.5 * TIME), np.sin(0.05 * TIME), 1 + 0 * TIME]])
    fast, slow, residue = local(scale=1).fit(modes).get_thresholds(modes)[0]
    # The RMS of a sine, times the universal threshold for the window.
    assert_allclose(fast[[1500, 4500]], np.array([1, 5]) * np.sqrt(np.log(500)), rtol=0.05)
    assert not slow.any()
    assert not residue.any()


@pytest.mark.parametrize("interval", [False, True])
@pytest.mark.parametrize(
    "function", ["hard", "soft", "garrote", "generalized", "custom", "improved", smooth]
)
def test_every_function_works(function, interval):
    shrunk = local(function=function, interval=interval, scale=0.6).fit_transform(MODES).sum(axis=1)
    assert ser(CLEAN, shrunk) > ser(CLEAN, CLEAN + BURST) + 2


def test_a_burst_does_not_raise_the_threshold_of_the_quiet_half():
    ladder, own = (
        step.fit_transform(MODES).sum(1) for step in (ModeThresholder(), local(scale=0.7))
    )
    assert ser(CLEAN, own) > ser(CLEAN, ladder) + 1


@given(n_times=st.integers(1, 900), window=st.integers(2, 2000), power=st.integers(-60, 60))
def test_units_do_not_count_and_no_mode_grows(n_times, window, power):
    modes, step = [MODES[0, :, -n_times:], MODES[1]], local(window=window)
    shrunk = step.fit_transform(modes)[0]
    assert (np.abs(shrunk) <= np.abs(modes[0])).all()
    assert_allclose(step.transform([2.0**power * each for each in modes])[0], 2.0**power * shrunk)


@pytest.mark.parametrize(
    "options", [{"window": 99}, {"noise_model": "local", "hurst": 0.8}], ids=str
)
def test_settings_of_the_other_models_are_void(options):
    with pytest.warns(UserWarning, match="has no effect"):
        ModeThresholder(**options).fit(MODES)


@pytest.mark.parametrize("thresholder", [ModeThresholder, WaveletThresholder])
def test_a_function_of_the_users_may_divide_by_the_threshold(thresholder):
    step = thresholder(function=smooth)
    assert_array_equal(step.fit_transform(MODES).any(axis=2), MODES.any(axis=2))
    for function, message in (
        (lambda x, t: x.ravel(), "shape"),
        (lambda x, t: x / 0, "NaN or inf"),
    ):
        with pytest.raises(ValueError, match=message):
            thresholder(function=function).fit_transform(MODES)


def test_the_recipe_removes_wander_only_if_there_is_some():
    pipe, high_pass = eemd_local(fs=360)[-1:], ButterworthFilter(fs=360, lowpass=None)
    assert pipe.fit(CLEAN).score(CLEAN, CLEAN) > high_pass.fit(CLEAN).score(CLEAN, CLEAN) + 10
    assert pipe.score(add_noise(CLEAN, "wander", snr=-5, fs=360, frequency=0.15), CLEAN) > 13


def test_the_recipe_beats_the_band_pass_on_patients_that_it_was_not_tuned_on(data_home):
    denoisers = {"local": eemd_local(fs=360, n_trials=20), "band-pass": ButterworthFilter(fs=360)}
    result = cases.score(denoisers, cases.fetch_windows(["112", "201", "215"], 2))
    result = cases.select(result, "noise", [name for name in cases.TEN_NOISES if name != "hum"])
    overall = result.summary("band-pass", by=())
    assert overall["ser_difference"][1] > 1.1
    assert overall["r_height_error_difference"][1] < 0.2  # The two are level on these patients.
