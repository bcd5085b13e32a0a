"""Small files in each layout, written from the formats' descriptions. All hold COUNTS."""

import base64
import binascii
import io
import struct
import zipfile
import zlib
from datetime import UTC, datetime

import numpy as np

COUNTS = np.cumsum(np.random.default_rng(0).integers(-9, 10, (2, 200)), axis=1)
COUNTS[:, 50] += (100, -900)
MILLIVOLTS = COUNTS * 0.005
START = datetime(2024, 3, 5, 14, 30, 7)
PATIENT = "Secretname"


def int16(values):
    return np.asarray(values).astype("<i2").tobytes()


def spelled(values, mark=" "):
    return mark.join(map(str, values))


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, member in members.items():
            archive.writestr(zipfile.ZipInfo(name), member, zipfile.ZIP_DEFLATED)
    return content.getvalue()


def muse():
    def waveform(kind, counts):
        leads = "".join(
            f"<LeadData><LeadSampleCountTotal>{row.size}</LeadSampleCountTotal>"
            "<LeadAmplitudeUnitsPerBit>5</LeadAmplitudeUnitsPerBit><LeadID>"
            f"{name}</LeadID><LeadAmplitudeUnits>MICROVOLTS</LeadAmplitudeUnits>"
            f"<LeadDataCRC32>{zlib.crc32(int16(row))}</LeadDataCRC32>"
            f"<WaveFormData>\n{base64.encodebytes(int16(row)).decode()}</WaveFormData></LeadData>"
            for name, row in zip(("I", "II"), counts, strict=True)
        )
        return (
            f"<Waveform><WaveformType>{kind}</WaveformType><SampleBase>50</SampleBase>"
            f"<SampleExponent>1</SampleExponent>{leads}</Waveform>"
        )

    return (
        '<?xml version="1.0"?>\n<!DOCTYPE RestingECG SYSTEM "restecg.dtd">\n<RestingECG>'
        f"<PatientLastName>{PATIENT}</PatientLastName><TestDemographics><AcquisitionTime>14:30:07"
        "</AcquisitionTime><AcquisitionDate>03-05-2024</AcquisitionDate></TestDemographics>"
        f"{waveform('Median', -COUNTS[:, :40])}{waveform('Rhythm', COUNTS)}</RestingECG>"
    ).encode()


