"""Refusing a request that the memory at this process's disposal cannot hold."""

import contextlib
import functools
import os
import sys
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_PROCESS = Path("/proc/self")
# By the type of file system, which tells version 1 of control groups from version 2.
_LIMIT_FILES = {"cgroup": "memory.limit_in_bytes", "cgroup2": "memory.max"}


def check_fits(n_bytes: int, *, what: str, remedy: str) -> None:
    """Raise a MemoryError now, in place of being killed by the system an hour in."""
    limit, holder = _memory_limit()
    if n_bytes > limit:
        raise MemoryError(
            f"{what} needs about {n_bytes / 1e9:,.1f} GB of memory, but {holder} "
            f"{limit / 1e9:,.1f} GB. {remedy}"
        )


@functools.cache
def _memory_limit() -> tuple[float, str]:
    """Return the lowest limit on memory in bytes, and words that say whose it is."""
    if sys.platform == "win32":  # Windows refuses an allocation that it cannot back.
        return float("inf"), ""
    import resource

    limits = [(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), "this machine has")]
    address_space, _ = resource.getrlimit(resource.RLIMIT_AS)
    if address_space != resource.RLIM_INFINITY:
        limits.append((address_space, "ulimit -v allows"))
    for path in _limit_files():
        with contextlib.suppress(OSError, ValueError):  # No such limit, or "max".
            limits.append((int(path.read_text()), "this job or container may use"))
    return min(limits)


def _limit_files() -> Iterator[Path]:
    """Yield the limit files of this process's control group and of every group above it.

    Slurm and systemd set their limit on an ancestor: the job of a step, or the slice of a service.
    """
    groups = {}
    for line in _lines("cgroup"):
        _, controllers, group = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    for line in _lines("mountinfo"):
        mount, _, source = line.partition(" - ")
        kind = source.partition(" ")[0]
        if kind in groups:
            # A container may see only its own part of the hierarchy, from `top` down.
            top, folder = mount.split(" ")[3:5]
            group_path = groups[kind]
            below = group_path.relative_to(top) if group_path.is_relative_to(top) else Path()
            for level in (below, *below.parents):
                yield Path(folder, level, _LIMIT_FILES[kind])


def _lines(name: str) -> list[str]:
    try:
        return os.fsdecode((_PROCESS / name).read_bytes()).splitlines()
    except OSError:  # Not Linux.
        return []
