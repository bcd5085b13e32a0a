import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from wfdb.processing import compare_annotations

from skemd.classification import match_beats

SAMPLES = st.lists(st.integers(0, 2000), max_size=30)


def labelled(samples, label="N"):
    return [(samples, [label] * len(samples))]


@pytest.mark.parametrize(("shift", "n_rows"), [(54, 1), (-54, 1), (55, 2), (-55, 2)])
def test_the_tolerance_is_150_ms(shift, n_rows):
    true, _ = match_beats(labelled([500]), labelled([500 + shift]), fs=360)
    assert len(true) == n_rows


def test_a_beat_has_one_partner_the_nearest():
    true, predicted = match_beats([([100], ["N"])], [([110, 70], ["V", "S"])], fs=360)
    assert list(zip(true, predicted, strict=True)) == [("N", "V"), ("no beat", "S")]


def test_the_counts_are_those_of_wfdb():
    rng = np.random.default_rng(0)
    beats = np.cumsum(rng.integers(200, 400, size=500))
    found = np.sort((beats + rng.integers(-80, 80, size=500))[rng.random(500) < 0.9])
    true, predicted = match_beats(labelled(beats), labelled(found), fs=360)
    expected = compare_annotations(beats, found, window_width=55)
    assert np.sum(true == "no beat") == expected.fp
    assert np.sum(predicted == "no beat") == expected.fn


@given(SAMPLES, SAMPLES)
def test_every_beat_is_counted_once_and_the_sides_can_be_swapped(first, second):
    true, predicted = match_beats(labelled(first, "a"), labelled(second, "b"), fs=250)
    assert (np.sum(true == "a"), np.sum(predicted == "b")) == (len(first), len(second))
    assert not np.any(true == predicted)
    assert len(match_beats(labelled(second), labelled(first), fs=250)[0]) == len(true)


def test_numbers_stay_one_class_whatever_their_type():
    y_true = pd.Series([([10], [1.0]), ([], [])], index=[7, 3])
    true, predicted = match_beats(y_true, [([10], [1]), ([], [])], fs=100)
    assert true.tolist() == predicted.tolist()


def test_both_sides_need_the_same_recordings():
    with pytest.raises(ValueError, match="y_true has 2 recording"):
        match_beats(2 * labelled([1]), labelled([1]), fs=100)
