import numpy as np
import pytest
from numpy.testing import assert_allclose

from skemd import Reconstructor, WeightedReconstructor
from skemd.metrics import ser
from tests.contract import check_alone

MODES = np.random.default_rng(0).normal(size=(3, 2, 4, 50))
WEIGHTS = np.array([0, 0.5, -1, 2])
CLEAN = np.einsum("m,rlmt->rlt", WEIGHTS, MODES)


@pytest.mark.parametrize("step", [Reconstructor(), WeightedReconstructor()], ids=repr)
def test_alone(step):
    check_alone(step, MODES, CLEAN, changes={})


def test_the_score_is_the_ser_of_the_sum():
    expected = ser(CLEAN, MODES.sum(axis=2), remove_mean=True)
    assert Reconstructor().fit(MODES).score(MODES, CLEAN) == expected


def test_weights_are_recovered():
    step = WeightedReconstructor().fit(MODES[:1], CLEAN[:1])
    assert_allclose(step.weights_, WEIGHTS, atol=1e-12)
    assert_allclose(step.transform(MODES), CLEAN, atol=1e-12)


def test_a_slot_that_was_always_empty_keeps_the_weight_one():
    modes = MODES.copy()
    modes[:, :, 0] = 0
    assert_allclose(WeightedReconstructor().fit(modes, CLEAN).weights_, [1, 0.5, -1, 2])


@pytest.mark.parametrize("as_list", [False, True])
def test_a_weight_in_the_score_repeats_its_record(as_list):
    step = Reconstructor().fit(MODES)
    modes, clean = MODES, CLEAN
    if as_list:
        modes, clean = ([x[0], x[1, ..., :9], x[2]] for x in (MODES, CLEAN))
    repeated = step.score(MODES[[0, 0, 2]], CLEAN[[0, 0, 2]])
    assert step.score(modes, clean, sample_weight=[2, 0, 1]) == pytest.approx(repeated)
    with pytest.raises(ValueError, match="3 weights"):
        step.score(modes, clean, sample_weight=[1, 1])
