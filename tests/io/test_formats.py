"""The formats of hospitals and lab amplifiers."""

import gzip
import warnings
from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from skemd.io import Annotation, read
from tests.io import makers
from tests.io.makers import COUNTS, MILLIVOLTS, PATIENT, START

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

NEEDS = {"philips": "sierraecg", "dicom": "pydicom", "acq": "bioread", "xdf": "pyxdf"}
FORMATS = [
    "muse",
    "philips",
    "aecg",
    "dicom",
    "ishne",
    "scp",
    "acq",
    "labchart",
    "biopac",
    "openbci",
    "withings",
    "polar",
    "schiller",
    "cardiosoft",
    "kardia",
    "xdf",
]


@pytest.fixture(params=FORMATS)
def sample(request, tmp_path):
    pytest.importorskip(NEEDS.get(request.param, "numpy"))
    make = getattr(makers, request.param)
    return request.param, make(tmp_path / "made") if request.param == "dicom" else make()


@pytest.mark.parametrize(
    "pack", [bytes, gzip.compress, lambda content: makers.zipped(**{"a/b.txt": content})]
)
def test_the_content_tells_the_format(load, sample, pack):
    name, content = sample
    recording = load(pack(content), "renamed.csv")
    n_leads = 1 if name in ("withings", "polar") else 2
    assert (recording.fs, recording.units[:n_leads]) == (500, ["mV"] * n_leads)
    assert_allclose(recording.signals[:n_leads], MILLIVOLTS[:n_leads], atol=1e-12)
    if name not in ("openbci", "withings", "polar"):
        assert recording.leads[:2] == ["I", "II"]
    if name not in ("acq", "xdf"):
        assert recording.start_time.replace(tzinfo=None) == START
    if name in ("dicom", "acq", "labchart", "xdf"):
        assert recording.annotations == (Annotation(0.1, "P"),)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=20)
@given(seed=st.integers(0, 2**32 - 1))
def test_a_cut_or_altered_file_is_read_or_refused_without_naming_the_patient(load, sample, seed):
    rng, content = np.random.default_rng(seed), bytearray(sample[1])
    if seed % 3 == 0:
        del content[rng.integers(len(content)) :]
    else:
        for place in rng.integers(min(len(content), rng.choice([300, 10**6])), size=3):
            content[place] = rng.choice([0, 255, 10, 57, rng.integers(256)])
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            recording = load(bytes(content))
            said = repr(recording)
            assert recording.signals.size < 10**7
        except ValueError as error:
            said = str(error)
    assert PATIENT not in said + " ".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "name",
    ["muse", "philips", "aecg", "scp", "withings", "fitbit", "schiller", "cardiosoft", "kardia"],
)
def test_a_file_that_is_cut_short_is_refused(load, name):
    content = getattr(makers, name)()
    with pytest.raises(ValueError, match="cut short"):
        load(content[: len(content) * 3 // 4])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_xml_in_any_encoding(load, encoding):
    assert_allclose(load(makers.aecg().decode().encode(encoding)).signals, MILLIVOLTS, atol=1e-12)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("<study>\n" + "<s> 1 2 </s>\n" * 99 + "</study>", "is XML, but not"),
        ('<!DOCTYPE a [<!ENTITY b "1">]><RestingECG>&b;</RestingECG>', "entities"),
        ('<!DOCTYPE a SYSTEM "a.dtd"><RestingECG>&b;</RestingECG>', "entities"),
        ("<RestingECG>" + "<a>" * 99 + "</a>", "64 nested levels"),
        (makers.muse().replace(b"Rhythm", b"Median"), "no rhythm strip"),
        (makers.muse().replace(b">200<", b">201<"), "not as long as it says"),
        (makers.muse().replace(b">5<", b">" + PATIENT.encode() + b"<"), "no valid amplitude"),
        (makers.aecg().replace(b"RHYTHM", b"REPRESENTATIVE_BEAT"), "no rhythm strip"),
        ('{"ecg": [\n' + "1,\n" * 99 + "2]\n}", "JSON"),
    ],
    ids=range(9),
)
def test_what_is_no_recording_is_refused(load, content, message):
    with pytest.raises(ValueError, match=message):
        load(content, fs=500)


