"""NumPy's .npy files."""

import math
from pathlib import Path
from typing import IO

import numpy as np

from skemd.io._channels import Contents
from skemd.io._limits import check_claim
from skemd.io._messages import warn
from skemd.io._recording import Recording, warn_of_lost_times
from skemd.io._source import Source, marked
from skemd.io._variables import read_variables

recognises = marked(rb"\x93NUMPY")


def read(source: Source) -> Contents:
    """Read a vector, a matrix, or an array with named fields."""
    with source.path.open("rb") as file:
        shape, dtype = check_header(file, source.path.name, source.size)
    if dtype.hasobject:
        raise ValueError("The file holds Python objects, which are never loaded. Save numbers.")
    if not math.prod(shape):
        raise ValueError("The file holds no samples.")
    if not dtype.names and dtype.kind not in "iuf":
        raise ValueError(f"The array holds {dtype} values; samples must be real numbers.")
    return read_variables({"": np.load(source.path, mmap_mode="r")}, source.options)


def check_header(file: IO[bytes], name: str, size: int) -> tuple[tuple[int, ...], np.dtype]:
    """Return the shape and type of an array, once the file proves to be that long."""
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    if not dtype.hasobject:
        check_claim(name, claimed=file.tell() + math.prod(shape) * dtype.itemsize, found=size)
    return shape, dtype


def write(path: Path, recording: Recording) -> None:
    """Write the signals alone."""
    with path.open("wb") as file:
        np.save(file, recording.signals)
    warn(
        f"A .npy file holds only the samples and gaps, not the rate ({recording.fs:.12g} Hz), "
        "lead names or units. CSV, WFDB and EDF keep them."
    )
    warn_of_lost_times("A .npy file", recording)
