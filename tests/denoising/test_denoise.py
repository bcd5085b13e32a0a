import os
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.frozen import FrozenEstimator
from sklearn.preprocessing import FunctionTransformer
from threadpoolctl import threadpool_info, threadpool_limits

from skemd import ECGDenoiser, WienerFilter, Windowed, denoise
from skemd.datasets import add_noise, make_ecg
from skemd.metrics import ser

ECG = make_ecg(2, fs=250, duration=70, random_state=0).signals
NOISY = add_noise(ECG, snr=5, random_state=0)


@pytest.mark.parametrize("params", [{}, {"strength": 2, "mains": False, "baseline": False}])
def test_a_short_row_equals_the_estimator(params):
    x = add_noise(ECG[0, :2500], "composite", share=0.5, fs=250, random_state=0)
    expected = ECGDenoiser(fs=250, **params).fit_transform([x])[0]
    np.testing.assert_array_equal(denoise(x, 250, **params), expected)


def test_long_leads_equal_windowed():
    cleaned = denoise(NOISY, 250)
    expected = Windowed(ECGDenoiser(fs=250), fs=250).fit_transform(NOISY)
    np.testing.assert_array_equal(cleaned, expected)
    assert ser(ECG, cleaned) > 19


def test_shapes_and_types():
    x = NOISY[:, :1000]
    assert denoise(x[None], 250).shape == (1, 2, 1000)
    assert denoise(x.astype(np.float32), 250).dtype == np.float32
    assert denoise((1000 * x).astype(np.int16), 250).dtype == np.float64
    assert denoise([1.0], 250).shape == (1,)


def test_gaps_stay_and_the_stretches_between_are_cleaned():
    x = NOISY.copy()
    x[0, :10] = x[0, 3000:3500] = x[0, 3503:4000] = x[0, -1] = x[1] = np.nan
    before = x.copy()
    cleaned = denoise(x, 250)
    np.testing.assert_array_equal(x, before)
    np.testing.assert_array_equal(np.isnan(cleaned), np.isnan(x))
    assert ser(ECG[0, 10:3000], cleaned[0, 10:3000]) > 19
    assert ser(ECG[0, 4000:-1], cleaned[0, 4000:-1]) > 19


def test_scattered_missing_samples_cost_little():
    x = np.ma.masked_array(NOISY[0], np.random.default_rng(0).random(NOISY.shape[1]) < 0.02)
    cleaned = denoise(x, 250)
    np.testing.assert_array_equal(np.isnan(cleaned), x.mask)
    assert ser(ECG[0, ~x.mask], cleaned[~x.mask]) > 18


@given(runs=st.lists(st.tuples(st.booleans(), st.integers(1, 30)), min_size=1, max_size=12))
def test_any_pattern_of_gaps_is_kept(runs):
    missing = np.repeat(*zip(*runs, strict=True))
    x = np.where(missing, np.nan, np.arange(len(missing)))
    doubled = denoise(x, 200, denoiser=FunctionTransformer(lambda X: 2 * X), window=0.04)
    np.testing.assert_allclose(doubled, 2 * x)


def test_a_frozen_denoiser_is_not_fitted_again():
    fitted = Windowed(WienerFilter(), fs=250, window=8).fit(NOISY, ECG)
    x = NOISY[0].copy()
    x[500:1000] = np.nan
    cleaned = denoise(x, 250, denoiser=FrozenEstimator(fitted))
    assert ser(ECG[0, :500], cleaned[:500]) > ser(ECG[0, :500], x[:500]) + 2
    np.testing.assert_allclose(cleaned[1000:], fitted.transform(x[None, 1000:])[0])


def test_threads_give_the_same_result(capsys):
    expected = denoise(NOISY[0], 250)
    np.testing.assert_array_equal(denoise(NOISY[0], 250, n_jobs=2, verbose=True), expected)
    assert "100%" in capsys.readouterr().err


def test_a_long_recording_goes_to_processes_and_gives_the_same_bits(monkeypatch):
    monkeypatch.setattr("skemd.denoising._running._SAMPLES_FOR_PROCESSES", NOISY[0].size)
    tell_process = FunctionTransformer(lambda X: np.full_like(X, os.getpid()))
    assert os.getpid() not in denoise(NOISY[0], 250, denoiser=tell_process, n_jobs=2)
    assert os.getpid() in denoise(NOISY[0, 1:], 250, denoiser=tell_process, n_jobs=2)
    np.testing.assert_array_equal(denoise(NOISY[0], 250, n_jobs=2), denoise(NOISY[0], 250))


def test_the_threads_of_blas_change_nothing_and_are_given_back():
    humming = add_noise(NOISY[0], "composite", snr=5, fs=250, random_state=0)
    results = []
    for n_threads in (1, 2):
        with threadpool_limits(n_threads):
            before = threadpool_info()
            results.append(denoise(humming, 250, n_jobs=n_threads))
            assert threadpool_info() == before
    np.testing.assert_array_equal(*results)


def test_working_memory_does_not_grow_with_the_length():
    def peak(n_repeats):
        x = np.tile(NOISY[0], n_repeats)
        tracemalloc.start()
        denoise(x, 250)
        found = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return found - x.nbytes  # The result.

    peak(1)
    assert peak(8) < 1.2 * peak(1)


def test_an_interrupt_stops_the_remaining_windows():
    calls = []

    def interrupted(X):
        calls.append(1)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        denoise(NOISY, 250, denoiser=FunctionTransformer(interrupted), window=1, n_jobs=2)
    assert len(calls) < 10


@pytest.mark.parametrize(
    ("x", "params", "message"),
    [
        ([0, np.inf, 1], {}, r"inf, first at index \(1,\)"),
        (np.zeros((1, 1, 1, 9)), {}, "shape"),
        (np.zeros((2, 0)), {}, "0 feature"),
        ([np.nan], {"fs": 0.25}, "in Hz"),
        (ECG, {"fs": None}, "'fs'"),
        (ECG, {"strength": -1}, "'strength'"),
        (ECG, {"window": 0}, "'window'"),
        (ECG, {"n_jobs": 0}, "'n_jobs'"),
        (ECG, {"denoiser": "wavelet"}, "'denoiser'"),
        (ECG, {"denoiser": ECGDenoiser(fs=360)}, "same rate"),
        (ECG, {"denoiser": ECGDenoiser(fs=250), "strength": 2}, "on the denoiser itself"),
    ],
)
def test_mistakes_are_named(x, params, message):
    with pytest.raises(ValueError, match=message):
        denoise(x, **{"fs": 250, **params})
