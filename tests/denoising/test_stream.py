import copy
import itertools
import pickle
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.exceptions import NotFittedError
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import make_pipeline

from skemd import (
    EEMD,
    EMD,
    MEMD,
    ButterworthFilter,
    DenoiserStream,
    ECGDenoiser,
    ModeThresholder,
    Reconstructor,
    WaveletDenoiser,
    WienerFilter,
    Windowed,
    denoise,
)
from skemd._utils.warnings import hold_warnings, warn_caller
from skemd.datasets import add_noise, fetch_mitdb, make_ecg
from skemd.metrics import ser
from skemd.recipes import eemd_garrote, eemd_partial

FS = 200
CLEAN = make_ecg(fs=FS, duration=12, random_state=0).signals[0]
NOISY = add_noise(CLEAN, snr=5, random_state=0)


class Apply(TransformerMixin, BaseEstimator):
    """A user's own step, which is quick and whose result is known."""

    def __init__(self, function=np.negative):
        self.function = function

    def fit(self, X, y=None):
        self.n_features_in_ = X.shape[-1]
        return self

    def transform(self, X):
        assert X.shape[-1] == self.n_features_in_
        assert np.isfinite(X).all()
        return self.function(X)


def remove_mean(X):
    return X - X.mean()


def play(stream, x, cuts=()):
    pieces = [stream.push(chunk) for chunk in np.split(x, sorted(cuts), axis=-1)]
    return np.concatenate([*pieces, stream.flush()], axis=-1)


def replay(x, cuts=(), fs=FS, **options):
    return play(DenoiserStream(fs=fs, **options), x, cuts)


def score(clean, cleaned):
    return ser(clean, cleaned, remove_mean=True)


@pytest.fixture(scope="module")
def expected():
    return replay(NOISY[:1400])


@given(
    st.lists(st.integers(0, 1500), max_size=30),
    st.integers(0, 1500),
    st.floats(0.1, 8),
    st.floats(0.5, 6),
    st.sampled_from([(), (1,), (3,)]),
)
def test_every_sample_comes_out_once_however_it_is_cut(cuts, n_times, delay, window, leads):
    x = np.random.default_rng(n_times).normal(size=(*leads, n_times))
    x[..., 300:303] = x[..., 700:900] = np.nan
    options = {"fs": 100, "delay": delay, "window": window}
    if n_times or leads:
        assert_array_equal(replay(x, cuts, denoiser=Apply(), **options), -x)
    stream = DenoiserStream(denoiser=Apply(remove_mean), **options)
    assert_array_equal(play(copy.deepcopy(stream), x, cuts), play(stream, x))


@given(st.lists(st.integers(0, 1400), max_size=30))
def test_the_default_denoiser_does_not_depend_on_the_chunks(expected, cuts):
    assert_array_equal(replay(NOISY[:1400], cuts), expected)


@pytest.mark.parametrize(("fs", "delay"), [(360, 0.5), (128.5, 0.13), (50, 0.04), (100, 7)])
def test_no_sample_waits_longer_than_the_delay_after_five_seconds(fs, delay):
    stream = DenoiserStream(fs=fs, delay=delay, denoiser=Apply())
    n_out = np.cumsum([len(stream.push([1.0])) for _ in range(round(12 * fs))])
    n_held = np.arange(1, len(n_out) + 1) - n_out
    first = round(max(5, delay) * fs) - 1
    assert n_out[first - 1] == 0
    assert n_held[first:].max() < delay * fs


def test_a_level_that_differs_from_run_to_run_leaves_no_step():
    levels = itertools.cycle([0, 1])
    out = replay(np.zeros(2000), denoiser=Apply(lambda X: X + next(levels)))
    assert np.ptp(out) > 0.99
    assert np.abs(np.diff(out)).max() < 2 / (0.05 * FS)  # It is spread over 50 ms.


def test_the_start_is_as_good_as_the_rest_and_has_no_step():
    x = NOISY + 100 + np.sin(2 * np.pi * 0.2 * np.arange(len(NOISY)) / FS)
    errors = replay(x) - CLEAN
    start, rest = errors[: 2 * FS], errors[6 * FS :]
    assert np.sqrt(np.mean(start**2)) < 1.5 * np.sqrt(np.mean(rest**2))
    assert np.abs(errors).max() < 0.3


