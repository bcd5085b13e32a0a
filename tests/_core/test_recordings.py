"""A `Recording` brings its own rate, and only its ECG leads are used."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from skemd import EMD, denoise, find_beats, signal_quality
from skemd.datasets import add_noise, make_ecg
from skemd.io import Annotation, Recording

LEADS = add_noise(make_ecg(fs=250, random_state=0).signals * [[1], [-0.5]], snr=10, random_state=0)
BREATH = np.sin(np.arange(2500) / 150)
RECORDING = Recording(
    [LEADS[0], BREATH, LEADS[1]],
    250,
    ["II", "RESP", "V1"],
    ["mV", "NU", "mV"],
    annotations=[Annotation(1.0, "N")],
)


@pytest.mark.parametrize("fs", [None, 250])
def test_the_ecg_is_cleaned_and_all_else_is_kept(fs):
    cleaned = denoise(RECORDING, fs)
    assert_array_equal(cleaned.signals[[0, 2]], denoise(LEADS, 250))
    assert_array_equal(cleaned.signals[1], BREATH)
    assert (cleaned.fs, cleaned.leads, cleaned.units) == (250, RECORDING.leads, RECORDING.units)
    assert cleaned.annotations == RECORDING.annotations
    assert_array_equal(RECORDING.signals[[0, 2]], LEADS)


@pytest.mark.parametrize("function", [find_beats, signal_quality])
def test_beats_and_quality_are_those_of_the_ecg_leads(function):
    assert_array_equal(function(RECORDING), function(LEADS, 250))


def test_a_list_of_recordings_comes_back_as_one():
    short = replace(RECORDING, signals=RECORDING.signals[:, :1500])
    for recordings in ([RECORDING, short], [short, short]):
        assert_array_equal(denoise(recordings)[1].signals, denoise(short).signals)


@pytest.mark.parametrize("function", [denoise, find_beats, signal_quality])
def test_a_missing_or_contradicting_rate_is_refused(function):
    with pytest.raises(ValueError, match="needs 'fs'"):
        function(LEADS)
    with pytest.raises(ValueError, match="different sampling rates: 250, 360 Hz"):
        function(RECORDING, 360)
    with pytest.raises(ValueError, match="different sampling rates: 250, 500 Hz"):
        function([RECORDING, replace(RECORDING, fs=500)])


def test_a_recording_without_ecg_is_refused():
    with pytest.raises(ValueError, match="none of the channels of x is ECG"):
        denoise(Recording(BREATH, 250, "RESP", "NU"))


@pytest.mark.parametrize("X", [RECORDING, [RECORDING, RECORDING]], ids=["one", "list"])
def test_an_estimator_asks_for_the_signals(X):
    with pytest.raises(ValueError, match=r"is a Recording.* Pass its signals"):
        EMD().fit(X)
