"""Find a PhysioNet record on disk, or download it whole."""

import os
import tempfile
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from skemd._utils.optional import require
from skemd.datasets._download import download_file

Folder: TypeAlias = str | os.PathLike[str] | None

_VERSION = "1.0.0"
# The header comes last: a record counts as present only once all of its files are.
_SUFFIXES = {"mitdb": (".dat", ".atr", ".hea"), "nstdb": (".dat", ".hea")}


class Record(NamedTuple):
    """A record as wfdb reads it, in mV; `notes` is None where the database has no labels."""

    signals: np.ndarray
    leads: list[str]
    notes: Any


def load(database: str, name: str, *, data_home: Folder, download: bool) -> Record:
    """Read the first complete local copy of a record, downloading one if there is none."""
    require("wfdb", extra="io")
    folders = [home / database for home in _homes(data_home)]
    files = [name + suffix for suffix in _SUFFIXES[database]]
    for folder in folders:
        if all((folder / file).is_file() for file in files):
            try:
                return _read(database, folder / name)
            except ValueError as error:
                raise OSError(
                    f"Record {name} in {folder} is damaged: {error}. Delete {', '.join(files)} "
                    "there, and fetch or copy them again."
                ) from error

    missing = f"Record {name} of {database} is not in {' or '.join(map(str, folders))}"
    remedy = (
        f"Copy {', '.join(files)} from https://physionet.org/content/{database}/{_VERSION}/ into "
        f"a folder named {database}, and point SKEMD_DATA or data_home at its parent. "
        "skemd.datasets.make_ecg needs no download."
    )
    if not download:
        raise FileNotFoundError(f"{missing}, and download=False. {remedy}")
    target = next((folder for folder in folders if _can_write(folder)), None)
    if target is None:
        raise PermissionError(f"{missing}, and a download cannot be saved there. {remedy}")
    try:
        return _download(database, name, files, target)
    except (OSError, ValueError) as error:
        guess = ": are you offline?" if isinstance(error, ConnectionError) else "."
        raise OSError(
            f"{missing}, and the download failed{guess} {remedy} The cause: {error}"
        ) from error


def _homes(data_home: Folder) -> list[Path]:
    if data_home is not None:
        return [Path(data_home).expanduser()]
    homes = [os.environ.get("SKEMD_DATA"), "~/skemd_data"]
    return [Path(home).expanduser() for home in homes if home]


def _can_write(folder: Path) -> bool:
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    return existing.is_dir() and os.access(existing, os.W_OK)


def _download(database: str, name: str, files: list[str], folder: Path) -> Record:
    """Download beside `folder`, check the record, and only then move it into place."""
    # Not wfdb.dl_files, which prints, can wait for ever, scrapes the latest version and ignores a
    # mirror set with wfdb.set_db_index_url.
    remote = require("wfdb.io.download", extra="io")
    base = f"{remote.config.db_index_url.rstrip('/')}/{database}/{_VERSION}"
    folder.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder, prefix=".download-") as staging:
        for file in files:
            download_file(f"{base}/{file}", Path(staging, file))
        record = _read(database, Path(staging, name))
        for file in files:
            Path(staging, file).replace(folder / file)
    return record


def _read(database: str, stem: Path) -> Record:
    """Read a record, raising ValueError if any of its files is cut short or corrupt."""
    wfdb = require("wfdb", extra="io")
    labelled = ".atr" in _SUFFIXES[database]
    try:
        record = wfdb.rdrecord(str(stem), physical=False)
        notes = wfdb.rdann(str(stem), "atr") if labelled else None
    except OSError:
        raise
    except Exception as error:  # wfdb raises many kinds for a malformed file
        raise ValueError(f"wfdb cannot read it ({error})") from error
    if ((record.d_signal.sum(axis=0) - record.checksum) % 2**16).any():
        raise ValueError("its samples do not match the checksum in its header")
    if labelled and not stem.with_suffix(".atr").read_bytes().endswith(b"\0\0"):
        raise ValueError("its beat labels are cut short")
    return Record(np.ascontiguousarray(record.dac().T), list(record.sig_name), notes)
