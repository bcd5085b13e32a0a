"""What the formats' own specifications ask for, beyond plain samples."""

import gzip
import re
import warnings
from decimal import Decimal

import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from skemd.io import Annotation, Recording, read, write
from tests.io import makers
from tests.io.makers import COUNTS, MILLIVOLTS


def record(folder, frames, *storages, name="a", gain="200"):
    frames.tofile(folder / f"{name}.dat")
    lines = [f"{name}.dat {s} {gain}/mV 16 0 0 0 0 V{i}" for i, s in enumerate(storages, 1)]
    path = folder / f"{name}.hea"
    path.write_text("\n".join([f"{name} {len(lines)} 250 {len(frames)}", *lines]))
    return path


@pytest.fixture
def dicom(tmp_path):
    """Return a dataset with one strip, and a function that reads it as it then stands."""
    pydicom = pytest.importorskip("pydicom")
    makers.dicom(path := tmp_path / "a.dcm", ["RHYTHM", "RHYTHM"])
    dataset = pydicom.dcmread(path)

    def load(n_groups=1):
        del dataset.WaveformSequence[n_groups:]
        dataset.save_as(path)
        return read(path)

    return dataset, load


def sources(group):
    return [channel.ChannelSourceSequence[0] for channel in group.ChannelDefinitionSequence]


@pytest.mark.parametrize(("name", "fs", "n_times"), [("a.edf", 250, 4470), ("a.bdf", 360, 7272)])
@pytest.mark.parametrize("microsecond", [0, 100_001])
def test_edf_plus_records_start_where_the_last_one_ends(tmp_path, name, fs, n_times, microsecond):
    start, notes = makers.START.replace(microsecond=microsecond), (Annotation(1, "N"),)
    signal = np.sin(np.arange(n_times) / 9)
    write(tmp_path / name, Recording(signal, fs, start_time=start, annotations=notes))
    content = (tmp_path / name).read_bytes()
    starts = [Decimal(text.decode()) for text in re.findall(rb"\+([\d.]+)\x14\x14\0", content)]
    assert len(starts) == int(content[236:244])
    assert set(np.diff(starts)) == {Decimal(content[244:252].decode())}
    recording = read(tmp_path / name)
    assert (recording.start_time, recording.annotations) == (start, notes)


@pytest.mark.parametrize("end", [100, 140])
def test_philips_calibration_pulse_is_cut_off(load, end):
    counts = COUNTS.copy()
    counts[:, end:] = 0
    assert load(makers.philips(counts, compression="Uncompressed")).signals.shape == (2, 200)
    counts[:, 150:190] = 200
    signals = load(makers.philips(counts, compression="Uncompressed")).signals
    assert_allclose(signals, MILLIVOLTS[:, :end])


def test_dicom_leads_go_by_their_codes(dicom):
    dataset, load = dicom
    codes = ["2:62", "5.6.3-9-61"]
    for source, code in zip(sources(dataset.WaveformSequence[0]), codes, strict=True):
        source.CodeValue, source.CodeMeaning = code, "Ableitung"
    assert load().leads == ["aVR", "III"]


def test_dicom_derived_leads_are_read_unless_they_are_copies(dicom):
    dataset, load = dicom
    dataset.WaveformSequence[1].WaveformOriginality = "DERIVED"
    with pytest.warns(UserWarning, match="Derived copies of 'I', 'II' are left out"):
        assert load(2).leads == ["I", "II"]
    for source, code in zip(sources(dataset.WaveformSequence[1]), ["2:61", "2:64"], strict=True):
        source.CodeValue = code
    assert load(2).leads == ["I", "II", "III", "aVF"]


