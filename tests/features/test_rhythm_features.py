import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.ensemble import RandomForestClassifier
from sklearn.metrics import f1_score
from sklearn.utils.estimator_checks import parametrize_with_checks

from skemd import RhythmFeatures, find_beats, signal_quality
from skemd.datasets import add_noise, fetch_mitdb, make_ecg
from skemd.features._rhythm_measures import measure_variability
from skemd.io import read
from tests.contract import check_alone

FS = 250
# Twelve intervals in samples at 257 Hz, and what NeuroKit2 0.3.0's `hrv_time` gives for them.
INTERVALS = [210, 215, 198, 230, 150, 290, 222, 219, 205, 211, 240, 236]
NEUROKIT = {
    "mean_nn": 851.49157,
    "median_nn": 844.35798,
    "min_nn": 583.65759,
    "max_nn": 1128.4047,
    "sdnn": 125.59042,
    "rmssd": 213.31528,
    "sdsd": 223.51891,
    "pnn20": 66.666667,
    "pnn50": 58.333333,
    "cvnn": 0.14749462,
    "cvsd": 0.25051954,
}


def ecg(duration=30, **options):
    return make_ecg(fs=FS, duration=duration, random_state=0, **options)


def describe(*recordings, fs=FS):
    step = RhythmFeatures(fs=fs).set_output(transform="pandas")
    table = step.fit_transform(list(recordings))
    return table.iloc[0] if len(recordings) == 1 else table


