"""The kernels check no bounds, so check here that they keep to their buffers."""

import numpy as np
from hypothesis import example, given
from hypothesis import strategies as st

from skemd._kernels import sifting


def sift(x, kind, workspace):
    modes = np.empty((1, 3, len(x)))
    rule = sifting.StopRule(kind, 4, 0.2, 2, 0.05, 0.5, 0.05)
    shared = sifting.new_tickets(), np.zeros(1, np.uint8)
    sifting.extract_imfs(x[None].copy(), modes, 3, rule, workspace, *shared)
    return modes


@given(st.integers(1, 3000), st.integers(0, 3), st.booleans())
@example(968, 3, True)  # Fills a workspace exactly.
def test_nothing_outside_is_touched_and_no_stale_value_is_used(n_times, kind, alternate):
    x = np.random.default_rng(n_times).uniform(-1, 1, n_times)
    x = np.abs(x) * (-1) ** np.arange(n_times) if alternate else x  # Every sample is a knot.
    clean = sifting.new_workspace(n_times)
    fenced = np.full((len(clean) + 2, clean.shape[1]), np.nan)
    fenced[[0, -1]] = 7.0
    np.testing.assert_array_equal(sift(x, kind, fenced[1:-1]), sift(x, kind, clean))
    assert (fenced[[0, -1]] == 7.0).all()
    assert np.isnan(fenced[1:-1, :8]).all()
    assert np.isnan(fenced[1:-1, -8:]).all()
