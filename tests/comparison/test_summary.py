"""The statistics of a comparison, against pandas, SciPy's paired test and closed forms."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.pipeline import make_pipeline

from skemd import EMD, Reconstructor, compare
from skemd.comparison import Comparison
from skemd.datasets import make_ecg

GROUPS = [0, 0, 0, 0, 1, 2, 2, 3, 4]


def make_scores(seed):
    keys = {"denoiser": ["a", "b", "c"], "noise": ["white"], "snr": [0, 5], "index": range(9)}
    frame = pd.MultiIndex.from_product(keys.values(), names=keys).to_frame(index=False)
    values = np.random.default_rng(seed).normal(size=len(frame)) + (frame["denoiser"] == "c")
    return frame.assign(group=np.take(GROUPS, frame["index"]), failed=False, ser=values)


def summarise(frame, *args, **options):
    columns = {name: frame[name].to_numpy() for name in frame}
    return pd.DataFrame(Comparison(columns, {}).summary(*args, **options))


def test_intervals_and_tests_are_over_groups():
    frame = make_scores(0)
    means = frame.pivot_table("ser", "group", ["denoiser", "snr"])
    summary = summarise(frame, "a", confidence=0.9)
    assert_allclose(summary["ser"], means.mean())
    assert_allclose(summary["ser_high"] - summary["ser"], 2.131847 * means.sem(), rtol=1e-6)
    assert (summary["n_groups"] == 5).all()

    paired = stats.ttest_rel(means[["b", "c"]], means[["a", "a"]].to_numpy()[:, [0, 1, 0, 1]])
    bounds = summary[["ser_difference_low", "ser_difference_high"]][2:].T
    assert_allclose(bounds, paired.confidence_interval(0.9))
    ranked = np.sort(paired.pvalue) * 4 / np.arange(1, 5)
    assert_allclose(np.sort(summary["ser_p"][2:]), np.minimum.accumulate(ranked[::-1])[::-1])
    assert summary["ser_p"][:2].isna().all()


@given(st.integers(0, 99), st.integers(0, 4))
def test_repeating_the_windows_of_a_group_changes_nothing(seed, group):
    frame = make_scores(seed)
    more = pd.concat([frame, frame[frame["group"] == group]])
    pd.testing.assert_frame_equal(summarise(more, "b"), summarise(frame, "b"))


def test_scores_can_be_pooled():
    frame = make_scores(1)
    expected = frame.pivot_table("ser", "group", "denoiser").mean()
    assert_allclose(summarise(frame, by=())["ser"], expected)


def test_one_group_has_no_interval_and_no_test():
    summary = summarise(make_scores(2).assign(group=0), "a")
    assert summary["ser"].notna().all()
    assert summary[["ser_low", "ser_p"]].isna().all(axis=None)


def test_rounding_is_no_difference():
    clean = make_ecg(6, fs=200, duration=2, random_state=0).signals
    result = compare({"sum": make_pipeline(EMD(), Reconstructor())}, clean, fs=200, random_state=0)
    assert result.summary("no denoising")["ser_p"][3:].tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    "option", [{"baseline": "d"}, {"metrics": "prd"}, {"by": "group"}, {"confidence": 95}]
)
def test_invalid_options_are_refused_by_name(option):
    with pytest.raises(ValueError, match=next(iter(option))):
        summarise(make_scores(0), **option)
