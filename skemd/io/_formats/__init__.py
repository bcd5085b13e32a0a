"""The table of formats. Each has a file here, with `recognises(source)` and `read(source)`.

`read` returns the file's `Contents`. A container returns the `Source` that it has unpacked.
"""

from collections.abc import Callable
from importlib import import_module

from skemd.io._channels import Contents
from skemd.io._source import Source

# The first that recognises a file reads it. Suffixes serve for listing folders, and for files
# whose content tells nothing.
_FORMATS: dict[str, tuple[str, ...]] = {
    "wfdb": (".hea",),
    "edf": (".edf", ".bdf"),
    "dicom": (".dcm",),
    "ishne": (".ecg", ".ishne"),
    "scp": (".scp",),
    "kardia": (".atc",),
    "xdf": (".xdf", ".xdfz"),
    "matlab": (".mat",),
    "hdf5": (".h5", ".hdf5", ".nwb", ".nc"),
    "npy": (".npy",),
    "parquet": (".parquet",),
    "wav": (".wav",),
    "xlsx": (".xlsx",),
    "npz": (".npz",),
    "zipped": (".zip",),
    "bids": (),
    "gz": (".gz",),
    "biopac_acq": (".acq",),
    "muse": (),
    "philips": (),
    "aecg": (),
    "cardiosoft": (),
    "schiller": (),
    "foreign": (".xml",),
    "opensignals": (),
    "openbci": (),
    "labchart": (),
    "biopac_text": (),
    "packed": (),
    "apple_watch": (),
    "delimited": (".csv", ".tsv", ".txt", ".dat"),
}
SUFFIXES = {suffix: name for name, suffixes in _FORMATS.items() for suffix in suffixes}


def reader_for(source: Source) -> Callable[[Source], Contents | Source]:
    """Go by the content, since files get renamed, and then by the suffix."""
    modules = {name: import_module(f"{__name__}.{name}") for name in _FORMATS}
    recognised = next((name for name in _FORMATS if modules[name].recognises(source)), None)
    if recognised is None and not source.size:
        raise ValueError("The file is empty.")
    return modules[recognised or SUFFIXES.get(source.path.suffix.lower(), "delimited")].read
