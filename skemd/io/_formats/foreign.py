"""Formats that skemd does not read. They are named, and must not pass for tables."""

import re

from skemd.io._channels import Contents
from skemd.io._source import Source
from skemd.io._xml import is_xml

_WITH_MNE = "Convert it to EDF, for example with MNE-Python's mne.export.export_raw."
_BRAINVISION = f"part of a BrainVision recording. {_WITH_MNE}"
_MARKS = {
    rb"(\xef\xbb\xbf)?Brain ?Vision .{,30}(Header|Marker) File": _BRAINVISION,
    rb"GDF \d\.\d": f"in the General Data Format (GDF). {_WITH_MNE}",
    rb"CDF[\x01\x02\x05]": "classic netCDF. Convert it to netCDF-4, with nccopy -k nc4.",
    rb"\xd0\xcf\x11\xe0": "an old Office document, such as .xls. Save it as .xlsx or CSV.",
    rb"%PDF-|\x89PNG|\xff\xd8\xff": "a PDF or a picture. Export the samples as EDF or CSV.",
}
_XML = (
    "XML, but not GE MUSE, GE CardioSoft, Philips, Schiller or HL7 aECG, which are the kinds that "
    "skemd reads. Export it as one of those, or as EDF or CSV."
)


def recognises(source: Source) -> bool:
    """Tell whether the file is of a format that we can name."""
    return _describe(source) is not None


def read(source: Source) -> Contents:
    """Refuse the file."""
    unknown = "named as XML, but is not. Copy or export it again."
    raise ValueError(f"The file is {_describe(source) or unknown}")


def _describe(source: Source) -> str | None:
    if source.path.suffix == ".eeg" and source.path.with_suffix(".vhdr").is_file():
        return _BRAINVISION
    found = (text for mark, text in _MARKS.items() if re.match(mark, source.start))
    return next(found, _XML if is_xml(source) else None)