def test_muse_derives_the_limb_leads_and_checks_its_sums(load):
    recording = load(makers.muse())
    one, two, three, avr, avl, avf = recording.signals
    assert recording.leads == ["I", "II", "III", "aVR", "aVL", "aVF"]
    assert_allclose(
        [one + three, avr + avl + avf, avl], [two, 0 * one, (one - three) / 2], atol=1e-12
    )
    with pytest.warns(UserWarning, match="checksum"):
        load(makers.muse().replace(b"<LeadDataCRC32>", b"<LeadDataCRC32>1"))


def test_philips_stores_limb_leads_as_residuals_only_when_it_compresses(load):
    pytest.importorskip("sierraecg")
    names, counts = "I II III aVR aVL aVF", np.vstack([4 * COUNTS, np.zeros((4, 200), int)])
    one, two = 4 * MILLIVOLTS
    expected = [two - one, -(one + two) / 2, one - two / 2, two - one / 2]
    assert_allclose(load(makers.philips(counts, names)).signals[2:], expected, atol=1e-12)
    assert not load(makers.philips(counts, names, "Uncompressed")).signals[2:].any()
    with pytest.raises(ValueError, match="fewer or more samples"):
        load(makers.philips().replace(b'"400"', b'"300"'))


def test_aecg_places_leads_that_were_recorded_in_turn(load):
    recording = load(makers.aecg([(0, ["I"], COUNTS[:1]), (0.4, ["AVR"], COUNTS[1:])]))
    gap = np.full(200, np.nan)
    assert recording.leads == ["I", "aVR"]
    assert_allclose(recording.signals, [[*MILLIVOLTS[0], *gap], [*gap, *MILLIVOLTS[1]]], atol=1e-12)
    assert recording.annotations == (Annotation(0.1, "WAVC_PWAVE", duration=0.08),)
    with pytest.raises(ValueError, match="limit for gaps"):
        load(makers.aecg([(0, ["I"], COUNTS[:1])] * 2).replace(b"20240305", b"20240405", 1))


def test_dicom_with_only_median_beats_is_refused(load, tmp_path):
    pytest.importorskip("pydicom")
    with pytest.raises(ValueError, match="median beats"):
        load(makers.dicom(tmp_path / "made", ["MEDIAN BEAT"]))


def test_dicom_with_an_unlabelled_median_beat(load, tmp_path):
    pydicom = pytest.importorskip("pydicom")
    makers.dicom(path := tmp_path / "made", ["", "RHYTHM"])
    dataset = pydicom.dcmread(path)
    dataset.WaveformSequence[1].NumberOfWaveformSamples *= 10
    dataset.WaveformSequence[1].WaveformData *= 10
    dataset.save_as(path)
    assert_allclose(load(path.read_bytes()).signals, np.tile(MILLIVOLTS, 10), atol=1e-12)


def test_ishne_counts_and_faults(load):
    counts = COUNTS.copy()
    counts[1, 7] = -32768
    assert np.argwhere(np.isnan(load(makers.ishne(counts, 400)).signals)).tolist() == [[1, 7]]
    with pytest.warns(UserWarning, match="counts 9,000 samples, but each lead has 200"):
        assert_allclose(load(makers.ishne(claimed=9000)).signals, MILLIVOLTS)


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("coding", ["none", "default", "custom"])
@pytest.mark.parametrize("reference", [None, COUNTS[::-1, 100:130]], ids=["whole", "subtracted"])
def test_scp_in_each_compression(load, order, coding, reference):
    assert_allclose(load(makers.scp(order, coding, reference)).signals, MILLIVOLTS)


