"""The leads of a record help each other, and nothing else in a batch does."""

import numpy as np
import pytest
from joblib import parallel_config

from skemd import ECGDenoiser, denoise
from skemd.datasets import add_noise, make_ecg
from skemd.metrics import ser

SHAPES = [{}, {"R": 0.3, "S": -0.9, "T": -0.2}, {"R": 0.15, "T": 0.1}]
THREE = np.array([make_ecg(fs=250, waves=w, pvc_at=4, random_state=0).signals[0] for w in SHAPES])
LIMBS = np.array([[1, 0], [0, 1], [-1, 1], [-0.5, -0.5], [1, -0.5], [-0.5, 1]])
NOISY = THREE + np.random.default_rng(0).normal(0, 0.1, THREE.shape)


def test_a_weak_lead_borrows_the_beats_of_the_others():
    together, apart = (denoise(NOISY, 250, share_beats=share)[2] for share in (True, False))
    assert ser(THREE[2], together) > ser(THREE[2], apart) + 2


@pytest.mark.filterwarnings("error")
def test_a_weak_lead_of_a_clear_heart_gets_no_warning():
    record = THREE + np.random.default_rng(1).normal(0, [[0.02], [0.02], [0.08]], THREE.shape)
    record[2] += np.sin(np.arange(2500) / 200)
    assert ser(THREE[2], denoise(record, 250)[2]) > 5


def test_the_switch_cleans_each_lead_alone():
    record = LIMBS @ NOISY[:2]
    alone = [denoise(lead, 250) for lead in record]
    np.testing.assert_array_equal(denoise(record, 250, share_beats=False), alone)
    np.testing.assert_array_equal(ECGDenoiser(fs=250).fit_transform(record), alone)


@pytest.mark.parametrize("baseline", [True, False])
@pytest.mark.parametrize("units", [np.ones(7), np.array([1, 1000, 1, 0.01, 1, 1, 5])])
@pytest.mark.filterwarnings("ignore:No clear heartbeat")  # The weak leads are mostly noise.
def test_linear_relations_survive(baseline, units):
    noisy = add_noise(NOISY, "wander", snr=0, fs=250, random_state=0)
    record = np.vstack([LIMBS @ noisy[:2], noisy[2]]).round(3)
    record[6, 500:900] = record[0, 1500:1600] = np.nan
    cleaned = denoise(record * units[:, None], 250, baseline=baseline) / units[:, None]
    np.testing.assert_array_equal(np.isnan(cleaned), np.isnan(record))
    assert np.nanmax(np.abs(cleaned[:6] - LIMBS @ cleaned[:2])) < 0.002  # The rounding.
    if baseline:
        assert ser(THREE[1], cleaned[1]) > 13


def test_unrelated_rows_lose_nothing():
    rows = add_noise(make_ecg(24, fs=250, random_state=0).signals, snr=10, random_state=0)
    np.testing.assert_array_equal(denoise(rows, 250), denoise(rows, 250, share_beats=False))


def test_a_stranger_among_the_leads_is_cleaned_apart():
    stranger = add_noise(
        make_ecg(fs=80, duration=31.25, random_state=5).signals, snr=5, random_state=0
    )
    cleaned = denoise(np.vstack([NOISY[:1], stranger, NOISY[1:]]), 250)
    np.testing.assert_array_equal(cleaned[1], denoise(stranger[0], 250))
    np.testing.assert_array_equal(cleaned[[0, 2, 3]], denoise(NOISY, 250))


@pytest.mark.parametrize("running", [{}, {"n_jobs": 2}], ids=str)
@pytest.mark.filterwarnings("ignore:No clear heartbeat")  # One record is garbled.
def test_a_record_has_the_same_bits_in_any_batch(running, capsys):
    records = np.array([np.roll(NOISY, 37 * k, axis=1)[:, :: (-1) ** k] for k in range(9)])
    records[1] += np.sin(2 * np.pi * 50 / 250 * np.arange(2500))
    records[2, 0, 100:130] = np.nan
    records[3] = np.tile(NOISY[:, ::4], 4)
    with parallel_config(require="sharedmem"):
        together = ECGDenoiser(fs=250, verbose=True, **running).fit_transform(records)
    assert "100%" in capsys.readouterr().err
    np.testing.assert_array_equal(together, [denoise(record, 250) for record in records])
