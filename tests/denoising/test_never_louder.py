"""Nothing comes out louder than it went in."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from skemd import DenoiserStream, MainsCanceller, denoise
from skemd._ecg.relations import keep_relations
from skemd.datasets import add_noise, make_ecg

LIMBS = np.array([[1, 0], [0, 1], [-1, 1], [-0.5, -0.5], [1, -0.5], [-0.5, 1]])
SHAPES = [{"R": 0.6}, {}, {"R": 0.3, "S": -0.9, "T": -0.2}, {"R": 1.5, "S": -0.5}]
pytestmark = pytest.mark.filterwarnings("ignore:No clear heartbeat")  # Hum may dwarf the ECG.


def loudness(leads, fs):
    edges = [(3, 15), (15, 45), (45, min(150, 0.49 * fs))]
    filters = (signal.butter(2, each, "bandpass", fs=fs, output="sos") for each in edges)
    return np.array([signal.sosfiltfilt(sos, leads)[..., fs:-fs].std(axis=-1) for sos in filters])


def einthoven(leads):
    return np.nanmax(np.abs(leads[1] - leads[0] - leads[2]))


def worst_error(cleaned, clean):
    return np.abs(cleaned - clean - np.median(cleaned - clean)).max()


def recorded(fs, seed, snr=25):
    """Return the leads that a device measures: I, II and two of the chest."""
    leads = [make_ecg(fs=fs, waves=waves, random_state=seed).signals[0] for waves in SHAPES]
    return add_noise(np.array(leads), snr=snr, random_state=seed)


def stored(leads, step=0.001):
    """Derive the other limb leads, and round all."""
    return step * np.round(np.vstack([LIMBS @ leads[:2], leads[2:]]) / step)


@settings(max_examples=60)
@given(
    fs=st.sampled_from([128, 250, 500]),
    step=st.sampled_from([0.001, 0.005]),
    n_glitches=st.integers(0, 4),
    hum=st.sampled_from([0, 0.1, 1, 5]),
    seed=st.integers(0, 1000),
)
def test_rounded_leads_with_glitches_and_passing_hum(fs, step, n_glitches, hum, seed):
    rng, leads, time = np.random.default_rng(seed), recorded(fs, seed), np.arange(10 * fs) / fs
    start, stop = np.sort(rng.uniform(-2, 12, 2))
    wave = np.sin(2 * np.pi * rng.choice([50, 60]) * time) * (time > start) * (time < stop)
    leads += hum * rng.uniform(-1, 1, (4, 1)) * wave
    places = rng.integers(4, size=n_glitches), rng.integers(len(time), size=n_glitches)
    leads[places] += rng.normal(0, 5, n_glitches)
    record = stored(leads, step)
    cleaned = denoise(record, fs)
    assert (loudness(cleaned, fs) < 1.1 * loudness(record, fs) + 0.001).all()
    assert einthoven(cleaned) < 1.5 * step


@given(seed=st.integers(0, 1000))
def test_relations_make_nothing_louder_even_if_cleaning_did(seed):
    rng, leads = np.random.default_rng(seed), recorded(250, 0)
    record = LIMBS @ leads[:2]
    cleaned = record + rng.random((6, 1)) * np.diff(rng.normal(size=(6, 2501)))
    keep_relations(cleaned, record, np.ones(record.shape, bool), 250, keeps_level=True)
    assert (cleaned.std(axis=1) < 1.1 * record.std(axis=1)).all()
    assert einthoven(cleaned) < 1e-9


@pytest.mark.parametrize("lead", [0, 4, 6])
def test_a_glitch_in_one_stored_lead_goes_and_reaches_no_other(lead):
    record = stored(recorded(500, 0))
    spoiled = record.copy()
    spoiled[lead, 2100] += 10
    assert np.abs(denoise(spoiled, 500) - denoise(record, 500)).max() < 0.03


@pytest.mark.parametrize("lead", [5, 7])
@pytest.mark.parametrize("value", [np.nan, 0.0])
def test_a_lead_that_drops_out_leaves_the_relations_of_the_others(lead, value):
    record = stored(recorded(250, 0, snr=10))
    whole = denoise(record, 250)
    record[lead, 700:1500] = value
    cleaned = denoise(record, 250)
    assert einthoven(cleaned) < 0.0015
    assert np.abs(np.delete(cleaned - whole, lead, axis=0)).max() < 0.05
    assert not np.ptp(cleaned[lead, 700:1500]) > 0


def test_padding_stays_flat_and_keeps_the_relations():
    record = np.pad(stored(recorded(250, 0, snr=10) + 0.5), [(0, 0), (0, 500)])
    cleaned = denoise(record, 250)
    assert not np.ptp(cleaned[:, -500:], axis=1).any()
    assert einthoven(cleaned) < 0.0015


def with_hum(fs, frequency, height, start, stop, seed):
    clean, time = (
        make_ecg(fs=fs, duration=20, random_state=seed).signals[0],
        np.arange(20 * fs) / fs,
    )
    hum = height * (time > start) * (time < stop) * np.sin(2 * np.pi * frequency * time + 0.5)
    return clean, add_noise(clean, snr=25, random_state=seed) + hum


@given(
    fs=st.sampled_from([128, 200, 250, 500]),
    frequency=st.sampled_from([50, 60]),
    height=st.floats(0.2, 10),
    start=st.floats(-5, 19),
    duration=st.floats(0.3, 20),
    seed=st.integers(0, 1000),
)
def test_hum_that_comes_and_goes_does_not_grow(fs, frequency, height, start, duration, seed):
    clean, noisy = with_hum(fs, frequency, height, start, start + duration, seed)
    for cleaned in (denoise(noisy, fs), MainsCanceller(fs=fs).fit_transform(noisy[None])[0]):
        assert worst_error(cleaned, clean) < 1.01 * max(worst_error(noisy, clean), 0.1)


@pytest.mark.parametrize(("fs", "frequency"), [(250, 50), (128, 60)])
def test_hum_that_starts_in_a_stream_does_not_grow(fs, frequency):
    clean, noisy = with_hum(fs, frequency, 1, 11, 20, 0)
    stream = DenoiserStream(fs=fs)
    cleaned = np.concatenate([stream.push(noisy), stream.flush()])
    assert worst_error(cleaned, clean) <= worst_error(noisy, clean)


@pytest.mark.parametrize("name", ["ludb/147", "chapman/JS00125"])
def test_hospital_records(data_home, name):
    import wfdb

    record = wfdb.rdrecord(data_home / name, physical=False).d_signal.T / 1000
    cleaned = denoise(record, 500)
    assert (loudness(cleaned, 500) < 1.05 * loudness(record, 500)).all()
    assert (np.ptp(cleaned, axis=1) < 1.1 * np.ptp(record, axis=1)).all()
    assert einthoven(cleaned) < einthoven(record) + 0.0005
