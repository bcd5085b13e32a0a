import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

from skemd._ecg.beats import find_beats
from skemd._ecg.frames import BeatFrames, cut
from skemd._ecg.smoothing import local_mean, local_median
from skemd.datasets import add_noise, make_ecg


def test_local_mean_is_two_box_filters():
    rows = np.random.default_rng(0).normal(size=(2, 200))
    for row, found, size in zip(rows, local_mean(rows, 2.0, [3, 10]), [7, 21], strict=True):
        counts = uniform_filter1d(np.ones(200), size, mode="constant")
        for _ in range(2):
            row = uniform_filter1d(row, size, mode="constant") / counts
        np.testing.assert_allclose(found, row, atol=1e-12)


def test_local_median_follows_a_ramp_and_ignores_short_bursts():
    ramp = np.arange(2000.0)
    np.testing.assert_allclose(local_median(ramp, 100, 3.6)[250:-250], ramp[250:-250])
    bursts = np.where(ramp % 500 < 60, 50.0, 1.0)
    np.testing.assert_array_equal(local_median(bursts, 100, 3.6), 1)


@pytest.mark.parametrize("start", [-7.25, 0.0, 12.5, 44.9, 500.0])
def test_frames_interpolate_a_cubic_exactly_and_are_zero_outside(start):
    cubic = np.polynomial.Polynomial([1, -2, 0.3, 0.01])
    times = start + np.arange(20)
    expected = np.where((times >= 1) & (times < 48), cubic(times), 0)
    frames = cut(cubic(np.arange(50.0))[None], np.array([start]), 20, cubic=True)
    np.testing.assert_allclose(frames[0, 0], expected, atol=1e-10)


def test_frames_join_into_the_signal_between_uneven_beats():
    signal = np.sin(np.arange(1500) / 20)[None]
    frames = BeatFrames(np.array([200.3, 480.9, 600.5, 950.0, 1230.7]), 1500, 360)
    np.testing.assert_allclose(
        frames.join(frames.cut(signal))[:, 200:1230], signal[:, 200:1230], atol=5e-3
    )


def test_beats_align_to_a_fraction_of_a_sample():
    truth = 100 + np.cumsum(np.random.default_rng(0).uniform(250, 330, 10))
    signal = np.exp(-0.5 * ((np.arange(3600)[:, None] - truth) / 4) ** 2).sum(axis=1)
    positions, _ = find_beats(add_noise(signal, snr=20, random_state=0), 360)
    assert np.std(positions - truth) < 0.1  # Whole samples would give 0.29.


def test_a_lone_ventricular_beat_has_no_partner():
    ecg = make_ecg(fs=360, pvc_at=5, random_state=0)
    positions, likeness = find_beats(add_noise(ecg.signals[0], snr=10, random_state=0), 360)
    odd = np.abs(positions - ecg.beats[0][ecg.labels[0] == "V"]).argmin()
    assert likeness[odd].sum() < 0.1
    assert np.median(likeness.sum(axis=1)) > 7
