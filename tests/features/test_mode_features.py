import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats
from sklearn import config_context
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from skemd import EMD, ButterworthFilter, ModeFeatures, ModeThresholder
from skemd.datasets import add_noise, cut_beats, make_ecg
from tests.contract import Composite, check_alone

FS = 360
T = np.arange(4 * FS) / FS
RANDOM = np.random.default_rng(0).gamma(2, size=(5, 3, 200)) - 2


def table(modes, **options):
    return ModeFeatures(fs=FS, **options).set_output(transform="pandas").fit_transform(modes)


@parametrize_with_checks([Composite([EMD(), ModeFeatures(fs=FS)])])
def test_scikit_learn(estimator, check):
    check(estimator)


def test_contract():
    changes = {"fs": 250, "features": ["kurtosis"]}
    check_alone(ModeFeatures(fs=FS), RANDOM, changes=changes, no_effect=["leads"])


def test_tones_have_their_closed_forms():
    am = (2 + np.cos(2 * np.pi * T)) * np.cos(2 * np.pi * 31 * T + 0.1)
    row = table([[am, 3 * np.cos(2 * np.pi * 5 * T + 0.1)]]).iloc[0]
    expected = {
        "mode1_energy": 2.25 * T.size,
        "mode1_energy_share": 1 / 3,
        "mode1_zero_crossing_rate": 62,
        "mode1_mean_frequency": 31,
        "mode1_mean_amplitude": 2,
        "mode1_spectral_entropy": stats.entropy([1, 16, 1]) / np.log(720),
        "residue_mean_amplitude": 3,
        "residue_spectral_entropy": 0,
        "residue_skewness": 0,
        "residue_kurtosis": -1.5,
    }
    assert_allclose(row[list(expected)], list(expected.values()), atol=1e-9)


def test_a_chirp_has_its_middle_frequency_even_when_padded():
    chirp = signal.chirp(T, 10, 4, 50)
    for mode in (chirp, np.pad(chirp, (0, 5000))):
        assert table([[mode]])["residue_mean_frequency"][0] == pytest.approx(30, abs=0.1)


def test_moments_match_scipy():
    assert_allclose(table(RANDOM, features="skewness"), stats.skew(RANDOM, axis=-1))
    assert_allclose(table(RANDOM, features="kurtosis"), stats.kurtosis(RANDOM, axis=-1))


@given(st.sampled_from([1e-12, 1e-3, 7.0, 1e12]))
def test_only_energy_and_amplitude_have_units(unit):
    powers = np.tile([2, 0, 0, 0, 1, 0, 0, 0], 3)
    assert_allclose(table(unit * RANDOM) / unit**powers, table(RANDOM), rtol=1e-9)


def test_a_row_does_not_depend_on_its_batch():
    many = np.tile(RANDOM, (100, 1, 1))
    assert_array_equal(table(many).iloc[-1], table(RANDOM[-1:]).iloc[0])


@pytest.mark.parametrize("n_times", [1, 2, 3, 100])
def test_empty_and_constant_slots(n_times):
    modes = np.zeros((2, 2, n_times))
    modes[0, 1] = -7000.1
    found = table(modes)
    assert not found.filter(like="mode1").to_numpy().any()
    assert not found.iloc[1].any()
    assert_allclose(found.iloc[0, -6:], [0, 0, 7000.1, 0, 0, 0], atol=1e-9)


def test_zero_padded_beats_are_finite():
    beats = np.pad(make_ecg(3, fs=FS, duration=0.8, random_state=0).signals, [(0, 0), (0, 500)])
    assert np.isfinite(table(EMD().fit_transform(beats)).to_numpy()).all()


def test_leads_lie_side_by_side_under_their_names():
    found = table(np.stack([RANDOM, 2 * RANDOM], axis=1), leads=["II", "V5"])
    assert_array_equal(found.filter(like="V5_"), table(2 * RANDOM))
    assert found.columns[0] == "II_mode1_energy"
    chosen = table(RANDOM[:, None], features=["kurtosis", "energy"])
    assert list(chosen.columns[:2]) == ["lead0_mode1_kurtosis", "lead0_mode1_energy"]
    assert_array_equal(chosen["lead0_mode2_kurtosis"], table(RANDOM)["mode2_kurtosis"])


@pytest.mark.parametrize("shape", [(4, 300), (4, 2, 300)])
def test_a_whole_pipeline_names_its_columns(shape):
    X = np.random.default_rng(0).standard_normal(shape)
    steps = [ButterworthFilter(fs=FS), EMD(), ModeThresholder(), ModeFeatures(fs=FS)]
    pipe = make_pipeline(*steps, StandardScaler())
    with config_context(transform_output="pandas"):
        by_config = pipe.fit_transform(X)
    frame = pipe.set_output(transform="pandas").fit_transform(X)
    pd.testing.assert_frame_equal(frame, by_config)
    assert list(frame.columns) == list(pipe.get_feature_names_out())
    assert frame.columns[-1].endswith("residue_kurtosis")


def test_features_tell_ventricular_beats_in_unseen_people():
    ecg = make_ecg(6, fs=FS, rhythm="multifocal_pvc", duration=20, random_state=0)
    cut = cut_beats(add_noise(ecg.signals, snr=15, random_state=0), ecg.beats, ecg.labels, fs=FS)
    pipe = make_pipeline(EMD(), ModeFeatures(fs=FS), StandardScaler(), LogisticRegression())
    options = {"groups": cut.groups, "cv": GroupKFold(3), "scoring": "balanced_accuracy"}
    assert cross_val_score(pipe, cut.signals, cut.labels, **options).mean() > 0.85


def test_bad_requests():
    for features in ("power", [], ["energy", "energy"], [["energy"]]):
        with pytest.raises(ValueError, match="'features'"):
            table(RANDOM, features=features)
    with pytest.raises(ValueError, match="'leads'"):
        table(RANDOM, leads=["I", "II"])
    with pytest.raises(ValueError, match="decomposer"):
        table(RANDOM[0])
    with pytest.raises(ValueError, match="same leads"):
        ModeFeatures(fs=FS).fit(RANDOM).transform(RANDOM[:, None])
