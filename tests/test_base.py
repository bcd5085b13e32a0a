"""Steps as a user would write them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import uniform_filter1d
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from skemd import EMD, ModeThresholder, Reconstructor, compare
from skemd.base import Decomposer, Selector, Thresholder
from skemd.datasets import add_noise, make_ecg
from tests.contract import Composite

CLEAN = make_ecg(4, fs=250, duration=3, random_state=0).signals
NOISY = add_noise(CLEAN, snr=5, random_state=0)
MODES = EMD(max_imfs=12).fit_transform(NOISY)


class Boxes(Decomposer):
    calls = 0

    def __init__(self, n_levels=3, *, n_jobs=None, memory=None):
        self.n_levels = n_levels
        self.n_jobs = n_jobs
        self.memory = memory

    def decompose(self, x):
        Boxes.calls += 1
        smooth = np.array([uniform_filter1d(x, 3**k) for k in range(self.n_levels + 1)])
        return -np.diff(smooth, axis=0, append=0)


class Smooth(Thresholder):
    def __init__(self, scale=1.0, passthrough=None):
        self.scale = scale
        self.passthrough = passthrough

    def shrink(self, modes):
        limits = self.scale * np.median(np.abs(modes[:-1]), axis=1, keepdims=True)
        modes[:-1] *= np.tanh((modes[:-1] / limits) ** 2)
        return modes


class Slow(Selector):
    def select(self, modes):
        return np.diff(modes).std(axis=1) / modes.std(axis=1) < 1


def returning(base, method, function):
    return type("Mine", (base,), {method: lambda self, x: function(x)})()


@parametrize_with_checks([Boxes(), Composite([Boxes(), Slow(), Reconstructor()])])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_lists_leads_and_float32_come_back_as_they_went_in():
    pipe = make_pipeline(Boxes(), Smooth(), Slow(), Reconstructor())
    expected = pipe.fit_transform(NOISY)
    assert_array_equal(pipe.transform(NOISY.reshape(2, 2, -1)), expected.reshape(2, 2, -1))
    short, whole = pipe.transform([NOISY[0, :300].astype("f4"), NOISY[1]])
    assert (short.shape, short.dtype) == ((300,), np.float32)
    assert_array_equal(whole, expected[1])
    table = pipe.set_output(transform="pandas").fit_transform(pd.DataFrame(NOISY, [7, 5, 3, 1]))
    assert table.index.tolist() == [7, 5, 3, 1]


@pytest.mark.parametrize("max_imfs", [1, 3, 6])
def test_the_residue_is_last_and_takes_the_imfs_that_do_not_fit(max_imfs):
    own = Boxes().decompose(NOISY[0])
    step = returning(Decomposer, "decompose", Boxes().decompose).set_params(max_imfs=max_imfs)
    modes, n_imfs = step.fit_transform(NOISY)[0], min(max_imfs, 3)
    assert len(modes) == max_imfs + 1
    assert_array_equal(modes[:n_imfs], own[:n_imfs])
    assert not modes[n_imfs:-1].any()
    assert_allclose(modes[-1], own[n_imfs:].sum(axis=0), atol=1e-12)


def test_jobs_and_memory_change_nothing_and_save_work(tmp_path):
    expected = Boxes().fit_transform(NOISY)
    assert_array_equal(Boxes(n_jobs=2, memory=tmp_path).fit_transform(NOISY), expected)
    Boxes.calls = 0
    assert_array_equal(Boxes(memory=tmp_path).fit_transform(NOISY), expected)
    assert Boxes.calls == 0
    assert not np.array_equal(Boxes(2, memory=tmp_path).fit_transform(NOISY), expected)


def test_an_edited_class_does_not_get_its_old_modes(tmp_path):
    class Mine(Decomposer):
        def decompose(self, x):
            return [x / 2, x / 2]

    Mine(memory=tmp_path).fit_transform(NOISY)

    class Mine(Decomposer):
        def decompose(self, x):
            return [x / 4, 3 * x / 4]

    assert_array_equal(Mine(memory=tmp_path).fit_transform(NOISY)[:, 0], NOISY / 4)


def test_a_rule_may_divide_by_the_level_of_an_empty_slot_and_write_to_its_input():
    before = MODES.copy()
    is_empty = ~MODES.any(axis=2)
    assert is_empty.any()
    assert not Smooth().fit_transform(MODES)[is_empty].any()
    assert_array_equal(MODES, before)


@pytest.mark.parametrize("thresholder", [Smooth, ModeThresholder])
def test_a_selector_serves_as_passthrough(thresholder):
    is_slow = Slow().fit(MODES).get_support(MODES)
    shrunk = thresholder(passthrough=Slow()).fit_transform(MODES)
    assert_array_equal(shrunk[is_slow], MODES[is_slow])
    assert (shrunk[:, 0] != MODES[:, 0]).any(axis=1).all()


def test_searches_and_compare_take_them():
    pipe = make_pipeline(EMD(), Smooth(), Reconstructor())
    search = GridSearchCV(pipe, {"smooth__scale": [0.01, 2]}, cv=2)
    result = compare({"mine": search}, CLEAN, fs=250, snrs=5, n_folds=2, random_state=0)
    assert [row["smooth__scale"] for row in result.best_params] == [2, 2]
    assert result.summary("no denoising")["ser_difference"][1] > 1


@pytest.mark.parametrize(
    ("base", "method", "function", "message"),
    [
        (Decomposer, "decompose", lambda x: x, r"\(n_modes, 750\).*shape \(750,\)"),
        (Decomposer, "decompose", lambda x: np.array([x, 0 * x]).T, "time last"),
        (Decomposer, "decompose", lambda x: [x, x[1:]], "differ in length"),
        (Decomposer, "decompose", lambda x: [x / 2], "do not sum"),
        (Decomposer, "decompose", lambda x: [x + 0j], "real modes"),
        (Thresholder, "shrink", lambda modes: None, "returned None"),
        (Thresholder, "shrink", lambda modes: modes[:-1], r"\(13, 750\).*\(12, 750\)"),
        (Thresholder, "shrink", lambda modes: modes / 0, "NaN or inf"),
        (Selector, "select", lambda modes: [0, 2], "True or False for each of the 13"),
        (Selector, "select", lambda modes: np.arange(13), "np.isin"),
    ],
)
def test_a_wrong_result_is_named(base, method, function, message):
    with pytest.raises(ValueError, match=f"Mine.{method}.*{message}|from Mine.{method} {message}"):
        returning(base, method, function).fit_transform(NOISY if base is Decomposer else MODES)


@pytest.mark.parametrize("base", [Decomposer, Thresholder, Selector])
def test_a_missing_method_is_named(base):
    with pytest.raises(NotImplementedError, match="has no method"):
        base().fit_transform(NOISY if base is Decomposer else MODES)
