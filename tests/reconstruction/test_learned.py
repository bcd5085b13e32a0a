import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import ExtraTreeRegressor
from sklearn.utils.estimator_checks import parametrize_with_checks

from skemd import (
    EEMD,
    EMD,
    ECGDenoiser,
    LearnedReconstructor,
    MaskEMD,
    WaveletDecomposer,
    WeightedReconstructor,
)
from skemd.datasets import add_noise, fetch_mitdb, fetch_nstdb, make_ecg
from skemd.metrics import ser, snr_improvement
from tests.contract import Composite, check_alone

FS = 125
CLEAN = make_ecg(12, fs=FS, duration=6, random_state=0).signals
CLEAN -= CLEAN.mean(axis=1, keepdims=True)
NOISY = add_noise(CLEAN, snr=5, random_state=0)
MODES = WaveletDecomposer(max_imfs=5).fit_transform(NOISY)
TRAIN, TEST = slice(8), slice(8, None)


def linear(**options):
    return LearnedReconstructor(DummyRegressor(), random_state=0, **options)


def quick(**options):
    return LearnedReconstructor(random_state=0, max_samples=500, **options)


@pytest.fixture(scope="module")
def fitted():
    return LearnedReconstructor(random_state=0).fit(MODES[TRAIN], CLEAN[TRAIN])


def test_alone():
    changes = {"estimator": Ridge(), "max_samples": 400, "random_state": 1}
    check_alone(quick(), MODES[:2], CLEAN[:2], changes=changes, no_effect=["verbose"])


@parametrize_with_checks([Composite([EMD(), quick().set_params(estimator__n_epochs=1)])])
def test_scikit_learn_checks_inside_a_composite(estimator, check):
    check(estimator)


def test_each_stage_gains_on_unseen_people(fitted):
    weighted, ridge = (
        step.fit(MODES[TRAIN], CLEAN[TRAIN]).score(MODES[TEST], CLEAN[TEST])
        for step in (WeightedReconstructor(), linear())
    )
    assert fitted.score(MODES[TEST], CLEAN[TEST]) > max(weighted, ridge) + 2


def test_a_filter_of_the_modes_is_recovered():
    modes = np.random.default_rng(0).normal(size=(4, 3, 2000))
    clean = 2 * modes[:, 0] - np.c_[modes[:, 1, :1], modes[:, 1, :-1]]
    modes, clean = (x - x.mean(axis=-1, keepdims=True) for x in (modes, clean))
    assert linear().fit(modes[:3], clean[:3]).score(modes[3:], clean[3:]) > 50


@given(unit=st.floats(1e-200, 1e200), sign=st.sampled_from([-1, 1]))
def test_units_and_sign_pass_through(fitted, unit, sign):
    modes = MODES[-1:]
    found = fitted.transform(sign * unit * modes) / (sign * unit)
    assert_allclose(found, fitted.transform(modes), atol=1e-9)


def test_the_units_of_the_training_rows_do_not_matter():
    units = np.array([1e-6, 1, 1e3])[:, None]
    first = quick().fit(MODES[:3], CLEAN[:3])
    second = quick().fit(MODES[:3] * units[..., None], CLEAN[:3] * units)
    assert_allclose(first.transform(MODES), second.transform(MODES), atol=1e-6)


def test_rows_leads_and_lists_do_not_matter(fitted):
    expected = fitted.transform(MODES)
    assert_array_equal(fitted.transform(MODES[5:6]), expected[5:6])
    leads = fitted.transform(MODES.reshape(6, 2, *MODES.shape[1:]))
    assert_array_equal(leads, expected.reshape(6, 2, -1))
    whole, short = fitted.transform([MODES[0], MODES[1, :, :300]])
    assert_array_equal(whole, expected[0])
    assert ser(CLEAN[1, :300], short) > 10
    assert fitted.transform(MODES.astype(np.float32)).dtype == np.float32


def test_unequal_recordings_are_scaled_each_on_its_own():
    modes = [10.0**i * row[:, : 400 + 40 * i] for i, row in enumerate(MODES[TRAIN])]
    clean = [10.0**i * row[: 400 + 40 * i] for i, row in enumerate(CLEAN[TRAIN])]
    step = LearnedReconstructor(random_state=0).fit(modes, clean)
    assert snr_improvement(CLEAN[TEST], step.transform(MODES[TEST]), NOISY[TEST]) > 4


@pytest.mark.parametrize("is_signal", [True, False])
def test_an_offset_is_kept_or_removed_as_the_clean_signals_show(is_signal):
    offsets = 100 * np.random.default_rng(0).normal(size=(len(CLEAN), 1))
    modes, clean = MODES.copy(), CLEAN + is_signal * offsets
    modes[:, -1] += offsets
    found = linear().fit(modes[TRAIN], clean[TRAIN]).transform(modes[TEST])
    assert abs((found - clean[TEST]).mean(axis=1)).max() < 0.05


