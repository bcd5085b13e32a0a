"""Ensembles of several sizes share their trials in `memory`, and no result depends on that."""

import itertools
import shutil
import tempfile

import joblib
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.exceptions import ConvergenceWarning

from skemd import EEMD
from skemd.decomposition._engine.sifter import Sifter

X = np.random.default_rng(0).normal(size=(1, 64)).cumsum(axis=1)


def modes(n_trials, **options):
    return EEMD(**{"n_trials": n_trials, "random_state": 0} | options).fit_transform(X)


@pytest.fixture
def sifted(monkeypatch):
    """Holds every noisy copy of the signal that is sifted."""
    copies, original = [], Sifter.add_up

    def add_up(self, rounds, *args):
        rounds = list(rounds)
        for signal, noise, gains, n_uses, first in rounds:
            trials = range(first, len(gains)) if signal.any() else ()
            copies.extend((gains[i] * noise[i // n_uses]).tobytes() for i in trials)
        return original(self, rounds, *args)

    monkeypatch.setattr(Sifter, "add_up", add_up)
    return copies


@given(
    st.lists(st.integers(2, 60), min_size=2, max_size=5),
    st.sampled_from(["paired", "independent"]),
    st.sampled_from([1, 3]),
)
def test_the_bits_do_not_depend_on_what_is_cached(sizes, noise, n_jobs):
    with tempfile.TemporaryDirectory() as folder:
        for size in sizes:
            found = modes(size, noise=noise, memory=folder, n_jobs=n_jobs)
            np.testing.assert_array_equal(found, modes(size, noise=noise))


@pytest.mark.parametrize("sizes", [*itertools.permutations([25, 50, 100, 200]), (7, 13, 33, 34)])
def test_no_trial_is_sifted_twice(sizes, sifted, tmp_path):
    for size in sizes:
        modes(size, memory=tmp_path)
    assert len(sifted) == len(set(sifted)) == max(sizes)


def test_another_size_starts_from_the_nearest_sum(sifted, tmp_path):
    for size in (200, 97, 53):
        modes(size, memory=tmp_path)
    assert len(sifted) == 200 + 3 + 3


@pytest.mark.parametrize(
    "other", [{"epsilon": 0.3}, {"random_state": 1}, {"noise": "independent"}, {"max_imfs": 2}]
)
def test_other_settings_share_nothing(other, tmp_path):
    modes(20, memory=tmp_path)
    np.testing.assert_array_equal(modes(10, memory=tmp_path, **other), modes(10, **other))


def test_any_entry_may_be_damaged(tmp_path):
    for place in range(5):
        folder = tmp_path / str(place)
        modes(20, memory=folder)
        sorted(folder.rglob("output.pkl"))[place].write_bytes(b"rubbish")
        for size in (16, 10, 22):
            np.testing.assert_array_equal(modes(size, memory=folder), modes(size))


def test_capped_sifts_are_counted_as_without_a_cache(tmp_path):
    messages = []
    for size, memory in ((20, tmp_path), (18, tmp_path), (18, None)):
        with pytest.warns(ConvergenceWarning) as caught:
            modes(size, stop="rilling", max_sifts=1, memory=memory)
        messages.append(str(caught[0].message))
    assert messages[0] != messages[1] == messages[2]


def test_joblib_can_empty_the_folder_or_keep_nothing(tmp_path):
    memory = joblib.Memory(tmp_path, verbose=0)
    expected = modes(20, memory=memory)
    memory.reduce_size(items_limit=2)
    assert len(list(tmp_path.rglob("output.pkl"))) == 2
    memory.clear(warn=False)
    assert not list(tmp_path.rglob("output.pkl"))
    np.testing.assert_array_equal(modes(20, memory=joblib.Memory(None)), expected)


def test_a_folder_that_was_deleted_is_made_again(sifted, tmp_path):
    modes(4, memory=tmp_path / "modes")
    shutil.rmtree(tmp_path / "modes")
    for _ in range(2):
        modes(4, memory=tmp_path / "modes")
    assert len(sifted) == 2 * 4
