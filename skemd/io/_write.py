"""Writing a recording in the format that the file name asks for."""

import os
import re
from pathlib import Path

from skemd._core.params import BOOLEAN
from skemd.io._atomic import identities, staged
from skemd.io._formats.csv_writer import write_csv
from skemd.io._formats.edf_writer import write_edf
from skemd.io._formats.npy import write as write_npy
from skemd.io._formats.wfdb_writer import write_wfdb
from skemd.io._limits import check_size
from skemd.io._messages import warn
from skemd.io._recording import Recording

_WRITERS = {
    ".csv": write_csv,
    ".tsv": write_csv,
    ".txt": write_csv,
    ".hea": write_wfdb,
    ".dat": write_wfdb,
    ".edf": write_edf,
    ".bdf": write_edf,
    ".npy": write_npy,
}


def write(path: str | os.PathLike[str], recording: Recording, *, force: bool = False) -> None:
    """Write a recording as CSV, TSV, WFDB, EDF, BDF or a NumPy array.

    The file appears whole or not at all. The files that the recording was read from are never
    replaced. A warning names whatever the format cannot hold.

    Parameters
    ----------
    path : str or path-like
        The suffix chooses the format: ``.csv``; ``.tsv`` or ``.txt`` with tabs; ``.hea`` or
        ``.dat``, which both write a WFDB record, with any annotations in an ``.atr`` file;
        ``.edf``; ``.bdf``; ``.npy``.
    recording : Recording
        What to write.
    force : bool, default=False
        Replace a file that exists.

    Raises
    ------
    FileExistsError
        If the file is an input, or exists and `force` is not set.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skemd.io import Recording, write
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "ecg.csv")
    ...     write(path, Recording([0.1, float("nan"), 0.3], 250, ["II"], "mV"))
    ...     print(path.read_text())
    time [s],II [mV]
    0,0.1
    0.004,
    0.008,0.3
    """
    if not isinstance(recording, Recording):
        raise TypeError(
            f"write takes a path and then a Recording; got {type(recording).__name__}. Use "
            "write(path, Recording(signals, fs))."
        )
    BOOLEAN.check("force", force)
    check_size(*recording.signals.shape)
    path = Path(path).expanduser()
    targets = output_files(path, has_annotations=bool(recording.annotations))
    with staged(targets, identities(recording.sources), force=force) as folder:
        _WRITERS[path.suffix.lower()](folder / path.name, recording)
    for stale in set(output_files(path, has_annotations=True)) - set(targets):
        if stale.exists():
            warn(f"{stale} was there before, and will be read as this record's annotations.")


def output_files(path: Path, *, has_annotations: bool = False) -> list[Path]:
    """Return the files that writing to `path` makes, or refuse a name that cannot be written."""
    writer = _WRITERS.get(path.suffix.lower())
    if writer is None:
        raise ValueError(
            f"{path.name!r} does not name a format that skemd writes. End it with one of "
            f"{', '.join(_WRITERS)}."
        )
    if writer is not write_wfdb:
        return [path]
    if not re.fullmatch(r"[-\w]+", path.stem, re.ASCII):
        raise ValueError(
            f"{path.stem!r} cannot name a WFDB record. Use only letters, digits, - and _."
        )
    # The header goes last, so that it never names a signal file that is not there yet.
    return [path.with_suffix(suffix) for suffix in [".atr"] * has_annotations + [".dat", ".hea"]]
