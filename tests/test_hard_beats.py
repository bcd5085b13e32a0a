"""Beats that rhythm or size alone would get wrong, and signals that only look like a heart."""

import numpy as np
import pytest
import wfdb
from scipy import signal

from benchmarks.quality import census
from skemd import RhythmFeatures, denoise, find_beats, signal_quality
from skemd._ecg.screening import screen
from skemd.datasets import add_noise, make_ecg

# Each wave is a height in mV, a delay in s and a width in s.
NORMAL = [(0.15, -0.17, 0.022), (1, 0, 0.01), (-0.25, 0.025, 0.009), (0.3, 0.26, 0.045)]
PACED = [(-1.2, 0, 0.03), (0.45, 0.3, 0.06)]


def regular(rate, seconds=30):
    return np.arange(0.5, seconds - 0.6, 60 / rate)


def draw(times, waves, fs, seconds=30):
    since = np.arange(seconds * fs)[:, None] / fs - times
    return sum(h * np.exp(-0.5 * ((since - at) / w) ** 2).sum(axis=1) for h, at, w in waves)


def hiss(x, size=0.01):
    return x + size * np.random.default_rng(0).normal(size=x.shape)


def assert_beats_at(x, fs, times, tolerance=0.04):
    found = find_beats(x, fs) / fs
    assert len(found) == len(times)
    assert np.abs(found - times).max() < tolerance


def rhythm(x, fs):
    step = RhythmFeatures(fs=fs).fit([x])
    return dict(zip(step.get_feature_names_out(), step.transform([x])[0], strict=True))


@pytest.mark.parametrize("fs", [250, 1000])
@pytest.mark.parametrize(("height", "width"), [(1.5, 0.001), (-3, 0.0025), (6, 0.002), (2, 0.004)])
@pytest.mark.parametrize("delays", [[-0.06], [-0.23, -0.06]], ids=["ventricular", "dual"])
def test_pacing_pulses_are_no_beats_and_hide_no_pause(delays, height, width, fs):
    paced = regular(66)
    captured = np.delete(paced, [14, 15])
    pulses = draw(paced, [(height, delay, width) for delay in delays], 2000)
    x = signal.resample_poly(draw(captured, PACED, 2000) + pulses, fs, 2000)
    assert_beats_at(hiss(x), fs, captured, tolerance=0.08)


@pytest.mark.parametrize("delay", [0.12, 0.17, 0.22])
@pytest.mark.parametrize("rate", [60, 75])
@pytest.mark.parametrize(("height", "width"), [(3, 0.002), (-2, 0.004)])
def test_two_pulses_in_each_beat_are_not_a_small_animals_heart(height, width, rate, delay):
    pulses = [(height, -0.07 - delay, width), (height, -0.07, width)]
    x = draw(regular(rate), [*pulses, (0.1, -0.02 - delay, 0.02), *PACED], 500)
    assert_beats_at(hiss(x), 500, regular(rate), tolerance=0.08)


def test_a_record_that_is_paced_in_both_chambers_has_its_own_rate(data_home):
    leads = wfdb.rdrecord(str(data_home / "ludb/45"), physical=False).d_signal.T
    assert rhythm(leads, 500)["heart_rate"] == pytest.approx(61, abs=1)


@pytest.mark.parametrize("rate", [40, 110, 160, 220])
@pytest.mark.parametrize("width", [0.028, 0.04])
def test_wide_beats_are_found_once_at_any_rate(rate, width):
    waves = [(1, 0, width), (-0.35, min(0.3, 33 / rate), 0.06)]
    assert_beats_at(hiss(draw(regular(rate), waves, 250)), 250, regular(rate))


@pytest.mark.parametrize("height", [-3, -1, 2])
def test_a_ventricular_beat_without_a_pause_is_found_and_kept(height):
    normal = regular(62)
    early = normal[[7, 20]] + 0.42
    ectopic = draw(early, [(height, 0, 0.033), (-0.6 * height, 0.24, 0.055)], 250)
    x = hiss(draw(normal, NORMAL, 250) + ectopic)
    assert_beats_at(x, 250, np.sort([*normal, *early]))
    assert denoise(x, 250) @ ectopic > 0.93 * x @ ectopic


@pytest.mark.parametrize("fs", [1000, 2000])
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_small_animal_with_ectopic_beats_keeps_its_beats(fs, seed):
    ecg = make_ecg(fs=250, duration=80, rhythm="multifocal_pvc", random_state=seed)
    found = find_beats(add_noise(ecg.signals[0], snr=20, random_state=0), fs)
    assert len(found) == pytest.approx(len(ecg.beats[0]), abs=2)


@pytest.mark.parametrize("level", [0.8, 0.4])
def test_beats_whose_tips_are_missing_are_found_and_timed(level):
    x = hiss(draw(regular(70), NORMAL, 500))
    x[x > level] = np.nan
    assert_beats_at(x, 500, regular(70))
    assert rhythm(x, 500)["heart_rate"] == pytest.approx(70, abs=0.1)


