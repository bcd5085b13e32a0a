"""All that the command needs of `io` beyond its public names."""

from contextlib import suppress
from pathlib import Path

from skemd.io._atomic import check_targets, identities, staged
from skemd.io._channels import SAME_RATE
from skemd.io._formats import SUFFIXES, dicom, ishne
from skemd.io._formats.wfdb_header import find_header, record_files
from skemd.io._leads import find_leads, names_a_lead
from skemd.io._limits import check_size
from skemd.io._messages import listing
from skemd.io._source import Options, Source
from skemd.io._write import output_files

__all__ = [
    "SAME_RATE",
    "SUFFIXES",
    "Options",
    "check_size",
    "check_targets",
    "files_of",
    "find_leads",
    "identities",
    "is_recording",
    "listing",
    "names_a_lead",
    "output_files",
    "staged",
]


def files_of(source: Path) -> list[Path]:
    """Return the files that make up a recording. One that cannot be read fails in its own job."""
    with suppress(OSError):
        if (header := find_header(source)) and header.is_file():
            return record_files(header)
    return [source]


def is_recording(path: Path) -> bool:
    """Go by the suffix. DICOM files often have none, and .ecg also names WFDB's annotations."""
    suffix = path.suffix.lower()
    with suppress(OSError):
        if suffix == ".ecg" and path.with_suffix(".hea").is_file():
            return ishne.recognises(Source(path))
        if not suffix.strip(".0123456789") and path.is_file():
            return dicom.recognises(Source(path)) and path.name != "DICOMDIR"
    return suffix in SUFFIXES
