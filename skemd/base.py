"""Bases for steps of your own. Write ``__init__``, and one method that handles one signal.

The base checks the input, takes lists, leads and data frames apart, and puts the results back. As
in scikit-learn, ``__init__`` only stores each argument under its own name.
"""

import inspect
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from skemd._core.params import NONE, integer
from skemd._utils.typing import BoolArray, FloatArray
from skemd.decomposition._engine import base as decomposition
from skemd.decomposition._engine.job import Job
from skemd.selection import _base as selection
from skemd.thresholding import _base as thresholding

__all__ = ["Decomposer", "Selector", "Thresholder"]


class Decomposer(decomposition.Decomposer):
    """The base of a step from signals to modes. A subclass writes `decompose`.

    Signals differ in their number of modes, so the output has a fixed number of slots. The residue
    goes into the last, and any IMFs that do not fit are added to it. Empty slots are zero.

    Parameters
    ----------
    max_imfs : int, optional
        Slots for IMFs. By default the binary logarithm of the signal's length at `fit`.
    n_jobs : int, optional
        Signals to work on at once, in threads or in the joblib backend in use. -1 uses all cores.
    memory : path or joblib.Memory, optional
        A folder in which modes are kept. They are computed again when a parameter or the source of
        the class changes, but not when a function that it calls does.
    verbose : bool, default=False
        Show a progress bar on stderr.

    Notes
    -----
    A subclass with its own ``__init__`` lists and stores those of these that it wants to offer.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd.base import Decomposer
    >>> class MeanAndRest(Decomposer):
    ...     def decompose(self, x):
    ...         return [x - x.mean(), np.full_like(x, x.mean())]
    >>> MeanAndRest(max_imfs=2).fit_transform([[1, 2, 6]])
    array([[[-2., -1.,  3.],
            [ 0.,  0.,  0.],
            [ 3.,  3.,  3.]]])
    """

    # For a subclass whose `__init__` leaves them out.
    max_imfs: int | None = None
    n_jobs: int | None = None
    memory: Any = None
    verbose: bool | int = False
    _rules: ClassVar = {**decomposition.Decomposer._rules, "max_imfs": NONE | integer(1)}

    def __init__(
        self,
        *,
        max_imfs: int | None = None,
        n_jobs: int | None = None,
        memory: Any = None,
        verbose: bool | int = False,
    ) -> None:
        self.max_imfs = max_imfs
        self.n_jobs = n_jobs
        self.memory = memory
        self.verbose = verbose

    def decompose(self, x: FloatArray) -> ArrayLike:
        """Split one signal.

        Parameters
        ----------
        x : ndarray of shape (n_times,)
            A copy of the signal, finite and of type float64.

        Returns
        -------
        array-like of shape (n_modes, n_times)
            Any number of modes that sum to `x`, fastest first, with the residue last.
        """
        raise _not_written(self, "decompose(self, x)")

    def _n_modes(self) -> int:
        return self.max_imfs + 1 if self.max_imfs else int(self.n_features_in_).bit_length()

    def _settings(self) -> dict[str, Any]:
        # Two classes may share a name, and a class is often edited between two runs.
        ours = (each for each in type(self).__mro__ if issubclass(each, Decomposer))
        code = [
            (name, _describe_code(method.__code__))
            for each in ours
            for name, method in vars(each).items()
            if inspect.isfunction(method)
        ]
        return {**super()._settings(), " class": (type(self).__module__, code)}

    def _decompose(self, row: FloatArray, modes: FloatArray, job: Job) -> None:
        found = _read(self, "decompose", self.decompose(row.copy()), ("n_modes", len(row)))
        if np.abs(found.sum(axis=0) - row).max() > 1e-5 * np.abs(np.vstack([found, row])).max():
            raise ValueError(
                f"The modes from {type(self).__name__}.decompose do not sum to the signal. Add "
                "what is left, x - modes.sum(axis=0), as the last row."
            )
        n_imfs = min(len(found), len(modes)) - 1
        modes[:n_imfs] = found[:n_imfs]
        modes[-1] = row - modes[:n_imfs].sum(axis=0)


