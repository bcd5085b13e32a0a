"""The base class of every step. It holds the array rules, so that a step holds only its method."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn import config_context
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skemd._core.containers import Batch, unpack_clean
from skemd._core.estimator import Estimator
from skemd._core.inputs import Input
from skemd._core.output import OutputMixin
from skemd._utils.typing import FloatArray


class Step(OutputMixin, Estimator):
    """A transformer from arrays to arrays.

    A subclass writes `_transform`, and `_fit` if it has something to prepare. Both get float64
    rows as `_input` describes them, and must not write to them. For a list of recordings, `_fit`
    gets the longest, and `_transform` is called once for each shape in the list.
    """

    _input: ClassVar[Input] = Input()

    def _fit(self, rows: FloatArray) -> None:
        """Prepare for `_transform`, as by drawing a seed. To learn from `y`, see `LearningStep`."""

    def _transform(self, rows: FloatArray) -> FloatArray:
        raise NotImplementedError

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Check the parameters, and learn whatever this step learns.

        Parameters
        ----------
        X : array-like
            Signals of shape (..., n_times), or modes of shape (..., n_modes, n_times) for a
            step that follows a decomposer; or a list of recordings of any lengths.
        y : array-like of shape (..., n_times), optional
            The clean signals, for a step that learns from them. Other steps ignore it.

        Returns
        -------
        self
            The fitted estimator.
        """
        batch = self._read(X, reset=True)
        with config_context(transform_output="default"):  # For the estimators inside this one.
            self._fit_batch(batch, y)
        return self

    def transform(self, X: ArrayLike) -> FloatArray:
        """Apply this step to each row of `X` on its own.

        Parameters
        ----------
        X : array-like
            Signals or modes, as long as those given to `fit`; or a list of recordings of any
            lengths.

        Returns
        -------
        ndarray or list
            Signals or modes with the same leading axes; float32 for float32, else float64.
        """
        batch = self._read(X, reset=False)
        with config_context(transform_output="default"):
            result = self._transform_batch(batch)
        return self._pack(result)

    def _read(self, X: Any, *, reset: bool) -> Batch:
        """Check the parameters and `X`. `reset` is True at `fit`."""
        if not reset:
            check_is_fitted(self)
        self._check_params()
        if reset:
            self._warn_of_void()
        return self._input.read(self, X, reset=reset)

    def _fit_batch(self, batch: Batch, y: Any) -> None:
        self._fit(self._input.as_rows(batch.longest))

    def _transform_batch(self, batch: Batch) -> Batch:
        def transform_block(block: FloatArray) -> FloatArray:
            result = self._input.on_rows(self._transform, block)
            return result.astype(block.dtype, copy=np.may_share_memory(result, block))

        return batch.map(transform_block)

    def _map_rows(self, function: Callable[[FloatArray], NDArray[Any]], X: ArrayLike) -> Any:
        """Check `X` and return a function of its rows, for a method such as `get_support`."""
        batch = self._read(X, reset=False)
        return batch.map(lambda block: self._input.on_rows(function, block)).pack()

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = not self._input.modes
        tags.input_tags.three_d_array = True
        tags.input_tags.allow_nan = self._input.gaps
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


class LearningStep(Step):
    """A step whose `fit` needs the clean signals as `y`. A subclass writes `_learn`."""

    def _learn(self, blocks: Sequence[FloatArray], clean_blocks: Sequence[FloatArray]) -> None:
        """Learn from blocks of rows, one for each length in `X`, and from their clean signals."""
        raise NotImplementedError

    def _fit_batch(self, batch: Batch, y: Any) -> None:
        clean = unpack_clean(y, batch, owner=type(self).__name__, of_modes=self._input.modes)
        self._learn(batch.map(self._input.as_rows).blocks, clean.map(Input().as_rows).blocks)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


def pool(blocks: Sequence[FloatArray]) -> FloatArray:
    """Return one block, for a step that learns sample by sample. Unequal rows go end to end."""
    if len(blocks) == 1:
        return blocks[0]
    return np.concatenate([row for block in blocks for row in block], axis=-1)[None]