@pytest.mark.parametrize(
    ("field", "value"), [("SampleSkew", 5), ("TimeSkew", 0.01), ("Offset", 0.01)]
)
def test_dicom_skew_delays_its_lead(dicom, field, value):
    dataset, load = dicom
    channel, gap = dataset.WaveformSequence[0].ChannelDefinitionSequence[1], [np.nan] * 5
    setattr(channel, f"Channel{field}", value)
    assert_allclose(load().signals, [[*MILLIVOLTS[0], *gap], [*gap, *MILLIVOLTS[1]]], atol=1e-12)
    setattr(channel, f"Channel{field}", value / 16)
    with pytest.warns(UserWarning, match="skew or offset of 'II' is rounded"):
        assert_allclose(load().signals, MILLIVOLTS, atol=1e-12)


def test_dicom_annotation_between_two_absolute_times(dicom):
    dataset, load = dicom
    note = dataset.WaveformAnnotationSequence[0]
    del note.ReferencedSamplePositions
    note.ReferencedWaveformChannels, note.TemporalRangeType = [1, 0], "SEGMENT"
    note.ReferencedDateTime = ["20240305143007.125", "20240305143007.375"]
    assert load().annotations == (Annotation(0.125, "P", duration=0.25),)


def test_aecg_beat_spans_its_waves(load):
    beat = b'<annotation><value code="MDC_ECG_BEAT_NORMAL"/><component><annotation>'
    content = makers.aecg().replace(b"<annotation>", beat)
    content = content.replace(b"</annotation>", b"</annotation></component></annotation>")
    assert load(content).annotations[0] == Annotation(0.1, "BEAT_NORMAL", duration=0.08)


def test_wfdb_format_61_has_the_high_byte_first(tmp_path):
    counts = COUNTS.copy()
    counts[1, 3] = -32768
    signals = read(record(tmp_path, counts.T.astype(">i2"), "61", "61")).signals
    assert_allclose(signals, np.where(counts == -32768, np.nan, MILLIVOLTS))


@pytest.mark.parametrize("block", [6, 1 << 22])
def test_wfdb_skew_ends_in_a_gap(tmp_path, monkeypatch, block):
    monkeypatch.setattr("skemd.io._formats.wfdb._BLOCK_SAMPLES", block)
    path = record(tmp_path, COUNTS.T.astype("<i2"), "16", "16:5")
    assert_allclose(read(path).signals, wfdb.rdrecord(str(tmp_path / "a")).p_signal.T)
    path = record(tmp_path, COUNTS[0].reshape(-1, 2).astype("<i2"), "16x2:5")
    assert_allclose(read(path).signals[0], [*MILLIVOLTS[0, 10:], *[np.nan] * 10])


def test_wfdb_segments_that_are_each_gzipped(tmp_path):
    for name, half in zip("bc", np.split(COUNTS.T.astype("<i2"), 2), strict=True):
        record(tmp_path, half, "16", "16", name=name)
    (tmp_path / "a.hea").write_text("a/2 2 250 200\nb 100\nc 100\n")
    for path in list(tmp_path.iterdir()):
        path.with_name(f"{path.name}.gz").write_bytes(gzip.compress(path.read_bytes()))
        path.unlink()
    assert_allclose(read(tmp_path / "a.hea.gz").signals, MILLIVOLTS)


def test_wfdb_labels_of_a_file_s_own_pass_through(tmp_path):
    path, own = record(tmp_path, COUNTS.T.astype("<i2"), "16", "16"), [(42, "k", "A knock")]
    wfdb.wrann("a", "atr", np.array([9, 40]), ["N", "k"], custom_labels=own, write_dir=tmp_path)
    assert [a.text for a in read(path).annotations] == ["N", "k"]
    write(tmp_path / "b.hea", read(path))
    labels = wfdb.rdann(str(tmp_path / "b"), "atr")
    assert (labels.symbol, labels.sample.tolist()) == (["N", "k"], [9, 40])


