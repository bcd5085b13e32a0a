"""A file of any format, compressed with gzip."""

import gzip
import shutil
from dataclasses import replace
from pathlib import Path

from skemd.io._formats.wfdb_header import gather_record
from skemd.io._limits import check_unpacked
from skemd.io._source import Source, marked

_PIECE_BYTES = 1 << 20

recognises = marked(rb"\x1f\x8b\x08")


def read(source: Source) -> Source:
    """Unpack the file, and the rest of its record if it is part of a WFDB record."""
    path, folder, packed = source.path, source.new_folder(), source.packed_size or source.size
    name = path.stem if path.suffix.lower() == ".gz" else path.name
    _unpack(path, folder / name, packed)
    header = (folder / name).with_suffix(".hea")
    if Path(name).suffix in (".hea", ".dat", ".mat") and _bring(header, path.parent):
        gather_record(header, lambda target: _bring(target, path.parent))
    return replace(source, path=folder / name, packed_size=packed)


def _unpack(path: Path, target: Path, packed_size: int) -> None:
    with gzip.open(path) as packed, target.open("wb") as file:
        while piece := packed.read(_PIECE_BYTES):
            check_unpacked(file.tell() + len(piece), packed_size)
            file.write(piece)


def _bring(target: Path, folder: Path) -> bool:
    """Make `target` from the file of its name in `folder`, packed or not, if there is one."""
    plain, packed = folder / target.name, folder / f"{target.name}.gz"
    if not target.exists() and packed.is_file():
        _unpack(packed, target, packed.stat().st_size)
    elif not target.exists() and plain.is_file():
        shutil.copyfile(plain, target)
    return target.exists()