class Thresholder(thresholding.Thresholder):
    """The base of a step that shrinks modes. A subclass writes `shrink`.

    Parameters
    ----------
    passthrough : selector, optional
        The modes that this selector keeps are left untouched. A subclass with an ``__init__`` of
        its own lists and stores it, if it wants to offer it.

    Examples
    --------
    >>> from skemd.base import Thresholder
    >>> class Clipper(Thresholder):
    ...     def __init__(self, limit=1):
    ...         self.limit = limit
    ...     def shrink(self, modes):
    ...         modes[:-1] = modes[:-1].clip(-self.limit, self.limit)
    ...         return modes
    >>> Clipper(limit=2).fit_transform([[[1, -5, 3], [7, 7, 7]]])
    array([[[ 1., -2.,  2.],
            [ 7.,  7.,  7.]]])
    """

    passthrough: Any = None
    _rules: ClassVar = {"passthrough": thresholding.PASSTHROUGH}

    def __init__(self, *, passthrough: Any = None) -> None:
        self.passthrough = passthrough

    def shrink(self, modes: FloatArray) -> ArrayLike:
        """Denoise the modes of one signal.

        Parameters
        ----------
        modes : ndarray of shape (n_modes, n_times)
            A copy of the modes, fastest first, with the residue last. Empty slots are zero, and
            stay so whatever is returned for them.

        Returns
        -------
        array-like of shape (n_modes, n_times)
            The new modes.
        """
        raise _not_written(self, "shrink(self, modes)")

    def _shrink(self, modes: FloatArray) -> None:
        is_empty = ~modes.any(axis=1, keepdims=True)
        # A rule that divides by a mode's own level meets 0 / 0 in an empty slot.
        with np.errstate(divide="ignore", invalid="ignore"):
            found = self.shrink(modes.copy())
        modes[:] = _read(self, "shrink", found, modes.shape, is_ignored=is_empty)


class Selector(selection.Selector):
    """The base of a step that keeps some modes, and zeroes the others. A subclass writes `select`.

    It has `get_support`, so a thresholder takes it as `passthrough`.

    Examples
    --------
    >>> from skemd.base import Selector
    >>> class Strongest(Selector):
    ...     def select(self, modes):
    ...         return modes.var(axis=1) == modes.var(axis=1).max()
    >>> modes = [[[1, -1, 1], [5, 0, -5], [2, 2, 2]]]
    >>> Strongest().fit(modes).get_support(modes)
    array([[False,  True, False]])
    """

    def __init__(self) -> None:
        pass

    def select(self, modes: FloatArray) -> ArrayLike:
        """Choose among the modes of one signal.

        Parameters
        ----------
        modes : ndarray of shape (n_modes, n_times)
            A copy of the modes, fastest first, with the residue last. Empty slots are zero.

        Returns
        -------
        array-like of bool, of shape (n_modes,)
            True for each mode to keep.
        """
        raise _not_written(self, "select(self, modes)")

    def _support(self, rows: FloatArray) -> BoolArray:
        with np.errstate(divide="ignore", invalid="ignore"):
            masks = [np.asarray(self.select(modes.copy())) for modes in rows]
        for mask in masks:
            if mask.dtype != bool or mask.shape != rows.shape[1:2]:
                raise ValueError(
                    f"{type(self).__name__}.select must return True or False for each of the "
                    f"{rows.shape[1]} modes, but returned shape {mask.shape} of type {mask.dtype}. "
                    "For positions, return np.isin(np.arange(len(modes)), positions)."
                )
        return np.array(masks)


def _not_written(step: object, method: str) -> NotImplementedError:
    return NotImplementedError(f"{type(step).__name__} has no method {method}. Write one.")


def _describe_code(code: Any) -> list[Any]:
    constants = [_describe_code(c) if inspect.iscode(c) else repr(c) for c in code.co_consts]
    return [code.co_code.hex(), code.co_names, constants]


def _read(
    step: object,
    method: str,
    result: Any,
    shape: tuple[int | str, ...],
    is_ignored: ArrayLike = False,
) -> FloatArray:
    """Check the modes that a user's method returned. A word in `shape` stands for any length."""
    owner = f"{type(step).__name__}.{method}"
    wanted = f"{owner} must return real modes of shape ({shape[0]}, {shape[1]})"
    try:
        modes = np.asarray(result)
    except ValueError:
        raise ValueError(f"{wanted}, but its rows differ in length.") from None
    has_rows = (
        modes.ndim == 2 and len(modes) and (isinstance(shape[0], str) or len(modes) == shape[0])
    )
    if modes.dtype.kind not in "fiu" or not has_rows or modes.shape[1] != shape[1]:
        found = "None" if result is None else f"shape {modes.shape} of type {modes.dtype}"
        raise ValueError(f"{wanted}, with time last, but it returned {found}.")
    modes = np.where(is_ignored, 0.0, modes)
    if not np.isfinite(modes).all():
        raise ValueError(f"{owner} returned NaN or inf. Look for a division by zero in it.")
    return modes
