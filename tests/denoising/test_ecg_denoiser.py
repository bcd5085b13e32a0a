import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.utils.estimator_checks import parametrize_with_checks

import skemd
from skemd import ECGDenoiser
from skemd.datasets import add_noise, fetch_mitdb, make_ecg
from skemd.metrics import ser, ser_scorer
from tests.contract import check_alone

ECG = make_ecg(4, fs=360, random_state=0).signals
WHITE = add_noise(ECG, snr=5, random_state=0)
MIXED = add_noise(ECG, "composite", share=0.5, fs=360, random_state=0)


def clean(X, fs=360, **params):
    return ECGDenoiser(fs=fs, **params).fit_transform(X)


@parametrize_with_checks([ECGDenoiser(fs=360)])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore:No clear heartbeat")  # Some of the values are wrong on purpose.
def test_parameters():
    changes = {
        "fs": 250,
        "strength": 2,
        "mains": False,
        "decomposer": skemd.WaveletDecomposer(),
        "thresholder": skemd.ModeThresholder(),
        "reconstructor": FunctionTransformer(np.mean, kw_args={"axis": 1}),
        "baseline": False,
        "heart_rate": 400,
        "share_beats": False,
    }
    record = np.stack([MIXED[:1], WHITE[:1]], axis=1)
    check_alone(ECGDenoiser(fs=360), record, changes=changes, no_effect=["n_jobs", "verbose"])


def test_every_listed_parameter_of_a_default_step_can_be_tuned():
    denoiser, changes = (
        ECGDenoiser(fs=360),
        {
            "mains__frequency": 60,
            "mains__n_harmonics": 1,
            "decomposer__wavelet": "db2",
            "decomposer__max_imfs": 2,
            "thresholder__scale": 2,
            "thresholder__borrow": False,
            "thresholder__passthrough": skemd.RangeSelector(k=2),
            "baseline__tolerance": 50,
            "baseline__level": "mean",
        },
    )
    assert {key for key in denoiser.get_params() if "__" in key} == set(changes)
    assert vars(clone(denoiser).set_params(**denoiser.get_params())) == vars(denoiser)
    noisy = add_noise(MIXED[:1], "mains", frequency=100, snr=10, fs=360, random_state=0)
    for key, value in changes.items():
        tuned = clone(denoiser).set_params(**{key: value})
        assert not np.allclose(tuned.fit_transform(noisy), clean(noisy), atol=1e-4), key


def test_a_nested_parameter_does_not_freeze_the_rate():
    tuned = ECGDenoiser(fs=100).set_params(thresholder__scale=2, decomposer__wavelet="haar")
    tuned = clone(tuned.set_params(mains__n_harmonics=2, baseline__tolerance=0.25)).set_params(
        fs=360
    )
    np.testing.assert_array_equal(tuned.fit_transform(WHITE), clean(WHITE, strength=2))


@pytest.mark.parametrize(
    ("name", "equal"),
    [
        ("decomposer__wavelet", "".join(["ha", "ar"])),
        ("decomposer__wavelet", np.str_("haar")),
        ("thresholder__scale", 1),
        ("baseline__tolerance", float("0.25")),
    ],
)
def test_a_value_that_equals_the_default_changes_nothing(name, equal):
    assert vars(ECGDenoiser(fs=360).set_params(**{name: equal})) == vars(ECGDenoiser(fs=360))


def test_a_subclass_runs_apart_only_if_it_computes_something_else():
    class Renamed(skemd.BaselineRemover):
        pass

    class Doubling(skemd.BaselineRemover):
        def transform(self, X):
            return 2 * super().transform(X)

    np.testing.assert_array_equal(clean(WHITE, baseline=Renamed(fs=360)), clean(WHITE))
    assert clean(WHITE, baseline=Doubling(fs=360)).std() > 1.9 * clean(WHITE).std()


