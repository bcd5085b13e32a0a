"""MATLAB files. SciPy reads plain ones; version 7.3, strings and tables need mat-io."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np

from skemd._utils.optional import require
from skemd.io._channels import Channel, Contents, missing_rate
from skemd.io._formats.hdf5 import checked_objects
from skemd.io._limits import check_size
from skemd.io._source import Source
from skemd.io._variables import read_variables, texts_in

_VERSION_7_3 = (b"\x00\x02IM", b"\x02\x00MI")
_VERSION_5 = (b"\x00\x01IM", b"\x01\x00MI")
_MOST_DEPTH = 16
_LABCHART = {"data", "datastart", "dataend", "samplerate", "titles"}


def recognises(source: Source) -> bool:
    """Look for the version at the end of the header. Version 4 has none, and goes by its suffix."""
    return source.start[124:128] in _VERSION_5 + _VERSION_7_3


def read(source: Source) -> Contents:
    """Read the signals, and the rate, names, units and gains saved beside them."""
    loaded = {name: value for name, value in _load(source).items() if not name.startswith("__")}
    if loaded.keys() >= _LABCHART:
        return _read_labchart(loaded, source)
    if list(loaded) == ["val"] and source.options.fs is None:
        raise missing_rate(
            f"This looks like a WFDB signal file, but its header {source.path.stem}.hea, which has "
            "the rate and units, is missing. Put it beside this file, or read the raw values:"
        )
    variables = dict(pair for name, value in loaded.items() for pair in _flatten(name, value))
    return read_variables(variables, source.options)


def _load(source: Source) -> dict[str, Any]:
    from scipy.io import loadmat, whosmat

    with warnings.catch_warnings(), source.path.open("rb") as file:
        warnings.simplefilter("ignore")  # About objects of classes that hold no samples.
        if source.start[124:128] in _VERSION_7_3:
            with require("h5py", extra="formats").File(source.path, "r") as hdf:
                checked_objects(hdf, source.path)
        # The header points to the objects' data, or is blank there.
        elif not (recognises(source) and source.start[116:124].strip(b"\0 ")):
            for _, shape, _ in whosmat(file):
                check_size(1, math.prod(shape))
            return loadmat(file)
        return require("matio", extra="formats").load_from_mat(source.path)


def _flatten(name: str, value: Any, depth: int = 0) -> Iterator[tuple[str, Any]]:
    """Yield the arrays inside structs and cells, under dotted names."""
    if depth > _MOST_DEPTH:
        raise ValueError(f"The file's structs are nested past the limit of {_MOST_DEPTH}.")
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _flatten(f"{name}.{key}", item, depth + 1)
    elif not isinstance(value, np.ndarray) or not (value.dtype.names or value.dtype.kind == "O"):
        yield name, value
    elif value.dtype.names:
        for key in value.dtype.names:
            yield from _flatten(f"{name}.{key}", np.asarray(value[key]), depth + 1)
    elif value.size == 1:
        yield from _flatten(name, value.item(), depth + 1)
    else:
        yield from _flatten_cells(name, list(value.ravel()), depth)


def _flatten_cells(name: str, cells: list[Any], depth: int) -> Iterator[tuple[str, Any]]:
    """Make one variable of cells that hold a name, a number or a vector each."""
    arrays = [cell for cell in cells if isinstance(cell, np.ndarray)]
    kinds = {array.dtype.kind for array in arrays if array.size}
    if len(arrays) == len(cells) and kinds <= set("UT") and all(a.size <= 1 for a in arrays):
        yield name, np.array([array.item() if array.size else "" for array in arrays], dtype=str)
    elif len(arrays) == len(cells) and kinds <= set("iuf") and all(a.size == 1 for a in arrays):
        yield name, np.array([array.item() for array in arrays])
    elif (
        len(arrays) == len(cells)
        and kinds <= set("iuf")
        and all(a.squeeze().ndim == 1 for a in arrays)
    ):
        yield name, [array.ravel() for array in arrays]
    else:
        for number, cell in enumerate(cells, start=1):
            yield from _flatten(f"{name}.{number}", cell, depth + 1)


def _read_labchart(loaded: dict[str, Any], source: Source) -> Contents:
    """Read a block of LabChart's export, in which one vector holds every channel of every block."""
    firsts, lasts, rates = (
        np.atleast_2d(loaded[k]) for k in ("datastart", "dataend", "samplerate")
    )
    block = source.options.choose_part(firsts.shape[1], "blocks")
    data, units = np.ravel(loaded["data"]), texts_in(loaded.get("unittext"))
    channels = []
    for i, name in enumerate(texts_in(loaded["titles"])):
        if firsts[i, block] > 0:
            samples = data[int(firsts[i, block]) - 1 : int(lasts[i, block])].astype(np.float64)
            if "scaleunits" in loaded:  # It was saved as 16-bit integers.
                samples += loaded["scaleoffset"][i, block]
                samples *= loaded["scaleunits"][i, block]
            number = int(loaded["unittextmap"][i, block]) if units else 0
            unit = units[number - 1] if number > 0 else ""
            channels.append(Channel(name, unit, samples, float(rates[i, block])))
    return Contents(channels)