def test_scp_that_is_lossy_or_altered(load):
    with pytest.raises(ValueError, match="bimodal"):
        load(makers.scp(is_bimodal=True))
    with pytest.warns(UserWarning, match="checksum"):
        load(makers.scp(coding="none")[:-1] + b"x")


def test_labchart_blocks_keep_their_pause_and_their_own_units(load):
    second = makers.labchart(45356.6042476852 + 1 / 86400, "1 V\t1 mV")
    with pytest.warns(UserWarning, match="2 blocks are joined"):
        recording = load(makers.labchart() + second)
    gap = np.full((2, 300), np.nan)
    assert_allclose(recording.signals, np.hstack([MILLIVOLTS, gap, 1000 * MILLIVOLTS]))
    assert [(a.onset, a.text[:7]) for a in recording.annotations] == [
        (0.1, "P"),
        (1, "Block 2"),
        (1.1, "P"),
    ]
    with pytest.warns(UserWarning, match="cut to 1 s"):
        assert load(makers.labchart() + makers.labchart(45400)).duration == 1.8


def test_labchart_blocks_that_differ_need_a_choice(load):
    content = makers.labchart() + makers.labchart(interval="1 ms")
    with pytest.raises(ValueError, match=r"2 blocks that differ.*--part"):
        load(content)
    assert load(content, part=2).fs == 1000


def test_labchart_with_decimal_commas_and_a_converted_unit(load):
    content = makers.labchart(ranges="5.000 mV\t10.0 V\nUnitName=\t*\tmmHg")
    recording = load(content.replace(b".", b","))
    assert (recording.fs, recording.units, recording.start_time) == (500, ["mV", "mmHg"], START)
    assert_allclose(recording.signals, MILLIVOLTS * [[1], [1000]])


@pytest.mark.parametrize("delimiter", ["\t", ","])
@pytest.mark.parametrize("has_time", [True, False])
def test_biopac_sample_counts_are_no_samples(load, delimiter, has_time):
    assert_allclose(load(makers.biopac(delimiter, has_time)).signals, MILLIVOLTS)


@pytest.mark.parametrize("lost", [[], np.r_[250:260], np.r_[500:800]], ids=len)
@pytest.mark.parametrize(("has_headings", "step"), [(True, 1), (False, 2), (True, 0.5)])
def test_openbci_losses_come_from_its_counter(load, lost, has_headings, step):
    content = makers.openbci(np.delete(np.arange(1400), lost), has_headings, 1400, step)
    with pytest.warns(UserWarning, match="missing") if len(lost) else nullcontext():
        recording = load(content)
    assert (recording.fs, recording.ecg_leads) == (500, ["EXG Channel 0", "EXG Channel 1"])
    assert_array_equal(np.flatnonzero(np.isnan(recording.signals[0])), lost)
    assert recording.signals.shape == (3, 1400)


def test_withings_with_several_or_long_ecgs(load):
    with pytest.raises(ValueError, match=r"2 ECGs.*--part"):
        load(makers.withings(COUNTS))
    assert_allclose(load(makers.withings(COUNTS), part=2).signals[0], MILLIVOLTS[1])
    assert load(makers.withings([np.tile(COUNTS[0], 250)], 100)).duration == 100
    with pytest.raises(ValueError, match="cut short"):
        load(makers.withings(duration=30))


@pytest.mark.parametrize(("subtype", "dtype"), [("PCM_16", "i2"), ("FLOAT", "f4")])
def test_wav_samples_are_as_stored(tmp_path, subtype, dtype):
    soundfile = pytest.importorskip("soundfile")
    path = tmp_path / "a.wav"
    soundfile.write(path, COUNTS.T.astype(dtype), 8000, subtype)
    recording = read(path)
    assert (recording.fs, recording.units) == (8000, ["", ""])
    assert_array_equal(recording.signals, COUNTS)
    path.write_bytes(path.read_bytes()[:-80])
    with pytest.warns(UserWarning, match="cut short"):
        read(path)
