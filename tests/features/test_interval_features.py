import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.utils.estimator_checks import parametrize_with_checks

from skemd import IntervalFeatures, find_waves
from skemd.datasets import add_noise, make_ecg
from tests.contract import check_alone

FS = 500
LIMB_LEADS = ["I", "II", "III", "aVR", "aVL", "aVF"]


def heart(**options):
    options = {"duration": 20, "heart_rate": 75, "diversity": 0, "random_state": 0} | options
    return add_noise(make_ecg(fs=FS, **options).signals[0], snr=35, random_state=0)


def describe(record, **options):
    step = IntervalFeatures(fs=FS, **options).set_output(transform="pandas")
    return step.fit_transform([record]).iloc[0]


@parametrize_with_checks([IntervalFeatures(fs=FS)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:For .* s the signal is active")  # At the wrong heart rate.
def test_each_parameter():
    changes = {"fs": 400, "heart_rate": 600, "qtc_formula": "bazett", "st_delay": 0.12}
    X = np.array([[heart(duration=8), -heart(duration=8)]])
    check_alone(
        IntervalFeatures(fs=FS), X, changes=changes | {"leads": ["I", "II"]}, no_effect=["n_jobs"]
    )


def test_the_intervals_are_the_medians_of_the_waves():
    x = heart()
    waves, row = find_waves(x, FS), describe(x)
    bounds = {
        "p_duration": ("p_onset", "p_offset"),
        "pr": ("p_onset", "qrs_onset"),
        "qrs": ("qrs_onset", "qrs_offset"),
        "qt": ("qrs_onset", "t_offset"),
    }
    for name, (start, stop) in bounds.items():
        assert row[name] == pytest.approx(2 * np.nanmedian(waves[stop] - waves[start]))


@pytest.mark.parametrize(
    ("formula", "at_75"),
    [("fridericia", 430.9), ("bazett", 447.2), ("framingham", 430.8), ("hodges", 426.25)],
)
def test_a_qt_of_400_ms_at_75_a_minute_is_corrected_as_published(formula, at_75):
    row = describe(heart(variability=0), qtc_formula=formula)
    is_added = formula in ("framingham", "hodges")
    expected = row["qt"] + at_75 - 400 if is_added else row["qt"] * at_75 / 400
    assert row["qtc"] == pytest.approx(expected, abs=0.3)


def test_ectopic_beats_do_not_count():
    names = ["pr", "qrs", "qt", "r_height"]
    assert_allclose(
        describe(heart(rhythm="pvc", pvc_rate=20))[names], describe(heart())[names], 0.04
    )


@pytest.mark.parametrize("rhythm", ["atrial_fibrillation", "av_block"])
def test_there_is_no_pr_interval_unless_p_waves_drive_the_beats(rhythm):
    row = describe(heart(rhythm=rhythm, heart_rate=None, duration=30))
    assert np.isnan(row["pr"])
    assert 300 < row["qt"] < 650


def test_heights_are_in_the_signals_unit_from_the_level_before_the_qrs_complex():
    x = heart(waves={"R": 1.2, "T": 0.4})
    row = describe(np.array([x + 5, -1000 * x]) + np.linspace(0, 0.3, len(x)))
    assert_allclose(row[["r_height_0", "t_height_0", "t_height_1"]], [1.2, 0.4, -400], rtol=0.08)


def test_a_shift_of_the_st_segment_is_measured():
    ecg = make_ecg(fs=FS, heart_rate=60, diversity=0, random_state=0)
    since = (np.arange(10 * FS)[:, None] - ecg.beats[0]) / FS
    shift = np.interp(since, [0.02, 0.04, 0.2, 0.33], [0, 0.2, 0.2, 0]).sum(axis=1)
    row = describe(add_noise(ecg.signals + [[0], [1]] * shift, snr=40, random_state=0))
    assert row["st_1"] - row["st_0"] == pytest.approx(0.2, abs=0.01)


@pytest.mark.parametrize("degrees", [-120, -45, 20, 100])
@pytest.mark.parametrize("chosen", [[0, 1, 2, 3, 4, 5], [5, 0], [1, 4]], ids=str)
def test_the_axis_is_the_direction_of_the_heart(degrees, chosen):
    one, two = np.cos(np.radians([degrees, degrees - 60]))[:, None] * heart()
    leads = np.array([one, two, two - one, -(one + two) / 2, one - two / 2, two - one / 2])
    row = describe(leads[chosen], leads=[LIMB_LEADS[i].upper() for i in chosen])
    assert row["qrs_axis"] == pytest.approx(degrees, abs=0.5)


def test_columns_are_named_by_lead_and_there_is_no_axis_without_limb_leads():
    row = describe(np.array([heart(), heart()]), leads=["II", "V5"])
    assert row.index[5:9].tolist() == ["qtc", "st_II", "st_V5", "r_height_II"]


def test_other_leads_than_at_fit_are_refused():
    X = np.array([[heart(duration=5)] * 2])
    with pytest.raises(ValueError, match=r"has 1 lead.* columns for 2"):
        IntervalFeatures(fs=FS).fit(X).transform(X[:, 0])
    with pytest.raises(ValueError, match=r"has 2 lead.* columns for 6"):
        IntervalFeatures(fs=FS, leads=LIMB_LEADS).fit(X)


def test_a_record_without_beats_is_nan():
    with pytest.warns(UserWarning, match="No beats were found"):
        assert describe(np.zeros(5000)).isna().all()
