import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skemd import (
    EMD,
    AutocorrelationSelector,
    CMSESelector,
    EnergySelector,
    MSESelector,
    RangeSelector,
    ZCRSelector,
)
from skemd.datasets import add_noise, make_ecg
from skemd.metrics import mse
from tests.contract import check_alone

CLEAN = make_ecg(3, fs=360, duration=6, random_state=0).signals
CHANGES = [
    (AutocorrelationSelector(fs=360), {"fs": 100, "max_width": 0.2}),
    (ZCRSelector(fs=360), {"fs": 50, "min_rate": 10}),
    (RangeSelector(), {"k": 3, "q": 5}),
    (MSESelector(), {}),
    (CMSESelector(), {"minimum": "global"}),
    (EnergySelector(), {"confidence": 0.01, "hurst": 0.95, "noise_model": "measured"}),
]


@pytest.fixture(scope="module")
def modes():
    return EMD().fit_transform(add_noise(CLEAN, snr=5, random_state=0))


def tones(*hertz):
    return np.cos(2 * np.pi * np.array(hertz)[:, None] * np.arange(3600) / 360)[None]


def kept(selector, modes):
    return list(1 + np.flatnonzero(selector.fit(modes).get_support(modes)[0]))


@pytest.mark.parametrize(("selector", "changes"), CHANGES, ids=lambda value: str(value)[:20])
def test_alone_and_support_is_what_transform_keeps(selector, changes, modes):
    check_alone(selector, modes, CLEAN, changes=changes)
    leads = modes[None]
    support = selector.fit(leads, CLEAN[None]).get_support(leads)
    assert support.dtype == bool
    assert_array_equal(selector.transform(leads), leads * support[..., None])


def test_range_counts_from_one_and_includes_both_ends():
    modes = np.ones((1, 5, 9))
    assert kept(RangeSelector(k=1, q=1), modes) == [1]
    assert kept(RangeSelector(k=3), modes) == [3, 4, 5]


@pytest.mark.parametrize(
    ("bounds", "name"), [({"k": 0}, "k"), ({"k": 6}, "k"), ({"q": 6}, "q"), ({"k": 3, "q": 2}, "q")]
)
def test_a_range_outside_the_modes_is_refused(bounds, name):
    with pytest.raises(ValueError, match=f"The '{name}' parameter"):
        RangeSelector(**bounds).fit(np.ones((1, 5, 9)))


def test_the_mse_table_holds_every_run(modes):
    selector = MSESelector().fit(modes, CLEAN)
    for first, last in np.ndindex(selector.mse_.shape):
        expected = mse(CLEAN, modes[:, first : last + 1].sum(axis=1)) if first <= last else np.nan
        assert_allclose(selector.mse_[first, last], expected)
    assert selector.mse_[selector.k_ - 1, selector.q_ - 1] == np.nanmin(selector.mse_)
    assert_allclose(mse(CLEAN, selector.transform(modes).sum(axis=1)), np.nanmin(selector.mse_))


def test_the_lobe_of_a_tone_is_as_wide_as_its_period():
    modes = tones(60, 18, 5)
    widths = AutocorrelationSelector(fs=360).fit(modes).get_widths(modes)
    assert_allclose(widths, [[1 / 60, 1 / 18, 1 / 5]])


def test_only_leading_narrow_imfs_are_noisy():
    modes = tones(90, 1, 45, 10, 60, 0)
    modes[:, 1] = 0
    assert kept(AutocorrelationSelector(fs=360), modes) == [4, 5, 6]
    assert kept(AutocorrelationSelector(fs=360), tones(90, 60)) == [2]


def test_touching_zero_is_not_crossing_it():
    modes = np.array([[[1, 0, 0, -1, 0, 1], [1, 0, 1, 0, 1, 0], [0, 0, 0, 0, 0, 0]]])
    assert_allclose(ZCRSelector(fs=6).fit(modes).get_rates(modes), [[2, 0, 0]])


def test_slow_modes_go_wherever_they_are():
    assert kept(ZCRSelector(fs=360), tones(20, 0.7, 0.8, 0)) == [1, 3]


@pytest.mark.parametrize(
    ("amplitudes", "first", "overall"),
    [
        ([4, 2, 3, 1, 5, 0.1, 0.01], 2, 4),
        ([4, 3, 2, 0.1, 0, 0, 0.01], 3, 3),
        ([4, 0, 2, 3, 1, 9], 3, 3),
        ([4, 0, 0, 9], 1, 1),
    ],
)
def test_cmse_passes_over_the_last_imf_the_residue_and_empty_slots(amplitudes, first, overall):
    modes = np.multiply.outer([amplitudes], np.ones(8))
    for minimum, k in [("first", first), ("global", overall)]:
        assert kept(CMSESelector(minimum=minimum), modes) == list(range(k, len(amplitudes) + 1))


def test_energy_selector_finds_a_tone_in_noise():
    signal = tones(5)[0] + np.random.default_rng(0).normal(size=3600)
    denoised = EnergySelector().fit_transform(EMD().fit_transform(signal)).sum(axis=1)
    assert mse(tones(5)[0], denoised) < 0.2


def test_a_rate_that_no_mode_can_reach_is_refused():
    with pytest.raises(ValueError, match="Lower min_rate"):
        ZCRSelector(fs=1).fit(np.zeros((1, 2, 50)))
