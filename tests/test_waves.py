"""`find_waves`, on waves that were put in known places and on cardiologists' marks."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks.quality import waves as benchmark
from skemd import find_beats, find_waves
from skemd._ecg.waves import MARKS
from skemd.datasets import add_noise, make_ecg

FS = 250


def heart(duration=20, fs=FS, snr=30, **options):
    options = {"heart_rate": 60, "diversity": 0, "random_state": 0} | options
    return add_noise(
        make_ecg(fs=fs, duration=duration, **options).signals[0], snr=snr, random_state=0
    )


def table(x, fs=FS):
    return pd.DataFrame(find_waves(x, fs))


def from_r(x, fs=FS):
    """Return the median ms from the R peak to each mark."""
    marks = table(x, fs)[1:-1]
    assert marks.notna().all(axis=None)
    return 1000 * marks.sub(marks["r_peak"], axis=0).median() / fs


def test_each_beat_of_find_beats_has_its_marks():
    x = heart(100, rhythm="pvc")
    marks = find_waves(x, FS)
    assert tuple(marks) == MARKS
    assert_array_equal(np.round(marks["r_peak"]), find_beats(x, FS))
    # Windows change over every 27 s, and lose no wave there.
    assert not np.isnan([marks[name][1:-1] for name in MARKS[3:]]).any()


@pytest.mark.parametrize("fs", [100, 128.5, 360, 2000])
@pytest.mark.parametrize(("p", "t"), [(-0.15, 0.26), (-0.22, 0.32), (-0.36, 0.42)])
def test_waves_are_found_where_they_were_put(p, t, fs):
    marks = from_r(heart(fs=fs, waves={"P": (0.15, p, 0.022), "T": (0.35, t, 0.05)}), fs)
    assert_allclose(marks[["p_peak", "t_peak"]], [1000 * p, 1000 * t], atol=15)
    # A Gaussian wave ends between 1.5 and 3 of its widths from its peak.
    assert 33 < marks["p_peak"] - marks["p_onset"] < 70
    assert 75 < marks["t_offset"] - marks["t_peak"] < 150


@pytest.mark.parametrize("speed", [3, 8])
def test_a_small_animal_has_the_same_waves_in_less_time(speed):
    x = heart(60, fs=500, heart_rate=72)
    assert_allclose(speed * from_r(x, 500 * speed), from_r(x, 500), atol=20)


@pytest.mark.parametrize(
    "options", [{"waves": {"P": 0}}, {"rhythm": "atrial_fibrillation", "heart_rate": 90}], ids=str
)
def test_an_absent_p_wave_is_nan(options):
    marks = table(heart(60, **options))
    assert marks["p_peak"].notna().mean() < 0.04
    assert marks["t_offset"].notna().mean() > 0.95


def test_one_beat_without_a_p_wave_gets_none_from_its_neighbours():
    options = {"fs": FS, "duration": 20, "diversity": 0, "random_state": 0}
    usual, without = make_ecg(**options), make_ecg(waves={"P": 0}, **options)
    x, beat = usual.signals[0], usual.beats[0][9]
    x[beat - 80 : beat] = without.signals[0][beat - 80 : beat]
    is_absent = table(add_noise(x, snr=30, random_state=0))["p_peak"][1:].isna()
    assert is_absent[is_absent].index.tolist() == [9]


def test_no_mark_lies_in_a_gap():
    x = heart()
    whole = table(x)
    x[int(whole["t_peak"][5]) : int(whole["p_peak"][6])] = np.nan
    marks = table(x)
    assert marks.loc[5, ["t_peak", "t_offset"]].isna().all()
    assert marks.loc[6, ["p_onset", "p_peak"]].isna().all()
    assert_allclose(marks.drop([5, 6]), whole.drop([5, 6]), atol=2)


def test_a_lead_that_is_lost_leaves_the_others_their_waves():
    x = heart(30)
    record = np.array([x, -0.6 * x, 0 * x])
    expected = table(record[:2])
    record[0, 2000:4000] = np.nan
    assert_allclose(table(record), expected, atol=3)


def test_noise_alone_has_no_waves():
    with pytest.warns(UserWarning, match="no QRS complexes stand out"):
        marks = table(np.random.default_rng(0).normal(size=5000))
    assert marks.empty


def test_containers():
    x = heart(10)
    expected = table(x)
    for records in (np.tile(x, (2, 1, 1)), [heart(12), x]):
        assert_array_equal(pd.DataFrame(find_waves(records, FS)[1]), expected)
    assert_array_equal(table(pd.Series(x)), expected)


@pytest.mark.filterwarnings("ignore:For .* s the signal is active", "ignore:No beats were found")
@given(
    seed=st.integers(0, 99),
    n_times=st.integers(1, 3000),
    snr=st.floats(-8, 40),
    factor=st.sampled_from([-1, 2.0**-30, -(2.0**20)]),
)
def test_marks_are_in_order_whatever_the_unit_and_sign(seed, n_times, snr, factor):
    x = heart(12, snr=snr, rhythm="pvc", heart_rate=50 + seed, random_state=seed)[:n_times]
    x[7 * seed : 9 * seed] = np.nan
    marks = table(x).to_numpy()
    assert_allclose(table(factor * x), marks, atol=0.05)
    known = marks[~np.isnan(marks)]
    assert (np.diff(known) >= 0).all()
    assert ((known > -0.5) & (known < n_times - 0.5)).all()


def test_the_marks_of_patients_that_it_was_not_trained_on(data_home):
    scores = benchmark.score(list(benchmark.ludb_cases("validation", single=True)))
    assert scores["F1 of P"] > 98
    assert scores["F1 of T"] > 99.5
    assert np.less([scores[name] for name in ("pr", "qrs", "qt")], [8, 7, 10]).all()
