import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

from skemd.datasets import add_noise, fetch_nstdb, make_ecg
from skemd.metrics import ser

FS = 360
CLEAN = make_ecg(3, fs=FS, duration=30, random_state=0).signals * [[1], [5], [0.1]] + 0.7
KINDS = ["white", "fgn", "emg", "mains", "wander", "composite"]


def noise(kind, clean=CLEAN, **options):
    options = {"fs": FS, "random_state": 0, "download": False, **options}
    return add_noise(clean, kind, **options) - clean


@given(st.sampled_from(KINDS), st.floats(-20, 40), st.sampled_from([1e-12, 1, 1e12]))
def test_snr_is_exact_in_every_row_and_unit(kind, snr, unit):
    clean = unit * CLEAN
    ratio = clean.var(1) / noise(kind, clean, snr=snr).var(1)
    assert_allclose(10 * np.log10(ratio), snr, atol=1e-8)
    ratio = (clean**2).mean(1) / (noise(kind, clean, snr=snr, remove_mean=False) ** 2).mean(1)
    assert_allclose(10 * np.log10(ratio), snr, atol=1e-8)


@pytest.mark.parametrize("remove_mean", [True, False])
def test_snr_agrees_with_ser(remove_mean):
    noisy = add_noise(CLEAN, snr=5, remove_mean=remove_mean)
    assert ser(CLEAN, noisy, remove_mean=remove_mean) == pytest.approx(5)


@pytest.mark.parametrize(
    ("kind", "rms"),
    [
        ("emg", 1 / 8),
        ("mains", 1 / 4 / 2**0.5),
        ("wander", 1 / 2**0.5),
        ("composite", (1 / 256 + 1 / 128 + 1 / 2) ** 0.5),
    ],
)
def test_shares_follow_chang(kind, rms):
    assert_allclose(noise(kind, share=0.25).std(1), 0.25 * rms * np.ptp(CLEAN, axis=1), rtol=0.02)


@pytest.mark.parametrize(
    ("kind", "frequency", "expected"),
    [("mains", None, 50), ("mains", 60, 60), ("wander", None, 0.333), ("wander", 0.2, 0.2)],
)
def test_sinusoids_have_their_frequency(kind, frequency, expected):
    frequencies, power = signal.periodogram(noise(kind, snr=0, frequency=frequency)[0], FS)
    assert frequencies[power.argmax()] == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("hurst", [0.2, 0.5, 0.8])
@pytest.mark.filterwarnings("ignore:signals has shape")  # All ramps are alike.
def test_fgn_has_the_covariance_of_the_theory(hurst):
    ramps = np.tile(np.linspace(0, 8, 257), (600, 1))
    draws = noise("fgn", ramps, share=1, hurst=hurst)
    for lag in (0, 1, 5):
        power = 2 * hurst
        theory = (abs(lag + 1) ** power - 2 * lag**power + abs(lag - 1) ** power) / 2
        assert np.mean(draws[:, lag:] * draws[:, : 257 - lag]) == pytest.approx(theory, abs=0.03)


def test_one_seed_gives_independent_rows_and_kinds_unrelated_to_numpys_stream():
    draws = [*noise("white", snr=0), noise("emg", snr=0)[0]]
    draws.append(np.random.default_rng(0).standard_normal(CLEAN.shape[1]))
    assert_allclose(np.corrcoef(draws), np.eye(5), atol=0.05)
    assert_array_equal(noise("white", snr=0)[:2], noise("white", CLEAN[:2], snr=0))


def test_shapes_and_types():
    for clean in (CLEAN[0], CLEAN[None], CLEAN.astype("f4")):
        noisy = add_noise(clean, snr=5)
        assert (noisy.shape, noisy.dtype) == (clean.shape, clean.dtype)
    extremes = np.array([-32768, 32767] * 50, dtype=np.int16)
    assert noise("white", extremes, snr=20).std() == pytest.approx(3276.75)


def test_given_noise_is_scaled():
    own = np.sin(np.arange(CLEAN.shape[1]))
    assert_allclose(np.ptp(noise(own, share=0.5), axis=1), 0.5 * np.ptp(CLEAN, axis=1))
    assert np.corrcoef(noise(own, snr=3)[1], own)[0, 1] == pytest.approx(1)