def test_a_subclass_with_its_own_way_of_shrinking_is_run():
    class Keeping(skemd.NonLocalThresholder):
        def _shrink(self, modes):
            pass

    cleaned = clean(WHITE, thresholder=Keeping(fs=360), mains=False, baseline=False)
    np.testing.assert_allclose(cleaned, WHITE, atol=1e-9)


def test_the_pipeline_needs_a_fit_and_takes_what_the_denoiser_took():
    assert not hasattr(ECGDenoiser(fs=360), "pipeline_")
    recordings = [WHITE[0], WHITE[1, :2000]]
    cleaned = ECGDenoiser(fs=360).fit(recordings).pipeline_.transform(recordings)
    assert ser(ECG[1, :2000], cleaned[1], remove_mean=True) > 15


@pytest.mark.parametrize("first", ["heart_rate", "thresholder__heart_rate"])
def test_a_second_heart_rate_is_reported(first):
    denoiser = ECGDenoiser(fs=360).set_params(**{first: 70}, baseline__heart_rate=400)
    with pytest.warns(UserWarning, match="baseline__heart_rate=400 has no effect"):
        denoiser.fit(WHITE)


def test_a_search_needs_no_scoring():
    search = GridSearchCV(ECGDenoiser(fs=360), {"strength": [0, 1]}, cv=2).fit(WHITE, ECG + 3)
    assert search.best_params_ == {"strength": 1}
    assert search.best_score_ > 19


def test_a_multivariate_decomposer_gets_whole_records():
    record = np.stack([WHITE[:1], MIXED[:1]], axis=1)
    cleaned = clean(record, decomposer=skemd.MEMD(n_directions=8, max_imfs=7))
    assert ser(ECG[[0, 0]], cleaned[0]) > 12


def test_it_agrees_with_the_pipeline_of_its_public_steps():
    steps = make_pipeline(
        skemd.MainsCanceller(fs=360),
        skemd.WaveletDecomposer(wavelet="haar", max_imfs=7),
        skemd.NonLocalThresholder(fs=360, scale=1.5),
        skemd.Reconstructor(),
        skemd.BaselineRemover(fs=360),
    )
    denoiser = ECGDenoiser(fs=360, strength=1.5).fit(WHITE)
    np.testing.assert_array_equal(denoiser.pipeline_.transform(WHITE), steps.fit_transform(WHITE))
    # Equal bits would need each step to screen the signal and find the beats again, which takes
    # three times as long. At 30 dB, the difference is a tenth of the power of the remaining error.
    assert ser(steps.transform(WHITE), denoiser.transform(WHITE)) > 30


def test_a_search_reaches_the_parameters_of_default_steps():
    grid = {"thresholder__borrow": [False, True], "decomposer__wavelet": ["db2"]}
    search = GridSearchCV(ECGDenoiser(fs=360), grid, scoring=ser_scorer, cv=2).fit(WHITE, ECG)
    assert search.best_params_["thresholder__borrow"]
    assert search.best_estimator_.pipeline_["decompose"].wavelet == "db2"


def test_a_step_that_learns_gets_the_clean_signals():
    denoiser = ECGDenoiser(fs=360, reconstructor=skemd.WeightedReconstructor())
    assert ser(ECG, denoiser.fit_transform(WHITE, ECG), remove_mean=True) > 18
    with pytest.raises(ValueError, match="FrozenEstimator"):
        denoiser.fit(WHITE, [0, 1, 0, 1])


def test_the_steps_that_are_given_stay_as_they_were():
    thresholder = skemd.NonLocalThresholder(fs=360)
    clean(WHITE[:1], thresholder=thresholder, strength=2)
    assert vars(thresholder) == vars(skemd.NonLocalThresholder(fs=360))


