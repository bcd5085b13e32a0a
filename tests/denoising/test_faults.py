"""Gaps, rails, jumps, padding, glitches and pacing must cost the rest of a recording little."""

import tracemalloc

import numpy as np
import pytest
from scipy.signal import resample

from skemd import ECGDenoiser, ModeThresholder, denoise
from skemd.datasets import add_noise, make_ecg
from skemd.metrics import ser


def recording(fs, snr=20, duration=20, **settings):
    clean = make_ecg(2, fs=fs, duration=duration, random_state=3, **settings).signals
    return clean, add_noise(clean, snr=snr, random_state=1), np.arange(clean.shape[1]) / fs


def cost(clean, noisy, spoiled, fs, where):
    """Return the decibels that a fault costs the samples `where`."""
    before, after = (
        ser(clean[:, where], denoise(x, fs)[:, where], remove_mean=True) for x in (noisy, spoiled)
    )
    return before - after


@pytest.mark.parametrize(
    ("fs", "gap", "every"), [(250, 0.06, 1), (500, 0.1, 1.7), (1000, 0.02, 0.3)]
)
def test_frequent_gaps(fs, gap, every):
    clean, noisy, time = recording(fs)
    known = time % every >= gap
    assert cost(clean, noisy, np.where(known, noisy, np.nan), fs, known) < 1


def test_the_level_may_change_across_a_gap():
    clean, noisy, time = recording(250)
    known = np.abs(time - 10) > 0.2
    assert cost(clean, noisy, np.where(known, noisy + 3 * (time > 10), np.nan), 250, known) < 1


@pytest.mark.parametrize(("level", "seconds"), [(5, 2), (-2.5, 0.6), (300, 8)])
def test_a_rail_that_flickers_comes_back_flat(level, seconds):
    clean, noisy, time = recording(250)
    on_rail = np.abs(time - 9) < seconds / 2
    flicker = 0.005 * np.random.default_rng(0).integers(-1, 2, noisy.shape)
    spoiled = np.where(on_rail, level + flicker, noisy)
    assert cost(clean, noisy, spoiled, 250, ~on_rail) < 2
    assert not np.ptp(denoise(spoiled, 250)[:, on_rail], axis=1).any()


@pytest.mark.parametrize(
    ("fs", "size", "rise"), [(360, 50, 0), (128, -5, 0), (1000, 2, 0), (500, 20, 0.01)]
)
def test_a_jump_in_level(fs, size, rise):
    clean, noisy, time = recording(fs)
    spoiled = noisy + size * np.clip((time - 11.1) / (rise + 1e-9), 0, 1)
    assert cost(clean, noisy, spoiled, fs, np.abs(time - 11.1) > 1.5) < 2
    kept = denoise(spoiled, fs, baseline=False) - (spoiled - noisy)
    assert ser(clean, kept) > 20


@pytest.mark.parametrize(("fs", "height"), [(500, 1), (250, -2), (1000, 0.8)])
@pytest.mark.parametrize("start", [0.2, 7.3])
def test_a_calibration_pulse_is_not_two_jumps(fs, height, start):
    _, noisy, time = recording(fs, snr=30)
    is_pulse = (time >= start) & (time < start + 0.2)
    change = denoise(noisy + height * is_pulse, fs) - denoise(noisy, fs)
    assert 0.95 < change[:, is_pulse].mean() / height < 1.05
    assert np.abs(change[:, time > start + 1]).max() < 0.1


@pytest.mark.filterwarnings("ignore:No clear heartbeat")  # Nearly all of the variance is noise.
@pytest.mark.parametrize(("size", "limit"), [(2, 4), (20, 4), (200, 12)])
@pytest.mark.parametrize("middle", [9.1, 15, 15.2, 15.4])  # It may begin in any part of a beat.
def test_a_burst_of_noise_spares_the_signal_around_it(size, limit, middle):
    clean, noisy, time = recording(360, duration=30)
    burst = np.random.default_rng(0).normal(0, size, noisy.shape) * (np.abs(time - middle) < 3)
    assert cost(clean, noisy, noisy + burst, 360, np.abs(time - middle) > 5) < limit


def test_a_flat_line_may_follow_a_gap():
    clean, noisy, time = recording(250)
    spoiled = np.where(time < 12, noisy, np.where(time < 14, np.nan, 0.3))
    np.testing.assert_array_equal(np.isnan(denoise(spoiled, 250)), np.isnan(spoiled))
    assert cost(clean, noisy, spoiled, 250, time < 12) < 2


@pytest.mark.parametrize(("before", "after"), [(0, 0.5), (0.1, 0), (2, 1.5)])
def test_padding_with_zeros(before, after):
    clean, noisy, time = recording(250)
    inside = (time >= before) & (time < 20 - after)
    assert cost(clean, noisy, (noisy + 1) * inside, 250, inside) < 1


