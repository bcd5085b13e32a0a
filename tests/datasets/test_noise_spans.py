"""Noise from a part of a long record, and at a level of its own in each row."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.signal import correlate

from skemd.datasets import add_noise, fetch_nstdb, make_ecg

CLEAN = make_ecg(6, fs=360, duration=1, random_state=0).signals
LONG = np.random.default_rng(0).normal(size=4000)


def find(stretch, record):
    """Return where a scaled stretch starts in a record, and how well it matches there."""
    start = correlate(np.diff(record), np.diff(stretch), "valid").argmax()
    return start, np.corrcoef(stretch, record[start : start + len(stretch)])[0, 1]


@given(st.floats(0, 0.8), st.floats(0.1, 0.2), st.integers(0, 99))
def test_stretches_lie_inside_the_span(low, width, seed):
    span = (low, min(low + width, 1))
    for stretch in add_noise(CLEAN, LONG, snr=0, span=span, random_state=seed) - CLEAN:
        start, match = find(stretch, LONG)
        assert match > 0.9999
        assert 4000 * span[0] <= start <= 4000 * span[1] - 360


def test_recorded_noise_comes_from_its_span(data_home):
    where = {"data_home": data_home, "download": False}
    channels = fetch_nstdb("ma", duration=None, lead=None, **where).signals[0]
    for span, half in zip([(0, 0.5), (0.5, 1)], np.split(channels, 2, axis=1), strict=True):
        noise = add_noise(CLEAN, "ma", snr=0, fs=360, span=span, random_state=0, **where) - CLEAN
        # The signs of its steps tell a stretch, whatever its scale.
        for stretch in noise:
            steps = np.sign(np.diff(stretch).round(9))
            found = [correlate(np.sign(np.diff(x)), steps, "valid").max() for x in half]
            assert max(found) == pytest.approx(np.abs(steps).sum())


def test_simulated_noise_is_independent_between_spans():
    first, second = (
        add_noise(CLEAN, snr=0, span=span, random_state=0) - CLEAN for span in [(0, 0.5), (0.5, 1)]
    )
    assert abs(np.corrcoef(first.ravel(), second.ravel())[0, 1]) < 0.1


def test_each_of_unequal_recordings_gets_its_own_stretch():
    clean = [CLEAN[0], CLEAN[1, :200], CLEAN[2, :300]]
    noisy = add_noise(clean, LONG[None], snr=[0, 5, 10], random_state=0)
    noises = [after - before for after, before in zip(noisy, clean, strict=True)]
    assert len({find(noise, LONG)[0] for noise in noises}) == 3
    ratios = [x.var() / noise.var() for x, noise in zip(clean, noises, strict=True)]
    assert_allclose(10 * np.log10(ratios), [0, 5, 10], atol=1e-9)


@pytest.mark.parametrize(
    ("snr", "expected"), [([0, 9], [[0, 0], [9, 9]]), ([[1, 2], [3, 4]], [[1, 2], [3, 4]])]
)
def test_a_level_for_each_record_or_lead(snr, expected):
    records = CLEAN[:4].reshape(2, 2, -1)
    noise = add_noise(records, snr=snr, random_state=0) - records
    assert_allclose(10 * np.log10(records.var(axis=2) / noise.var(axis=2)), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"span": (0.5, 0.5)}, "rising"),
        ({"span": 0.5}, "rising"),
        ({"span": (0, 900)}, "from 0 to 1"),
        ({"kind": LONG, "span": (0, 0.05)}, "Widen span"),
        ({"kind": LONG[:360], "span": (0, 0.5)}, "longer one"),
        ({"snr": [1, 2]}, r"one for each row.*\(6,\)"),
        ({"snr": [1, 2, 3, 4, 5, np.nan]}, "snr"),
    ],
)
def test_bad_input_is_explained(options, message):
    with pytest.raises(ValueError, match=message):
        add_noise(CLEAN, **{"snr": 5} | options)


@pytest.mark.parametrize("option", [{"hurst": 0.3}, {"frequency": 60}, {"remove_mean": False}])
def test_an_option_of_another_noise_gets_a_warning(option):
    with pytest.warns(UserWarning, match=f"{next(iter(option))}=.* no effect on add_noise"):
        add_noise(CLEAN, share=1, **option)
