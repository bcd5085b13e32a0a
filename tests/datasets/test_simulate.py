import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from skemd.datasets import make_ecg

FS = 500
LABELS = {
    "normal": "N",
    "pvc": "NV",
    "multifocal_pvc": "NV",
    "atrial_tachycardia": "A",
    "sinus_arrhythmia": "N",
    "bundle_branch_block": "L",
    "av_block": "j",
    "atrial_fibrillation": "N",
}


def one(**options):
    ecg = make_ecg(**{"fs": FS, "random_state": 3, **options})
    return ecg.signals[0], ecg.beats[0], ecg.labels[0]


def isolated(**feature):
    x, beats, _ = one(**feature)
    return x - one()[0], beats


@pytest.mark.parametrize("rhythm", LABELS)
def test_beats_are_where_a_peak_finder_puts_them(rhythm):
    x, beats, labels = one(rhythm=rhythm, duration=30, diversity=0)
    found, _ = signal.find_peaks(np.abs(x), height=0.7, distance=0.2 * FS)
    assert set(labels) == set(LABELS[rhythm])
    assert_allclose(found, beats, atol=0.006 * FS)


@given(st.floats(40, 180), st.floats(100, 2000), st.sampled_from(list(LABELS)), st.integers(0, 99))
def test_rate_is_met_at_any_sampling_rate(heart_rate, fs, rhythm, seed):
    x, beats, _ = one(heart_rate=heart_rate, fs=fs, rhythm=rhythm, duration=60, random_state=seed)
    assert x.size == round(60 * fs)
    assert np.isfinite(x).all()
    assert (np.diff(beats) > 0).all()
    assert len(beats) == pytest.approx(heart_rate, rel=0.1)


@pytest.mark.parametrize("rhythm", LABELS)
def test_a_row_depends_on_neither_batch_nor_length_nor_rate(rhythm):
    small = make_ecg(2, fs=250, duration=5, rhythm=rhythm, random_state=1).signals
    large = make_ecg(3, fs=500, duration=9, rhythm=rhythm, random_state=1).signals
    assert_allclose(small, large[:2, :2500:2], atol=1e-7)
    assert not np.allclose(small[0], small[1])


def test_seeds():
    assert_array_equal(one()[0], one()[0])
    assert not np.array_equal(one(random_state=None)[0], one(random_state=None)[0])


@given(st.floats(0, 10), st.floats(40, 180), st.integers(0, 99))
def test_a_lone_pvc_is_early_and_leaves_the_other_beats(time, heart_rate, seed):
    options = {"heart_rate": heart_rate, "random_state": seed}
    x, beats, labels = one(pvc_at=time, **options)
    plain, usual, _ = one(**options)
    (pvc,) = beats[labels == "V"]
    assert set(beats) - set(usual) == {pvc}
    assert abs(pvc / FS - time) < 70 / heart_rate
    changed = np.flatnonzero(x != plain)
    assert np.ptp(changed) / FS < 1.6


def test_a_dropped_beat_keeps_its_p_wave():
    difference, beats = isolated(dropped_at=5)
    (lost,) = set(one()[1]) - set(beats)
    assert difference.argmin() == pytest.approx(lost, abs=1)
    assert_allclose(difference[: lost - int(0.1 * FS)], 0, atol=1e-8)
    assert one(dropped_at=5)[0][lost - int(0.2 * FS) : lost].max() > 0.1


@pytest.mark.parametrize("heart_rate", [40, 72, 180])
def test_st_level_is_as_asked(heart_rate):
    x, beats, _ = one(st_level=-0.2, heart_rate=heart_rate)
    difference = x - one(heart_rate=heart_rate)[0]
    assert_allclose(difference[beats[1:-1] + int(0.09 * FS)], -0.2, atol=0.002)
    assert_allclose(difference[beats[1:-1] - int(0.06 * FS)], 0, atol=0.002)


