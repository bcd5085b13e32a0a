"""The exports of wearables, lab software and data sets."""

import gzip
import json
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

from skemd.io import Annotation, Recording, read, write
from tests.io import makers
from tests.io.makers import COUNTS, MILLIVOLTS, START

TIMES = np.arange(200) / 500
FACTS = {"SamplingFrequency": 500, "Columns": ["cardiac", "trigger"], "cardiac": {"Units": "uV"}}
PHYSIO = "".join(f"{5 * value}\t{i}\n" for i, value in enumerate(COUNTS[0])).encode()


def opensignals(path, rows=slice(None)):
    h5py = pytest.importorskip("h5py")
    with h5py.File(path, "w") as file:
        device = file.create_group("00:00:00:00:00:01")
        device.attrs.update({"sampling rate": 500, "date": "2024-3-5", "time": "14:30:7.0"})
        device["raw/nSeq"] = (np.arange(200) + 65500).astype("u2")[rows, None]
        device["support/level_10/channel_2/mean"] = COUNTS[0]
        for number, sensor, row in zip((2, 10), ("ECG", "RAW"), COUNTS, strict=True):
            device[f"raw/channel_{number}"] = (row + 2048).astype("u2")[rows, None]
            device[f"raw/channel_{number}"].attrs.update(label=f"CH{number}", sensor=sensor)
    return path


def test_opensignals_hdf5_with_a_loss(tmp_path):
    with pytest.warns(UserWarning, match=r"10 sample\(s\) are missing"):
        recording = read(opensignals(tmp_path / "a.h5", np.r_[:90, 100:200]))
    assert (recording.fs, recording.start_time) == (500, START)
    assert (recording.leads, recording.units) == (["ECG CH2", "CH10"], ["adu", "adu"])
    expected = np.where(np.arange(200) // 10 == 9, np.nan, COUNTS + 2048)
    assert_array_equal(recording.signals, expected)


def test_bids_inherits_its_description(tmp_path):
    folder = tmp_path / "sub-01" / "func"
    folder.mkdir(parents=True)
    (tmp_path / "dataset_description.json").write_text("{}")
    (tmp_path / "task-rest_physio.json").write_text(json.dumps(FACTS | {"SamplingFrequency": 50}))
    (folder / "sub-01_task-rest_physio.json").write_text('{"SamplingFrequency": 500}')
    (folder / "sub-01_task-other_physio.json").write_text('{"SamplingFrequency": 9}')
    path = folder / "sub-01_task-rest_physio.tsv.gz"
    path.write_bytes(gzip.compress(b"n/a\tn/a\n" + PHYSIO))
    recording = read(path)
    assert (recording.fs, recording.leads) == (500, FACTS["Columns"])
    assert (recording.units, recording.ecg_leads) == (["mV", ""], ["cardiac"])
    assert_allclose(recording.signals, [[np.nan, *MILLIVOLTS[0]], [np.nan, *range(200)]])


@pytest.mark.parametrize(
    ("facts", "message"),
    [
        (FACTS, None),
        (FACTS | {"Columns": ["cardiac"]}, "names 1 column"),
        ({"Columns": FACTS["Columns"]}, "with SamplingFrequency"),
    ],
)
def test_bids_in_an_archive(load, facts, message):
    members = {"a_physio.tsv.gz": gzip.compress(PHYSIO), "a_physio.json": json.dumps(facts)}
    if message is None:
        assert load(makers.zipped(**members)).leads == FACTS["Columns"]
    else:
        with pytest.raises(ValueError, match=message):
            load(makers.zipped(**members))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=30)
@given(seed=st.integers(0, 2**32 - 1))
@pytest.mark.parametrize("name", ["a_physio.json", "a_physio.tsv", "fitbit.csv"])
def test_a_cut_or_altered_export_is_read_or_refused(tmp_path, name, seed):
    files = {"a_physio.json": json.dumps(FACTS).encode(), "a_physio.tsv": PHYSIO}
    files["fitbit.csv"] = makers.fitbit()
    rng, content = np.random.default_rng(seed), bytearray(files[name])
    if seed % 2:
        del content[rng.integers(len(content)) :]
    else:
        content[rng.integers(len(content))] = rng.choice(list(b'\0\n\t,"[9x'))
    for key, value in (files | {name: content}).items():
        (tmp_path / key).write_bytes(value)
    with warnings.catch_warnings(action="ignore"):
        try:
            recording = read(tmp_path / name.replace(".json", ".tsv"), 500)
        except ValueError as error:
            said = str(error)
        else:
            said = repr(recording)
            assert recording.signals.shape[1] <= 201
    assert makers.PATIENT not in said


