import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from sklearn.exceptions import UndefinedMetricWarning
from sklearn.metrics import mean_squared_error

from skemd.metrics import mse, phase_delay, prd, qrs_mse, ser, snr_improvement

RNG = np.random.default_rng(0)
CLEAN = RNG.normal(size=(3, 2, 200)) + 3
DENOISED = CLEAN + RNG.normal(0.2, 0.1, size=CLEAN.shape)
NOISY = CLEAN + RNG.normal(size=CLEAN.shape)
BEATS = [[50], [2, 100], [199]]
METRICS = {
    "ser": ser,
    "prd": prd,
    "mse": mse,
    "qrs_mse": lambda true, pred, **options: qrs_mse(true, pred, BEATS, fs=100, **options),
    "phase_delay": lambda true, pred, **options: phase_delay(true, pred, fs=100, **options),
    "snr_improvement": lambda true, pred, **options: snr_improvement(true, pred, NOISY, **options),
}
each_metric = pytest.mark.parametrize("metric", METRICS.values(), ids=METRICS)


def test_formulas_with_the_mean_kept():
    ratio = (CLEAN**2).sum(-1) / ((CLEAN - DENOISED) ** 2).sum(-1)
    assert_allclose(ser(CLEAN, DENOISED, average=False), 10 * np.log10(ratio))
    assert_allclose(prd(CLEAN, DENOISED, average=False), 100 / np.sqrt(ratio))
    assert_allclose(mse(CLEAN, DENOISED), mean_squared_error(CLEAN.ravel(), DENOISED.ravel()))
    gain = ser(CLEAN, DENOISED) - ser(CLEAN, NOISY)
    assert_allclose(snr_improvement(CLEAN, DENOISED, NOISY), gain)


def test_formulas_with_the_mean_removed():
    error = (CLEAN - DENOISED).var(-1)
    options = {"remove_mean": True, "average": False}
    assert_allclose(ser(CLEAN, DENOISED, **options), 10 * np.log10(CLEAN.var(-1) / error))
    assert_allclose(prd(CLEAN, DENOISED, **options), 100 * np.sqrt(error / CLEAN.var(-1)))
    assert_allclose(mse(CLEAN, DENOISED, **options), error)


@each_metric
def test_offsets_do_not_count_once_the_mean_is_removed(metric):
    shifted = metric(CLEAN + 7000, DENOISED - 5, remove_mean=True)
    assert_allclose(shifted, metric(CLEAN, DENOISED, remove_mean=True))


@each_metric
def test_the_average_is_over_every_record_and_lead(metric):
    values = metric(CLEAN, DENOISED, average=False)
    assert values.shape == (3, 2)
    assert metric(CLEAN, DENOISED) == pytest.approx(values.mean())


@each_metric
def test_bad_input_is_refused(metric):
    with pytest.raises(ValueError, match="one shape"):
        metric(CLEAN, DENOISED[:, :1])
    with pytest.raises(ValueError, match="y_pred contains NaN"):
        metric(CLEAN, DENOISED * np.nan)
    for name in ("remove_mean", "average"):
        with pytest.raises(ValueError, match=name):
            metric(CLEAN, DENOISED, **{name: "no"})


@given(st.integers(-200, 200))
def test_ratios_do_not_depend_on_units(exponent):
    unit = 10.0**exponent
    assert_allclose(ser(CLEAN * unit, DENOISED * unit), ser(CLEAN, DENOISED))
    assert_allclose(prd(CLEAN * unit, DENOISED * unit), prd(CLEAN, DENOISED))


def test_integers_do_not_overflow():
    extremes = np.array([32767, -32768], dtype=np.int16)
    assert mse(extremes, extremes[::-1]) == 65535**2


def test_an_exact_match():
    assert (ser(CLEAN, CLEAN), prd(CLEAN, CLEAN), mse(CLEAN, CLEAN)) == (np.inf, 0, 0)


@pytest.mark.parametrize("metric", [ser, prd])
def test_a_flat_reference_is_left_out(metric):
    clean = np.stack([CLEAN[0, 0], np.full(200, 0.1)])
    with pytest.warns(UndefinedMetricWarning, match="1 of 2"):
        value = metric(clean, DENOISED[0], remove_mean=True)
    assert value == metric(clean[0], DENOISED[0, 0], remove_mean=True)


def test_qrs_windows_are_centred_and_cut_at_the_ends():
    squared = (CLEAN - DENOISED) ** 2
    windows = [np.r_[45:56], np.r_[0:8, 95:106], np.r_[194:200]]
    expected = [row[:, at].mean(axis=1) for row, at in zip(squared, windows, strict=True)]
    assert_allclose(qrs_mse(CLEAN, DENOISED, BEATS, fs=100, average=False), expected)


def test_a_row_without_beats_is_left_out():
    with pytest.warns(UndefinedMetricWarning, match="no beats"):
        value = qrs_mse(CLEAN[0], DENOISED[0], [[], [50]], fs=100)
    assert value == qrs_mse(CLEAN[0, 1], DENOISED[0, 1], [50], fs=100)


@pytest.mark.parametrize(
    "beats", [[5, 6], [[5]], [[5], [200]], [[-1], [5]], [[0.5], [5]], [["N"], ["V"]], None]
)
def test_bad_beats_are_refused(beats):
    with pytest.raises(ValueError, match="beats must"):
        qrs_mse(CLEAN[0], DENOISED[0], beats, fs=100)


@given(st.integers(-25, 25))
def test_phase_delay_finds_a_shift(lag):
    assert_allclose(phase_delay(CLEAN, np.roll(DENOISED, lag, axis=-1), fs=100), lag / 100)


def test_phase_delay_looks_no_further_than_max_delay():
    late = np.roll(CLEAN, 40, axis=-1)
    assert abs(phase_delay(CLEAN, late, fs=100)) <= 0.25
    assert_allclose(phase_delay(CLEAN, late, fs=100, max_delay=None), 0.4)