@pytest.mark.parametrize(
    ("fs", "height", "width"), [(360, 8, 1), (128, -6, 1), (500, 1.5, 2), (1000, 30, 3)]
)
def test_glitches(fs, height, width):
    clean, noisy, time = recording(fs)
    starts = np.random.default_rng(0).random(noisy.shape) < 0.4 / fs
    glitches = height * sum(np.roll(starts, k, axis=1) for k in range(width))
    assert cost(clean, noisy, noisy + glitches, fs, time >= 0) < 2


@pytest.mark.parametrize(("fs", "height"), [(1000, 0.5), (500, -4)])
@pytest.mark.parametrize("delays", [[0.5], [0.5, 0.66]], ids=["single", "dual"])
def test_steady_pacing_pulses_stay_without_capture(fs, height, delays):
    _, noisy, time = recording(fs, snr=15)
    is_pulse = np.isin(np.arange(len(time)) % round(0.857 * fs), np.round(np.multiply(delays, fs)))
    change = denoise(noisy + height * is_pulse, fs) - denoise(noisy, fs)
    assert change[:, is_pulse].mean() / height > 0.9


def test_pacing_pulses_on_demand_stay():
    ecg = make_ecg(fs=500, duration=20, rhythm="atrial_fibrillation", random_state=0)
    noisy, pulses = (
        add_noise(ecg.signals[0], snr=15, random_state=0),
        ecg.beats[0][[2, 3, 9, 17]] - 35,
    )
    noisy[pulses] += 2
    assert denoise(noisy, 500)[pulses].min() > 1.7


def test_an_r_wave_of_one_sample_is_no_glitch():
    lead = np.random.default_rng(0).normal(0, 0.01, 2000)
    beats = np.cumsum(np.random.default_rng(1).integers(50, 130, 18))
    lead[beats] += 1
    assert denoise(lead, 100)[beats].min() > 0.8


def test_the_users_own_steps_are_screened_too():
    clean, noisy, time = recording(250)
    known = np.abs(time - 5) > 0.5
    denoiser = ECGDenoiser(fs=250, thresholder=ModeThresholder(scale=0.3))
    cleaned = denoiser.fit_transform(np.where(known, noisy + 40 * (time > 12.05), np.nan))
    np.testing.assert_array_equal(np.isnan(cleaned[0]), ~known)
    assert ser(clean[:, known], cleaned[:, known], remove_mean=True) > 18


@pytest.mark.parametrize(("fs", "factor"), [(360, 6), (250, 2), (128, 8)])
def test_upsampling_costs_little(fs, factor):
    clean, noisy, _ = recording(fs, snr=5)
    fine_clean, fine_noisy = (resample(x, factor * x.shape[1], axis=1) for x in (clean, noisy))
    fine = ser(fine_clean, denoise(fine_noisy, factor * fs), remove_mean=True)
    assert fine > ser(clean, denoise(noisy, fs), remove_mean=True) - 1


def test_linear_interpolation_costs_little():
    clean, noisy, time = recording(360, snr=5)
    fine_clean, fine_noisy = (
        np.interp(np.arange(0, 20, 1 / 1500), time, x[0]) for x in (clean, noisy)
    )
    assert ser(fine_clean, denoise(fine_noisy, 1500)) > ser(clean[0], denoise(noisy[0], 360)) - 1


def test_a_sound_cards_rate_takes_little_memory():
    clean, noisy, time = recording(48_000, snr=0, duration=8)
    noisy = noisy[0] + np.sin(2 * np.pi * 50 * time)
    tracemalloc.start()
    cleaned = denoise(noisy, 48_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 50 * noisy.nbytes
    assert ser(clean[0], cleaned) > 20


def test_a_vest_of_128_leads_stays_within_the_stated_memory():
    clean, _, _ = recording(1000, duration=30)
    rng = np.random.default_rng(0)
    leads = rng.uniform(0.5, 2, (128, 1)) * clean[0] + rng.normal(0, 0.03, (128, 30_000))
    tracemalloc.start()
    cleaned = denoise(leads, 1000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak - cleaned.nbytes < 0.6e9


@pytest.mark.parametrize("offset", [0, 0.024, -0.06, 1000])
def test_the_baseline_has_no_steps_and_lies_at_zero(offset):
    slow, fast = (make_ecg(fs=250, duration=50, heart_rate=r, random_state=0) for r in (50, 110))
    clean = np.concatenate([slow.signals[0], fast.signals[0]])
    error = denoise(add_noise(clean, snr=15, random_state=0) + offset, 250) - clean
    assert np.abs(error.reshape(10, -1).mean(axis=1)).max() < 0.005