def test_it_is_within_one_db_of_the_whole_recording(data_home):
    window = {"start": 300, "duration": 40, "n_windows": 1, "band": (0.5, None)}
    clean, losses = fetch_mitdb([100, 103, 113], **window, data_home=data_home).signals, []
    for kind in ("white", "ma", "em", "bw"):
        noisy = add_noise(clean, kind, snr=5, fs=360, span=(0.5, 1), random_state=0)
        for reference, x in zip(clean, noisy, strict=True):
            losses.append(score(reference, denoise(x, 360)) - score(reference, replay(x, fs=360)))
    assert np.mean(losses) < 1


def test_a_pause_stays_empty_and_a_first_ectopic_beat_stays():
    options = {"fs": FS, "duration": 16, "heart_rate": 60, "random_state": 0}
    plain = make_ecg(**options).signals[0]
    heart = make_ecg(**options, dropped_at=[8.5, 9.5], pvc_at=13.5)
    clean, pvc = heart.signals[0], heart.beats[0][heart.labels[0] == "V"][0]
    out = replay(add_noise(clean, snr=10, random_state=0))
    lost, around = (plain - clean)[: 11 * FS], slice(pvc - 30, pvc + 30)
    assert abs((out - clean)[: 11 * FS] @ lost) < 0.1 * lost @ lost
    assert np.ptp(out[around]) == pytest.approx(np.ptp(clean[around]), rel=0.1)


@pytest.mark.parametrize("n_times", [1, 2, 7, 100, 999])
def test_a_stream_that_ends_before_it_warms_up_is_cleaned_whole(n_times):
    assert_allclose(replay(NOISY[:n_times], [3]), denoise(NOISY[:n_times], FS), atol=1e-12)
    for denoiser in (eemd_garrote(n_trials=2), ButterworthFilter(fs=FS)):
        assert np.isfinite(replay(NOISY[:n_times], denoiser=denoiser)).sum() == n_times


def test_leads_keep_their_relation_and_their_gaps():
    first, second = add_noise(CLEAN * np.array([[1], [0.6]]), snr=10, random_state=0)
    x = np.array([first, second, second - first])
    x[:, 1500:1600] = x[0, 1900:1950] = np.nan
    out = replay(x, range(0, 2400, 33), delay=1)
    assert_array_equal(np.isnan(out), np.isnan(x))
    assert np.nanmax(np.abs(out[2] + out[0] - out[1])) < 1e-6
    assert np.nanstd(out[0] - CLEAN) < np.nanstd(x[0] - CLEAN) / 1.5


@pytest.mark.parametrize("fill", [np.nan, 0.0, 50.0])
def test_it_recovers_silently_from_windows_without_a_signal(fill):
    x = np.concatenate([np.full(8 * FS, fill), NOISY[: 8 * FS]])
    out = replay(x, window=6)
    assert_array_equal(np.isnan(out), np.isnan(x))
    assert score(CLEAN[2 * FS : 8 * FS], out[10 * FS :]) > 10


@pytest.mark.parametrize(("fs", "made_at", "window"), [(2000, 250, 3), (8000, 8000, 20)])
def test_a_mouse_and_a_high_rate(fs, made_at, window):
    clean = make_ecg(fs=made_at, duration=6 * fs / made_at, random_state=0).signals[0]
    x = add_noise(clean, snr=5, random_state=0)
    assert score(clean, replay(x, fs=fs, window=window)) > score(clean, denoise(x, fs)) - 1.5


def learner(n_times):
    return WienerFilter(order=20).fit(NOISY[None, :n_times], CLEAN[None, :n_times])


