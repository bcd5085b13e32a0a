"""Input that breaks other EMD libraries."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from sklearn.base import clone

from skemd import EEMD, EMD
from skemd.datasets import make_ecg
from tests.decomposition.decomposers import DECOMPOSERS, each

T = np.arange(300)
X = np.sin(T / 5) + np.sin(T / 23) + 0.2 * np.random.default_rng(0).normal(size=(2, 300))

SHAPES = {
    "zeros": np.zeros(50),
    "constant": np.full(50, 0.1),
    "ramp": np.linspace(-1, 3, 200),
    "step": (T > 150) * 1.0,
    "impulse": (T == 150) * 1.0,
    "square": np.sign(np.sin(T / 7)),
    "clipped": np.clip(X[0], -0.5, 0.5),
    "alternating": (-1.0) ** T,
    "staircase": T // 20 * 1.0,
    "ties at the ends": np.r_[np.ones(9), X[0], np.ones(9)],
    "ties with extrema": np.array([1.0, 1, 0, 1, 0, 0, 1, 1, 0, 0]),
    **{f"{n} extrema": np.cos(np.linspace(0, (n + 1) * np.pi, 80)) for n in range(4)},
    **{f"length {n}": np.array([0.0, 2, -1, 3, 1])[:n] for n in range(1, 6)},
}


def decompose(decomposer, X):
    return clone(decomposer).fit_transform(X)


def assert_complete(modes, X):
    assert np.isfinite(modes).all()
    np.testing.assert_allclose(modes.sum(axis=-2), X, rtol=0, atol=1e-12 * np.abs(X).max())


@each(DECOMPOSERS)
@pytest.mark.parametrize("shape", SHAPES)
def test_shapes_sum_to_the_input(decomposer, shape):
    assert_complete(decompose(decomposer, [SHAPES[shape]]), [SHAPES[shape]])


@each(DECOMPOSERS)
@given(arrays(float, st.integers(1, 150), elements=st.sampled_from([0, 1, -1, 1e-9, 0.3, 50])))
def test_any_row_sums_to_the_input(decomposer, x):
    assert_complete(decompose(decomposer, [x]), [x])


@each(DECOMPOSERS)
def test_a_constant_is_all_residue(decomposer):
    modes = decompose(decomposer, np.full((1, 100), 3.3))
    np.testing.assert_allclose(modes[0, :-1], 0, atol=1e-12)


@each(DECOMPOSERS)
@pytest.mark.parametrize("dtype", [np.int16, np.uint8, np.int64])
def test_integers_at_both_extremes(decomposer, dtype):
    limits = np.iinfo(dtype)
    values = np.array([limits.min, limits.max, 0, 100], dtype)
    integers = np.random.default_rng(0).choice(values, (2, 100))
    modes = decompose(decomposer, integers)
    assert modes.dtype == np.float64
    np.testing.assert_array_equal(modes, decompose(decomposer, integers.astype(float)))
    assert_complete(modes, integers.astype(float))


@each(DECOMPOSERS)
def test_containers_and_layouts(decomposer):
    read_only = X.copy()
    read_only.flags.writeable = False
    strided = np.repeat(X, 2, axis=1)[:, ::2]
    forms = [X.tolist(), pd.DataFrame(X), read_only, strided, np.asfortranarray(X), X.astype(">f8")]
    for form in forms:
        np.testing.assert_array_equal(decompose(decomposer, form), decompose(decomposer, X))
        np.testing.assert_array_equal(form, X)


@each(DECOMPOSERS)
def test_float32_comes_back(decomposer):
    modes = decompose(decomposer, X.astype(np.float32))
    assert modes.dtype == np.float32
    np.testing.assert_allclose(modes.sum(axis=1), X, atol=1e-5)


@each(DECOMPOSERS)
@pytest.mark.parametrize("scale", [1e-200, 1e-12, 1e-3, 7.0, 1e12, 1e200])
def test_units_do_not_matter(decomposer, scale):
    signals = np.array([X[0], np.round(3 * X[1]), SHAPES["square"], SHAPES["clipped"]])
    scaled = decompose(decomposer, scale * signals) / scale
    np.testing.assert_allclose(scaled, decompose(decomposer, signals), atol=1e-9)


@each(DECOMPOSERS)
def test_an_offset_ends_up_in_the_residue(decomposer):
    expected = decompose(decomposer, X)
    expected[:, -1] += 7000
    np.testing.assert_allclose(decompose(decomposer, X + 7000), expected, atol=1e-6)


def test_an_offset_when_trials_stop_at_different_mode_counts():
    def n_filled(modes):
        return np.count_nonzero(modes[0, :-1].any(axis=1))

    singles = [EEMD(n_trials=2, max_imfs=20, random_state=seed) for seed in range(8)]
    assert len({n_filled(eemd.fit_transform(X[:1])) for eemd in singles}) > 1
    modes = EEMD(n_trials=50, max_imfs=20, random_state=0).fit_transform(X[:1] + 7000)[0]
    assert np.abs(modes[:-1]).max() < 3
    assert np.abs(modes[-1] - 7000).max() < 1


@each([*DECOMPOSERS, EMD(stop="sd"), EMD(n_sifts=100)])
def test_bursts_and_flat_stretches_do_not_swing_the_modes(decomposer):
    rng = np.random.default_rng(0)
    beat = make_ecg(fs=360, duration=1, random_state=0).signals[0]
    bursts = [beat, np.round(200 * beat) / 200 - 0.4, rng.normal(size=40), X[0], np.sin(T[:30])]
    rows = [np.pad(b, (before, 4000 - before - len(b))) for b in bursts for before in (0, 1500)]
    rows += [row + np.roll(row, 2100) for row in rows]
    largest = np.abs(decompose(decomposer, rows)).max(axis=(1, 2))
    assert (largest < 1.5 * np.ptp(rows, axis=1)).all()


@each(DECOMPOSERS)
@pytest.mark.parametrize(
    ("bad", "remedy"),
    [
        (np.where(T == 7, np.nan, X), r"index \(0, 7\).*skemd.denoise"),
        (np.where(T == 7, np.inf, X), "NaN or inf.*Interpolate"),
        (np.ma.masked_greater(X, 1), "NaN or inf"),
        (X[0], r"reshape\(1, -1\)"),
        (X[None, None], "Reconstructor"),
        (X + 1j, "Complex"),
    ],
    ids=["nan", "inf", "masked", "1-D", "4-D", "complex"],
)
def test_errors_say_what_to_do(decomposer, bad, remedy):
    with pytest.raises(ValueError, match=remedy):
        decompose(decomposer, bad)


@each(DECOMPOSERS)
@pytest.mark.parametrize("shape", [(300, 1), (600, 2)])
def test_signals_in_columns_get_a_warning(decomposer, shape):
    with pytest.warns(UserWarning, match=r"Time is the last axis.*X\.T"):
        decompose(decomposer, np.resize(X, shape))


@each(DECOMPOSERS)
def test_another_length_points_to_the_way_out(decomposer):
    with pytest.raises(ValueError, match=r"skemd.denoise.*Windowed"):
        clone(decomposer).fit(X).transform(X[:, :-1])


@pytest.mark.parametrize(("length", "step"), [(12, 1), (256, 1), (64, 5)])
def test_sliding_windows_are_not_taken_for_a_transposed_array(length, step):
    walk = np.random.default_rng(0).normal(size=1200).cumsum()
    windows = np.lib.stride_tricks.sliding_window_view(walk, length)[::step]
    np.testing.assert_allclose(
        EMD(max_imfs=2).fit_transform(windows).sum(axis=1), windows, atol=1e-9
    )
