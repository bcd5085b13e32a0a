from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import RidgeCV
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GroupKFold, cross_val_predict
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from skemd import Flattener, MedianBeat
from skemd._ecg.analysis import analyse
from skemd.datasets import add_noise, make_ecg
from skemd.io import read
from tests.contract import check_alone

FS = 400
MIDDLE = 100


def ecg(duration=20, **options):
    return make_ecg(fs=FS, duration=duration, heart_rate=60, random_state=0, **options)


def median_beat(x):
    return MedianBeat(fs=FS).fit_transform([x])[0]


def error_from_first_beat(beat, heart):
    """Return the largest distance, in mV, from the simulated beat with the same R peak."""
    start = heart.beats[0][heart.labels[0] != "V"][1] - beat.argmax()
    return np.abs(beat - heart.signals[0, start : start + len(beat)]).max()


@parametrize_with_checks([MedianBeat(fs=FS)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:For .* s the signal is active")  # At the wrong heart rate.
def test_each_parameter():
    changes = {"fs": 300, "before": 0.1, "after": 0.5, "heart_rate": 600}
    check_alone(MedianBeat(fs=FS), ecg(10).signals, changes=changes, no_effect=["n_jobs"])
    with pytest.raises(ValueError, match=r"'before'.*seconds"):
        MedianBeat(fs=FS, before=250).fit(ecg(10).signals)


@pytest.mark.parametrize("rhythm", ["normal", "bundle_branch_block"])
def test_the_beat_comes_back_from_noise_wander_and_an_offset(rhythm):
    heart = ecg(60, rhythm=rhythm, st_level=0.15, variability=0)
    x = add_noise(heart.signals[0], snr=15, random_state=0)
    x += 3 + 0.5 * np.sin(2 * np.pi * 0.13 * np.arange(len(x)) / FS)
    assert error_from_first_beat(median_beat(x), heart) < 0.07


def test_the_isoelectric_line_is_at_zero_and_the_st_level_stays():
    flat, raised = (median_beat(ecg(st_level=level).signals[0] - 2) for level in (0, 0.2))
    assert_allclose(flat[[0, MIDDLE - 30]], 0, atol=0.01)  # Before the P wave, and after it.
    assert (raised - flat)[MIDDLE + 40] == pytest.approx(0.2, abs=0.02)


@pytest.mark.parametrize("first", [0.5, 1.5])
def test_bigeminy_gives_the_normal_beat(first):
    heart = ecg(pvc_at=np.arange(first, 20, 2), variability=0)
    assert np.mean(heart.labels[0] == "V") >= 0.45
    expected = median_beat(ecg(variability=0).signals[0])
    assert_allclose(median_beat(heart.signals[0]), expected, atol=0.05)


def test_marks_that_hop_between_r_and_s_are_aligned():
    heart = ecg(variability=0)
    (found,) = analyse([heart.signals], FS)
    hopping = replace(found, beats=found.beats + 14 * (np.arange(len(found.beats)) % 2))
    beat = MedianBeat(fs=FS)._summarise(hopping)[0]
    assert_allclose(beat, median_beat(heart.signals[0]), atol=0.06)


def test_leads_keep_their_delays_units_and_signs():
    x = ecg().signals[0]
    first, late, flat, missing = median_beat(
        np.array([x, -1000 * np.roll(x, 8), 0 * x, np.nan * x])
    )
    assert_allclose(late[8:] / -1000, first[:-8], atol=0.02)
    assert_array_equal(flat, 0)
    assert np.isnan(missing).all()


def test_a_flat_lead_has_a_flat_beat_despite_a_masked_stretch():
    x = ecg().signals[0]
    leads = np.ma.array([x, 0 * x])
    leads[:, 3000:3500] = np.ma.masked
    first, flat = median_beat(leads)
    assert_allclose(first, median_beat(x), atol=0.03)
    assert_array_equal(flat, 0)


@pytest.mark.parametrize("fill", [np.nan, 0.0])
def test_a_lead_that_is_mostly_lost_has_the_beat_of_what_is_left(fill):
    leads = np.tile(ecg(variability=0).signals, (2, 1))
    leads[1, 2100:] = fill
    whole, partial = median_beat(leads)
    assert_allclose(partial, whole, atol=0.02)


@pytest.mark.filterwarnings("ignore:No beats were found")
def test_shapes_and_a_recording_without_beats():
    x = ecg().signals[0]
    beats = MedianBeat(fs=FS, n_jobs=2).fit_transform([x, np.zeros(3000), x[:2000]])
    assert beats.shape == (3, 260)
    assert np.isnan(beats).mean(axis=1).tolist() == [0, 1, 0]
    assert MedianBeat(fs=FS).fit_transform([[x, x], [x[:3000], x[:3000]]]).shape == (2, 2, 260)
    with pytest.raises(ValueError, match="from 1 to 2 leads"):
        MedianBeat(fs=FS).fit_transform([[x], [x, x]])


def test_rows_of_different_hearts_get_a_warning():
    other = make_ecg(fs=FS, duration=20, heart_rate=83, random_state=1)
    with pytest.warns(UserWarning, match="different hearts"):
        median_beat(np.vstack([ecg().signals, other.signals]))


@given(st.integers(0, 99), st.integers(-30, 30), st.sampled_from([-1, 1]), st.floats(-5, 5))
def test_the_beat_scales_with_the_signal_and_ignores_its_level(seed, exponent, sign, level):
    x = make_ecg(fs=FS, duration=8, rhythm="pvc", random_state=seed).signals[0]
    x, factor = add_noise(x, snr=20, random_state=seed), sign * 2.0**exponent
    assert_allclose(median_beat(factor * (x + level)) / factor, median_beat(x), atol=0.02)


def test_ridge_regression_reads_diagnoses_from_it(data_home):
    table = pd.read_csv(data_home / "ptbxl/labels.csv")[::4]
    X = np.array([read(data_home / f"ptbxl/{name}.hea").signals for name in table["record"]])
    y = table[["NORM", "MI", "STTC", "CD", "HYP"]]
    beats = make_pipeline(MedianBeat(fs=100), Flattener()).fit_transform(X)
    ridge = make_pipeline(StandardScaler(), RidgeCV(np.logspace(1, 5, 9)))
    scores = cross_val_predict(ridge, beats, y, groups=table["patient"], cv=GroupKFold(5))
    assert roc_auc_score(y, scores) > 0.8
