import numpy as np
import pytest
from sklearn.utils.estimator_checks import parametrize_with_checks

from skemd import MainsCanceller
from skemd.datasets import add_noise, make_ecg
from tests.contract import check_alone

T = np.arange(3600) / 360
ECG = make_ecg(2, fs=360, random_state=0).signals


def sine(cycles):
    return 0.2 * np.sin(2 * np.pi * cycles + 1)


def suppression(signals, hum, fs=360):
    left = MainsCanceller(fs=fs).fit_transform(signals + hum) - signals
    return 20 * np.log10(hum.std() / left.std())


@parametrize_with_checks([MainsCanceller(fs=360)])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


def test_parameters():
    X = ECG + sine(50 * T) + sine(100 * T)
    check_alone(MainsCanceller(fs=360), X, changes={"fs": 500, "frequency": 60, "n_harmonics": 1})


@pytest.mark.parametrize(
    ("hum", "floor"),
    [
        pytest.param(sine(50 * T), 40, id="50 Hz"),
        pytest.param(sine(59.3 * T), 40, id="off nominal"),
        pytest.param(sine(50 * T) + sine(60 * T), 40, id="both"),
        pytest.param(500 * sine(50.3 * T), 80, id="far above the ECG"),
        pytest.param(0.03 * sine(60 * T), 15, id="faint"),
        pytest.param(sine(49.5 * T + 0.05 * T**2), 30, id="drifting by 1 Hz"),
        pytest.param((1 + 2.5 * sine(0.3 * T)) * sine(60 * T), 30, id="swelling"),
        pytest.param((T > 5) * sine(60 * T), 15, id="switched on"),
        pytest.param(sum(sine(60.1 * k * T) / k for k in range(1, 6)), 25, id="harmonics"),
    ],
)
def test_hum_is_removed_from_a_noisy_ecg(hum, floor):
    assert suppression(add_noise(ECG, snr=20, random_state=0), hum) > floor


@pytest.mark.parametrize("fs", [100, 120, 128.5, 2000])
@pytest.mark.parametrize("frequency", [50, 60])
def test_hum_is_found_at_any_rate_even_as_an_alias(fs, frequency):
    ecg = make_ecg(fs=fs, random_state=0).signals
    assert suppression(ecg, sine(frequency * np.arange(ecg.shape[1]) / fs), fs) > 40


def test_hum_is_followed_through_a_long_row():
    t = np.arange(360 * 60) / 360
    ecg = make_ecg(fs=360, duration=60, random_state=0).signals
    assert suppression(ecg, sine(50 * t + 5 * sine(0.03 * t))) > 40


@pytest.mark.parametrize("clock_error", [-0.11, -0.04, 0.025, 0.04, 0.11])
@pytest.mark.parametrize("frequency", [50, 60])
def test_hum_is_found_although_the_clock_is_off(frequency, clock_error):
    assert suppression(ECG, sine(frequency * T), fs=360 * (1 + clock_error)) > 35


def test_another_frequency_can_be_named():
    cleaned = MainsCanceller(fs=360, frequency=16.7).fit_transform(ECG + sine(16.7 * T))
    assert np.std(cleaned - ECG) < 0.01


@pytest.mark.parametrize(
    "signals",
    [
        pytest.param(ECG, id="clean"),
        pytest.param(add_noise(ECG, snr=0, random_state=0), id="noisy"),
        pytest.param(
            make_ecg(fs=360, heart_rate=60, variability=0, random_state=0).signals,
            id="heartbeat with harmonics at 50 and 60 Hz",
        ),
        pytest.param(np.random.default_rng(0).normal(size=(30, 1000)), id="noise"),
        pytest.param(np.full((1, 1000), 0.1), id="constant"),
    ],
)
def test_without_hum_nothing_changes(signals):
    np.testing.assert_array_equal(MainsCanceller(fs=360).fit_transform(signals), signals)