def test_a_word_in_the_first_row_of_bids_is_no_heading(load, tmp_path):
    (tmp_path / "a_physio.json").write_text(json.dumps(FACTS))
    assert load(b"cardiac\ttrigger\n" + PHYSIO, "a_physio.tsv").signals.shape == (2, 200)
    with pytest.raises(ValueError, match="Line 1, column 1"):
        load(b"about 3\t0\n" + PHYSIO, "a_physio.tsv")


@pytest.mark.parametrize("extra", ["Export, of today\n{}\n", "{}\n-,-,-,bpm,counts\n"])
def test_packed_cells_keep_their_headings_beside_other_lines(load, extra):
    headings, row = makers.fitbit().decode().splitlines()
    assert load(extra.format(headings) + row, fs=250).leads == ["waveform_samples"]


def test_fitbit_needs_its_rate(load):
    with pytest.raises(ValueError, match="--fs"):
        load(makers.fitbit())
    recording = load(makers.fitbit(), fs=250)
    assert (recording.units, recording.start_time) == ([""], START)
    assert_array_equal(recording.signals, COUNTS[:1])


def test_polar_packets_that_are_lost_or_of_another_sensor(load):
    motion = f'\nACC,1709649007500000000,"[{makers.spelled(range(20), ", ")}]"'.encode()
    with pytest.warns(UserWarning, match=r"20 sample\(s\) are missing|left out: 'ACC'") as caught:
        recording = load(makers.polar(np.r_[:4, 5:10]) + motion)
    assert (len(caught), recording.fs) == (2, 500)
    expected = np.where(np.arange(200) // 20 == 4, np.nan, MILLIVOLTS[0])
    assert_allclose(recording.signals[0], expected)


def test_packed_leads_without_times_are_not_joined(load):
    frame = pd.DataFrame({"I": [COUNTS[0], -COUNTS[0]], "II": [COUNTS[1], -COUNTS[1]]})
    with pytest.raises(ValueError, match=r"2 ECGs.*--part"):
        load(frame.to_csv(index=False), fs=500)
    assert_array_equal(load(frame.to_csv(index=False), fs=500, part=2).signals, -COUNTS)


def test_a_cell_with_one_sample_of_each_lead_is_no_packet(load):
    leads = COUNTS[0][:, None] + 100 * np.arange(12)
    with pytest.raises(ValueError, match="one sample of several leads"):
        load(pd.DataFrame({"time": TIMES, "ecg": leads.tolist()}).to_csv(index=False))


def test_kardia_beats_and_checksums(load):
    assert load(makers.kardia()).annotations == (Annotation(0.1, "N"), Annotation(0.3, "V"))
    with pytest.warns(UserWarning, match="checksums"):
        load(makers.kardia()[:400] + b"x" + makers.kardia()[401:])


def test_cardiosoft_with_several_strips(load):
    content = makers.cardiosoft([-COUNTS, COUNTS])
    with pytest.raises(ValueError, match=r"2 rhythm strips.*--part"):
        load(content)
    assert_allclose(load(content, part=2).signals, MILLIVOLTS)


def test_xdf_streams_losses_and_a_cut(load):
    pytest.importorskip("pyxdf")
    with pytest.warns(UserWarning, match="left out: 'Motion 2'"):
        assert load(makers.xdf(kinds=["Motion", "ECG"])).leads == ["I", "II"]
    assert load(makers.xdf(kinds=["Motion", "ECG"]), part=1).leads == ["x", "y"]
    with pytest.raises(ValueError, match=r"'ECG 2', 'ECG 3'.*--part"):
        load(makers.xdf(kinds=["ECG", "ECG"]))
    with pytest.warns(UserWarning, match="missing"):
        recording = load(makers.xdf(np.r_[:20, 40:200]))
    assert_array_equal(np.flatnonzero(np.isnan(recording.signals[0])), range(20, 40))
    assert recording.annotations == (Annotation(0.1, "P"),)
    with pytest.warns(UserWarning, match="cut short"):
        assert_allclose(load(makers.xdf()[:-3]).signals, MILLIVOLTS[:, :150])


@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (makers.schiller(exponent=2), "a.xml", "unknown exponent"),
        (makers.schiller().replace(b">200<", b">201<"), "a.xml", "not as long as it says"),
        (makers.cardiosoft([]), "a.xml", "no rhythm strip"),
        (makers.xdf().replace(b"<info><name>", b'<!DOCTYPE a [<!ENTITY b "">]>'), "a", "entities"),
        (makers.xdf().replace(b"<info><name>", b"<a>" * 99), "a", "64 nested levels"),
        (b"Brain Vision Data Exchange Header File Version 1.0\nA=1\n", "a", "BrainVision.*EDF"),
        (b"%PDF-1.4\n1 0 obj\n", "a.csv", "PDF"),
        (bytes(range(256)), "a.scp", "does not follow the SCP-ECG standard"),
    ],
    ids=range(8),
)
def test_a_refusal_names_its_cause(load, content, name, message):
    with pytest.raises(ValueError, match=message):
        load(content, name)


