import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.quality import usability
from benchmarks.quality.beats import f1_score
from skemd import find_beats, signal_quality
from skemd.datasets import add_noise, make_ecg

ECG = make_ecg(fs=250, duration=100, rhythm="pvc", random_state=0)
LEAD, BEATS = ECG.signals[0], ECG.beats[0]
NOISE = np.random.default_rng(0).normal(size=len(LEAD))


def assert_same_beats(found, expected, tolerance):
    assert len(found) == len(expected)
    assert np.abs(found - expected).max() <= tolerance


@pytest.mark.parametrize(
    ("settings", "fs"),
    [
        ({"rhythm": "multifocal_pvc"}, 360),
        ({"rhythm": "atrial_fibrillation"}, 100),
        ({"rhythm": "av_block"}, 2000),
        ({"rhythm": "bundle_branch_block", "heart_rate": 170}, 500),
        ({"heart_rate": 25}, 128.5),
        ({"heart_rate": 270}, 500),
        ({"dropped_at": [10, 40]}, 250),
    ],
    ids=str,
)
def test_every_beat_is_found_once(settings, fs):
    ecg = make_ecg(fs=fs, duration=70, random_state=1, **settings)
    noisy = add_noise(ecg.signals[0], "composite", snr=5, fs=fs, random_state=0)
    found, expected = (
        b[(b > 0.2 * fs) & (b < 69.8 * fs)] for b in (find_beats(noisy, fs), ecg.beats[0])
    )
    assert_same_beats(found, expected, 0.05 * fs)


@pytest.mark.parametrize("speed", [1, 3, 8])
@pytest.mark.parametrize("factor", [1e-6, -1000])
def test_speed_polarity_and_units_do_not_matter(speed, factor):
    assert_same_beats(find_beats(factor * (LEAD + 0.03 * NOISE + 7), 250 * speed), BEATS, 2)


def test_no_beat_lies_in_a_gap_or_on_a_flat_line():
    spoiled, is_lost = LEAD + 0.02 * NOISE, np.zeros(len(LEAD), bool)
    spoiled[BEATS[20] - 100 : BEATS[30] + 100], spoiled[BEATS[60] - 100 : BEATS[70] + 100] = (
        np.nan,
        4,
    )
    is_lost[BEATS[20:31]] = is_lost[BEATS[60:71]] = True
    assert_same_beats(find_beats(spoiled, 250), BEATS[~is_lost[BEATS]], 2)
    with pytest.warns(UserWarning, match="flat or missing"):
        assert not len(find_beats(np.zeros(5000), 250))


@pytest.mark.parametrize("padding", [np.nan, 0])
@pytest.mark.parametrize("n_beats", [4, 10, 14])
def test_a_window_that_is_mostly_padding_keeps_its_beats(padding, n_beats):
    padded = (LEAD + 0.02 * NOISE)[:7500]
    padded[BEATS[n_beats] - 70 :] = padding
    assert_same_beats(find_beats(padded, 250), BEATS[:n_beats], 2)


def test_leads_cover_for_each_other():
    record = np.array([LEAD, -0.5 * LEAD, 0 * LEAD]) + 0.01 * NOISE
    record[0, :9000] = record[1, 16_000:] = np.nan
    assert_same_beats(find_beats(record, 250), BEATS, 2)


def test_a_flat_lead_with_a_gap_costs_the_others_nothing():
    record = np.array([LEAD, 0 * LEAD])
    record[:, BEATS[20] + 100 : BEATS[23] - 100] = np.nan
    assert_same_beats(find_beats(record, 250), np.delete(BEATS, [21, 22]), 2)


def test_a_burst_of_noise_costs_no_beat_around_it():
    spoiled = LEAD + 0.02 * NOISE
    spoiled[3000:4500] += 20 * NOISE[:1500]
    with pytest.warns(UserWarning, match="no QRS complexes stand out"):
        found = find_beats(spoiled, 250)
    found, expected = (b[np.abs(b - 3750) > 1250] for b in (found, BEATS))
    assert_same_beats(found, expected, 2)


@pytest.mark.parametrize("heights", [[1, 0.2], [0.3, 3], [1] * 12 + [0.17] * 9], ids=str)
def test_small_beats_among_large_ones_are_found(heights):
    gains = np.interp(np.arange(len(LEAD)), BEATS, np.resize(heights, len(BEATS)))
    assert_same_beats(find_beats(gains * LEAD + 0.005 * NOISE, 250), BEATS, 3)


@pytest.mark.parametrize("share", [0.4, 0.5, 0.6])
def test_a_beat_between_two_regular_ones_is_found(share):
    ecg = make_ecg(fs=250, duration=30, heart_rate=60, random_state=2)
    lead, beats = ecg.signals[0], ecg.beats[0]
    extra = beats[[8, 19]] + round(share * 250)
    for at in extra:
        lead[at - 20 : at + 100] += lead[beats[2] - 20 : beats[2] + 100]
    assert_same_beats(find_beats(lead + 0.01 * NOISE[:7500], 250), np.sort([*beats, *extra]), 2)


@pytest.mark.parametrize("t_wave", [(1.2, 0.3, 0.03), (-1.5, 0.26, 0.04)], ids=str)
def test_a_tall_t_wave_is_no_beat(t_wave):
    ecg = make_ecg(fs=250, duration=40, waves={"T": t_wave}, diversity=0, random_state=3)
    assert_same_beats(find_beats(ecg.signals[0] + 0.01 * NOISE[:10_000], 250), ecg.beats[0], 2)