def test_a_slot_that_was_always_empty_passes_unchanged():
    empty = np.insert(MODES, 5, 0, axis=1)
    step = quick().fit(empty, CLEAN)
    filled, wave = empty.copy(), 0.01 * np.sin(np.arange(CLEAN.shape[1]) * 2 * np.pi / 250)
    filled[:, 5] = wave
    assert abs(step.transform(filled) - step.transform(empty) - wave).max() < 0.005


def test_a_dead_lead_in_training_does_no_harm(fitted):
    modes = np.r_[MODES[TRAIN], 1e-9 * MODES[:1], 0 * MODES[:1]]
    step = clone(fitted).fit(modes, np.r_[CLEAN[TRAIN], CLEAN[:2]])
    assert_allclose(step.transform(MODES[TEST]), fitted.transform(MODES[TEST]), atol=1e-6)


@pytest.mark.parametrize("n_times", [1, 2, 3, 31])
def test_short_flat_and_silent_rows_stay_bounded(n_times):
    X = np.array([np.zeros(n_times), np.ones(n_times), np.arange(n_times), NOISY[0, :n_times]])
    assert_allclose(make_pipeline(EMD(), quick()).fit_transform(X, X), X, atol=1e-6)


@pytest.mark.parametrize("decomposer", [EMD(), MaskEMD(), WaveletDecomposer()], ids=repr)
def test_it_follows_any_decomposer(decomposer):
    pipe = make_pipeline(decomposer, LearnedReconstructor(random_state=0))
    found = pipe.fit(NOISY[TRAIN], CLEAN[TRAIN]).transform(NOISY[TEST])
    assert snr_improvement(CLEAN[TEST], found, NOISY[TEST]) > 3


def test_inside_the_denoiser_it_learns_what_the_references_lack():
    smooth = NOISY - MODES[:, 0] - MODES[:, 1]
    denoiser = ECGDenoiser(fs=FS, strength=0, baseline=False, mains=False, reconstructor=linear())
    found = denoiser.fit(NOISY[TRAIN], smooth[TRAIN]).transform(NOISY[TEST])
    assert ser(smooth[TEST], found) > 20


def test_a_regressor_of_your_own_is_cloned_and_seeded():
    own = make_pipeline(StandardScaler(copy=False), ExtraTreeRegressor(max_depth=4))
    first, second = (quick(estimator=own).fit(MODES, CLEAN) for _ in range(2))
    assert_array_equal(first.transform(MODES), second.transform(MODES))
    assert_allclose(first.transform(-MODES), -first.transform(MODES))
    assert own[-1].random_state is None
    assert not hasattr(own[-1], "tree_")
    with pytest.raises(ValueError, match="a regressor such as"):
        quick(estimator=LogisticRegression()).fit(MODES, CLEAN)


def test_the_default_can_be_searched_and_saved():
    grid = {"estimator__hidden_layer_sizes": [(4,), (8, 3)]}
    search = GridSearchCV(quick(), grid, cv=2).fit(MODES, CLEAN)
    assert len(set(search.cv_results_["mean_test_score"])) == 2
    assert_array_equal(pickle.loads(pickle.dumps(search)).transform(MODES), search.transform(MODES))


def test_memory_follows_max_samples_and_not_the_input():
    modes, clean = np.tile(MODES, (20, 1, 1)), np.tile(CLEAN, (20, 1))
    tracemalloc.start()
    linear(max_samples=2000).fit(modes, clean)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < modes.nbytes / 4


def test_progress_shows_only_when_asked(capsys):
    quick().fit_transform(MODES, CLEAN)
    assert capsys.readouterr() == ("", "")
    quick(verbose=True).fit_transform(MODES, CLEAN)
    shown = capsys.readouterr().err
    assert all(f"{stage}: 100%" in shown for stage in ("Sampling", "Learning", "Reconstructing"))


@pytest.mark.filterwarnings("ignore:Training interrupted")
def test_ctrl_c_stops_the_training(monkeypatch):
    def interrupt(*args, **kwargs):
        raise KeyboardInterrupt

    monkeypatch.setattr(MLPRegressor, "_backprop", interrupt)
    with pytest.raises(KeyboardInterrupt):
        quick().fit(MODES, CLEAN)


def test_muscle_noise_on_other_patients_and_the_other_half_of_the_noise(data_home):
    where = {"n_windows": 8, "data_home": data_home, "download": False}
    pairs = []
    for records, start in (([100, 111, 115, 118], 0), ([103, 119], 903)):
        clean = fetch_mitdb(records, band=(0.3, None), **where).signals
        clean -= clean.mean(axis=1, keepdims=True)
        noise = fetch_nstdb("ma", start=start, step=25, **where | {"n_windows": len(clean)}).signals
        pairs.append((add_noise(clean, noise - noise.mean(axis=1, keepdims=True), snr=5), clean))
    step = LearnedReconstructor(max_samples=40_000, random_state=0)
    pipe = make_pipeline(EEMD(n_trials=4, random_state=0), step)
    assert pipe.fit(*pairs[0]).score(*pairs[1]) > 11