@parametrize_with_checks([RhythmFeatures(fs=FS)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:For .* s the signal is active")  # At the wrong heart rate.
def test_each_parameter():
    X = make_ecg(2, fs=FS, random_state=0).signals
    check_alone(
        RhythmFeatures(fs=FS), X, changes={"fs": 200, "heart_rate": 600}, no_effect=["n_jobs"]
    )
    with pytest.raises(ValueError, match="too low for an ECG"):
        RhythmFeatures(fs=0.25).fit(X)


def test_variability_is_as_neurokit_defines_it():
    measured = measure_variability(np.array(INTERVALS) / 257)
    assert {name: measured[name] for name in NEUROKIT} == pytest.approx(NEUROKIT, rel=1e-6)


def test_a_change_of_exactly_50_ms_is_not_over_50_ms():
    intervals = np.array([[n, n + 18] for n in range(250, 300)]).ravel() / 360
    assert measure_variability(intervals)["pnn50"] == 0


def test_variability_is_that_of_the_labelled_beats(data_home):
    data = fetch_mitdb(100, duration=300, n_windows=1, lead=None, data_home=data_home)
    nn = np.diff(data.beats[0]) / data.fs * 1000
    row = describe(data.signals[0], fs=data.fs)
    expected = 60_000 / nn.mean(), nn.std(ddof=1), np.sqrt(np.mean(np.diff(nn) ** 2))
    assert_allclose(row[["heart_rate", "sdnn", "rmssd"]], expected, rtol=0.02)
    assert row["premature_beats"] == pytest.approx(100 * np.sum(data.labels[0] == "A") / len(nn))


def test_ten_seconds_fill_every_column():
    x = add_noise(ecg(10).signals[0], snr=15, random_state=0)
    row = describe(x)
    assert row.notna().all()
    assert row["quality"] == pytest.approx(signal_quality(x, FS))


def test_columns_tell_the_rhythms_apart():
    names = ["normal", "atrial_fibrillation", "pvc", "bundle_branch_block"]
    recordings = [ecg(60, rhythm=name).signals[0] for name in names]
    table = describe(*add_noise(recordings, snr=25, random_state=0))
    normal, fibrillation, pvc, block = (row for _, row in table.iterrows())
    assert fibrillation["nn_change_median"] > 4 * max(table["nn_change_median"].drop(1))
    assert fibrillation["nn_entropy"] > normal["nn_entropy"] + 1
    assert fibrillation["p_likeness"] < 0.5 < 0.9 < normal["p_likeness"]
    assert fibrillation["atrial_residual"] > 2 * normal["atrial_residual"]
    share = 100 * np.mean(ecg(60, rhythm="pvc").labels[0] == "V")
    assert pvc[["premature_beats", "unusual_beats"]].tolist() == pytest.approx([share] * 2, abs=1)
    assert normal["premature_beats"] == normal["unusual_beats"] == 0
    assert block["qrs_core_width"] > 1.5 * normal["qrs_core_width"]


def test_the_p_wave_is_measured_where_it_was_put():
    heart = ecg(heart_rate=60, waves={"P": (0.2, -0.2, 0.02)}, diversity=0)
    assert describe(heart.signals[0])["p_to_qrs"] == pytest.approx(200, abs=10)


@pytest.mark.parametrize(
    ("rate", "waves", "expected"),
    [
        (130, {}, 148),
        (60, {"P": (0.15, -0.36, 0.022)}, 360),
        (60, {"P": (0.1, -0.2, 0.03), "Q": (-0.1, -0.075, 0.025)}, 200),
        (60, {"P": (0.15, -0.19, 0.025), "R": (0.5, -0.04, 0.02), "S": (-1.5, 0.02, 0.015)}, 210),
    ],
    ids=["fast heart", "long PR interval", "low PQ segment", "wide rS complex"],
)
def test_no_other_wave_passes_for_the_p_wave(rate, waves, expected):
    heart = ecg(heart_rate=rate, waves=waves, diversity=0)
    assert describe(heart.signals[0])["p_to_qrs"] == pytest.approx(expected, abs=20)


@pytest.mark.parametrize("rate", [60, 120])
def test_an_absent_p_wave_has_no_place_and_no_height(rate):
    row = describe(
        add_noise(ecg(heart_rate=rate, waves={"P": 0}).signals[0], snr=30, random_state=0)
    )
    assert np.isnan(row["p_to_qrs"])
    assert (row[["p_height", "p_likeness", "p_likeness_low", "p_clarity"]] == 0).all()


def test_p_waves_at_their_own_rate_are_unlike():
    x = add_noise(ecg(rhythm="av_block").signals[0], snr=30, random_state=0)
    assert describe(x)["p_likeness"] < 0.7


def test_the_t_wave_of_a_fast_heart_is_not_the_next_qrs_complex():
    heights = describe(*(ecg(heart_rate=rate).signals[0] for rate in (100, 160)))["t_height"]
    assert heights[1] == pytest.approx(heights[0], rel=0.25)


@pytest.mark.parametrize(
    ("fault", "n_samples"),
    [("gap", 1), ("gap", 1500), ("flat", 1500), ("rail", 250), ("noise", 2500)],
)
@pytest.mark.filterwarnings("ignore:For .* s the signal is active")
def test_no_interval_spans_what_could_hide_a_beat(fault, n_samples):
    heart = ecg(40, heart_rate=60)
    x, start = heart.signals[0].copy(), heart.beats[0][10] + 130
    beats = heart.beats[0][(heart.beats[0] < start) | (heart.beats[0] > start + n_samples)]
    fills = {"gap": np.nan, "flat": 0.1, "noise": np.random.default_rng(0).normal(size=n_samples)}
    x[start : start + n_samples] = (fills | {"rail": 3.0})[fault]
    row = describe(x)
    assert row["mean_nn"] == pytest.approx(np.delete(np.diff(beats), 10).mean() * 4, abs=0.2)
    assert row["max_nn"] < 1100


def test_frequent_gaps_do_not_feign_a_fast_heart():
    x = ecg(rhythm="pvc").signals[0]
    x[::200] = np.nan  # Only the intervals before premature beats fit between these.
    assert np.isnan(describe(x)["heart_rate"])


def test_a_pause_counts_in_a_signal_without_any_noise():
    heart = ecg(dropped_at=10.5)
    counts = np.rint(200 * heart.signals[0])
    assert describe(counts)["max_nn"] == pytest.approx(np.diff(heart.beats[0]).max() * 4, abs=10)


def test_masked_samples_are_gaps():
    x = ecg().signals[0]
    x[2000:3000] = 1e4
    masked = np.ma.masked_greater(x, 100)
    assert_array_equal(describe(masked), describe(masked.filled(np.nan)))


def test_a_real_pause_counts_and_so_does_a_gap_in_one_lead():
    heart = ecg(heart_rate=60, dropped_at=[10.5, 11.5, 12.5])
    leads = add_noise(heart.signals * [[1], [-0.5]], snr=25, random_state=0)
    leads[0, 2000:4000] = np.nan
    assert describe(leads)["max_nn"] == pytest.approx(np.diff(heart.beats[0]).max() * 4, abs=10)


@pytest.mark.parametrize("x", [np.zeros(2500), np.full(2500, np.nan), np.ones(1)])
@pytest.mark.filterwarnings("ignore:No beats were found")
def test_without_beats_there_is_only_the_quality(x):
    row = describe(x, ecg(10).signals[0]).iloc[0]
    assert row.dropna().index.tolist() == ["quality", "quality_min"]


def test_two_beats_give_a_rate_and_no_variability():
    x = ecg(2, heart_rate=60).signals[0]
    assert len(find_beats(x, FS)) == 2
    row = describe(x)
    assert row["heart_rate"] == pytest.approx(60, abs=3)
    assert row[["sdnn", "rmssd", "pnn50", "premature_beats", "qrs_likeness"]].isna().all()


def test_a_mouse_is_measured_on_its_own_time_scale():
    x = add_noise(ecg().signals[0], snr=25, random_state=0)
    human, mouse = describe(x), describe(x, fs=8 * FS)
    assert mouse["heart_rate"] == pytest.approx(8 * human["heart_rate"], rel=0.01)
    assert mouse["qrs_core_width"] < human["qrs_core_width"] / 4
    assert mouse["unusual_beats"] == 0


@given(st.integers(0, 99), st.integers(-30, 30), st.sampled_from([-1, 1]), st.integers(1, 3000))
def test_unit_and_sign_do_not_count_and_nothing_is_infinite(seed, exponent, sign, n_times):
    x = make_ecg(fs=FS, duration=12, rhythm="pvc", random_state=seed).signals[0]
    x = add_noise(x, snr=15, random_state=seed)[:n_times]
    x[7 * seed : 9 * seed] = np.nan
    table = describe(x, sign * 2.0**exponent * x)
    assert_allclose(table.iloc[0], table.iloc[1], rtol=1e-3, atol=1e-3)
    assert not np.isinf(table).any(axis=None)


def test_jobs_containers_and_types_change_nothing():
    recordings = [ecg(duration).signals[0].astype(np.float32) for duration in (8, 12, 10)]
    expected = RhythmFeatures(fs=FS).fit_transform(recordings)
    assert expected.dtype == np.float32
    step = RhythmFeatures(fs=np.uint8(FS), n_jobs=2).set_output(transform="pandas")
    table = step.fit_transform(pd.DataFrame({"ecg": recordings}, index=[5, 3, 9]))
    assert_array_equal(table, expected)
    assert table.index.tolist() == [5, 3, 9]


@pytest.mark.filterwarnings("ignore:For .* s the signal is active")  # Some are pure noise.
def test_a_forest_tells_real_rhythms_apart(data_home):
    table = pd.read_csv(data_home / "cinc2017/labels.csv")[::3]
    X = [read(data_home / f"cinc2017/{name}.hea").signals[0] for name in table["record"]]
    forest = RandomForestClassifier(200, class_weight="balanced", oob_score=True, random_state=0)
    forest.fit(RhythmFeatures(fs=300).fit_transform(X), table["class"])
    predicted = forest.classes_[forest.oob_decision_function_.argmax(axis=1)]
    assert f1_score(table["class"], predicted, average="macro") > 0.75