@pytest.mark.parametrize(
    "denoiser",
    [
        ECGDenoiser(fs=FS, strength=2),
        ECGDenoiser(fs=FS, decomposer=EMD()),
        eemd_garrote(n_trials=8),
        WaveletDenoiser().fit(NOISY[None, :300]),
        Windowed(WaveletDenoiser(), fs=FS, window=4),
        make_pipeline(
            MEMD(n_directions=8, random_state=0), ModeThresholder(scale=0.3), Reconstructor()
        ),
        make_pipeline(Apply(), ButterworthFilter(fs=FS, lowpass=25), Apply()),
        make_pipeline(FrozenEstimator(learner(700)), ButterworthFilter(fs=FS)),
        FrozenEstimator(make_pipeline(Apply(), WaveletDenoiser(), Apply()).fit(NOISY[None, :300])),
        FrozenEstimator(make_pipeline(Apply(), WaveletDenoiser(), Apply()).fit(NOISY[None])),
        eemd_partial(n_trials=4, random_state=0).fit(NOISY[None], CLEAN[None]),
        FrozenEstimator(learner(2400)),
        learner(700),
    ],
    ids=lambda denoiser: type(denoiser).__name__,
)
def test_it_takes_any_denoiser(denoiser):
    clean = CLEAN[:1600] * np.array([[1], [-2]])
    x = add_noise(clean, snr=5, random_state=1)
    x[:, 1150:1152] = x[:, 1300:1400] = np.nan
    with config_context(transform_output="pandas"):
        out = replay(x, [700], delay=1, denoiser=denoiser)
    assert_array_equal(np.isnan(out), np.isnan(x))
    assert (np.nanstd(out - clean, axis=1) < 0.85 * np.nanstd(x - clean, axis=1)).all()


@pytest.mark.parametrize("extra", [[], [Apply()]], ids=["ours", "mixed"])
def test_the_seed_is_drawn_once_and_the_users_denoiser_is_left_alone(extra):
    denoiser = make_pipeline(EEMD(n_trials=2), ModeThresholder(), Reconstructor(), *extra)
    stream, other = (DenoiserStream(fs=FS, delay=2, denoiser=denoiser) for _ in range(2))
    assert denoiser[0].random_state is None
    assert not hasattr(denoiser[0], "n_features_in_")
    first = play(stream, NOISY[:1400])
    denoiser.set_params(modethresholder__scale=0)
    stream.reset()
    assert_array_equal(play(stream, NOISY[:1400], [5, 1111]), first)
    assert not np.array_equal(play(other, NOISY[:1400]), first)


def test_types_of_samples_and_of_the_rate(expected):
    x = NOISY[:1400]
    single = replay(x.astype(np.float32), [0, 10, 1200], fs=np.uint8(FS))
    assert single.dtype == np.float32
    assert_allclose(single, expected, atol=1e-3)
    counts = (x * 15_000).astype(np.int16)
    assert_array_equal(replay(counts), replay(counts.astype(float)))
    masked = np.ma.masked_greater(counts, 12_000)
    assert_array_equal(replay(masked, [99]), replay(masked.astype(float).filled(np.nan)))


def test_the_caller_may_reuse_what_it_gives_and_gets(expected):
    stream, buffer, pieces = DenoiserStream(fs=FS), np.empty(40), []
    for chunk in np.split(NOISY[:1400], 35):
        buffer[:] = chunk
        ready = stream.push(buffer)
        assert_array_equal(buffer, chunk)
        pieces.append(ready.copy())
        ready[:] = buffer[:] = 1e6
    assert_array_equal(np.concatenate([*pieces, stream.flush()]), expected)


def test_empty_chunks_lists_and_series():
    stream = DenoiserStream(fs=FS, denoiser=Apply())
    assert stream.push([]).shape == (0,)
    assert stream.push([[1, 2], [3, 4]]).shape == stream.push([]).shape == (2, 0)
    assert_array_equal(stream.flush(), [[-1, -2], [-3, -4]])
    stream.reset()
    stream.push(pd.Series([1, 2]))
    assert_array_equal(stream.flush(), [-1, -2])
    stream.reset()
    assert stream.flush().shape == (0,)


def test_flush_ends_the_signal_and_reset_starts_another(expected):
    stream = DenoiserStream(fs=FS)
    play(stream, np.array([CLEAN[:1100]] * 2))
    assert stream.flush().shape == (2, 0)
    with pytest.raises(ValueError, match=r"flushed. Call reset\(\)"):
        stream.push(np.zeros((2, 5)))
    stream.reset()
    assert_array_equal(play(stream, NOISY[:1400]), expected)


