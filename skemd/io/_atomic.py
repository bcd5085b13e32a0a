"""Writing files so that they appear whole or not at all, and replace nothing by accident."""

import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence, Set
from contextlib import contextmanager, suppress
from pathlib import Path

from skemd.io._messages import option

_Identity = tuple[int, int]


def identities(paths: Iterable[Path]) -> set[_Identity]:
    """Return what tells these files from all others, whichever name or link leads to them."""
    found = set()
    for path in paths:
        with suppress(OSError):
            status = path.stat()
            found.add((status.st_dev, status.st_ino))
    return found


def check_targets(
    targets: Sequence[Path], inputs: Set[_Identity] = frozenset(), *, force: bool
) -> None:
    """Refuse to replace an input, given by its identity, or another file without `force`."""
    existing = [target for target in targets if target.exists()]
    for target in existing:
        if identities([target]) & inputs:
            raise FileExistsError(
                f"{target} is an input, and inputs are never replaced. Choose another name."
            )
        if not target.is_file():
            raise FileExistsError(f"{target} exists and is not a file. Choose another name.")
    if existing and not force:
        raise FileExistsError(f"{existing[0]} exists. To replace it, use {option('force')}.")


@contextmanager
def staged(
    targets: Sequence[Path], inputs: Set[_Identity] = frozenset(), *, force: bool
) -> Iterator[Path]:
    """Yield a folder in which to write files named like `targets`, then move them in, in order."""
    check_targets(targets, inputs, force=force)
    parent = targets[0].parent
    if not parent.is_dir():
        raise FileNotFoundError(f"The folder {parent} does not exist. Create it first.")
    try:
        staging = tempfile.TemporaryDirectory(prefix=".skemd-", dir=parent)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(targets[-1])) from None
    with staging as name:
        folder = Path(name)
        yield folder
        for target in targets:
            with (folder / target.name).open("r+b") as file:
                os.fsync(file.fileno())
            if target.exists():  # A private recording stays private.
                (folder / target.name).chmod(target.stat().st_mode)
        check_targets(targets, inputs, force=force)
        for target in targets:
            (folder / target.name).replace(target)
