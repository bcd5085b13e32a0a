"""The disk cache behind `memory=`: entries for each row and decomposer setting."""

import functools
import hashlib
import json
import os
import zlib
from pathlib import Path
from typing import Any, TypeAlias

import joblib
import numpy as np
from numpy.typing import NDArray

from skemd._core.params import NONE, Rule, has_methods
from skemd._utils.typing import FloatArray

Memory: TypeAlias = "str | os.PathLike[str] | joblib.Memory | None"
Outcome: TypeAlias = tuple[NDArray[Any], int]  # An array, and how often sifting hit its cap.

MEMORY = (
    NONE
    | Rule(lambda value: isinstance(value, str | os.PathLike), "the path of a folder")
    | has_methods("cache", wording="a joblib.Memory")
)

# Raise this whenever any decomposer's output changes, so that older entries are recomputed.
ALGORITHM_VERSION = 2


class Cache:
    """The entries in a `memory` that were computed under `settings`.

    They go straight into joblib's store, where `Memory.clear` and `reduce_size` find them. A
    function made by `Memory.cache` would take several times as long to read one.
    """

    def __init__(self, memory: Memory, settings: object) -> None:
        if isinstance(memory, str | os.PathLike):
            memory = _open_folder(Path(memory).expanduser().absolute())
        self._store = getattr(memory, "store_backend", None)  # Memory(None) keeps nothing.
        self._settings = json.dumps([ALGORITHM_VERSION, settings], default=joblib.hash)

    def of_row(self, row: FloatArray) -> "RowCache":
        """Return the entries of one row."""
        key = hashlib.sha256(self._settings.encode() + row.tobytes()).hexdigest()
        return RowCache(self._store, key)


@functools.lru_cache(maxsize=16)
def _open_folder(folder: Path) -> joblib.Memory:
    """Open it once, not for every row of a search. joblib makes it again if it is deleted."""
    return joblib.Memory(str(folder), verbose=0)


class RowCache:
    """Remembers outcomes by name, for one row under one setting."""

    def __init__(self, store: Any, key: str) -> None:
        self._store = store
        self._key = key

    def load(self, name: str) -> Outcome | None:
        """Return the stored outcome, whose array is read-only; None if absent or damaged."""
        if self._store is None:
            return None
        try:
            header, content, checksum = self._store.load_item(self._place(name), verbose=0)
            if checksum != self._checksum(name, header, content):
                return None
        except Exception:  # A damaged pickle can raise anything.
            return None
        dtype, shape, n_capped = json.loads(header)
        return np.frombuffer(content, dtype).reshape(shape), n_capped

    def save(self, name: str, outcome: Outcome) -> None:
        """Store an outcome, in place of any other."""
        if self._store is not None:
            array, n_capped = outcome
            header, content = json.dumps([array.dtype.str, array.shape, n_capped]), array.tobytes()
            entry = header, content, self._checksum(name, header, content)
            self._store.dump_item(self._place(name), entry, verbose=0)

    def _place(self, name: str) -> list[str]:
        # joblib knows an entry by a folder name of 32 hexadecimal digits.
        return ["skemd", hashlib.sha256(f"{self._key} {name}".encode()).hexdigest()[:32]]

    def _checksum(self, name: str, header: str, content: bytes) -> int:
        """Catch damage that leaves a file loadable."""
        return zlib.crc32(content, zlib.crc32(f"{self._key} {name} {header}".encode()))
