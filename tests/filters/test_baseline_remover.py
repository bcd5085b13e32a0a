import numpy as np
import pytest
from sklearn.utils.estimator_checks import parametrize_with_checks

from skemd import BaselineRemover, ButterworthFilter
from skemd.datasets import add_noise, make_ecg
from skemd.metrics import ser
from tests.contract import check_alone

ECG = make_ecg(3, fs=360, random_state=0).signals


def remove(X, **params):
    return BaselineRemover(fs=360, **params).fit_transform(X)


def wandering(signals, frequency=0.3, snr=0):
    return add_noise(signals, "wander", frequency=frequency, snr=snr, fs=360, random_state=0)


@parametrize_with_checks([BaselineRemover(fs=360)])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_parameters():
    changes = {"fs": 500, "tolerance": 2, "level": "mean", "heart_rate": 400}
    check_alone(BaselineRemover(fs=360), wandering(ECG), changes=changes)


@pytest.mark.parametrize(("frequency", "snr"), [(0.05, -10), (0.15, 10), (0.3, 5), (0.6, 0)])
def test_wander_is_removed_better_than_by_a_high_pass(frequency, snr):
    noisy = wandering(ECG, frequency, snr)
    high_passed = ButterworthFilter(fs=360, lowpass=None).fit_transform(noisy)
    found = ser(ECG, remove(noisy), remove_mean=True)
    assert found > max(24, ser(ECG, high_passed, remove_mean=True))


def test_a_slow_heartbeat_is_not_taken_for_wander():
    slow = make_ecg(3, fs=360, heart_rate=40, random_state=0).signals
    assert ser(slow, remove(wandering(slow, 0.1)), remove_mean=True) > 28


@pytest.mark.parametrize("pause", [slice(1000, 2400), slice(1800, None), slice(0, 1800)])
def test_a_pause_is_not_taken_for_wander(pause):
    paused = ECG.copy()
    paused[:, pause] = 0
    assert ser(paused, remove(paused), remove_mean=True, average=False).min() > 40


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("offset", [0, -0.3, 0.03, 1024])
def test_one_rule_sets_the_level_whatever_the_offset(sign, offset):
    np.testing.assert_allclose(remove(sign * ECG + offset), sign * ECG, atol=1e-4)
    centred = sign * (ECG - ECG.mean(axis=1, keepdims=True))
    np.testing.assert_allclose(remove(sign * ECG + offset, level="mean"), centred, atol=1e-6)


def test_faint_wander_stays_unless_the_tolerance_is_zero():
    noisy = wandering(ECG, snr=20)
    assert ser(noisy, remove(noisy), remove_mean=True) > 50
    assert ser(ECG, remove(noisy, tolerance=0), remove_mean=True) > 28
