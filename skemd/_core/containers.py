"""The one place that takes users' containers apart and puts results back into them.

pandas is optional, so it is imported only once a caller has shown or asked for its objects.
"""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skemd._core.validation import as_floats, check_finite, is_file_recording
from skemd._utils.typing import FloatArray


class IndexedArray(np.ndarray):
    """Modes or records that carry the index of the frame they came from to the next step.

    Whatever is computed or cut from one has no index, since its rows may be others.
    """

    row_index: Any = None

    def __getitem__(self, key: Any) -> Any:
        return np.asarray(self)[key]

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if array.ndim == 0 else np.asarray(array)

    def __reduce__(self) -> tuple[Any, ...]:
        return _with_index, (np.asarray(self), self.row_index)

    def __repr__(self) -> str:
        return repr(np.asarray(self))


def _with_index(array: NDArray[Any], index: Any) -> NDArray[Any]:
    if index is None:
        return array
    indexed = array.view(IndexedArray)
    indexed.row_index = index
    return indexed


@dataclass(frozen=True)
class Batch:
    """The `X` of a step as rectangular blocks, whose first axis counts recordings.

    An array or a frame is one block. A list has a block for each shape in it, and `places`
    holds the positions in the list of each block's recordings.
    """

    blocks: list[FloatArray]
    places: list[list[int]] | None = None
    index: Any = None
    columns: NDArray[np.object_] | None = None

    @property
    def is_list(self) -> bool:
        """Whether `X` held its recordings one by one."""
        return self.places is not None

    @property
    def longest(self) -> FloatArray:
        """The block with the most samples per signal."""
        return max(self.blocks, key=lambda block: block.shape[-1])

    def check_finite(self, *, name: str = "X", allow_gaps: bool = False) -> None:
        """Refuse inf, and NaN unless `allow_gaps`, naming the recording."""
        if self.places is None:
            check_finite(self.blocks[0], name=name, allow_gaps=allow_gaps)
            return
        for place, recording in enumerate(self.recordings()):
            check_finite(recording, name=f"{name}[{place}]", allow_gaps=allow_gaps)

    def as_array(self) -> "Batch":
        """Treat a list of one block as the array that it spells."""
        return replace(self, places=None)

    def map(self, function: Callable[[FloatArray], NDArray[Any]]) -> "Batch":
        """Replace each block by a result with the same first axis."""
        return replace(self, blocks=[function(block) for block in self.blocks])

    def recordings(self) -> list[FloatArray]:
        """Return the recordings in their first order."""
        if self.places is None:
            return list(self.blocks[0])
        found = {
            place: recording
            for places, block in zip(self.places, self.blocks, strict=True)
            for place, recording in zip(places, block, strict=True)
        }
        return [found[place] for place in range(len(found))]

    def stacked(self) -> "Batch":
        """Join blocks whose recordings have one shape into one array."""
        if self.places is None:
            return self
        return replace(self, blocks=[np.stack(self.recordings())], places=None)

    def pack(self) -> Any:
        """Return an array or a list, which keeps the index unless it is a plain table."""
        if self.places is None:
            block = self.blocks[0]
            return _with_index(block, self.index) if block.ndim > 2 else block
        return self.recordings() if self.index is None else as_series(self.recordings(), self.index)

    def pack_table(self, library: str, columns: Sequence[str] | NDArray[np.object_]) -> Any:
        """Return one 2-D block as a data frame of "pandas" or "polars"."""
        module = import_module(library)
        if library == "polars":
            return module.DataFrame(self.blocks[0], schema=list(columns), orient="row")
        return module.DataFrame(self.blocks[0], index=self.index, columns=columns, copy=False)