@pytest.mark.parametrize("depth", [0.75, 0.8, 0.92, 0.96, 1.0, 1.04, 1.2, 1.25])
def test_the_mark_does_not_hop_between_r_and_s(depth):
    ecg = make_ecg(fs=250, duration=100, waves={"S": -depth}, diversity=0, random_state=4)
    offsets = find_beats(ecg.signals[0] + 0.02 * NOISE, 250) - ecg.beats[0]
    assert np.ptp(offsets) <= 2  # R and S are 7 samples apart.


def test_rows_of_different_hearts_are_not_merged():
    other = make_ecg(fs=250, duration=100, heart_rate=90, random_state=5).signals[0]
    for rows in ([LEAD, other], [other, LEAD, -0.3 * LEAD]):
        with pytest.warns(UserWarning, match=r"different hearts.*X\[:, None\]"):
            assert_same_beats(find_beats(np.array(rows) + 0.01 * NOISE, 250), BEATS, 2)


def test_a_lead_of_noise_does_not_outvote_a_clear_one():
    record = np.array([NOISE, LEAD + 0.02 * NOISE, np.roll(NOISE, 99).cumsum()])
    assert_same_beats(find_beats(record, 250), BEATS, 12)


def test_containers():
    short, expected = LEAD[:2500], find_beats(LEAD[:2500], 250)
    assert expected.dtype == np.int64
    np.testing.assert_array_equal(
        find_beats(pd.DataFrame({"I": short, "II": short}), 250), expected
    )
    np.testing.assert_array_equal(find_beats(np.tile(short, (2, 1, 1)), 250), [expected, expected])
    np.testing.assert_array_equal(find_beats([LEAD[:4000], short], 250)[1], expected)
    assert isinstance(signal_quality(short, 250), float)
    assert signal_quality(np.tile(short, (2, 3, 1)), 250, window=3).shape == (2, 3, 3)
    assert signal_quality(np.tile(short, (2, 1)).T, 250, window=60).shape == (2, 1)
    assert [len(q) for q in signal_quality([LEAD[:4000], short], 250, window=2)] == [8, 5]


def test_activity_without_beats_is_reported():
    with pytest.warns(UserWarning, match="no QRS complexes stand out"):
        assert len(find_beats(NOISE[:7500], 250)) < 3


@pytest.mark.filterwarnings("ignore:For .* s the signal is active")
@given(n_times=st.integers(1, 1500), fs=st.floats(50, 2000), seed=st.integers(0, 99))
def test_any_input_gives_ordered_beats_and_a_quality_in_range(n_times, fs, seed):
    rng = np.random.default_rng(seed)
    x = rng.standard_t(1 + seed % 3, n_times).round(seed % 2)
    x[rng.random(n_times) < 0.3 * (seed % 4)] = np.nan
    found = find_beats(x, fs)
    assert (np.diff(found, prepend=-1, append=n_times) > 0).all()
    assert 0 <= signal_quality(x, fs) <= 1


def test_quality_marks_the_windows_that_are_spoiled():
    spoiled = LEAD + 0.02 * NOISE
    spoiled[5000:7500] += NOISE[5000:7500]
    spoiled[12_500:15_000], spoiled[20_000:22_500] = np.nan, 3
    quality = signal_quality(spoiled, 250, window=10)
    np.testing.assert_array_equal(np.flatnonzero(quality < 0.5), [2, 5, 8])
    assert signal_quality(spoiled, 250) == pytest.approx(quality.mean())


def test_quality_falls_with_noise_and_not_with_speed():
    rows = np.array([add_noise(LEAD[:5000], snr=snr, random_state=0) for snr in (30, 0, -5, -12)])
    quality = signal_quality(rows, 250)
    assert (np.diff(quality) < 0).all()
    assert quality[0] > 0.95 > 0.2 > quality[-1]
    assert signal_quality(rows[0], 2000) > 0.9


@pytest.mark.parametrize("rhythm", ["atrial_fibrillation", "multifocal_pvc", "av_block"])
def test_arrhythmia_is_not_bad_quality(rhythm):
    ecg = make_ecg(4, fs=250, rhythm=rhythm, random_state=0).signals
    assert signal_quality(add_noise(ecg, snr=20, random_state=0), 250).min() > 0.55


@pytest.mark.parametrize("function", [find_beats, signal_quality])
@pytest.mark.parametrize(
    ("x", "params", "message"),
    [(LEAD, {"fs": 0.25}, "in Hz"), (LEAD, {"heart_rate": 1.2}, "a minute"), ([np.inf], {}, "inf")],
)
def test_mistakes_are_named(function, x, params, message):
    with pytest.raises(ValueError, match=message):
        function(x, **{"fs": 250, **params})


def test_beats_of_real_records(data_home):
    assert f1_score(["100", "106", "108", "208"], n_times=200_000) > 0.996


def test_quality_of_real_records(data_home):
    assert usability.quality_auc("cinc2017", slice(1, None, 6)) > 0.93
    assert usability.quality_auc("cinc2011", slice(1, None, 6)) > 0.95
    assert np.mean(usability.quality_of_rhythms("ventricular tachycardia") > 0.5) > 0.85
