"""HDF5 files, and so NWB and netCDF-4, through h5py."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from skemd._utils.optional import require
from skemd.io._channels import Contents
from skemd.io._formats import opensignals
from skemd.io._limits import check_unpacked
from skemd.io._source import Source, marked
from skemd.io._variables import read_variables

_MOST_OBJECTS = 100_000
_SMALL = 4096
# The attributes by which NWB, and the CF conventions of netCDF, turn what is stored into values.
_CODING = {"conversion", "scale_factor", "add_offset", "_FillValue", "missing_value"}
_CODING |= {"valid_min", "valid_max", "valid_range"}
_NETCDF_FILL = 9.969209968386869e36

# The mark may follow a block of the user's own.
recognises = marked(rb"(.{512}|.{1024}|.{2048}|.{4096})?\x89HDF\r\n\x1a\n")


def read(source: Source) -> Contents:
    """Read the signals, and the rate, names and units in datasets or attributes near them."""
    h5py = require("h5py", extra="formats")
    variables: dict[str, Any] = {}
    with h5py.File(source.path, "r") as file:
        objects = checked_objects(file, source.path)
        if not source.options.variable and opensignals.is_hdf5_export(file):
            return opensignals.read_hdf5_export(file, source.options)
        for name, item in [("", file), *objects]:
            name = name.replace("/", ".")
            if "not a netCDF variable" in str(item.attrs.get("NAME")):  # An axis without values.
                continue
            if isinstance(item, h5py.Dataset) and item.shape is not None:
                values = _Values(item) if item.dtype.kind in "iuf" else item
                is_lazy = item.size > _SMALL and item.dtype.kind in "iuf"
                variables[name] = values if is_lazy else np.asarray(values[()])
            for key, value in item.attrs.items():
                if key not in _CODING or not isinstance(item, h5py.Dataset):
                    variables[f"{name}.{key}".lstrip(".")] = np.asarray(value)
        options = source.options
        if options.variable:
            options = replace(options, variable=options.variable.strip("/").replace("/", "."))
        return read_variables(variables, options)


class _Values:
    """A dataset of numbers, which is loaded and decoded only if it is chosen."""

    def __init__(self, dataset: Any) -> None:
        self._dataset, self.dtype = dataset, dataset.dtype
        self.shape, self.ndim, self.size = dataset.shape, dataset.ndim, dataset.size

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return self[()]

    def __getitem__(self, index: Any) -> np.ndarray:
        stored, attributes = np.asarray(self._dataset[index]), self._dataset.attrs
        facts = {k: v for k, v in attributes.items() if np.asarray(v).dtype.kind in "iuf"}
        if _CODING.isdisjoint(facts) and "DIMENSION_LIST" not in attributes:  # That marks netCDF.
            return stored
        fills = [_NETCDF_FILL, *np.ravel(facts.get("_FillValue", []))]
        fills += [*np.ravel(facts.get("missing_value", []))]
        ends = facts.get("valid_min", -np.inf), facts.get("valid_max", np.inf)
        low, high = facts.get("valid_range", ends)
        is_gap = np.isin(stored, fills) | (stored < low) | (stored > high)
        scale, offset = facts.get("scale_factor", 1), facts.get("add_offset", 0)
        if "conversion" in facts:
            by_channel = np.asarray(self._dataset.parent.get("channel_conversion", 1))
            scale, offset = facts["conversion"] * by_channel, facts.get("offset", 0)
        return np.where(is_gap, np.nan, stored.astype(np.float64) * scale + offset)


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
