import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy.signal import resample_poly
from sklearn.base import clone
from sklearn.dummy import DummyClassifier
from sklearn.ensemble import RandomForestClassifier
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression, RidgeClassifier
from sklearn.metrics import f1_score
from sklearn.model_selection import GridSearchCV, GroupKFold, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline

from skemd import BeatClassifier, ECGDenoiser
from skemd._ecg.analysis import analyse
from skemd.classification import match_beats
from skemd.classification._description import describe_beats
from skemd.datasets import aami_labels, add_noise, fetch_mitdb, make_ecg

FS = 200


def simulate(durations, seed=0, **options):
    hearts = [
        make_ecg(fs=FS, duration=duration, rhythm="pvc", random_state=seed + i, **options)
        for i, duration in enumerate(durations)
    ]
    X = add_noise([heart.signals[0] for heart in hearts], snr=20, random_state=seed)
    return list(X), [(heart.beats[0], heart.labels[0]) for heart in hearts]


X, Y = simulate([30, 40, 50, 60])
OTHER_X, OTHER_Y = simulate([30, 20], seed=50)


@pytest.fixture(scope="module")
def model():
    return BeatClassifier(fs=FS, random_state=0).fit(X, Y)


def assert_same(first, second):
    for one, other in zip(first, second, strict=True):
        assert_array_equal(one[0], other[0])
        assert_array_equal(one[1], other[1])


def test_it_finds_and_classifies_other_patients_beats(model):
    assert model.classes_.tolist() == ["N", "V"]
    for (samples, labels), (beats, truth) in zip(model.predict(OTHER_X), OTHER_Y, strict=True):
        assert_array_equal(labels, truth)
        assert np.abs(samples - beats).max() < 0.05 * FS


