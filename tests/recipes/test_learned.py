import joblib
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Ridge
from sklearn.preprocessing import FunctionTransformer

from skemd import EMD, ButterworthFilter, ECGDenoiser, denoise
from skemd.cli import main
from skemd.datasets import add_noise, make_ecg
from skemd.io import Recording, read, write
from skemd.metrics import ser
from skemd.recipes import learned
from skemd.recipes._repeats import average_repeats

FS = 125


def pairs(n_signals, seed, **heart):
    """ECG under slow noise, which shares its band."""
    ecg = make_ecg(n_signals, fs=FS, random_state=seed, **{"duration": 8, "rhythm": "pvc", **heart})
    clean = ecg.signals - ecg.signals.mean(axis=1, keepdims=True)
    return add_noise(clean, "fgn", hurst=0.95, snr=0, random_state=seed), clean


NOISY, CLEAN = pairs(4, seed=1)


def quick(**params):
    recipe = learned(fs=FS, random_state=0).set_params(refine__estimator__estimator=Ridge())
    return recipe.set_params(reconstruct__estimator=Ridge(), **params)


@pytest.fixture(scope="module")
def model():
    return learned(fs=FS, random_state=0).fit(*pairs(24, seed=0))


def test_it_beats_the_blind_denoiser_on_other_people(model):
    blind = ser(CLEAN, ECGDenoiser(fs=FS).fit_transform(NOISY), remove_mean=True)
    assert ser(CLEAN, model.transform(NOISY), remove_mean=True) > blind + 0.5


def test_the_modes_of_both_rounds_sum_to_the_signal(model):
    first = model["decompose"].transform(NOISY + 3)
    assert_allclose(first.sum(axis=1), NOISY + 3)
    assert_allclose(model["refine"].transform(first).sum(axis=1), NOISY + 3)


@pytest.mark.parametrize("unit", [1e-6, 3e9])
def test_units_pass_through(model, unit):
    assert_allclose(model.transform(unit * NOISY) / unit, model.transform(NOISY), atol=1e-4)


def test_the_rounds_treat_both_polarities_alike():
    recipe = quick(decompose__estimator=ButterworthFilter(fs=FS)).fit(NOISY, CLEAN)
    assert_allclose(recipe.transform(-NOISY), -recipe.transform(NOISY), atol=1e-9)


def test_rows_leads_and_lists_do_not_matter(model):
    expected = model.transform(NOISY)
    assert_array_equal(model.transform(NOISY[2:3]), expected[2:3])
    assert_array_equal(model.transform(NOISY.reshape(2, 2, -1)), expected.reshape(2, 2, -1))
    assert_array_equal(model.transform([NOISY[0], NOISY[1, :600]])[0], expected[0])
    assert model.transform(NOISY.astype(np.float32)).dtype == np.float32


def test_short_and_flat_rows_stay_finite(model):
    flat, *short = model.transform([np.zeros(500), *(NOISY[0, :n] for n in (1, 2, 5, 100))])
    assert not flat.any()
    assert all(np.isfinite(row).all() for row in short)


def test_no_beat_is_invented_in_a_pause(model):
    noisy, paused = pairs(4, seed=2, rhythm="normal", dropped_at=4)
    dropped = pairs(4, seed=2, rhythm="normal")[1] - paused
    invented = ((model.transform(noisy) - paused) * dropped).sum(axis=1) / (dropped**2).sum(axis=1)
    assert invented.mean() < 0.2


def test_a_lone_ectopic_beat_is_kept(model):
    noisy, clean = pairs(4, seed=3, rhythm="normal", pvc_at=4)
    change = clean - pairs(4, seed=3, rhythm="normal")[1]
    lost = ((clean - model.transform(noisy)) * change).sum(axis=1) / (change**2).sum(axis=1)
    assert lost.mean() < 0.2