def test_st_episodes_come_and_go():
    difference, beats = isolated(st_level=0.2, st_episodes=[(2, 4), (7, 9)])
    times = beats[:-1] / FS
    inside = ((times > 2) & (times < 4)) | ((times > 7) & (times < 9))
    assert_allclose(difference[beats[:-1] + int(0.1 * FS)], 0.2 * inside, atol=0.001)


def test_t_waves_alternate_by_the_amount_asked():
    difference, beats = isolated(t_alternans=0.1)
    peaks = [part[np.abs(part).argmax()] for part in np.split(difference, beats)[1:-1]]
    assert_allclose(np.abs(np.diff(peaks)), 0.1, rtol=0.01)


def test_av_block_has_regular_p_waves_at_no_fixed_distance_from_the_qrs():
    ecg = make_ecg(fs=FS, duration=60, rhythm="av_block", random_state=3)
    atria = ecg.signals[0] - one(duration=60, rhythm="av_block", waves={"P": 0})[0]
    p_waves, beats = ecg.p_waves[0], ecg.beats[0][1:]
    assert_allclose(signal.find_peaks(atria, height=0.05)[0], p_waves, atol=1)
    assert np.diff(p_waves).std() < 0.03 * FS
    assert (beats - p_waves[np.searchsorted(p_waves, beats) - 1]).std() > 0.1 * FS


def test_fibrillation_has_f_waves_no_p_waves_and_irregular_beats():
    ecg = make_ecg(fs=FS, duration=30, rhythm="atrial_fibrillation", random_state=3)
    atria = ecg.signals[0] - one(duration=30, rhythm="atrial_fibrillation", f_waves=0)[0]
    frequencies, power = signal.welch(atria, FS, nperseg=2 * FS)
    assert 5 <= frequencies[power.argmax()] <= 7.5
    assert atria.max() == pytest.approx(0.06, rel=0.3)
    assert ecg.p_waves[0].size == 0
    assert np.diff(ecg.beats[0]).std() > 0.1 * np.diff(ecg.beats[0]).mean()


def test_changs_other_rhythms():
    assert (one(rhythm="pvc", pvc_rate=24, duration=60)[2] == "V").sum() == 24
    x, beats, labels = one(rhythm="multifocal_pvc")
    assert set(np.sign(x[beats[labels == "V"]])) == {-1, 1}
    assert np.diff(one(rhythm="sinus_arrhythmia")[1]).std() > 4 * np.diff(one()[1]).std()
    x, beats, _ = one(rhythm="bundle_branch_block", waves={"P": 0, "T": 0})
    assert (x > 0.05).sum() / len(beats) / FS > 0.12


def test_waves_are_exact_without_variation():
    waves = {"R": 2.0, "T": (-0.4, 0.3, 0.03)}
    x, beats, _ = one(waves=waves, heart_rate=60, variability=0, diversity=0, fs=2000)
    assert_array_equal(np.diff(beats), 2000)
    assert_allclose(x[beats], 2, atol=0.005)
    assert_allclose(x[beats[:-1] + 600], -0.4, atol=0.001)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("n_signals", 0),
        ("fs", 0),
        ("fs", None),
        ("duration", 1e-9),
        ("rhythm", "flutter"),
        ("heart_rate", 1.2),
        ("waves", {"U": 1}),
        ("waves", {"T": (1, 2)}),
        ("waves", {"T": (1, 0.2, 0)}),
        ("waves", [1]),
        ("st_level", np.nan),
        ("st_episodes", (2, 5)),
        ("st_episodes", [(5, 2)]),
        ("pvc_at", 11),
        ("dropped_at", "5"),
        ("pvc_rate", 60),
        ("variability", 2),
        ("random_state", -1),
    ],
)
def test_invalid_values_are_refused_by_name(name, value):
    with pytest.raises(ValueError, match=name):
        make_ecg(**{"fs": FS, name: value})
