"""Refusing a request that the machine's memory cannot hold."""

import functools
import os
from pathlib import Path

_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def check_fits(n_bytes: int, *, what: str, remedy: str) -> None:
    """Raise a MemoryError now, in place of being killed by the system an hour in."""
    limit = _memory_limit()
    if n_bytes > limit:
        raise MemoryError(
            f"{what} needs about {n_bytes / 1e9:,.1f} GB of memory, but this machine has "
            f"{limit / 1e9:,.1f} GB. {remedy}"
        )


@functools.cache
def _memory_limit() -> float:
    """Return the physical memory in bytes, or a container's limit if that is lower."""
    if not hasattr(os, "sysconf"):  # Windows refuses an allocation that it cannot back.
        return float("inf")
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for path in _CGROUP_LIMITS:
        try:
            limits.append(int(Path(path).read_text()))
        except (OSError, ValueError):  # No container, or "max".
            continue
    return min(limits)