def test_a_saved_model_cleans_a_long_recording_at_its_own_rate_only(model, tmp_path):
    joblib.dump(model, tmp_path / "model.joblib")
    frozen = FrozenEstimator(joblib.load(tmp_path / "model.joblib"))
    assert_array_equal(frozen.transform(NOISY), model.transform(NOISY))
    noisy, clean = pairs(4, seed=4, duration=30)  # One recording alone varies by decibels.
    noisy[:, 2000:2200] = np.nan
    cleaned, known = denoise(noisy, FS, denoiser=frozen), np.isfinite(noisy)
    assert_array_equal(np.isfinite(cleaned), known)
    assert ser(clean[:, known[0]], cleaned[:, known[0]]) > 7
    assert_array_equal(denoise(noisy, FS, denoiser=frozen, n_jobs=2), cleaned)
    with pytest.raises(ValueError, match="same rate"):
        denoise(noisy, 2 * FS, denoiser=frozen)


def test_recordings_of_unequal_length_can_teach():
    noisy, clean = ([row[: 700 + 50 * i] for i, row in enumerate(X)] for X in (NOISY, CLEAN))
    assert ser(CLEAN, quick().fit(noisy, clean).transform(NOISY)) > 7


def test_a_seed_repeats_and_a_round_can_be_left_out():
    recipe = quick(reconstruct__max_samples=2000)
    expected = recipe.fit(NOISY, CLEAN).transform(NOISY)
    assert_array_equal(clone(recipe).fit_transform(NOISY, CLEAN), expected)
    assert ser(CLEAN, quick(refine="passthrough").fit_transform(NOISY, CLEAN)) > 7


@pytest.mark.parametrize(
    ("params", "clean", "message"),
    [
        ({}, None, "clean signals"),
        ({}, [0, 1, 0, 1], "labels"),
        ({"decompose__fs": 250}, CLEAN, "another rate"),
        ({"decompose__estimator": EMD()}, CLEAN, "must return signals"),
    ],
)
def test_mistakes_are_named(params, clean, message):
    with pytest.raises(ValueError, match=message):
        quick(**params).fit(NOISY, clean)


def test_any_first_estimate_will_do():
    recipe = quick(decompose__estimator=FunctionTransformer())
    assert ser(CLEAN, recipe.fit_transform(NOISY, CLEAN)) > 4


def test_what_repeats_survives_the_average_and_a_burst_does_not():
    time = np.arange(10 * FS)
    beats = time[FS // 2 :: FS]
    spikes = np.exp(-((time % FS - FS // 2) ** 2) / 8.0)
    missed = np.sin(2 * np.pi * 3 * time / FS)
    burst = 30 * np.exp(-((time - 4.3 * FS) ** 2) / 200.0)
    kept, removed = np.tile(spikes, (8, 1)), np.tile(missed + burst, (8, 1))
    # Beats that are placed a little off are aligned again.
    kept_mean, removed_mean = average_repeats(kept, removed, beats + beats % 3, FS)
    assert_allclose(kept_mean, kept, atol=1e-4)
    assert abs(removed_mean - missed).max() < 0.05 * burst.max() / (len(beats) - 1) + 0.05


@pytest.mark.filterwarnings("error::UserWarning")
def test_its_modes_are_not_taken_for_leads():
    assert quick().fit(NOISY, CLEAN).transform([NOISY[0, :300]])[0].shape == (300,)


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_command_runs_a_saved_model(tmp_path, capsys):
    model, (noisy, clean) = quick().fit(NOISY, CLEAN), pairs(1, seed=2, duration=20)
    source, saved, target = (tmp_path / name for name in ("in.csv", "model", "out.csv"))
    joblib.dump(model, saved)
    write(source, Recording(noisy, FS, ["II"], "mV"))
    assert main(["denoise", str(source), "--model", str(saved), "-o", str(target)]) == 0
    assert "warning" not in capsys.readouterr().err
    assert ser(clean, read(target).signals, remove_mean=True) > ser(clean, noisy) + 3
