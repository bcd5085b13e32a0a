"""An argument gets a warning if, and only if, the other settings leave it without effect."""

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import skemd
from skemd import recipes
from skemd.datasets import add_noise, make_ecg

CLEAN = make_ecg(2, fs=250, duration=2, random_state=0).signals
NOISY = add_noise(CLEAN, snr=5, random_state=0)
MODES = skemd.EMD().fit_transform(NOISY)
ITERATIVE = recipes.emd_iterative(n_shifts=2, random_state=0)["threshold"]

VOID = [
    (skemd.EMD(), "max_sifts", 3),
    (skemd.EMD(), "sd_threshold", 0.01),
    (skemd.EMD(stop="sd"), "n_sifts", 3),
    (skemd.MaskEMD(stop="sd"), "s_number", 2),
    (skemd.MaskEMD(mask_amplitude=0), "n_phases", 2),
    (skemd.CEEMDAN(n_trials=2, random_state=0), "rilling_thresholds", [0.1, 0.9, 0.1]),
    (skemd.EEMD(n_trials=1, random_state=0), "noise", "independent"),
    (skemd.EEMD(epsilon=0), "n_trials", 2),
    (skemd.MEMD(n_directions=4), "epsilon", 0.5),
    (skemd.VMD(n_imfs=1, dc=True), "init", "octaves"),
    (skemd.ModeThresholder(), "alpha", 0.9),
    (skemd.ModeThresholder(function=np.maximum), "c", 3),
    (skemd.ModeThresholder(function="custom", alpha=0), "gamma", 0.3),
    (skemd.ModeThresholder(scale=0), "hurst", 0.8),
    (skemd.WaveletThresholder(), "m", 3),
    (skemd.WaveletDenoiser(function="hard"), "gamma", 0.3),
    (skemd.WaveletDenoiser(level=1), "noise_estimate", "level"),
    (skemd.ButterworthFilter(fs=250, highpass=None, lowpass=None), "order", (2, 3)),
    (skemd.WienerFilter(order=1), "causal", False),
    (ITERATIVE, "alpha", 0.9),
    (skemd.NonLocalThresholder(fs=250, scale=0), "borrow", False),
    (skemd.ECGDenoiser(fs=250, strength=0), "decomposer__wavelet", "sym4"),
    (skemd.ECGDenoiser(fs=250, strength=0, baseline=False), "thresholder__borrow", False),
    (skemd.ECGDenoiser(fs=250, heart_rate=70), "baseline__heart_rate", 400),
]


@pytest.mark.parametrize(("step", "name", "value"), VOID, ids=str)
def test_a_void_argument_changes_nothing_and_gets_one_warning(step, name, value):
    X = MODES if step._input.modes else NOISY[None] if step._input.records else NOISY
    expected = clone(step).fit_transform(X, CLEAN)
    message = f"^{name}=.* has no effect on {type(step).__name__}, because .*(Set|Raise) "
    with pytest.warns(UserWarning, match=message) as caught:
        found = clone(step).set_params(**{name: value}).fit_transform(X, CLEAN)
    assert [warning.filename for warning in caught] == [__file__]
    np.testing.assert_allclose(found, expected, atol=1e-11)


def test_a_flat_search_says_why():
    pipe = make_pipeline(skemd.EMD(), skemd.ModeThresholder(), skemd.Reconstructor())
    search = GridSearchCV(pipe, {"modethresholder__alpha": [0.2, 0.8]}, cv=2)
    with pytest.warns(UserWarning, match="alpha=0.[28] .* function='custom'"):
        search.fit(NOISY, CLEAN)


@pytest.mark.filterwarnings("error")
def test_defaults_in_another_form_and_documented_settings_are_quiet():
    skemd.EMD(rilling_thresholds=[0.05, 0.5, 0.05], max_sifts=np.int16(1000)).fit(NOISY)
    hard = {"threshold__function": "hard", "threshold__scale": 0.6}
    recipes.emd_iterative(n_shifts=2).set_params(**hard).fit_transform(NOISY)


@pytest.mark.filterwarnings("error")
def test_a_subclass_with_fewer_arguments_is_quiet():
    class QuickEMD(skemd.EMD):
        def __init__(self):
            super().__init__(n_sifts=2)

    assert QuickEMD().fit(NOISY).get_params() == {}


def test_the_scale_of_the_denoisers_thresholder_is_void_without_strength():
    denoiser = skemd.ECGDenoiser(fs=250, strength=0).set_params(thresholder__scale=3)
    with pytest.warns(UserWarning, match="thresholder__scale=3 has no effect"):
        denoiser.fit(np.zeros((1, 500)))