@pytest.mark.parametrize("fill", [np.nan, 0.0])
def test_a_dead_lead_does_not_turn_a_gap_in_the_other_into_a_pause(fill):
    x = hiss(draw(regular(70), NORMAL, 250))
    x[3000:3500] = fill
    row = rhythm(np.array([x, hiss(np.zeros(len(x)))[::-1]]), 250)
    assert row["max_nn"] == pytest.approx(60_000 / 70, abs=5)


@pytest.mark.parametrize("fill", ["zero", "held"])
@pytest.mark.parametrize("seconds", [0.4, 1, 1.6])
def test_a_filled_dropout_is_no_pause(fill, seconds):
    x = hiss(draw(regular(70), NORMAL, 250))
    start = round((regular(70)[12] - 0.2) * 250)
    x[start : start + round(seconds * 250)] = x[start] if fill == "held" else 0
    assert rhythm(x, 250)["max_nn"] == pytest.approx(60_000 / 70, abs=5)


def test_intervals_are_finer_than_the_samples():
    times = regular(117) + np.random.default_rng(0).normal(0, 0.0015, len(regular(117)))
    expected = 1000 * np.sqrt(np.mean(np.diff(times, 2) ** 2))
    assert rhythm(hiss(draw(times, NORMAL, 130)), 130)["rmssd"] == pytest.approx(expected, rel=0.25)


def clipped_hum(fs, hertz, size):
    return np.clip(hiss(size * np.sin(2 * np.pi * hertz * np.arange(20 * fs) / fs), 0.02), -1, 1)


@pytest.mark.parametrize("size", [1.2, 1.5, 3, 30])
@pytest.mark.parametrize(("fs", "hertz"), [(500, 59.96), (250, 50.03), (360, 49.9), (128, 60.02)])
def test_hum_that_saturates_the_amplifier_is_no_heart(fs, hertz, size):
    x = clipped_hum(fs, hertz, size)
    with pytest.warns(UserWarning, match="No beats were found|no QRS complexes"):
        assert not len(find_beats(x, fs))
    assert signal_quality(x, fs) < 0.5


def test_beats_go_on_after_saturating_hum():
    x, times = hiss(draw(regular(70), NORMAL, 500)), regular(70)
    start, stop = (round((times[i] + 0.5) * 500) for i in (8, 18))
    x[start:stop] = 5 * clipped_hum(500, 59.96, 10)[: stop - start]
    assert_beats_at(x, 500, np.delete(times, range(9, 19)))
    assert rhythm(x, 500)["max_nn"] == pytest.approx(60_000 / 70, abs=5)


def test_a_coarse_converter_is_not_taken_for_saturation():
    x = np.round(8 * hiss(draw(regular(70), NORMAL[:2], 500), 0.04)).clip(0)
    assert screen(x[None], 500).usable.all()


@pytest.mark.parametrize("seconds", [0.2, 0.4, 0.5, 0.7, 1, 1.5])
@pytest.mark.parametrize("fs", [250, 1000])
def test_a_moment_of_noise_is_rated_low(seconds, fs):
    noise = np.random.default_rng(0).normal(800, 40, (20, round(seconds * fs)))
    assert signal_quality(noise[:, None], fs).max() < 0.5


GAINS_SHRINK_IT = pytest.mark.xfail(reason="a known limit of the gains: see docs/denoiser.md")


def wrong(cases, kind):
    return sum(each.is_wrong.sum() for each in cases if kind in each.kind)


@pytest.mark.filterwarnings("ignore::UserWarning")  # Some of them fibrillate.
class TestCensus:
    """Records with the kinds of beat that are most easily harmed."""

    def test_ventricular_beats_are_kept(self, data_home):
        assert wrong(census.shrunk_beats(str(data_home / "svdb/805")), "beats") == 0

    @pytest.mark.parametrize(
        "record", ["cudb/cu27", "vfdb/611", pytest.param("cudb/cu21", marks=GAINS_SHRINK_IT)]
    )
    def test_ventricular_runs_are_kept(self, data_home, record):
        assert wrong(census.shrunk_runs(str(data_home / record)), "VT") == 0

    @GAINS_SHRINK_IT
    def test_slow_and_wide_complexes_are_kept(self, data_home):
        x = wfdb.rdrecord(str(data_home / "cudb/cu27")).p_signal[:, 0]
        both = census.band_pass(np.nan_to_num([x, denoise(x, 250)]), 250, 1, 15)
        before, after = both[:, 497 * 250 : 502 * 250]
        assert before @ after > 0.8 * before @ before

    @pytest.mark.parametrize(
        ("record", "most"), [("svdb/857", 8), ("cudb/cu05", 25), ("cudb/cu31", 15)]
    )
    def test_few_beats_are_missed(self, data_home, record, most):
        assert wrong(census.wrong_beats(str(data_home / record)), "Beats missed in") <= most

    @pytest.mark.parametrize(
        ("measure", "record"),
        [(census.shrunk_beats, "svdb/805"), (census.shrunk_runs, "cudb/cu01")],
    )
    def test_it_sees_a_loss(self, data_home, measure, record):
        found = measure(str(data_home / record), 70_000, lambda x, fs: 0.7 * x)
        is_wrong = np.concatenate([cases.is_wrong for cases in found])
        assert is_wrong.all()
        assert len(is_wrong) > 5