@pytest.mark.parametrize("level", [{"snr": 5}, {"share": 1}])
def test_a_flat_row_is_reported(level):
    with pytest.warns(UserWarning, match="1 row"):
        added = noise("white", np.array([CLEAN[0], np.full(CLEAN.shape[1], 0.1)]), **level)
    assert added.any(axis=1).tolist() == [True, False]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either snr"),
        ({"snr": 5, "share": 1}, "not both"),
        ({"snr": np.nan}, "'snr'"),
        ({"share": -1}, "'share'"),
        ({"snr": 5, "kind": "pink"}, "'kind'"),
        ({"snr": 5, "kind": np.ones(7)}, "shape"),
        ({"snr": 5, "kind": "mains"}, "fs=360"),
        ({"snr": 5, "kind": "bw"}, "fs=360"),
        ({"snr": 5, "kind": "mains", "fs": 90}, "cannot be sampled"),
        ({"snr": 5, "hurst": 1}, "'hurst'"),
    ],
)
def test_bad_requests(options, message):
    with pytest.raises(ValueError, match=message):
        add_noise(CLEAN, download=False, **options)


@pytest.mark.parametrize("kind", ["bw", "em", "ma"])
def test_recorded_noise_is_a_stretch_of_its_record(data_home, kind):
    added = noise(kind, snr=6)[0]
    assert CLEAN[0].var() / added.var() == pytest.approx(10**0.6)
    matches = []
    for channel in fetch_nstdb(kind, duration=None, lead=None, download=False).signals[0]:
        at = signal.correlate(np.sign(np.diff(channel)), np.sign(np.diff(added)), "valid").argmax()
        matches.append(np.corrcoef(channel[at : at + added.size], added)[0, 1])
    assert max(matches) == pytest.approx(1)


def test_recorded_noise_keeps_its_speed_at_other_rates_and_outlasts_its_record(data_home):
    def median_frequency(fs, seconds):
        added = noise("em", np.sin(np.arange(round(fs * seconds))), snr=0, fs=fs)
        frequencies, power = signal.welch(added, fs, nperseg=round(20 * fs))
        return np.interp(0.5, power.cumsum() / power.sum(), frequencies)

    assert median_frequency(130.5, 4000) == pytest.approx(median_frequency(360, 1800), rel=0.25)


def test_unequal_recordings_each_get_their_own_noise_at_the_level():
    tone = np.sin(np.arange(900) / 9)
    clean = [tone, tone[:500], np.array([tone[:700], tone[:700]])]
    noisy = add_noise(clean, snr=6, random_state=0)
    noises = [after - before for after, before in zip(noisy, clean, strict=True)]
    for noise, rows in zip(noises, clean, strict=True):
        np.testing.assert_allclose(rows.var(axis=-1) / noise.var(axis=-1), 10**0.6)
    assert abs(np.corrcoef(noises[0][:500], noises[1])[0, 1]) < 0.2


def test_a_blend_has_its_kinds_in_their_shares_of_the_power():
    clean = make_ecg(2, fs=360, duration=30, random_state=0).signals
    noise = add_noise(clean, {"mains": 3, "white": 1}, snr=4, fs=360, random_state=0) - clean
    power = np.abs(np.fft.rfft(noise)) ** 2
    np.testing.assert_allclose(power[:, 30 * 50] / power.sum(axis=1), 0.75, atol=0.02)
    np.testing.assert_allclose(clean.var(axis=1) / noise.var(axis=1), 10**0.4)
    with pytest.raises(ValueError, match="positive shares"):
        add_noise(clean, {"white": 0}, snr=4)


@pytest.mark.parametrize("kind", ["white", "fgn", "composite"])
def test_a_recordings_noise_does_not_depend_on_the_length_of_the_others(kind):
    x = make_ecg(fs=360, random_state=0).signals[0]
    first, second = (
        add_noise([x[:500], x[:n]], kind, snr=5, fs=360, random_state=0) for n in (600, 3600)
    )
    np.testing.assert_array_equal(first[0], second[0])