def unpack(X: Any, *, name: str = "X") -> Batch:
    """Take apart an array, a frame, or a list, Series or column of recordings. NaN may remain."""
    index = X.index if is_pandas(X) else getattr(X, "row_index", None)
    items = split_recordings(X)
    if items is None:
        return Batch([as_floats(X, name=name)], index=index, columns=_column_names(X))
    arrays = [as_floats(item, name=f"{name}[{place}]") for place, item in enumerate(items)]
    groups: dict[tuple[int, ...], list[int]] = {}
    for place, array in enumerate(arrays):
        if array.ndim != arrays[0].ndim:
            raise ValueError(
                f"{name}[0] has shape {arrays[0].shape} and {name}[{place}] has shape "
                f"{array.shape}. Give all recordings the same axes, as with np.atleast_2d."
            )
        groups.setdefault(array.shape, []).append(place)
    blocks = [np.stack([arrays[place] for place in places]) for places in groups.values()]
    return Batch(blocks, list(groups.values()), index)


def unpack_clean(
    y: Any, like: Batch, *, owner: str, of_modes: bool = False, allow_gaps: bool = False
) -> Batch:
    """Return `y` as the clean signals of the signals or modes in `like`, block for block."""
    shapes = [(*b.shape[:-2], b.shape[-1]) if of_modes else b.shape for b in like.blocks]
    wanted = f"of shape {shapes[0]}" if len(shapes) == 1 else "one for each recording and as long"
    if y is None:
        raise ValueError(
            f"{owner} requires y to be passed, but the target y is None. Pass the clean signals, "
            f"{wanted}, as y."
        )
    if holds_labels(y):
        found = f"has shape {np.asarray(y).shape}"
    else:
        clean = unpack(y, name="y")
        places = [batch.places or [list(range(len(batch.blocks[0])))] for batch in (clean, like)]
        if [block.shape for block in clean.blocks] == shapes and places[0] == places[1]:
            clean.check_finite(name="y", allow_gaps=allow_gaps)
            return clean
        found = f"has shape {clean.blocks[0].shape}" if len(clean.blocks) == 1 else "has others"
    raise ValueError(
        f"{owner} needs the clean signals as y, {wanted}, but y {found}. If y holds class labels, "
        "fit the denoiser on clean signals first and wrap it in sklearn.frozen.FrozenEstimator."
    )


def holds_labels(y: Any) -> bool:
    """Tell whether `y` has one value per recording, or text, and so cannot be signals."""
    if split_recordings(y) is not None:
        return False
    values = np.asarray(y)
    return values.ndim < 2 or values.dtype.kind in "SU"


def split_recordings(X: Any) -> list[Any] | None:
    """Return the items of a container that holds whole recordings; None for one of numbers."""
    if is_pandas(X) and X.ndim == 2 and X.size and np.ndim(X.iloc[0, 0]) > 0:
        # Cells hold signals: one column of recordings, or a column for each lead.
        return list(X.iloc[:, 0]) if X.shape[1] == 1 else X.to_numpy().tolist()
    is_column = getattr(X, "ndim", None) == 1 and getattr(X, "dtype", None) == np.dtype(object)
    if not (is_column or isinstance(X, list | tuple)):
        return None
    has_samples = any(map(_has_samples, X))
    return list(X) if has_samples and not any(isinstance(item, str) for item in X) else None


def _has_samples(item: Any) -> bool:
    return is_file_recording(item) or (hasattr(item, "__len__") and getattr(item, "ndim", 1) > 0)


def split_unequal(X: Any) -> list[Any] | None:
    """Return the recordings in `X` if no single array of numbers could stand for it."""
    items = split_recordings(X)
    if items is None or not isinstance(X, list | tuple) or any(map(is_file_recording, items)):
        return items
    try:
        return items if len({np.shape(item) for item in items}) > 1 else None
    except ValueError:  # An item is ragged itself, which its reader will say.
        return items


def is_pandas(X: object) -> bool:
    """Tell whether `X` is a Series or a DataFrame."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(X, pandas.Series | pandas.DataFrame)


def as_series(recordings: Sequence[Any], index: Any) -> Any:
    """Return a pandas Series with a whole recording in each cell."""
    cells = np.fromiter(recordings, dtype=object, count=len(recordings))
    return import_module("pandas").Series(cells, index=index)


def _column_names(X: Any) -> NDArray[np.object_] | None:
    names = np.asarray(getattr(X, "columns", ()), dtype=object)
    return names if len(names) and all(isinstance(name, str) for name in names) else None
