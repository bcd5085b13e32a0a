"""Reading a file of any format."""

import codecs
import dis
import os
import re
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from errno import ENOSPC
from pathlib import Path
from tempfile import TemporaryDirectory

from skemd._core.params import FS, NONE, Rule, one_of
from skemd._core.scalars import python_numbers
from skemd.io._channels import Contents, assemble
from skemd.io._formats import reader_for
from skemd.io._formats.wfdb_header import find_header, record_files
from skemd.io._recording import Recording
from skemd.io._source import Options, Source
from skemd.io._units import millivolts_in

_MOST_CONTAINERS = 3
# How libraries in C word a lack of memory. A thread that cannot start lacks room for its stack.
_NO_MEMORY = re.compile(
    r"out of memory|alloc\w* .*fail|(can.?not|unable to|bad).alloc|worker thread"
)


def _is_encoding(name: object) -> bool:
    try:
        return isinstance(name, str) and bool(codecs.lookup(name))
    except LookupError:
        return False


_TEXT = Rule(lambda value: isinstance(value, str), "a name")
_RULES = {
    "fs": FS,
    "leads": Rule(
        lambda value: len(value) > 0 and all(isinstance(name, str) for name in value),
        "a list of lead names",
    ),
    "units": Rule(
        lambda value: isinstance(value, str) and bool(millivolts_in(value)),
        "one of 'V', 'mV', 'uV', 'nV'",
    ),
    "decimal": one_of(".", ","),
    "encoding": Rule(_is_encoding, "an encoding such as 'cp1251'"),
    "sheet": _TEXT,
    "variable": _TEXT,
    "part": _TEXT | Rule(lambda value: type(value) is int and value > 0, "a number from 1"),
}


@python_numbers
def read(
    path: str | os.PathLike[str],
    fs: float | None = None,
    *,
    leads: Sequence[str] | None = None,
    units: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    variable: str | None = None,
    part: str | int | None = None,
) -> Recording:
    r"""Read an ECG file.

    It reads WFDB, EDF, BDF, the hospital formats (MUSE, CardioSoft, Philips, Schiller, aECG,
    DICOM, SCP-ECG, ISHNE), tables and devices' text exports, BIDS, Biopac, Kardia, XDF, Excel,
    Parquet, MATLAB, HDF5, NumPy and WAV, also inside .gz or .zip. The content tells the format.
    Voltages come back in mV, and missing samples as NaN. Where a file is ambiguous, the error
    names the option that settles it.

    Parameters
    ----------
    path : str or path-like
        The file. A WFDB record may be named by its stem, its header or its signal file.
    fs : float, optional
        Sampling rate in Hz, for a file that gives none. It overrides the file's own rate, with a
        warning if they differ.
    leads : list of str, optional
        Read only these channels, in this order. Letter case is ignored.
    units : {"V", "mV", "uV", "nV"}, optional
        The unit of ECG leads for which the file states none. Without it, their values come back
        as they are, with the unit "".
    decimal : {".", ","}, optional
        The decimal mark of a text file in which "1,234" could be read in two ways.
    encoding : str, optional
        The code page of a text file that is neither Unicode nor Western European.
    sheet : str, optional
        The sheet of a workbook that has several with samples.
    variable : str, optional
        The array of a MATLAB, HDF5 or .npz file that has several; "record.ecg" for one inside a
        struct or group, or "record" for all of its vectors.
    part : str or int, optional
        The recording in a file that holds several: the name of a file in a zip archive, or the
        number, from 1, of a block, row, strip or stream, or of a recording along the first axis of
        a 3-D array. "signal.csv/2" gives both.

    Returns
    -------
    Recording
        The channels, without time and index columns. If they differ in rate, all take that of
        the fastest ECG lead, with a warning.

    Raises
    ------
    FileNotFoundError
        If the file, or a companion that a WFDB header names, is missing.
    ValueError
        If the file is ambiguous, damaged, or over 2**32 samples or 1024 channels.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from skemd.io import read
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "ecg.csv")
    ...     _ = path.write_text("Time (ms);II (uV)\n0;12,5\n4;\n8;-40\n")
    ...     recording = read(path)
    >>> recording
    Recording(0.012 s at 250 Hz, leads=['II'], units=['mV'])
    >>> recording.signals
    array([[ 0.0125,     nan, -0.04  ]])
    """
    if leads is not None:
        leads = [leads] if isinstance(leads, str | int) else list(leads)
    options = Options(fs, leads, units, decimal, encoding, sheet, variable, part)
    for name, rule in _RULES.items():
        (NONE | rule).check(name, getattr(options, name))
    options = replace(options, fs=None if fs is None else float(fs))
    path = Path(path).expanduser()
    header = find_header(path)
    if header is None:
        _check_is_file(path)
    try:
        with ExitStack() as cleanup:

            def new_folder() -> Path:
                return Path(cleanup.enter_context(TemporaryDirectory(prefix="skemd-")))

            contents = _read_through_containers(Source(path, options, new_folder))
        return assemble(contents, options, record_files(header) if header else [path])
    except (ImportError, MemoryError, Warning):
        raise
    except Exception as error:
        if isinstance(error, OSError) and (
            error.filename or error.errno == ENOSPC or _is_ours(error)
        ):
            raise
        if isinstance(error, ValueError) and _is_ours(error):
            raise ValueError(f"{path}: {error}") from error
        if _NO_MEMORY.search(str(error).lower()):
            raise MemoryError(f"{path}: There is too little memory to read the file.") from error
        # A library raises whatever a damaged file happens to cause, and may quote a patient's name.
        raise ValueError(
            f"{path}: The file is cut short or damaged, or not what its name says "
            f"({type(error).__name__}). Copy or export it again."
        ) from error


def _check_is_file(path: Path) -> None:
    if path.is_dir():
        os.scandir(path).close()  # It may be a folder that we are not allowed to list.
        raise IsADirectoryError(f"{path} is a folder. Name one of the files in it.")
    if not path.exists():
        cause = "is a link that leads to no file" if path.is_symlink() else "does not exist"
        raise FileNotFoundError(f"{path} {cause}.")
    if not path.is_file():
        raise ValueError(f"{path} is not a regular file. Save its content to a file first.")


def _read_through_containers(source: Source) -> Contents:
    for _ in range(_MOST_CONTAINERS + 1):
        try:
            found = reader_for(source)(source)
        except FileNotFoundError as error:
            if source.packed_size is None:
                raise
            message = str(error).replace(f"{source.path.parent}{os.sep}", "")
            raise FileNotFoundError(f"In the archive, {message}") from None
        if isinstance(found, Contents):
            source.warn_of_code_page([f"{c.name} {c.unit}".strip() for c in found.channels])
            return found
        source = found
    raise ValueError(
        f"Archives are nested past the limit of {_MOST_CONTAINERS}. Unpack the file first."
    )


def _is_ours(error: BaseException) -> bool:
    """Tell whether a `raise` in skemd made the error, and not a library or a built-in."""
    trace = error.__traceback__
    while trace is not None and trace.tb_next is not None:
        trace = trace.tb_next
    if trace is None or not trace.tb_frame.f_globals.get("__name__", "").startswith("skemd."):
        return False
    return dis.opname[trace.tb_frame.f_code.co_code[trace.tb_lasti]] == "RAISE_VARARGS"
