"""Other hearts than a resting adult's are kept, and what is no heart is kept or reported."""

import warnings

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

import skemd
from benchmarks.quality import field
from skemd import denoise
from skemd.datasets import add_noise, make_ecg
from skemd.metrics import ser

ECG = make_ecg(fs=250, duration=30, random_state=0).signals[0]
TIME = np.arange(len(ECG)) / 250
NOISE = np.random.default_rng(0).normal(size=len(ECG))


def kept(x, output):
    return output @ (x - x.mean()) / (len(x) * x.var())


@pytest.mark.parametrize("speed", [2, 3, 4.5, 8, 10])
def test_a_fast_heart_is_cleaned_like_a_slow_one(speed):
    assert np.ptp(denoise(ECG, 250 * speed)) > 0.97 * np.ptp(ECG)
    assert ser(ECG, denoise(add_noise(ECG, snr=5, random_state=0), 250 * speed)) > 18


def test_the_steps_alone_keep_a_fast_heart():
    steps = make_pipeline(
        skemd.MainsCanceller(fs=2083),  # The fifth harmonic of the heart lies at 50 Hz.
        skemd.WaveletDecomposer(wavelet="haar"),
        skemd.NonLocalThresholder(fs=2083),
        skemd.Reconstructor(),
        skemd.BaselineRemover(fs=2083),
    )
    steady = make_ecg(fs=250, duration=30, variability=0, random_state=0).signals
    assert ser(steady, steps.fit_transform(steady)) > 35


def test_a_stated_rate_serves_a_fast_heart_that_is_irregular():
    ecg = make_ecg(fs=250, duration=60, rhythm="atrial_fibrillation", f_waves=0, random_state=0)
    noisy = add_noise(ecg.signals[0], snr=0, random_state=0)
    assert ser(ecg.signals[0], denoise(noisy, 1750, heart_rate=600)) > 14


@pytest.mark.filterwarnings("ignore:No clear heartbeat")  # Fibrillation has none.
def test_fibrillation_is_kept_from_its_onset():
    waves = field.band_pass(field.band_pass(NOISE, 250, 3.5, 6), 250, 3.5, 6)
    waves *= 0.3 / waves.std()
    recorded = np.where(TIME < 12, ECG, waves) + np.sin(2 * np.pi * 0.1 * TIME)
    cleaned = denoise(recorded, 250)
    for second in range(12, 30):
        part = slice(250 * second, 250 * (second + 1))
        assert kept(waves[part], cleaned[part]) > 0.9


@pytest.mark.parametrize(
    ("x", "fs"),
    [
        *((np.sin(2 * np.pi * f * TIME) + 0.1 * NOISE, 250) for f in (0.1, 0.3, 1.2, 10, 35, 50)),
        (np.exp(np.sin(2 * np.pi * 1.1 * TIME) + 0.5 * np.sin(2 * np.pi * 2.2 * TIME)), 250),
        (NOISE, 250),
        (NOISE.cumsum(), 250),
        (1.0 * (TIME % 3 > 1), 250),
        *((ECG + 0.02 * NOISE, fs) for fs in (50, 100, 1000, 4000)),
        *((ECG[:2500], fs) for fs in (2000, 5000, 20_000)),  # They pass for two seconds or less.
    ],
)
def test_nothing_is_erased_in_silence(x, fs):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cleaned = denoise(x, fs)
    assert kept(x, cleaned) > 0.7 or "Check that fs=" in str(caught[0].message)


def test_one_warning_counts_the_erased_signals():
    with pytest.warns(UserWarning, match="in 2 of 3 signal") as caught:
        denoise(np.tile([ECG, NOISE, NOISE[::-1]], 3), 250)
    assert len(caught) == 1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("kind", "snr"), [("white", 0), ("wander", -20), ("mains", -30)])
def test_an_ecg_in_heavy_noise_gets_no_warning(kind, snr):
    assert ser(ECG, denoise(add_noise(ECG, kind, snr=snr, fs=250, random_state=0), 250)) > 12


@pytest.mark.filterwarnings("ignore:No clear heartbeat")  # Fibrillation has none.
def test_real_ventricular_rhythms_are_kept(data_home):
    stretches = field.ventricular_stretches()[::3]
    shares, in_noise = field.score_ventricular(denoise, stretches)
    assert np.median(shares) > 0.98
    assert np.quantile(shares, 0.05) > 0.95
    assert in_noise > 12.8


def test_real_animals_are_kept(data_home):
    for name in field.list_records("animals"):
        share, in_noise = field.score_animal(denoise, name)
        assert share > 0.95
        assert in_noise > 14.5


@pytest.mark.parametrize(("database", "floor"), [("ludb", 15.5), ("ptbxl", 13.7)])
@pytest.mark.filterwarnings("ignore:No clear heartbeat")  # One lead is buried in noise.
def test_real_twelve_lead_records(data_home, database, floor):
    mean_ser, broken = field.score_twelve_leads(denoise, database, 5)
    assert mean_ser > floor
    assert broken < 0.01