def to_bytes(bits):
    return int(bits + "0" * (-len(bits) % 8), 2).to_bytes(-(-len(bits) // 8), "big")


def xli(row):
    """Second differences, high bytes before low, as 10-bit LZW codes that are all literal."""
    errors = -np.diff(row, 2)
    words = np.r_[row[:2], errors[1:] + 64, 64].astype(">i2").view(np.uint8)
    chunk = to_bytes("".join(f"{code:010b}" for code in [*words[::2], *words[1::2], 1023]))
    return struct.pack("<ihh", len(chunk), 1, errors[0]) + chunk


def philips(counts=COUNTS, names="I II", compression="XLI"):
    content = b"".join(map(xli, counts)) if compression == "XLI" else int16(counts)
    return (
        f'<restingecgdata xmlns="http://www3.medical.philips.com"><lastname>{PATIENT}</lastname>'
        '<dataacquisition date="2024-03-05" time="14:30:07"><signalcharacteristics><samplingrate>'
        "500</samplingrate><resolution>5</resolution></signalcharacteristics></dataacquisition>"
        f'<parsedwaveforms dataencoding="Base64" compression="{compression}" leadlabels="{names}" '
        f'numberofleads="{len(counts)}" durationperchannel="400">'
        f"{base64.b64encode(content).decode()}</parsedwaveforms></restingecgdata>"
    ).encode()


def aecg(sets=((0, ("I", "II"), COUNTS),)):
    def sequence_set(onset, names, counts):
        leads = "".join(
            f'<component><sequence><code code="MDC_ECG_LEAD_{name}"/><value><origin value="-0.05" '
            f'unit="mV"/><scale value="5" unit="uV"/><digits>{spelled(row + 10)}</digits></value>'
            "</sequence></component>"
            for name, row in zip(names, counts, strict=True)
        )
        return (
            '<component><sequenceSet><component><sequence><code code="TIME_ABSOLUTE"/><value>'
            f'<head value="202403051430{7 + onset:06.3f}"/><increment value="2" unit="ms"/></value>'
            f"</sequence></component>{leads}</sequenceSet></component>"
        )

    note = (
        '<subjectOf><annotationSet><component><annotation><value code="MDC_ECG_WAVC_PWAVE"/>'
        '<support><supportingROI><component><boundary><value><low value="20240305143007.100"/>'
        '<high value="20240305143007.180"/></value></boundary></component></supportingROI>'
        "</support></annotation></component></annotationSet></subjectOf>"
    )
    return (
        f'<AnnotatedECG xmlns="urn:hl7-org:v3"><name>{PATIENT}</name><component><series>'
        f'<code code="RHYTHM"/>{"".join(sequence_set(*each) for each in sets)}{note}<derivation>'
        f"<derivedSeries>{sequence_set(0, ['I'], -COUNTS[:1])}</derivedSeries></derivation>"
        "</series></component></AnnotatedECG>"
    ).encode()


def ishne(counts=COUNTS, claimed=200):
    header = bytearray(522 + 30)
    header[:8], header[28:38] = b"ISHNE1.0", PATIENT.encode()
    struct.pack_into("<4I", header, 10, 30, claimed, 522, len(header))
    struct.pack_into("<12h", header, 138, 5, 3, 2024, 9, 9, 2025, 14, 30, 7, 2, 5, 6)
    struct.pack_into("<2h", header, 206, 5000, 5000)
    struct.pack_into("<h", header, 272, 500)
    return bytes(header) + int16(counts.T)


def default_huffman(values):
    def code(value):
        if abs(value) <= 8:
            return "1" * abs(value) + "0" + ("" if value == 0 else str(int(value < 0)))
        if -128 <= value < 128:
            return f"1111111110{value & 0xFF:08b}"
        return f"1111111111{value & 0xFFFF:016b}"

    return to_bytes("".join(map(code, map(int, values))))


def scp(order=2, coding="default", reference=None, is_bimodal=False):
    # Table 1: 0 is zero, and 10 switches to table 2. Table 2: 01 comes before 16 raw bits.
    custom = struct.pack("<HH3BhI3BhI", 2, 2, 1, 1, 1, 0, 0, 2, 2, 0, 2, 0b01)
    custom += struct.pack("<H3BhI", 1, 2, 18, 1, 0, 0b10)
    tables, encode = {
        "none": (b"", int16),
        "default": (struct.pack("<H", 19999), default_huffman),
        "custom": (custom, lambda v: to_bytes("10" + "".join(f"01{x & 0xFFFF:016b}" for x in v))),
    }[coding]

    def leads(counts, nanovolts):
        rows = [encode(np.r_[row[:order], np.diff(row, order)]) for row in counts]
        settings = struct.pack("<HHBB2H", nanovolts, 2000, order, is_bimodal, *map(len, rows))
        return settings + b"".join(rows)

    sections, rhythm = {2: tables}, COUNTS.copy()
    sections[1] = b"\0\x0a\0" + PATIENT.encode() + struct.pack("<BHHBB", 25, 4, 2024, 3, 5)
    sections[1] += struct.pack("<BH3BBH", 26, 3, 14, 30, 7, 255, 0)
    sections[3] = struct.pack("<BB" + "IIB" * 2, 2, reference is not None, 1, 200, 1, 1, 200, 2)
    if reference is not None:
        # Its sample 11 of 30 lies on sample 51. The second beat is of another type.
        rhythm[:, 45:60] -= 2 * reference[:, 5:20]
        sections[4] = struct.pack("<3H" + "H3I" * 2, 60, 11, 2, 0, 46, 51, 60, 1, 146, 151, 160)
        sections[5] = leads(reference, 10000)
    sections[6] = leads(rhythm, 5000)

    def section(number, body):
        body += bytes(len(body) % 2)
        return struct.pack("<HHIBB6s", 0, number, 16 + len(body), 20, 20, b"SCPECG") + body

    pointers, content = struct.pack("<HII", 0, 136, 7), b""
    for number in range(1, 12):
        whole = section(number, sections[number]) if sections.get(number) else b""
        pointers += struct.pack("<HII", number, len(whole), 143 + len(content))
        content += whole
    content = struct.pack("<I", 142 + len(content)) + section(0, pointers) + content
    return struct.pack("<H", binascii.crc_hqx(content, 0xFFFF)) + content


def dicom(path, labels=("MEDIAN BEAT", "RHYTHM")):
    import pydicom

    def item(**fields):
        dataset = pydicom.Dataset()
        for name, value in fields.items():
            setattr(dataset, name, value)
        return dataset

    def group(label):
        counts = COUNTS if label == "RHYTHM" else -COUNTS
        channels = [
            item(
                ChannelSourceSequence=[item(CodeMeaning=name)],
                ChannelSensitivity=2.5,
                ChannelSensitivityCorrectionFactor=2,
                ChannelBaseline=-50,
                ChannelSensitivityUnitsSequence=[item(CodeValue="uV")],
            )
            for name in ("Lead I (Einthoven)", "Lead II")
        ]
        dataset = item(
            MultiplexGroupLabel=label,
            NumberOfWaveformChannels=2,
            NumberOfWaveformSamples=200,
            SamplingFrequency=500,
            ChannelDefinitionSequence=channels,
            WaveformBitsAllocated=16,
            WaveformSampleInterpretation="SS",
        )
        dataset.add_new("WaveformData", "OW", int16(counts.T + 10))
        return dataset

    note = item(
        UnformattedTextValue="P", ReferencedWaveformChannels=[2, 0], ReferencedSamplePositions=51
    )
    item(
        file_meta=pydicom.FileMetaDataset(item(TransferSyntaxUID="1.2.840.10008.1.2.1")),
        PatientName=PATIENT,
        SOPClassUID="1.2.840.10008.5.1.4.1.1.9.1.1",
        SOPInstanceUID="1.2.3",
        AcquisitionDateTime="20240305143007",
        WaveformSequence=list(map(group, labels)),
        WaveformAnnotationSequence=[note],
    ).save_as(path, enforce_file_format=True)
    return path.read_bytes()


def acq():
    """Revision 38, of AcqKnowledge 3.7."""
    graph = bytearray(2976)
    struct.pack_into("<hiih4xd", graph, 0, 0, 38, len(graph), 2, 2.0)
    channels = b""
    for number, name in enumerate((b"I", b"II")):
        channel = bytearray(252)
        struct.pack_into("<ih40s", channel, 0, len(channel), number, name)
        struct.pack_into("<20sidd", channel, 68, b"mV", 200, 0.005, 0)
        struct.pack_into("<h", channel, 250, 1)
        channels += channel
    foreign, types = struct.pack("<hh", 4, 0), struct.pack("<4h", 2, 2, 2, 2)
    markers = struct.pack("<ii", 14, 1) + struct.pack("<i4h", 50, 0, 0, 0, 1) + b"P\0"
    journal = b"\x44\x33\x22\x11" + bytes(6)
    return bytes(graph) + channels + foreign + types + int16(COUNTS.T) + markers + journal


def labchart(days=45356.6042476852, ranges="5.000 mV\t2000.0 µV", interval="0.002 s"):
    rows = [f"{i / 500:g}\t{a / 200:g}\t{5 * b}" for i, (a, b) in enumerate(COUNTS.T)]
    rows[50] += "\t#* P"
    return (
        f"Interval=\t{interval}\nExcelDateTime=\t{days:.16e}\t3/5/2024 14:30:07\n"
        f"TimeFormat=\tStartOfBlock\nDateFormat=\t\nChannelTitle=\tI\tII\nRange=\t{ranges}\n"
        + "\n".join(rows)
        + "\n"
    ).encode()


def biopac(delimiter="\t", has_time=True):
    rows = [["min", "CH1", "CH2"], ["", "200", "200"]]
    rows += [
        [f"{i / 30000:g}", f"{a / 200:g}", f"{b / 2e5:g}"] for i, (a, b) in enumerate(COUNTS.T)
    ]
    return (
        f"{PATIENT}.acq\nRecording on: 2024-03-05 14:30:07.000\n2 msec/sample\n2 channels\n"
        "I\nmV\nII\nVolts\n" + "".join(delimiter.join([*row[not has_time :], "\n"]) for row in rows)
    ).encode()


def openbci(kept=slice(None), has_headings=True, n_times=200, step=1):
    headings = "Sample Index, EXG Channel 0, EXG Channel 1, Accel Channel 0, Other, Timestamp\n"
    rows = [
        f"{int(step * i) % 256}, {5 * COUNTS[0, i % 200]}.0, {5 * COUNTS[1, i % 200]}.0, 0.1, 0.0, "
        f"{1709649007 + i // 10 / 50 + i // 10 % 3 / 500:.6f}\n"
        for i in np.arange(n_times)[kept]
    ]
    return (
        "%OpenBCI Raw EXG Data\n%Number of channels = 2\n%Sample Rate = 500 Hz\n"
        + headings * has_headings
        + "".join(rows)
    ).encode()


def withings(rows=COUNTS[:1], duration=0.4):
    lines = ["date,type,frequency,duration,wearposition,signal,doctor_name"]
    lines += [
        f'"2024-03-05 14:30:07",ECG,500,{duration},1,"{spelled(5 * row, ",")}",{PATIENT}'
        for row in rows
    ]
    return "\n".join(lines).encode()


def schiller(exponent=1):
    def wave(kind, counts):
        leads = "".join(
            f"<channel><name>{name}</name><data>{spelled(2 * row, ',')}</data><datastype>"
            f"COMMASEPARATE</datastype><samplecount>{row.size}</samplecount></channel>"
            for name, row in zip(("I", "II"), counts, strict=True)
        )
        return (
            f"<wavedata><type>{kind}</type><resolution><samplerate><exponent>{exponent}</exponent>"
            "<value>500</value></samplerate><yres><unitperbit>2.5</unitperbit><units>UV</units>"
            f"</yres></resolution>{leads}</wavedata>"
        )

    root = "com.xiriuz.sema.xml.schillerEDI.SchillerEDI"
    return (
        f'<?xml version="1.0"?><{root}><patdata><lastname>{PATIENT}</lastname></patdata>'
        "<examdescript><startdatetime><date>20240305</date><time>143007000</time></startdatetime>"
        f"</examdescript><eventdata><event>{wave('ECG_AVERAGES', -COUNTS[:, :40])}"
        f"{wave('ECG_RHYTHMS', COUNTS)}</event></eventdata></{root}>"
    ).encode()


def cardiosoft(strips=(COUNTS,)):
    def waves(counts):
        return "".join(
            f'<WaveformData lead="{name}">\n\t{spelled(row, ",")}\n</WaveformData>'
            for name, row in zip(("I", "II"), counts, strict=True)
        )

    body = "".join(f"<Strip>{waves(s)}</Strip>" if strips[1:] else waves(s) for s in strips)
    return (
        '<?xml version="1.0" encoding="ISO8859-1" ?><CardiologyXML><ObservationDateTime><Hour>14'
        "</Hour><Minute>30</Minute><Second>7</Second><Day>5</Day><Month>3</Month><Year>2024</Year>"
        f"</ObservationDateTime><FamilyName>{PATIENT}é</FamilyName><MedianSamples>"
        f'{waves(-COUNTS[:, :40])}</MedianSamples><StripData><SampleRate units="Hz">500'
        "</SampleRate><ChannelSampleCountTotal>200</ChannelSampleCountTotal><Resolution "
        f'units="uVperLsb">5</Resolution>{body}</StripData></CardiologyXML>'
    ).encode("latin-1")


def kardia():
    blocks = {
        b"info": b"2024-03-05T14:30:07.000-0400".ljust(32, b"\0") + PATIENT.encode().ljust(232),
        b"fmt ": struct.pack("<BHHBH", 1, 500, 2500, 0, 0),
        b"ecg ": int16(2 * COUNTS[0]),
        b"avg ": int16(-COUNTS[0, :40]),
        b"ecg2": int16(2 * COUNTS[1]),
        b"ann ": struct.pack("<IIHIH", 1000, 100, 1, 300, 2),
    }
    whole = [name + struct.pack("<I", len(body)) + body for name, body in blocks.items()]
    return b"ALIVE\0\0\0\4\0\0\0" + b"".join(b + struct.pack("<I", sum(b)) for b in whole)


def xdf(kept=slice(None), kinds=("ECG",)):
    """A stream of markers, whose clock is 1000 s ahead, and then one of COUNTS for each kind."""

    def chunk(tag, body):
        return struct.pack("<BIH", 4, len(body) + 2, tag) + body

    def stream(key, kind, fs, coding, labels, samples, offset):
        described = "".join(
            f"<channel><label>{label}</label><unit>microvolts</unit></channel>" for label in labels
        )
        info = (
            f"<info><name>{kind} {key}</name><type>{kind}</type><channel_count>{len(labels)}"
            f"</channel_count><nominal_srate>{fs}</nominal_srate><channel_format>{coding}"
            f"</channel_format><desc><subject>{PATIENT}</subject><channels>{described}</channels>"
            "</desc></info>"
        )
        number = struct.pack("<I", key)
        content = chunk(2, number + info.encode())
        content += b"".join(chunk(4, number + struct.pack("<2d", t, offset)) for t in (0, 5))
        for first in range(0, len(samples), 50):
            part = samples[first : first + 50]
            content += chunk(3, number + bytes([1, len(part)]) + b"".join(part))
        return content

    content = b"XDF:" + chunk(1, b"<info><version>1.0</version></info>")
    marker = struct.pack("<Bd", 8, 1007.1) + b"\1\1P"
    content += stream(1, "Markers", 0, "string", ["text"], [marker], -1000)
    rows = np.arange(200)[kept]
    samples = [struct.pack("<Bd2f", 8, 7 + i / 500, *(5 * COUNTS[:, i])) for i in rows]
    for key, kind in enumerate(kinds, start=2):
        labels = ["I", "II"] if kind == "ECG" else ["x", "y"]
        content += stream(key, kind, 500, "float32", labels, samples, 0)
    return content


def polar(kept=slice(None)):
    """Packets of 20 samples, each with the time of its last."""
    start = int(START.replace(tzinfo=UTC).timestamp()) * 10**9
    rows = [
        f'ECG,{start + (20 * i + 19) * 2_000_000},"[{spelled(5 * packet, ", ")}]"'
        for i, packet in enumerate(COUNTS[0].reshape(-1, 20))
    ]
    return "\n".join(["Type,Timestamp (ns),ECG Samples (uV)", *np.array(rows)[kept]]).encode()


def fitbit():
    return (
        "reading_id,reading_time,name,heart_rate,waveform_samples\n"
        f"1-a,Tue Mar 05 14:30:07 UTC 2024,{PATIENT},71,[{spelled(COUNTS[0], '  ')}]\n"
    ).encode()