@pytest.mark.parametrize("cut", [0, 500, 1130])
def test_it_can_be_saved_in_mid_stream(expected, cut):
    stream = DenoiserStream(fs=FS)
    start = stream.push(NOISY[:cut])
    rest = play(pickle.loads(pickle.dumps(stream)), NOISY[cut:1400])
    assert_array_equal(np.concatenate([start, rest]), expected)


@pytest.mark.parametrize(
    ("chunk", "message"),
    [
        (np.ones((2, 50)), r"shape \(2, 50\), but this stream's chunks have shape \(n_times,\)"),
        (np.ones((50, 1)), "with time last"),
        (np.ones((2, 0)), "with time last"),
        (np.ones((1, 1, 50)), "one record at a time"),
        (np.append(np.ones(100), np.inf), "inf, first at index .100,.*NaN"),
        ([[1, 2], [3]], "differ in length"),
        (["a"], "only samples"),
        (np.ones(3, complex), "Complex"),
        (None, "array of samples"),
        (0.5, "array of samples"),
    ],
)
def test_a_bad_chunk_is_refused_and_changes_nothing(expected, chunk, message):
    stream = DenoiserStream(fs=FS)
    start = stream.push(NOISY[:1130])
    with pytest.raises(ValueError, match=message):
        stream.push(chunk)
    assert_array_equal(np.concatenate([start, play(stream, NOISY[1130:1400])]), expected)


def test_a_first_chunk_with_time_down_the_columns_is_refused():
    stream = DenoiserStream(fs=FS, denoiser=Apply())
    for chunk in (np.ones((40, 2)), pd.DataFrame({"I": [1, 2, 3], "II": [1, 2, 3]})):
        with pytest.raises(ValueError, match=r"pass chunk\.T"):
            stream.push(chunk)
    stream.push(np.empty((40, 0)))
    assert play(stream, np.ones((40, 2))).shape == (40, 2)


def test_a_failing_denoiser_changes_nothing():
    def fragile(X):
        if (X == 1e6).any():
            raise KeyboardInterrupt
        return remove_mean(X)

    stream = DenoiserStream(fs=FS, denoiser=Apply(fragile))
    start = stream.push(NOISY[:1130])
    with pytest.raises(KeyboardInterrupt):
        stream.push(np.concatenate([np.ones(300), np.full(300, 1e6)]))
    whole = np.concatenate([start, play(stream, NOISY[1130:])])
    assert_array_equal(whole, replay(NOISY, denoiser=Apply(fragile)))


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"fs": None}, ValueError, "'fs' parameter of DenoiserStream"),
        ({"fs": 0.36, "delay": 10}, ValueError, "too low for an ECG"),
        ({"delay": 500}, ValueError, "'delay'.*seconds"),
        ({"delay": 0}, ValueError, "'delay'.*above 0"),
        ({"delay": 0.005}, ValueError, "fewer than two samples"),
        ({"window": -1}, ValueError, "'window'"),
        ({"denoiser": "emd"}, ValueError, "'denoiser'"),
        ({"denoiser": ECGDenoiser(fs=360)}, ValueError, "same rate"),
        ({"denoiser": EMD()}, ValueError, "end the pipeline with a Reconstructor"),
        ({"denoiser": WienerFilter()}, NotFittedError, "learns from clean signals.*Fit it first"),
    ],
)
def test_bad_settings_are_refused_at_once(options, error, message):
    with pytest.raises(error, match=message):
        DenoiserStream(**{"fs": FS, **options})


@pytest.mark.parametrize("seconds", [4, 16])
def test_a_signal_that_is_no_ecg_gets_one_warning_at_the_users_line(seconds):
    noise = np.random.default_rng(0).normal(size=seconds * FS)
    with pytest.warns(UserWarning, match="No clear heartbeat") as caught:
        replay(noise, range(0, len(noise), 40))
    assert [warning.filename for warning in caught] == [__file__]


def test_a_warning_does_not_wait_for_the_flush():
    with pytest.warns(UserWarning, match="No clear heartbeat"):
        DenoiserStream(fs=FS, delay=1).push(np.random.default_rng(0).normal(size=11 * FS))