def test_the_score_counts_missed_and_false_beats(model):
    beats, labels = OTHER_Y[0]
    n_normal = np.sum(labels == "N")
    assert model.score(OTHER_X[:1], [(beats, labels)]) == 1

    unlabelled = np.flatnonzero(labels == "N")[:3]
    fewer = np.delete(beats, unlabelled), np.delete(labels, unlabelled)
    f1 = 2 * (n_normal - 3) / (2 * (n_normal - 3) + 3)
    assert model.score(OTHER_X[:1], [fewer]) == pytest.approx((f1 + 1) / 2)

    more = np.append(beats, (beats[:3] + beats[1:4]) // 2), np.append(labels, ["N"] * 3)
    f1 = 2 * n_normal / (2 * n_normal + 3)
    assert model.score(OTHER_X[:1], [more]) == pytest.approx((f1 + 1) / 2)
    assert model.score(OTHER_X[:1] * 2, [more, OTHER_Y[0]], sample_weight=[0, 1]) == 1
    assert model.score([0 * OTHER_X[0]], OTHER_Y[:1]) == 0


@pytest.mark.parametrize("durations", [[20, 25, 30, 20], [20] * 4], ids=["unequal", "equal"])
@pytest.mark.parametrize("routing", [False, True])
def test_a_search_tunes_a_denoiser_through_it(durations, routing):
    pipe = make_pipeline(ECGDenoiser(fs=FS), BeatClassifier(RidgeClassifier(), fs=FS))
    grid = {"ecgdenoiser__strength": [0.5, 1], "beatclassifier__estimator__alpha": [1e6, 1]}
    search = GridSearchCV(pipe, grid, cv=GroupKFold(2), error_score="raise")
    with sklearn.config_context(enable_metadata_routing=routing):
        search.fit(*simulate(durations, pvc_rate=12), groups=[0, 0, 1, 1])
    assert search.best_params_["beatclassifier__estimator__alpha"] == 1
    assert search.score(OTHER_X, OTHER_Y) > 0.9
    assert len(search.predict(OTHER_X)) == 2


def test_frames_plain_folds_and_numbers_as_labels():
    frame = pd.DataFrame({"ecg": X, "beats": [(at, (kind == "V") * 1) for at, kind in Y]})
    with sklearn.config_context(transform_output="pandas"):
        scores = cross_val_score(BeatClassifier(fs=FS), frame[["ecg"]], frame["beats"], cv=2)
    assert scores.min() > 0.9


def test_cross_val_predict_gives_each_recordings_pair_in_order():
    model = BeatClassifier(LogisticRegression(), fs=FS)
    predicted = cross_val_predict(model, X, Y, groups=[0, 1, 0, 1], cv=GroupKFold(2))
    assert_same(predicted[::2], model.fit(X[1::2], Y[1::2]).predict(X[::2]))
    assert f1_score(*match_beats(Y, predicted, fs=FS), average="micro") > 0.95


def test_a_ventricular_beat_has_an_opposed_t_wave_and_no_p_wave():
    _, labels = Y[3]
    columns = describe_beats(*analyse([X[3][None]], FS))
    concordance, p_unlike = columns["t_concordance"], columns["p_unlike_shifted"]
    assert concordance[labels == "V"].max() < 0 < np.nanmedian(concordance[labels == "N"])
    assert p_unlike[labels == "V"].min() > np.nanmedian(p_unlike[labels == "N"])


def test_the_users_classifier_is_cloned_seeded_and_given_a_finite_table():
    forest = RandomForestClassifier(3)
    first, second = (BeatClassifier(forest, fs=FS, random_state=1).fit(X, Y) for _ in range(2))
    assert not hasattr(forest, "estimators_")
    assert len(first.beat_features_) == first.estimator_.n_features_in_
    assert_array_equal(
        first.estimator_.feature_importances_, second.estimator_.feature_importances_
    )
    constant = DummyClassifier(strategy="constant", constant="V")
    assert set(BeatClassifier(constant, fs=FS).fit(X, Y).predict(X)[0][1]) == {"V"}


def test_saving_cloning_and_jobs_change_nothing(model):
    expected = model.predict(OTHER_X)
    assert_same(pickle.loads(pickle.dumps(model)).predict(OTHER_X), expected)
    again = clone(model).set_params(n_jobs=2, fs=np.uint8(FS))
    with pytest.raises(NotFittedError):
        again.predict(OTHER_X)
    assert_same(again.fit(X, Y).predict(OTHER_X), expected)
    assert_same(model.predict(OTHER_X[1:]), expected[1:])


def test_leads_gaps_and_another_rate(model):
    leads = OTHER_X[0] * np.array([[1], [-300]])
    leads[0, :3000] = leads[:, 4000:4400] = np.nan
    [(samples, labels)] = model.predict([leads])
    beats, truth = OTHER_Y[0]
    is_clear = (beats < 3950) | (beats > 4450)
    assert_array_equal(labels[(samples < 3950) | (samples > 4450)], truth[is_clear])
    faster = pickle.loads(pickle.dumps(model)).set_params(fs=3 * FS)
    assert_array_equal(faster.predict([resample_poly(OTHER_X[0], 3, 1)])[0][1], truth)


@given(st.integers(-30, 30), st.sampled_from([-1, 1]), st.integers(1, 1500))
def test_any_length_works_and_unit_and_sign_do_not_count(model, exponent, sign, n_times):
    x = OTHER_X[0][:n_times]
    plain, scaled, _ = model.predict([x, sign * 2.0**exponent * x, OTHER_X[1]])
    assert_same([plain], [scaled])


def test_a_flat_lead_counts_for_nothing(model):
    x = OTHER_X[0]
    assert_same(model.predict([np.array([x, 0 * x])]), model.predict([x]))


def test_recordings_without_beats(model):
    fitted = clone(model).fit([np.zeros(2000), *X], [([], []), *Y])
    assert fitted.classes_.tolist() == ["N", "V"]
    with pytest.warns(UserWarning, match="no QRS complexes stand out"):
        [(samples, labels)] = fitted.predict([np.sin(np.arange(4000) * 2 * np.pi * 5 / FS)])
    assert len(samples) == len(labels) == 0


def test_labels_may_lie_anywhere_within_the_tolerance(model):
    early = [(beats - round(0.1 * FS), labels) for beats, labels in OTHER_Y]
    assert model.score(OTHER_X, early) == 1


def rescaled(factor, y=Y):
    return [(np.rint(beats * factor), labels) for beats, labels in y]


@pytest.mark.parametrize(
    ("y", "message"),
    [
        ([(beats / FS, labels) for beats, labels in Y], "whole sample numbers.*seconds"),
        (rescaled(1 / FS), "do not lie on the beats.*seconds"),
        (rescaled(0.5), "do not lie on the beats.*another sampling rate"),
        (rescaled(250 / 256), "do not lie on the beats"),
        (rescaled(360 / 250), r"y\[0\] has a beat at sample.*another sampling rate"),
        ([*Y[:3], *rescaled(0.7)[3:]], r"labels in y\[3\] do not lie"),
        (Y[:3], "4 recording.*3 pair"),
        (None, "list with a .samples, labels. pair"),
        (["N", "V", "N", "N"], "one label per recording"),
        ([(beats, labels[1:]) for beats, labels in Y], "equally long"),
        ([(beats, np.full(len(beats), np.nan)) for beats, _ in Y], "is missing"),
        ([(beats, np.ma.masked_where(kind == "V", kind)) for beats, kind in Y], "is missing"),
        ([(beats, ["N"] * len(beats)) for beats, _ in Y], "at least two classes"),
    ],
)
def test_wrong_labels_get_a_remedy(y, message):
    with pytest.raises(ValueError, match=message):
        BeatClassifier(fs=FS).fit(X, y)


def test_a_wrong_rate_is_noticed_in_a_fast_heart_and_in_a_short_recording(model):
    fast_X, fast_y = simulate([30], heart_rate=170)
    with pytest.raises(ValueError, match="do not lie on the beats"):
        model.score(fast_X, rescaled(0.9, fast_y))
    with pytest.warns(UserWarning, match=r"1 short recording.*y\[4\]"):
        model.score([*X, OTHER_X[1]], [*Y, *rescaled(0.7, OTHER_Y[1:])])


@pytest.mark.parametrize("name", BeatClassifier(fs=FS).get_params())
def test_a_bad_parameter_is_named(name):
    with pytest.raises(ValueError, match=f"'{name}' parameter"):
        BeatClassifier(fs=FS).set_params(**{name: "yes"}).fit(X, Y)


def test_it_carries_over_to_other_real_patients(data_home):
    def load(records):
        data = fetch_mitdb(records, duration=600, n_windows=1, lead=None, data_home=data_home)
        return data.signals, aami_labels(data.beats, data.labels)

    model = BeatClassifier(fs=360, random_state=0).fit(*load([106, 118, 201, 209, 215, 223]))
    signals, y = load([100, 116, 119, 220])
    true, predicted = match_beats(y, model.predict(signals), fs=360)
    supraventricular, ventricular = f1_score(true, predicted, labels=["S", "V"], average=None)
    assert ventricular > 0.92
    assert supraventricular > 0.5
