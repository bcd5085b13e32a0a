"""The denoiser's loops, against SciPy and closed forms."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal
from scipy.ndimage import uniform_filter1d

from skemd import WaveletDecomposer
from skemd._ecg.bands import octave_centres, octaves
from skemd._ecg.detection import mark_beats
from skemd._ecg.smoothing import Grid, block_means, expand, local_mean, low_pass
from skemd._ecg.templates import Beats, Spans, align_beats, filter_qrs
from skemd._kernels.ecg.octaves import add_weighted, block_moments
from skemd.datasets import add_noise, make_ecg

ROWS = np.random.default_rng(0).normal(size=(2, 400))


def beats_of(lead, fs=360.0):
    given = lead[None] / np.ptp(lead), np.ones((1, len(lead))), fs
    return align_beats(filter_qrs(*given), np.array([0]), mark_beats(*given).times())


def test_local_mean_is_two_box_filters():
    for row, found, size in zip(ROWS, local_mean(ROWS, [[7], [21]]), [7, 21], strict=True):
        np.testing.assert_allclose(found, uniform_filter1d(uniform_filter1d(row, size), size))


def test_the_low_pass_is_butterworths():
    expected = signal.sosfiltfilt(signal.butter(2, 10, fs=100, output="sos"), ROWS)
    np.testing.assert_allclose(low_pass(ROWS, 10, 100)[:, 80:-80], expected[:, 80:-80], atol=1e-9)


@given(n_times=st.integers(1, 60), hop=st.integers(1, 9))
def test_blocks_and_the_lines_between_them(n_times, hop):
    a, b = ROWS[:1, :n_times].copy(), ROWS[1:, :n_times].copy()
    blocks = [np.mean((a * b)[0, start : start + hop]) for start in range(0, n_times, hop)]
    np.testing.assert_allclose(block_means(a, b, hop)[0], blocks)

    centres, out = hop * np.arange(len(blocks)) + (hop - 1) / 2, np.zeros(a.shape)
    add_weighted(a, b[:, ::hop].copy(), b, a[:, ::hop].copy(), hop, out)
    gains = [np.interp(np.arange(n_times), centres, each[0, ::hop]) for each in (b, a)]
    np.testing.assert_allclose(out, a * gains[0] + b * gains[1], atol=1e-12)
    if len(blocks) > 1:
        np.testing.assert_allclose(expand(centres, hop, n_times), np.arange(n_times), atol=1e-12)


@given(n_times=st.integers(1, 60), hop=st.integers(1, 9))
def test_moments_are_means_over_blocks(n_times, hop):
    a, b = np.random.default_rng(0).normal(size=(2, 3, 2, n_times))
    starts = range(0, n_times, hop)
    moments = np.zeros((6, 4, 2, len(starts)), np.float32)
    block_moments(a, b, hop, 1, moments)
    products = np.array([a * a, b * b, a * b, b * b[[1, 2, 2]], a, b])
    expected = np.stack([products[..., i : i + hop].mean(axis=-1) for i in starts], axis=-1)
    np.testing.assert_allclose(moments[:, 1:], expected, atol=1e-6)
    assert not moments[:, 0].any()


def test_the_median_ignores_short_bursts_and_what_is_not_usable():
    at = np.arange(2000.0)[None]
    bursts = np.where(at % 500 < 60, 50.0, 1.0)
    np.testing.assert_array_equal(Grid(np.ones(at.shape), 100, 100).median(bursts, 3.6), 1)
    usable = 1.0 * (np.abs(at - 1000) > 400)
    np.testing.assert_array_equal(Grid(usable, 100, 100).median(usable, 3.6), 1)


@pytest.mark.parametrize("wavelet", ["haar", "db2", "sym4", "bior4.4"])
def test_octaves_are_those_of_the_decomposer(wavelet):
    noise = np.random.default_rng(0).normal(size=(1, 20_000))
    expected = WaveletDecomposer(wavelet=wavelet, max_imfs=4).fit_transform(noise)[0]
    np.testing.assert_allclose(octaves(noise, wavelet, 5)[:, 0], expected, atol=1e-9)


def test_the_centres_of_the_octaves_are_those_of_filtered_white_noise():
    noise = np.random.default_rng(0).normal(size=(1, 200_000))
    cycles, power = (each[..., 1:] for each in signal.periodogram(octaves(noise, "haar", 8)[:7, 0]))
    measured = np.exp(power @ np.log(cycles) / power.sum(axis=1))
    np.testing.assert_allclose(octave_centres(), measured, rtol=0.03)


def test_beats_that_vote_for_themselves_give_back_the_signal():
    wave, times = np.sin(np.arange(1500) / 20)[None], np.array([[200.3, 480.9, 600.5, 950, 1230.7]])
    weights = 1e6 * np.eye(5)[None]
    spans = Spans(Beats(times / 360, np.array([5]), weights))
    found, _ = spans.average(wave, np.ones(wave.shape), 360, weights)
    np.testing.assert_allclose(found[:, 200:1230], wave[:, 200:1230], atol=5e-3)


def test_beats_align_to_a_fraction_of_a_sample():
    truth = 100 + np.cumsum(np.random.default_rng(0).uniform(250, 330, 10))
    lead = np.exp(-0.5 * ((np.arange(3600)[:, None] - truth) / 4) ** 2).sum(axis=1)
    times = beats_of(add_noise(lead, snr=20, random_state=0)).times[0]
    assert np.std(360 * times - truth) < 0.1  # Whole samples would give 0.29.


def test_a_lone_ventricular_beat_resembles_no_other():
    ecg = make_ecg(fs=360, pvc_at=5, random_state=0)
    (times,), _, (similarity,) = beats_of(add_noise(ecg.signals[0], snr=10, random_state=0))
    odd = np.abs(360 * times - ecg.beats[0][ecg.labels[0] == "V"]).argmin()
    assert similarity[odd].sum() < 0.1
    assert np.median(similarity.sum(axis=1)) > 7