@pytest.mark.parametrize(
    ("params", "message"),
    [
        ({"fs": 0.36}, "in Hz"),
        ({"mains": skemd.MainsCanceller(fs=250)}, "mains__fs"),
        ({"thresholder": skemd.RangeSelector(), "strength": 2}, "no such parameter"),
        ({"decomposer": skemd.EMD}, "decomposer"),
        ({"baseline": False, "baseline__tolerance": 0}, "baseline=True"),
    ],
)
def test_settings_that_conflict_are_refused(params, message):
    with pytest.raises(ValueError, match=message):
        ECGDenoiser(fs=360).set_params(**params).fit(WHITE)


def test_more_strength_removes_more():
    removed = [np.std(WHITE - clean(WHITE, strength=s), axis=1).mean() for s in (0, 0.5, 1, 4)]
    assert removed[0] < 1e-6
    assert (np.diff(removed) > 0).all()


def test_without_baseline_removal_the_wander_and_offset_stay():
    wandering = add_noise(ECG, "wander", snr=0, fs=360, random_state=0) + 5
    cleaned = clean(wandering + WHITE - ECG, baseline=False)
    assert np.sqrt(np.mean((cleaned - wandering) ** 2)) < 0.15 * ECG.std()


@pytest.mark.parametrize("fs", [100, 128.5, 250, 499.7, 1000, 2000])
def test_any_rate(fs):
    ecg = make_ecg(fs=fs, random_state=0).signals
    noisy = add_noise(ecg, snr=10, random_state=0)
    for kind in ("mains", "wander"):
        noisy += add_noise(ecg, kind, snr=3, fs=fs, random_state=0) - ecg
    assert ser(ecg, clean(noisy, fs), remove_mean=True) > 17
    assert ser(ecg, clean(ecg, fs)) > 60


def test_a_single_beat():
    beat = ECG[:, :300]
    assert ser(beat, clean(add_noise(beat, snr=10, random_state=0)), remove_mean=True) > 16


def test_unrelated_rows_are_cleaned_on_their_own():
    together = clean(MIXED.reshape(2, 2, -1)).reshape(4, -1)
    np.testing.assert_array_equal(together[2], clean(MIXED[2:3])[0])


@pytest.mark.parametrize("factor", [1e-200, 1e-3, -1, 1e200])
def test_units_and_polarity_do_not_matter(factor):
    np.testing.assert_allclose(clean(factor * MIXED[:1]) / factor, clean(MIXED[:1]), atol=1e-8)


@pytest.mark.filterwarnings("ignore:No clear heartbeat")
@given(
    n_times=st.integers(1, 1500),
    fs=st.floats(50, 2000),
    kind=st.sampled_from(["noise", "walk", "spikes", "steps", "constant", "square"]),
    seed=st.integers(0, 99),
)
def test_awkward_rows_stay_finite_and_within_bounds(n_times, fs, kind, seed):
    noise = np.random.default_rng(seed).normal(size=n_times)
    row = {
        "noise": noise,
        "walk": noise.cumsum(),
        "spikes": 1.0 * (noise > 2.5),
        "steps": 1.0 * (noise > 2.5).cumsum(),
        "constant": np.full(n_times, noise[0]),
        "square": 1.0 * (np.arange(n_times) // (seed + 1) % 2),
    }[kind]
    assert np.abs(clean(row[None], fs)).max() <= 3 * np.abs(row).max()


@pytest.mark.parametrize(
    ("kind", "snr", "floor"),
    [("white", 5, 16.5), ("bw", 0, 16), ("ma", 5, 14), ("em", 5, 10), ("mains", 5, 30)],
)
def test_quality_on_real_records(data_home, kind, snr, floor):
    source = {"data_home": data_home, "download": False}
    records = [100, 106, 109, 119, 209, 223]
    ecg = fetch_mitdb(records, start=120, n_windows=1, band=(0.3, None), **source).signals
    noisy = add_noise(ecg, kind, snr=snr, fs=360, random_state=0, **source)
    assert ser(ecg, clean(noisy), remove_mean=True) > floor
