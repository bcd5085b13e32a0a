import numpy as np
import pytest
from sklearn.exceptions import UndefinedMetricWarning
from sklearn.model_selection import GridSearchCV

from skemd import ButterworthFilter, compare
from skemd.datasets import add_noise, make_ecg
from skemd.metrics import make_signal_scorer, pr_error, qrs_error, qt_error

FS = 250
P, T = (0.15, -0.17, 0.022), (0.35, 0.28, 0.05)


def heart(duration=10, **waves):
    options = {"heart_rate": 60, "diversity": 0, "random_state": 0}
    return make_ecg(fs=FS, duration=duration, waves={"P": P, "T": T} | waves, **options).signals[0]


def errors(true, pred):
    return [metric(true, pred, fs=FS) for metric in (pr_error, qrs_error, qt_error)]


def test_each_error_sees_its_own_wave_move():
    assert errors(heart(), heart(P=(0.15, -0.21, 0.022))) == pytest.approx([40, 0, 0], abs=6)
    assert errors(heart(), heart(T=(0.35, 0.24, 0.05))) == pytest.approx([0, 0, 40], abs=6)
    assert errors(heart(), 3 - 2 * heart()) == pytest.approx([0, 0, 0], abs=0.01)


def test_erasing_a_wave_costs_its_whole_interval():
    assert pr_error(heart(), heart(P=0), fs=FS) > 150
    assert qt_error(heart(), 0 * heart(), fs=FS) > 350


def test_a_reference_without_the_wave_is_left_out():
    true = [heart(P=0), heart(12)]
    with pytest.warns(UndefinedMetricWarning, match="no PR interval"):
        np.testing.assert_array_equal(pr_error(true, true, fs=FS, average=False), [np.nan, 0])


def test_searches_and_comparisons_take_them():
    clean = make_ecg(4, fs=FS, random_state=0).signals
    scorer = make_signal_scorer(qrs_error, fs=FS)
    search = GridSearchCV(ButterworthFilter(fs=FS), {"lowpass": [8, 40]}, scoring=scorer, cv=2)
    search.fit(add_noise(clean, snr=20, random_state=0), clean)
    assert search.best_params_ == {"lowpass": 40}
    filters = {str(hertz): ButterworthFilter(fs=FS, lowpass=hertz) for hertz in (8, 40)}
    result = compare(filters, clean, fs=FS, snrs=20, metrics={"qrs": qrs_error}, random_state=0)
    _, narrow, wide = result.summary()["qrs"]
    assert narrow > 2 * wide