@pytest.mark.parametrize("suffix", ["csv", "parquet"])
@pytest.mark.parametrize(
    ("heading", "lead", "other"),
    [("Type", "ECG", "Heart Rate"), ("data_type", "EXG", "HR"), ("what", "ecg", "Contact")],
)
def test_rows_of_another_signal_are_no_samples(tmp_path, suffix, heading, lead, other):
    pytest.importorskip("pyarrow" if suffix == "parquet" else "pandas")
    rows = [(t, lead, value) for t, value in zip(TIMES, MILLIVOLTS[0], strict=True)]
    rows[100:100] = [(0.2, other, 73)]
    frame = pd.DataFrame(rows, columns=["time", heading, "value"])
    getattr(frame, f"to_{suffix}")(tmp_path / "a", index=False)
    with pytest.warns(UserWarning, match=f"rows of '{other}' are not samples"):
        recording = read(tmp_path / "a")
    assert (recording.fs, recording.leads) == (500, [lead])
    assert_allclose(recording.signals, MILLIVOLTS[:1])


def test_a_row_without_its_lead_does_not_mix_the_leads(load):
    names = ["", "II", *["I", "II"] * 199]
    frame = pd.DataFrame({"what": names, "value": MILLIVOLTS.T.ravel()})
    with pytest.raises(ValueError, match="cannot be lined up"):
        load(frame.to_csv(index=False), fs=500)


@pytest.mark.parametrize("labels", [["N", "V"], ["", "", "", "ECG"], ["rest", "activity"]])
def test_labels_beside_the_samples_do_not_split_a_table(load, labels):
    frame = pd.DataFrame({"time": TIMES, "II": MILLIVOLTS[0], "type": np.resize(labels, 200)})
    with pytest.warns(UserWarning, match="Columns of text are left out"):
        assert_allclose(load(frame.to_csv(index=False)).signals, MILLIVOLTS[:1])


@pytest.mark.parametrize(
    ("above", "has_time"),
    [
        (['"sep=\t"', "Timestamp\tECG\tEMG", "s\tno_units\tno_units"], True),
        (["Timestamp\tECG\tEMG", "s\tlocal flux\tlocal flux"], True),
        (["# Sampling Rate (Hz):= 500.00", "# Labels:= ECG\tEMG", "# Resolution:= 12"], False),
    ],
)
def test_names_and_units_above_a_table(load, above, has_time):
    rows = np.vstack([TIMES, COUNTS] if has_time else COUNTS).T
    recording = load([*above, *(makers.spelled(row, "\t") for row in rows)])
    assert (recording.fs, recording.leads) == (500, ["ECG", "EMG"])
    assert_array_equal(recording.signals, COUNTS)


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_a_matrix_named_ecg_may_start_with_its_clock(tmp_path, turn):
    savemat(tmp_path / "a.mat", {"ECG": turn(np.vstack([TIMES + 2, 5 * COUNTS])), "units": "uV"})
    recording = read(tmp_path / "a.mat")
    assert (recording.fs, recording.leads) == (500, ["ECG 1", "ECG 2"])
    assert_allclose(recording.signals, MILLIVOLTS)


def test_one_recording_of_a_stack(tmp_path):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["tracings"] = [MILLIVOLTS.T * k for k in range(20)]
    with pytest.raises(ValueError, match=r"20 recordings.*--part"):
        read(tmp_path / "a.h5", 400)
    assert_allclose(read(tmp_path / "a.h5", 400, part=3).signals, 2 * MILLIVOLTS)


def test_an_unnamed_index_of_seconds(tmp_path):
    pytest.importorskip("pyarrow")
    pd.DataFrame({"II": MILLIVOLTS[0]}, index=TIMES).to_parquet(tmp_path / "a.parquet")
    assert repr(read(tmp_path / "a.parquet")).startswith("Recording(0.4 s at 500 Hz, leads=['II']")


def test_the_time_column_does_not_count_as_a_channel(tmp_path):
    signals = np.tile(MILLIVOLTS[:, :20], (512, 1))
    write(tmp_path / "a.csv", Recording(signals, 500, [f"V {i}" for i in range(1024)], "mV"))
    assert_allclose(read(tmp_path / "a.csv").signals, signals)
