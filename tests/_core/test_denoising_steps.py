"""What the selectors, thresholders, reconstructors and baseline filters all promise."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import skemd
from skemd import EMD, Reconstructor
from skemd.datasets import add_noise, make_ecg
from skemd.metrics import snr_improvement
from tests.contract import Composite

MIDDLE_STEPS = [
    skemd.AutocorrelationSelector(fs=360),
    skemd.CMSESelector(),
    skemd.EnergySelector(),
    skemd.MSESelector(),
    skemd.RangeSelector(),
    skemd.ZCRSelector(fs=360),
    skemd.ModeThresholder(),
    skemd.ModeThresholder(function="improved", interval=True),
    skemd.WaveletThresholder(passthrough=skemd.AutocorrelationSelector(fs=360)),
]
CHAINS = [[EMD(), step, Reconstructor()] for step in MIDDLE_STEPS]
CHAINS.append([EMD(), skemd.WeightedReconstructor()])
FILTERS = [skemd.ButterworthFilter(fs=360), skemd.WaveletDenoiser(), skemd.WienerFilter()]
DENOISERS = {repr(chain[1]): make_pipeline(*chain) for chain in CHAINS}
DENOISERS |= {repr(step): step for step in FILTERS}

CLEAN = make_ecg(6, fs=360, duration=5, random_state=0).signals
CLEAN -= CLEAN.mean(axis=1, keepdims=True)
NOISY = add_noise(CLEAN, snr=5, random_state=0)


@pytest.fixture(params=DENOISERS)
def denoiser(request):
    return clone(DENOISERS[request.param])


@parametrize_with_checks([Composite(chain) for chain in CHAINS])
def test_scikit_learn_checks_inside_a_composite(estimator, check):
    check(estimator)


@pytest.mark.parametrize("step", [chain[1] for chain in CHAINS] + [Reconstructor()], ids=repr)
def test_a_step_that_takes_modes_refuses_signals(step):
    with pytest.raises(ValueError, match="decomposer"):
        clone(step).fit(NOISY, CLEAN)


@pytest.mark.parametrize("name", [name for name in DENOISERS if "ZCR" not in name])
def test_defaults_remove_white_noise_from_unseen_signals(name):
    denoised = clone(DENOISERS[name]).fit(NOISY[:3], CLEAN[:3]).transform(NOISY[3:])
    assert snr_improvement(CLEAN[3:], denoised, NOISY[3:]) > 2


@pytest.mark.parametrize("unit", [2.0**-40, 2.0**40])
def test_units_do_not_matter(denoiser, unit):
    expected = denoiser.fit_transform(NOISY, CLEAN)
    assert_allclose(denoiser.fit_transform(NOISY * unit, CLEAN * unit) / unit, expected, atol=1e-9)


def test_leads_and_batches_do_not_matter(denoiser):
    expected = denoiser.fit_transform(NOISY, CLEAN)
    assert_array_equal(denoiser.transform(NOISY[4:5]), expected[4:5])
    leads = denoiser.fit_transform(NOISY.reshape(3, 2, -1), CLEAN.reshape(3, 2, -1))
    assert_array_equal(leads, expected.reshape(3, 2, -1))


@pytest.mark.parametrize("n_times", [1, 2, 3, 4, 5, 31, 200])
def test_short_flat_and_silent_rows_stay_finite_and_bounded(denoiser, n_times):
    X = np.array([np.zeros(n_times), np.ones(n_times), np.arange(n_times), NOISY[0, :n_times]])
    denoised = denoiser.fit_transform(X, X)
    assert denoised.shape == X.shape
    assert not denoised[0].any()
    assert (abs(denoised).max(axis=1) <= 2 * abs(X).max(axis=1)).all()
