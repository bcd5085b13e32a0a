"""HDF5 files, through h5py."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from skemd._utils.optional import require
from skemd.io._channels import Contents
from skemd.io._limits import check_unpacked
from skemd.io._source import Source
from skemd.io._variables import read_variables

_MARK = b"\x89HDF\r\n\x1a\n"
_MOST_OBJECTS = 100_000
_SMALL = 4096


def recognises(source: Source) -> bool:
    """Look for the mark, which may follow a block of the user's own."""
    return any(source.start[place:].startswith(_MARK) for place in (0, 512, 1024, 2048, 4096))


def read(source: Source) -> Contents:
    """Read the signals, and the rate, names and units in datasets or attributes near them."""
    h5py = require("h5py", extra="formats")
    variables: dict[str, Any] = {}
    with h5py.File(source.path, "r") as file:
        for name, item in [("", file), *checked_objects(file, source.path)]:
            name = name.replace("/", ".")
            if isinstance(item, h5py.Dataset) and item.shape is not None:
                # A large dataset is loaded only if it is chosen.
                is_lazy = item.size > _SMALL and item.dtype.kind in "iuf"
                variables[name] = item if is_lazy else np.asarray(item[()])
            for key, value in item.attrs.items():
                variables[f"{name}.{key}".lstrip(".")] = np.asarray(value)
        options = source.options
        if options.variable:
            options = replace(options, variable=options.variable.strip("/").replace("/", "."))
        return read_variables(variables, options)


def checked_objects(file: Any, path: Path) -> list[tuple[str, Any]]:
    """Return the groups and datasets, if they are within the limits and lead to no other file."""
    h5py = require("h5py", extra="formats")
    objects: list[tuple[str, Any]] = []
    is_external: list[bool] = []

    def collect(name: str, item: Any) -> None:
        objects.append((name, item))
        if len(objects) > _MOST_OBJECTS:
            raise ValueError(
                f"The file has over {_MOST_OBJECTS:,} arrays. Save fewer in each file."
            )

    file.visititems(collect)
    n_values = 0
    for _, item in [("", file), *objects]:
        if isinstance(item, h5py.Dataset):
            n_values += item.size or 0
            is_external.append(bool(item.external or item.is_virtual))
        elif isinstance(item, h5py.Group):
            links = (item.get(key, getlink=True) for key in item)
            is_external += [isinstance(link, h5py.ExternalLink) for link in links]
    if any(is_external):
        raise ValueError("The file links to other files, which are never opened. Save it whole.")
    check_unpacked(n_values, path.stat().st_size)
    return objects
