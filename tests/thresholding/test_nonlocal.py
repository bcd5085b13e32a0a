import numpy as np
import pytest
from sklearn.utils.estimator_checks import parametrize_with_checks

from skemd import EMD, ICEEMDAN, NonLocalThresholder, RangeSelector, WaveletDecomposer
from skemd._ecg.bands import octave_centres
from skemd._ecg.modes import measure_centres
from skemd.datasets import add_noise, make_ecg
from skemd.metrics import ser
from skemd.reconstruction import Reconstructor
from tests.contract import Composite, check_alone

ECG = make_ecg(2, fs=360, random_state=0).signals
NOISY = add_noise(ECG, snr=5, random_state=0)


def bands(signals):
    return WaveletDecomposer(wavelet="haar").fit_transform(signals)


def shrink(modes, **params):
    return NonLocalThresholder(fs=360, **params).fit_transform(modes)


@parametrize_with_checks(
    [Composite([WaveletDecomposer(), NonLocalThresholder(fs=360), Reconstructor()])]
)
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_parameters():
    changes = {"fs": 250, "scale": 2, "borrow": False, "passthrough": RangeSelector(k=3)}
    changes["heart_rate"] = 400
    check_alone(NonLocalThresholder(fs=360), bands(NOISY), changes=changes)


def test_borrowing_from_other_beats_gains_decibels():
    alone, together = (shrink(bands(NOISY), borrow=b).sum(axis=1) for b in (False, True))
    assert ser(ECG, alone) > 12
    assert ser(ECG, together) > ser(ECG, alone) + 3


@pytest.mark.parametrize("decomposer", [EMD(), ICEEMDAN(n_trials=10, random_state=0)], ids=repr)
def test_it_works_on_empirical_modes_and_keeps_empty_slots_empty(decomposer):
    modes = decomposer.set_params(max_imfs=14).fit_transform(NOISY)
    shrunk = shrink(modes)
    assert ser(ECG, shrunk.sum(axis=1)) > 12
    is_empty = ~modes.any(axis=2)
    assert is_empty.any()
    assert not shrunk[is_empty].any()


def test_slow_modes_residue_and_passthrough_are_untouched():
    modes = bands(NOISY)
    np.testing.assert_array_equal(shrink(modes)[:, 7:], modes[:, 7:])
    np.testing.assert_array_equal(
        shrink(modes, passthrough=RangeSelector(k=3))[:, 2:], modes[:, 2:]
    )
    np.testing.assert_array_equal(shrink(modes, scale=0), modes)


def test_a_burst_of_noise_is_removed_and_does_not_spread():
    burst = np.zeros_like(ECG)
    burst[:, 1400:2200] = np.random.default_rng(0).normal(0, 0.15, (2, 800))
    error = shrink(bands(ECG + burst)).sum(axis=1) - ECG
    assert error[:, 1400:2200].std() < 0.15 / 4
    assert error[:, :1200].std() < 0.002


def test_the_measured_centres_of_haar_modes_are_those_of_the_octaves():
    np.testing.assert_allclose(measure_centres(bands(NOISY)[0])[:6], octave_centres()[:6], rtol=0.2)
