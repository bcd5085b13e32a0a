"""A recording of any format in a zip archive."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath
from zipfile import BadZipFile, ZipFile, ZipInfo

from skemd.io._formats.wfdb_header import gather_record
from skemd.io._limits import check_unpacked
from skemd.io._messages import listing, option
from skemd.io._source import Source, marked

MOST_MEMBERS = 10_000
_NO_RECORDING = re.compile(
    r"(read_?me|licen[cs]e|copying|records|sha256sums|annotators|thumbs|desktop)(\..*)?"
    r"|.*\.(md|pdf|docx?|html?|png|jpe?g|json|ya?ml|py|m|r|log|xsd|dtd)",
    re.IGNORECASE,
)
_STORED, _DEFLATED = 0, 8

recognises = marked(rb"PK(\x03\x04|\x05\x06)")


def read(source: Source) -> Source:
    """Unpack the only recording, or the chosen one."""
    folder = source.new_folder()
    with opened(source) as archive:
        members = {
            PurePosixPath(member.filename.replace("\\", "/")): member
            for member in archive.infolist()
            if not member.is_dir()
            and not re.search(r"(^|[/\\])(\.[^/\\]*$|__MACOSX)", member.filename)
        }
        chosen, rest = _choose(list(members), source.options.part)
        # Only the last part of a name is used, so nothing lands outside the folder.
        target = folder / chosen.name[-100:].replace(":", "_")
        _unpack(archive, members[chosen], target)

        def bring(path: Path) -> None:
            if not path.exists() and (member := members.get(chosen.parent / path.name)):
                _unpack(archive, member, path)

        if chosen.suffix == ".hea":
            gather_record(target, bring)
        elif ".tsv" in chosen.suffixes:  # BIDS describes a table in a file of the same name.
            bring(folder / f"{target.name.partition('.tsv')[0]}.json")
    options = replace(source.options, part=rest)
    packed_size = source.packed_size or source.size
    return replace(source, path=target, options=options, packed_size=packed_size)


def member_names(source: Source) -> list[str]:
    """Return the names in a zip archive, or none if the file is something else."""
    with suppress(BadZipFile):
        if recognises(source):
            with ZipFile(source.path) as archive:
                return archive.namelist()
    return []


@contextmanager
def opened(source: Source) -> Iterator[ZipFile]:
    """Open an archive that is within the limits. No member unpacks past its stated size."""
    with ZipFile(source.path) as archive:
        members = archive.infolist()
        if len(members) > MOST_MEMBERS:
            raise ValueError(
                f"The archive has {len(members):,} files, and the limit is {MOST_MEMBERS:,}. "
                "Unpack it first."
            )
        check_unpacked(sum(m.file_size for m in members), source.packed_size or source.size)
        # Python unpacks bzip2 and LZMA without any bound.
        if any(m.flag_bits & 1 or m.compress_type not in (_STORED, _DEFLATED) for m in members):
            raise ValueError("The archive is encrypted, or not packed by deflate. Unpack it first.")
        yield archive


def _choose(
    paths: list[PurePosixPath], part: str | int | None
) -> tuple[PurePosixPath, str | int | None]:
    """Return a member, and what is left of `part` to choose within it."""
    records = {path.with_suffix("") for path in paths if path.suffix == ".hea"}
    found = [
        path
        for path in paths
        if path.suffix == ".hea"
        or (
            path.name
            and path.with_suffix("") not in records
            and not (records and path.suffix == ".dat")
        )
    ]
    found = [path for path in found if not _NO_RECORDING.fullmatch(path.name)] or found
    if not found:
        raise ValueError("The archive is empty.")
    if part is not None:
        outer, _, inner = str(part).rpartition("/")
        for name, rest in ((str(part), None), (outer, inner)):
            named = [path for path in paths if name in (str(path), path.name)]
            if len(named) == 1:
                return named[0], rest
    if len(found) == 1 and (part is None or str(part).isdecimal()):
        return found[0], part
    cause = "The archive holds several files" if part is None else f"No one file is {part!r}"
    raise ValueError(f"{cause}. Choose one of {listing(map(str, found))} with {option('part')}.")


def _unpack(archive: ZipFile, member: ZipInfo, target: Path) -> None:
    with archive.open(member) as packed, target.open("wb") as file:
        shutil.copyfileobj(packed, file)
