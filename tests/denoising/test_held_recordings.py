"""`denoise` and `Windowed` on recordings as users hold them."""

import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

from skemd import ButterworthFilter, WaveletDenoiser, WienerFilter, Windowed, denoise
from skemd._core.inputs import Input
from skemd._core.step import Step
from skemd.datasets import add_noise, make_ecg

FS = 100
ECG = make_ecg(12, fs=FS, duration=10, random_state=0).signals
NOISY = add_noise(ECG, snr=10, random_state=0)


def clean(x, **options):
    return denoise(x, FS, denoiser=ButterworthFilter(fs=FS), **options)


EXPECTED = ButterworthFilter(fs=FS).fit_transform(NOISY)


class MeanOfLeads(Step):
    _input = Input(records=True)

    def _transform(self, rows):
        return np.broadcast_to(rows.mean(axis=1, keepdims=True), rows.shape)


@pytest.mark.parametrize("n_leads", [1, 2, 12])
def test_columns_are_cleaned_along_time_without_a_word(n_leads):
    with warnings.catch_warnings(action="error"):
        assert_array_equal(clean(NOISY[:n_leads].T), EXPECTED[:n_leads].T)
        assert_array_equal(clean(NOISY[:n_leads].T[None]), EXPECTED[:n_leads].T[None])
        assert_array_equal(denoise(NOISY[:1].T, FS)[:, 0], denoise(NOISY[0], FS))


@pytest.mark.parametrize("axis", [0, 1, 2, -1, -3])
def test_time_may_be_any_axis(axis):
    records, expected = (np.moveaxis(x.reshape(3, 4, -1), -1, axis) for x in (NOISY, EXPECTED))
    assert_array_equal(clean(records, axis=axis), expected)


def test_a_doubtful_shape_names_axis():
    many_leads = np.tile(NOISY, (5, 1)).T
    for x in (many_leads, many_leads[:, :20]):
        with pytest.raises(ValueError, match="axis=0"):
            clean(x)
    assert_array_equal(clean(many_leads, axis=0)[:, :12], EXPECTED.T)
    for short_rows in (NOISY[:, :5], NOISY.reshape(120, 100)):
        with pytest.warns(UserWarning, match="axis=-1"):
            assert_array_equal(clean(short_rows), clean(short_rows, axis=-1))
    for axis in (2, 0.0, True, "time"):
        with pytest.raises(ValueError, match="'axis'"):
            clean(NOISY, axis=axis)


def test_pandas_comes_back_with_its_labels():
    clock = pd.to_timedelta(np.arange(1000) / FS, unit="s")
    frame = pd.DataFrame(NOISY.T, index=clock).add_prefix("lead")
    expected = pd.DataFrame(EXPECTED.T, index=clock, columns=frame.columns)
    pd.testing.assert_frame_equal(clean(frame), expected)
    pd.testing.assert_frame_equal(clean(frame.T), expected.T)
    pd.testing.assert_series_equal(clean(frame["lead3"]), expected["lead3"])
    for times in (clock, clock.total_seconds()):
        with pytest.raises(ValueError, match=r"set_index\('time'\)"):
            clean(frame.assign(time=times))


def test_a_list_comes_back_as_a_list_of_the_same_kinds():
    row, columns, series = clean([NOISY[0, :300], NOISY[:2].T, pd.Series(NOISY[3])])
    assert_array_equal(row, clean(NOISY[0, :300]))
    assert_array_equal(columns, EXPECTED[:2].T)
    pd.testing.assert_series_equal(series, pd.Series(EXPECTED[3]))
    assert_array_equal(clean([NOISY.T, NOISY.T], axis=0)[1], EXPECTED.T)
    assert type(clean(list(NOISY))) is np.ndarray
    cells = clean(pd.Series([NOISY[0], NOISY[1, :300]], index=["b", "a"]))
    assert_array_equal(cells["b"], EXPECTED[0])
    leads = pd.DataFrame({"I": [NOISY[0], NOISY[1, :300]], "II": [NOISY[2], NOISY[3, :300]]})
    assert_array_equal(clean(leads).loc[0, "II"], EXPECTED[2])


def test_windowed_treats_gaps_as_denoise_does():
    gappy = NOISY[:3].copy()
    gappy[0, 300:400] = gappy[1, ::50] = gappy[2] = np.nan
    result = Windowed(WaveletDenoiser(), fs=FS, window=3).fit_transform(gappy)
    assert_array_equal(np.isnan(result), np.isnan(gappy))
    assert_array_equal(result, denoise(gappy, FS, denoiser=WaveletDenoiser(), window=3))


def test_windowed_learns_around_gaps_from_unequal_recordings():
    noisy = [NOISY[0].copy(), NOISY[1, :400], NOISY[2, :50]]
    noisy[0][100:150] = np.nan
    windowed = Windowed(WienerFilter(order=2), fs=FS, window=2).fit(noisy, [3 * x for x in noisy])
    assert_allclose(windowed.estimator_.coef_, [3, 0, 0], atol=1e-9)


def test_a_step_for_records_gets_the_leads_together():
    records, mean = NOISY.reshape(3, 4, -1), NOISY.reshape(3, 4, -1).mean(axis=1)
    windowed = Windowed(make_pipeline(MeanOfLeads()), fs=FS, window=3)
    assert_allclose(windowed.fit_transform(records)[:, 2], mean, atol=1e-12)
    assert_allclose(windowed.fit_transform(NOISY), NOISY, atol=1e-12)
    assert_allclose(denoise(records[0], FS, denoiser=MeanOfLeads())[3], mean[0], atol=1e-12)


def test_a_search_over_windowed_needs_no_scoring():
    gappy = np.where(np.arange(1000) % 400 < 20, np.nan, NOISY[:4])
    search = GridSearchCV(Windowed(WaveletDenoiser(), fs=FS), {"estimator__scale": [9, 0.3]}, cv=2)
    assert search.fit(gappy, ECG[:4]).best_params_ == {"estimator__scale": 0.3}


def test_a_long_recording_stays_on_threads_when_memory_must_be_shared(monkeypatch):
    monkeypatch.setattr("skemd.denoising._running._SAMPLES_FOR_PROCESSES", 1)
    with joblib.parallel_config(require="sharedmem"):
        assert_array_equal(clean(NOISY, n_jobs=2), EXPECTED)