def test_wfdb_note_at_the_start_moves_to_where_others_see_it(tmp_path):
    notes = [Annotation(0, "supine"), Annotation(0, "N")]
    with pytest.warns(UserWarning, match="1 of them are moved"):
        write(tmp_path / "a.hea", Recording(MILLIVOLTS, 250, annotations=notes))
    labels = wfdb.rdann(str(tmp_path / "a"), "atr")
    assert (labels.sample.tolist(), labels.aux_note) == ([0, 1], ["", "supine"])


def test_wfdb_says_when_a_huge_sample_flattens_a_lead(tmp_path):
    signals = MILLIVOLTS.copy()
    signals[1, -1] = 2**32
    with pytest.warns(UserWarning, match="rounds 'II' coarsely"):
        write(tmp_path / "a.hea", Recording(signals, 250, ["I", "II"]))


def test_the_offset_of_a_slower_lead_makes_no_tone(tmp_path):
    frames = np.c_[COUNTS[0].reshape(-1, 2), COUNTS[1, :100]].astype("<i2")
    with warnings.catch_warnings(action="ignore"):
        plain = read(record(tmp_path, frames, "16x2", "16")).signals
        raised = read(record(tmp_path, frames, "16x2", "16", gain="200(-60000)")).signals
    assert_allclose(raised - plain, 300, atol=1e-9)


@pytest.mark.parametrize("repeats", [1, 30], ids=["small", "loaded late"])
def test_nwb_conversion_and_offset(tmp_path, repeats):
    h5py = pytest.importorskip("h5py")
    with h5py.File(tmp_path / "a.nwb", "w") as file:
        series = file.create_group("acquisition/ECG")
        series["data"], series["starting_time"] = np.tile(COUNTS, repeats).T, 0.0
        series["channel_conversion"] = [1.0, 2.0]
        series["data"].attrs.update(unit="volts", conversion=5e-6, offset=1e-3)
        series["starting_time"].attrs.update(rate=500.0, unit="seconds")
    recording = read(tmp_path / "a.nwb")
    assert (recording.fs, recording.units) == (500, ["mV", "mV"])
    assert_allclose(recording.signals, np.tile(MILLIVOLTS * [[1], [2]] + 1, repeats), atol=1e-12)


@pytest.mark.parametrize(
    "marks", [{"_FillValue": [-9999]}, {"missing_value": -9999}, {"valid_range": [-999, 999]}]
)
def test_netcdf_packing_and_missing_values(tmp_path, marks):
    h5py = pytest.importorskip("h5py")
    is_gap = np.arange(200) // 10 == 3
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file["ecg"], file.attrs["fs"] = np.where(is_gap, -9999, COUNTS[0]).astype("i2"), 500
        file["ecg"].attrs.update(units="mV", scale_factor=[0.005], add_offset=[1.0], **marks)
        file["time"] = np.zeros(200)
        file["time"].attrs["NAME"] = "This is a netCDF dimension but not a netCDF variable. 200"
    expected = np.where(is_gap, np.nan, MILLIVOLTS[0] + 1)
    assert_allclose(read(tmp_path / "a.nc").signals[0], expected)


@pytest.mark.parametrize("fs", [np.uint8(250), np.int16(250)])
def test_masks_in_a_list_and_a_rate_of_a_small_type(tmp_path, fs):
    leads = list(np.ma.masked_equal(COUNTS, COUNTS[0, 7]))
    expected = np.where(COUNTS[0, 7] == COUNTS, np.nan, COUNTS)
    write(tmp_path / "a.csv", Recording(leads, fs))
    recording = read(tmp_path / "a.csv", fs)
    assert (type(recording.fs), recording.duration) == (float, 0.8)
    assert_array_equal(recording.signals, expected)


def test_a_lack_of_memory_is_not_called_damage(load, monkeypatch):
    def fail(source):
        raise RuntimeError("Failed to launch worker thread: Resource temporarily unavailable")

    monkeypatch.setattr("skemd.io._formats.ishne.read", fail)
    with pytest.raises(MemoryError, match="too little memory"):
        load(makers.ishne())
