import warnings

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose

from skemd._ecg.statistics import (
    nanmean,
    nanquantile,
    nanstd,
    running_mean,
    running_quantile,
)

ELEMENTS = st.floats(-100, 100) | st.just(np.nan)


@given(arrays(float, array_shapes(max_dims=3), elements=ELEMENTS), st.floats(0, 1))
def test_statistics_are_numpys_without_its_warnings(values, share):
    with warnings.catch_warnings(action="ignore"):
        expected = (
            np.nanmean(values, axis=0),
            np.nanstd(values, axis=0, ddof=1),
            np.nanquantile(values, share, axis=0),
        )
    measured = nanmean(values), nanstd(values), nanquantile(values, share)
    assert_allclose(measured, expected, atol=1e-9)


@given(arrays(float, st.integers(1, 20), elements=ELEMENTS), st.integers(1, 6))
def test_running_statistics_are_those_of_pandas(values, reach):
    rolling = pd.Series(values).rolling(2 * reach + 1, min_periods=1, center=True)
    assert_allclose(running_mean(values, reach), rolling.mean(), atol=1e-9)
    assert_allclose(running_quantile(values, 0.8, reach), rolling.quantile(0.8), atol=1e-9)
