import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skemd.datasets import aami_labels, cut_beats, fetch_mitdb, make_ecg

RAMP = np.arange(1.0, 101)
SMALL = {"fs": 10, "before": 0.2, "after": 0.3}


def test_windows_classes_and_intervals():
    cut = cut_beats(RAMP, [1, 10, 15, 30, 45, 60, 98], list("NL+AE/N"), **SMALL)
    assert_array_equal(cut.signals, [RAMP[at - 2 : at + 3] for at in (10, 30, 45, 60)])
    assert ("".join(cut.labels), "".join(cut.symbols)) == ("NSVQ", "LAE/")
    assert_allclose(cut.rr_before, [0.9, 2, 1.5, 1.5])
    assert_allclose(cut.rr_after, [2, 1.5, 1.5, 3.8])


def test_intervals_count_the_classes_left_out():
    cut = cut_beats(RAMP, [10, 20, 50], list("NVN"), classes="N", **SMALL)
    assert_allclose(cut.rr_before, [np.nan, 3])


def test_ends_and_gaps_are_dropped_or_padded():
    x = RAMP.copy()
    x[51] = np.nan
    beats, labels = [0, 20, 50, 99], list("NNNN")
    assert cut_beats(x, beats, labels, **SMALL).positions.tolist() == [20]
    padded = cut_beats(x, beats, labels, incomplete="pad", **SMALL).signals
    assert_array_equal(
        padded[[0, 2, 3]], [[0, 0, 1, 2, 3], [49, 50, 51, 0, 53], [98, 99, 100, 0, 0]]
    )
    assert np.isnan(x[51])


def test_rows_and_leads():
    leads = np.array([RAMP, -RAMP], dtype="f4")
    recording = cut_beats(leads, [10, 20, 30], list("NVN"), **SMALL)
    assert (recording.signals.shape, recording.signals.dtype) == ((3, 2, 5), np.float32)
    assert_array_equal(recording.signals[1], leads[:, 18:23])
    rows = cut_beats(leads, [[10], [20, 30]], [["N"], ["V", "N"]], groups=["a", "b"], **SMALL)
    assert rows.groups.tolist() == ["a", "b", "b"]
    assert_array_equal(rows.signals[:, 2], [11, -21, -31])


def test_no_beats_give_an_empty_table():
    assert cut_beats(RAMP, [], [], **SMALL).signals.shape == (0, 5)
    assert cut_beats([RAMP, RAMP], [[], [50]], [[], ["N"]], **SMALL).rows.tolist() == [1]


def test_simulated_r_peaks_line_up():
    ecg = make_ecg(3, fs=200, random_state=0)
    cut = cut_beats(ecg.signals, ecg.beats, ecg.labels, fs=200)
    assert set(cut.signals.argmax(axis=1)) == {50}


@pytest.mark.parametrize(
    ("beats", "labels", "options", "message"),
    [
        ([1.5], ["N"], {}, "not seconds"),
        ([100], ["N"], {}, "cropped or resampled"),
        ([20, 10], ["N", "N"], {}, "ascending"),
        ([10, 20], ["N"], {}, "pair them"),
        ([10], ["normal"], {}, "'normal' is not"),
        ([[10], [20]], [["N"], ["N"]], {}, "one of each per row"),
        (10, "N", {}, "arrays"),
        ([10], ["N"], {"classes": "NA"}, "'classes'"),
        ([10], ["N"], {"groups": [1, 2]}, "groups"),
        ([10], ["N"], {"incomplete": "keep"}, "'incomplete'"),
    ],
)
def test_bad_requests(beats, labels, options, message):
    with pytest.raises(ValueError, match=message):
        cut_beats(RAMP, beats, labels, fs=10, **options)


def test_record_208_has_the_beats_of_the_databases_directory(data_home):
    data = fetch_mitdb(208, duration=None, download=False)
    cut = cut_beats(data.signals, data.beats, data.labels, fs=data.fs, incomplete="pad")
    counts = dict(zip(*np.unique(cut.labels, return_counts=True), strict=True))
    assert counts == {"N": 1586, "S": 2, "V": 992, "F": 373, "Q": 2}


def test_unequal_rows_need_no_labels():
    cut = cut_beats([RAMP, RAMP[:40]], [[10, 50], [20]], **SMALL)
    assert_array_equal(cut.signals[:, 2], [11, 51, 21])
    assert (cut.labels.tolist(), cut.rows.tolist()) == (["Q", "Q", "Q"], [0, 0, 1])
    with pytest.raises(ValueError, match="needs labels"):
        cut_beats(RAMP, [10], classes="N", **SMALL)
    with pytest.raises(ValueError, match="both, or neither"):
        cut_beats(RAMP, labels=["N"], **SMALL)


def test_beats_are_found_when_none_are_given():
    ecg = make_ecg(2, fs=200, random_state=0)
    expected = cut_beats(ecg.signals, ecg.beats, ecg.labels, fs=200)
    assert_allclose(cut_beats(ecg.signals, fs=200).positions, expected.positions, atol=2)
    leads = np.array([[ecg.signals[0], -ecg.signals[0]]])
    assert cut_beats(leads, fs=200).signals.shape == (np.sum(expected.rows == 0), 2, 140)


def test_aami_labels_are_the_classes_of_cut_beats():
    beats, symbols = [10, 20, 25, 30, 45, 60, 70], list("NL+aE/F")
    [(samples, classes), (none, _)] = aami_labels([beats, []], [symbols, []])
    cut = cut_beats(RAMP, beats, symbols, **SMALL)
    assert_array_equal(samples, cut.positions)
    assert "".join(classes) == "".join(cut.labels) == "NNSVQF"
    assert len(none) == 0
    with pytest.raises(ValueError, match=r"pass \[beats\] and \[labels\]"):
        aami_labels(beats, symbols)
    with pytest.raises(ValueError, match="not seconds"):
        aami_labels([[0.5]], [["N"]])