def test_an_argument_without_effect_is_reported_once():
    denoiser = ButterworthFilter(fs=FS, highpass=None, lowpass=None, order=7)
    with pytest.warns(UserWarning, match="order=7 has no effect") as caught:
        replay(NOISY, denoiser=denoiser)
    assert len(caught) == 1


def test_holding_warnings_leaves_other_threads_alone():
    with warnings.catch_warnings(record=True) as caught, ThreadPoolExecutor(1) as pool:
        warnings.simplefilter("always")
        with hold_warnings() as held:
            warn_caller("here")
            pool.submit(warn_caller, "there").result()
        warn_caller("after")
    assert held == [("here", UserWarning)]
    assert [str(warning.message) for warning in caught] == ["there", "after"]


def test_it_keeps_no_more_than_a_window():
    stream = DenoiserStream(fs=FS, delay=20, window=40, denoiser=Apply())
    stream.push(np.ones(3600 * FS))
    kept = [part for part in stream._state if isinstance(part, np.ndarray)]
    assert sum((part if part.base is None else part.base).size for part in kept) < 80 * FS


LATE_FAULTS = """
import gc, pickle, sys
import numpy as np
from numba.core.dispatcher import Dispatcher
from skemd.datasets import add_noise, make_ecg

def count():
    return sum(len(each.signatures) for each in gc.get_objects() if type(each) in kinds)

stream, fs, n_leads, hum = pickle.load(sys.stdin.buffer)
kinds = Dispatcher.__subclasses__()
before = count()
x = make_ecg(fs=fs, duration=40, random_state=0).signals[[0] * n_leads]
x = add_noise(x, snr=20, random_state=0)
at = lambda start, stop: slice(int(start * fs), int(stop * fs))
x[:, at(7, 8)] = x[0, at(9, 9.1)] = np.nan
x[:, at(10, 20)] += np.sin(2 * np.pi * hum / fs * np.arange(10 * fs))
x[:, int(13 * fs)] += 30
x[:, at(15, 17)] = 9
x[:, at(18, 40)] += 20
x[:, at(22, 29)] = np.nan
x[:, at(32, 40)] = make_ecg(fs=fs / 4, duration=32, random_state=0).signals
stream.push(x.astype(np.float32))
stream.flush()
assert 0 < before == count(), (before, count())
"""


@pytest.mark.parametrize(
    ("fs", "n_leads", "hum", "denoiser"),
    [
        (360, 1, 50, None),
        (1000, 3, 60, None),
        (100, 1, 60, None),
        (250, 1, 16.7, ECGDenoiser(fs=250).set_params(mains__frequency=16.7)),
        (200, 2, 50, eemd_garrote(n_trials=3)),
    ],
)
def test_nothing_compiles_when_faults_arrive_late(fs, n_leads, hum, denoiser):
    # In a new process, where loading the stream must compile as much as making it does.
    stream = DenoiserStream(fs=fs, delay=2.5, window=6, denoiser=denoiser)
    given = pickle.dumps((stream, fs, n_leads, hum))
    subprocess.run([sys.executable, "-c", LATE_FAULTS], input=given, check=True)


@pytest.mark.parametrize("shape", [(10, 1), (4, 1), (16, 3)])
def test_small_chunks_with_time_down_the_rows_get_a_warning(shape):
    ecg = make_ecg(shape[1], fs=250, duration=8, random_state=0).signals
    stream = DenoiserStream(fs=250)
    with pytest.warns(UserWarning, match="push chunk.T"):
        [
            stream.push(chunk)
            for chunk in add_noise(ecg, snr=25, random_state=0).T.reshape(-1, *shape)
        ]


@pytest.mark.parametrize("scales", [np.ones(12), np.linspace(-1, 2, 12)])
def test_twelve_leads_may_come_a_sample_at_a_time(scales):
    leads = scales[:, None] * make_ecg(fs=250, duration=6, random_state=0).signals
    stream = DenoiserStream(fs=250)
    assert sum(stream.push(sample[:, None]).shape[1] for sample in leads.T) > 5 * 250
