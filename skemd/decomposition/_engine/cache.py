"""The disk cache behind `memory=`: one entry per row and decomposer setting."""

import os
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import joblib
import numpy as np

from skemd._core.params import NONE, Rule, has_methods
from skemd._utils.typing import FloatArray

Memory: TypeAlias = "str | os.PathLike[str] | joblib.Memory | None"
Outcome: TypeAlias = tuple[FloatArray, int]

MEMORY = (
    NONE
    | Rule(lambda value: isinstance(value, str | os.PathLike), "the path of a folder")
    | has_methods("cache", wording="a joblib.Memory")
)

# Raise this whenever any decomposer's output changes, so that older entries are recomputed.
ALGORITHM_VERSION = 1


class RowCache:
    """Remembers each row's modes, and how often sifting hit its cap, under `settings`."""

    def __init__(self, memory: Memory, settings: object) -> None:
        store: Any = memory
        if isinstance(memory, str | os.PathLike):
            store = joblib.Memory(str(Path(memory).expanduser()), verbose=0)
        self._entry = store.cache(_entry, ignore=["compute"], verbose=0)
        self._settings = joblib.hash((ALGORITHM_VERSION, settings))

    def get(self, row: FloatArray, compute: Callable[[], Outcome]) -> Outcome:
        """Return the stored outcome for `row`; compute and store it if absent or damaged."""
        key = self._settings + joblib.hash(row.tobytes())
        try:
            modes, n_capped, checksum = self._entry(key, compute)
            if checksum == _checksum(key, modes, n_capped):
                return modes, n_capped
        except (TypeError, ValueError):  # joblib loaded something, but not an entry.
            pass
        self._entry.call(key, compute)
        return self._entry(key, compute)[:2]


def _entry(key: str, compute: Callable[[], Outcome]) -> tuple[FloatArray, int, int]:
    modes, n_capped = compute()
    return modes, n_capped, _checksum(key, modes, n_capped)


def _checksum(key: str, modes: Any, n_capped: int) -> int:
    """Catch damage that leaves a file loadable, which joblib would pass on as a result."""
    modes = np.ascontiguousarray(modes)
    header = f"{key} {modes.shape} {modes.dtype.str} {n_capped}".encode()
    return zlib.crc32(modes.data, zlib.crc32(header))
