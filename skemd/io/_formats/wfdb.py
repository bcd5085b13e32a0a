"""WFDB records: a .hea header, and signal files or segments that it names."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from skemd._utils.optional import require
from skemd.io._channels import Channel, Contents, missing_rate, to_millivolts
from skemd.io._formats.wfdb_header import Header, find_header, read_header, require_file
from skemd.io._formats.wfdb_labels import read_labels
from skemd.io._leads import find_leads
from skemd.io._limits import check_claim, check_gaps, check_size
from skemd.io._messages import listing, warn
from skemd.io._source import Source
from skemd.io._units import millivolts_in

_BYTES_PER_SAMPLE = {"8": 1, "16": 2, "24": 3, "32": 4, "61": 2, "80": 1, "160": 2, "212": 1.5}
_BYTES_PER_SAMPLE |= {"310": 4 / 3, "311": 4 / 3}
# The lowest value of each format marks a gap. Those from 508 on are FLAC.
_BITS = {"8": 64, "16": 16, "24": 24, "32": 32, "61": 16, "80": 8, "160": 16, "212": 12}
_BITS |= {"310": 10, "311": 10, "508": 8, "516": 16, "524": 24}
_BLOCK_SAMPLES = 1 << 22


def recognises(source: Source) -> bool:
    """Tell whether the path is that of a header, or of a record or signal file that has one."""
    return find_header(source.path) is not None


def read(source: Source) -> Contents:
    """Read a record and its .atr file; stretches that no segment covers are gaps."""
    record = read_header(find_header(source.path) or source.path)
    if record.fs is None and source.options.fs is None:
        raise missing_rate("The header states no sampling rate.")
    segments: list[tuple[Header | None, int]] = [
        (None if name == "~" else read_header(record.path.with_name(f"{name}.hea")), length)
        for name, length in record.segments
    ] or [(record, _frames(record, record.n_frames))]
    present = sum(_frames(segment, length) for segment, length in segments if segment and length)
    layout = next((segment.signals for segment, _ in segments if segment), None)
    if not layout:
        raise ValueError("The record holds no signals.")
    wanted = [layout[i] for i in find_leads([s.name for s in layout], source.options.leads)]
    n_frames = sum(length for _, length in segments)
    per_frame = sum(signal.per_frame for signal in wanted)
    check_size(len(wanted), n_frames * max(signal.per_frame for signal in wanted))
    check_gaps(n_frames * per_frame, present * per_frame)
    channels = [
        Channel(
            s.name,
            "",
            np.full(n_frames * s.per_frame, np.nan),
            record.fs and record.fs * s.per_frame,
        )
        for s in wanted
    ]
    start = 0
    for segment, length in segments:
        if segment and length:
            # Only a layout segment, which is empty, lets the signals change places.
            names = [s.name for s in (segment.signals if segments[0][1] == 0 else layout)]
            found = {names.index(c.name): c for c in channels if c.name in names}
            _read_segment(segment, found, start, length)
        start += length
    labels, fs = record.path.with_suffix(".atr"), record.fs or source.options.fs
    annotations = read_labels(labels, fs) if fs and labels.is_file() else []
    return Contents(channels, record.start_time, annotations)


def _frames(segment: Header, claimed: int) -> int:
    """Return the length of a segment, once its signal files prove to be that long."""
    present = []
    for name in dict.fromkeys(signal.file_name for signal in segment.signals):
        path = segment.path.parent / name
        require_file(path)
        signals = [signal for signal in segment.signals if signal.file_name == name]
        if signals[0].format not in _BITS or len({signal.format for signal in signals}) > 1:
            raise ValueError(f"{segment.path.name} gives no valid storage format for {name}.")
        # Compressed formats have no fixed size.
        if sample_bytes := _BYTES_PER_SAMPLE.get(signals[0].format):
            frame_bytes = sample_bytes * sum(signal.per_frame for signal in signals)
            offset, size = signals[0].offset, path.stat().st_size
            check_claim(name, claimed=offset + int(claimed * frame_bytes), found=size)
            present.append(int((size - offset) / frame_bytes))
    frames = claimed or min(present, default=0)
    if frames and any(signal.skew > frames for signal in segment.signals):
        raise ValueError(f"{segment.path.name} skews a signal by more than its length.")
    return frames


def _read_segment(segment: Header, channels: dict[int, Channel], start: int, length: int) -> None:
    """Fill the channels, keyed by their position in the segment, from frame `start` on."""
    if not channels:
        return
    wfdb = require("wfdb", extra="io")
    signals = segment.signals
    # Format 8 holds differences.
    in_one_go = any(signal.format == "8" for signal in signals)
    step = length if in_one_go else max(_BLOCK_SAMPLES // len(signals), 1)
    sums = dict.fromkeys(channels, 0)
    with _plain_record(segment, length) as record:
        for first in range(0, length, step):
            block = wfdb.rdrecord(
                record,
                sampfrom=first,
                sampto=min(first + step, length),
                channels=list(channels),
                physical=False,
                smooth_frames=False,
            )
            for (i, channel), counts in zip(channels.items(), block.e_d_signal, strict=True):
                signal = signals[i]
                if signal.format == "61":
                    counts = counts.astype(np.int16).byteswap()
                sums[i] += int(counts.sum(dtype=np.int64))
                samples = (counts.astype(np.float64) - signal.baseline) / signal.gain
                samples[counts == -(2 ** (_BITS[signal.format] - 1))] = np.nan
                # Segments may differ in unit.
                if factor := millivolts_in(signal.unit):
                    to_millivolts(samples, factor)
                channel.unit = "mV" if factor else signal.unit
                early = max(signal.skew - first, 0)
                samples = samples[early * signal.per_frame :]
                offset = (start + first + early - signal.skew) * signal.per_frame
                channel.samples[offset : offset + samples.size] = samples
    if segment.n_frames == length:
        _check_sums(segment, sums)


@contextmanager
def _plain_record(segment: Header, length: int) -> Iterator[str]:
    """Yield a record of the same signal files, under a header that wfdb cannot misread."""
    with TemporaryDirectory(prefix="skemd-") as folder:
        links: dict[str, Path] = {}
        lines = [f"record {len(segment.signals)} 250 {length}"]
        for i, signal in enumerate(segment.signals):
            link = links.setdefault(signal.file_name, Path(folder, f"s{i}.dat"))
            # wfdb fails on the byte order of format 61, and fills the end of a skew with zeros.
            storage = f"{signal.format.replace('61', '16')}x{signal.per_frame}+{signal.offset}"
            lines.append(f"{link.name} {storage} 1 0 0 {signal.first_value} 0 0 s{i}")
        for name, link in links.items():
            try:
                link.symlink_to((segment.path.parent / name).absolute())
            except OSError:  # Windows allows links only to some users.
                shutil.copyfile(segment.path.parent / name, link)
        Path(folder, "record.hea").write_text("\n".join(lines) + "\n")
        yield str(Path(folder, "record"))


def _check_sums(segment: Header, sums: dict[int, int]) -> None:
    """Name the signals that do not add up. Many programs write 0 for a sum that they skip."""
    wrong = [
        signal.name
        for i, total in sums.items()
        if (signal := segment.signals[i]).checksum
        and not signal.skew
        and (total - signal.checksum) % 65536
    ]
    if wrong:
        warn(
            f"The samples of {listing(wrong)} do not match the checksum in {segment.path.name}. "
            "The signal file may be damaged, or belong to another header."
        )
