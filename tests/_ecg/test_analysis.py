"""All that reads the analysis sees the same beats and stretches, and gives the same warnings."""

import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
import pytest

from skemd import BeatClassifier, MedianBeat, RhythmFeatures, find_beats
from skemd._ecg import heartbeats
from skemd._ecg.analysis import analyse
from skemd._ecg.screening import Reason
from skemd.datasets import add_noise, make_ecg

FS = 250
ECG = make_ecg(fs=FS, duration=100, rhythm="pvc", random_state=0)
LEAD, TIME = add_noise(ECG.signals[0], snr=25, random_state=0), np.arange(100 * FS) / FS
FIBRILLATION = 0.4 * np.sin(2 * np.pi * 5 * TIME + 3 * np.sin(2 * TIME)) * (1.2 + np.sin(TIME))


def warnings_of(function, *arguments):
    with warnings.catch_warnings(record=True, action="always") as caught:
        function(*arguments)
    return [str(each.message) for each in caught]


@pytest.fixture(scope="module")
def classifier():
    return BeatClassifier(fs=FS).fit([LEAD], [(ECG.beats[0], ECG.labels[0])])


@pytest.mark.parametrize(
    ("record", "words"),
    [
        (np.where(TIME < 20, LEAD, FIBRILLATION), "no QRS complexes stand out"),
        (0 * LEAD, "No beats were found"),
        (np.array([LEAD, LEAD[::-1]]), "different hearts"),
    ],
    ids=["fibrillation", "flat", "two hearts"],
)
def test_every_reader_gives_the_same_warning_once(record, words, classifier):
    expected = warnings_of(find_beats, np.array([np.atleast_2d(record)] * 2), FS)
    assert [words in message for message in expected] == [True]
    steps = RhythmFeatures(fs=FS, n_jobs=2), MedianBeat(fs=FS)
    for read in (*(step.fit_transform for step in steps), classifier.predict):
        assert warnings_of(read, [record, record]) == expected


@pytest.mark.parametrize("start", [10, 24, 26, 70])  # Windows change over at 26.7 s.
@pytest.mark.parametrize(
    ("reason", "fill"),
    [
        (Reason.GAP, np.nan),
        (Reason.FLAT, 0.0),
        (Reason.SATURATED, 5.0),
        (Reason.NO_QRS, FIBRILLATION),
        (Reason.PAUSE, LEAD - ECG.signals[0]),
    ],
    ids=lambda each: getattr(each, "name", ""),
)
def test_a_stretch_has_its_place_and_its_reason(reason, fill, start):
    first, last = ECG.beats[0][np.searchsorted(ECG.beats[0], [start * FS, (start + 6) * FS])] / FS
    is_inside = (first + 0.45 < TIME) & (last - 0.25 > TIME)
    (found,) = analyse([np.where(is_inside, fill, LEAD)[None]], FS)
    stretches = found.find(*Reason)
    assert set(stretches["reason"]) == {reason}
    assert stretches["start"].min() / FS == pytest.approx(first, abs=0.5)
    assert stretches["stop"].max() / FS == pytest.approx(last, abs=0.5)
    assert np.isnan(found.intervals()).sum() == (reason != Reason.PAUSE)


def test_an_interval_is_left_out_only_if_it_is_both_odd_and_in_doubt():
    (found,) = analyse([LEAD[None]], FS)
    np.testing.assert_array_equal(found.sure_intervals(), found.intervals())
    in_doubt = replace(found, is_in_doubt=np.ones(len(found.beats) - 1, bool))
    is_premature = ECG.labels[0] == "V"
    expected = is_premature[1:] | is_premature[:-1]
    np.testing.assert_array_equal(np.isnan(in_doubt.sure_intervals()), expected)


def test_a_sample_of_the_beats_gives_the_features_of_all(monkeypatch):
    steps = RhythmFeatures(fs=FS), MedianBeat(fs=FS)
    expected = [step.fit_transform([LEAD]) for step in steps]
    monkeypatch.setattr(heartbeats, "_MOST_VALUES", 2**13)
    monkeypatch.setattr(heartbeats, "_MOST_CANDIDATES", 50)
    for step, of_all in zip(steps, expected, strict=True):
        np.testing.assert_allclose(step.transform([LEAD]), of_all, rtol=0.05, atol=0.02)


@pytest.mark.parametrize("step", [RhythmFeatures, MedianBeat])
def test_memory_does_not_grow_with_the_length(step, monkeypatch):
    monkeypatch.setattr(heartbeats, "_MOST_VALUES", 2**16)
    peaks = []
    for n_repeats in (6, 30):
        record = np.tile(LEAD, (1, n_repeats))
        tracemalloc.start()
        step(fs=FS).fit_transform(record)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < record.nbytes / 4
