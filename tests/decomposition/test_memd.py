"""Multivariate EMD, against a slow reference, plain EMD and known tones."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.estimator_checks import parametrize_with_checks

from skemd import EMD, MEMD
from skemd.decomposition._engine.directions import spread_directions
from tests.contract import check_alone
from tests.decomposition import reference

X = np.random.default_rng(0).normal(size=(3, 3, 200)).cumsum(axis=-1)
T = np.arange(1000) / 1000


def tone(hertz, phase=0.0):
    return np.sin(2 * np.pi * hertz * T + phase)


def decompose(leads, **options):
    return MEMD(random_state=0, **options).fit_transform([leads])[0]


def home_of(hertz, modes):
    """Return the slot of each lead that holds most of a tone, and the share that it holds."""
    amplitudes = np.abs(modes @ np.exp(2j * np.pi * hertz * T))
    return amplitudes.argmax(axis=-1), amplitudes.max(axis=-1) / amplitudes.sum(axis=-1)


@parametrize_with_checks([MEMD(n_noise_leads=1, n_directions=4, random_state=0)])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_every_parameter_acts_and_is_checked():
    changes = {
        "n_directions": 5,
        "n_noise_leads": 1,
        "epsilon": ({"n_noise_leads": 1}, {"epsilon": 1}),
        "random_state": ({"n_noise_leads": 1}, {"random_state": 1}),
        "max_imfs": 2,
        "stop": "sd",
        "n_sifts": 3,
        "max_sifts": ({"stop": "rilling"}, {"max_sifts": 1}),
        "sd_threshold": ({"stop": "sd"}, {"sd_threshold": 0.001}),
        "rilling_thresholds": ({"stop": "rilling"}, {"rilling_thresholds": (0.3, 0.9, 0.2)}),
    }
    memd = MEMD(n_directions=8, random_state=0)
    check_alone(memd, X[:1], changes=changes, no_effect=["n_jobs", "memory", "verbose"])


@pytest.mark.parametrize("stop", ["fixed", "sd", "rilling"])
def test_agrees_with_the_reference(stop):
    options = {"n_sifts": 4} if stop == "fixed" else {"stop": stop}
    expected = reference.memd(X[0], 2, spread_directions(4, 3), **options)
    assert_allclose(decompose(X[0], max_imfs=2, n_directions=4, **options), expected, atol=1e-9)


def test_agrees_with_the_reference_on_plateaus_and_flat_stretches():
    leads = np.pad(np.round(X[1, :2, :60] - X[1, :2, :1]), ((0, 0), (300, 40)), mode="edge")
    leads = np.c_[leads[:, ::-1], leads]
    expected = reference.memd(leads, 2, spread_directions(3, 2), n_sifts=3)
    assert_allclose(decompose(leads, max_imfs=2, n_directions=3, n_sifts=3), expected, atol=1e-9)


def test_copies_of_one_lead_get_its_emd():
    x, gains = X[0, 0], np.array([1, -2, 1e6])
    modes = decompose(np.outer(gains, x), max_imfs=3) / gains[:, None, None]
    assert_allclose(modes, EMD(max_imfs=3).fit_transform([x] * 3), atol=1e-9)


def test_single_leads_are_emd_and_say_so():
    with pytest.warns(UserWarning, match=r"plain EMD.*X\[None\]"):
        modes = MEMD(max_imfs=3).fit_transform(X[0])
    assert_allclose(modes, EMD(max_imfs=3).fit_transform(X[0]), atol=1e-9)


@pytest.mark.parametrize("options", [{}, {"stop": "rilling"}, {"n_noise_leads": 2}], ids=str)
def test_a_shared_tone_lands_in_one_mode(options):
    leads = [tone(90) + tone(22), tone(22, 1) + tone(5), 1000 * (tone(90, 2) + tone(22) + tone(5))]
    assert len(set(home_of(22, EMD().fit_transform(leads))[0])) > 1
    modes = decompose(leads, **options)
    for hertz, sharing in ((90, [0, 2]), (22, [0, 1, 2]), (5, [1, 2])):
        slots, shares = home_of(hertz, modes[sharing])
        assert len(set(slots)) == 1
        assert shares.min() > 0.5


def test_noise_leads_keep_a_burst_out_of_a_slow_wave():
    burst = 0.2 * tone(100) * np.exp(-(((T - 0.31) / 0.03) ** 2))
    x = tone(4) + burst
    plain, assisted = EMD().fit_transform([x])[0], decompose([x], n_noise_leads=2)[0]
    errors = [np.linalg.norm(modes - burst, axis=1).min() for modes in (plain, assisted)]
    assert errors[1] < errors[0] / 2


def test_twelve_leads_keep_einthovens_law_in_every_mode():
    leads = np.random.default_rng(0).normal(size=(8, 500)).cumsum(axis=1)
    leads[:, 150:400] = leads[:, 150:151]  # Here slopes are cut back.
    limb = np.array([[-1, 1], [-0.5, -0.5], [1, -0.5], [-0.5, 1]])
    record = np.vstack([leads[:2], limb @ leads[:2], leads[2:]])
    modes = decompose(record)
    assert_allclose(modes.sum(axis=1), record, atol=1e-11)
    assert_allclose(modes[2:6], np.tensordot(limb, modes[:2], 1), atol=1e-9)
    assert np.abs(modes[:, :-1]).max() < np.ptp(record)


def test_each_lead_may_have_its_own_unit_and_offset():
    gains = np.array([1e-200, 7, 1e200])[:, None]
    expected = decompose(X[0])
    expected[:, -1] += 50
    assert_allclose(decompose(gains * (X[0] + 50)) / gains[..., None], expected, atol=1e-8)
    assert_allclose(decompose(-X[0]), -decompose(X[0]), atol=1e-9)


def test_a_flat_lead_is_all_residue_and_leaves_the_others_alone():
    modes = decompose(np.insert(X[0], 1, 3.3, axis=0))
    assert_array_equal(modes[[0, 2, 3]], decompose(X[0]))
    assert not modes[1, :-1].any()


@given(st.integers(0, 2**32), st.integers(2, 14), st.integers(16, 80))
def test_any_record_sums_to_the_input(seed, n_leads, n_times):
    leads = np.random.default_rng(seed).choice([0, 0, 0, 1, -1, 1e-9, 50], (n_leads, n_times))
    assert_allclose(decompose(leads, n_directions=6).sum(axis=1), leads, atol=1e-11)


def test_the_default_slots_leave_a_trend():
    residues = decompose(np.random.default_rng(0).normal(size=(6, 1000)), n_directions=16)[:, -1]
    assert max(len(reference.extrema(residue)) for residue in residues) <= 4


def test_a_record_has_the_same_bits_however_it_is_run():
    memd = MEMD(n_directions=8, stop="rilling").fit(X)
    expected = memd.transform(X)
    assert expected.shape == (3, 3, 10, 200)
    for n_jobs in (2, 8):
        assert_array_equal(memd.set_params(n_jobs=n_jobs).transform(X), expected)
        assert_array_equal(memd.transform(X[1:2]), expected[1:2])
    assert_array_equal(memd.transform([X[0, :2, :90], X[2]])[1], expected[2])


def test_the_cache_tells_records_of_the_same_bytes_apart(tmp_path):
    records = [X[0], X[0].reshape(2, 300)]
    for _ in ("computed", "cached"):
        cached = MEMD(n_directions=4, memory=tmp_path).fit_transform(records)
        for modes, expected in zip(
            cached, MEMD(n_directions=4).fit_transform(records), strict=True
        ):
            assert_array_equal(modes, expected)
    assert len(list(tmp_path.rglob("output.pkl"))) == 2


def test_warns_when_sifting_is_capped():
    with pytest.warns(ConvergenceWarning, match="max_sifts"):
        decompose(X[0], stop="rilling", max_sifts=1)


@pytest.mark.parametrize(("n_leads", "least_angle"), [(2, 2.8), (3, 15), (8, 45), (12, 60)])
def test_directions_are_spread_and_favour_no_lead(n_leads, least_angle):
    directions = spread_directions(64, n_leads)
    cosines = np.abs(directions @ directions.T) - np.eye(64)
    assert np.degrees(np.arccos(cosines.max())) > least_angle
    assert_allclose(directions.T @ directions * n_leads / 64, np.eye(n_leads), atol=0.05)
