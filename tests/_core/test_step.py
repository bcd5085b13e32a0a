"""The parts of the array contract that the base classes hold for every step."""

import warnings

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

from skemd import EMD, VMD, MSESelector, Reconstructor
from skemd._core.params import number
from skemd._core.step import Step
from skemd.datasets import add_noise, make_ecg

X = np.random.default_rng(0).normal(size=(4, 100))
MODES = EMD().fit_transform(X)


def test_a_step_for_modes_refuses_signals_and_other_mode_counts():
    with pytest.raises(ValueError, match="decomposer such as EMD must come first"):
        Reconstructor().fit(X)
    with pytest.raises(ValueError, match=r"has 3 modes.*fitted on 7"):
        Reconstructor().fit(MODES).transform(MODES[:, :3])


def test_labels_pass_through_unless_a_step_needs_clean_signals():
    labels = ["N", "V", "N", "N"]
    result = make_pipeline(EMD(), Reconstructor()).fit_transform(X, labels)
    np.testing.assert_allclose(result, X, atol=1e-12)
    with pytest.raises(ValueError, match=r"class labels.*FrozenEstimator"):
        MSESelector().fit(MODES, labels)


def test_the_output_never_shares_memory_with_the_input():
    class Identity(Step):
        def _transform(self, rows):
            return rows

    assert not np.shares_memory(Identity().fit_transform(X), X)


def test_a_value_set_after_fit_is_checked_too():
    with pytest.raises(ValueError, match="'n_sifts' parameter of EMD"):
        EMD().fit(X).set_params(n_sifts=0).transform(X)


@pytest.mark.parametrize(
    ("ends", "accepted"), [("[]", [0, 0.5, 1]), ("(]", [0.5, 1]), ("[)", [0, 0.5]), ("()", [0.5])]
)
def test_intervals(ends, accepted):
    values = [-1, 0, 0.5, 1, 2, np.nan, np.inf, True, "0.5", None]
    assert list(filter(number(0, 1, ends=ends).accepts, values)) == accepted


def test_many_modes_of_vmd_are_not_taken_for_leads():
    noisy = add_noise(
        make_ecg(1, fs=360, duration=3, random_state=0).signals, snr=5, random_state=0
    )
    with warnings.catch_warnings(action="ignore"):
        modes = VMD(n_imfs=20).fit_transform(noisy)
    with warnings.catch_warnings(action="error"):
        assert Reconstructor().fit_transform(modes).shape == noisy.shape


@pytest.mark.parametrize("step", [EMD(), make_pipeline(EMD(), Reconstructor())], ids=repr)
def test_warnings_point_at_the_line_of_the_user(step):
    with pytest.warns(UserWarning, match="Time is the last axis") as caught:
        step.fit_transform(np.arange(20.0)[:, None])
    assert {warning.filename for warning in caught} == {__file__}
