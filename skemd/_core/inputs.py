"""What a step takes: its checks against the input at `fit`, and the rows that the step sees."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from skemd._core.containers import Batch, unpack
from skemd._core.layout import warn_if_leads, warn_if_transposed
from skemd._core.validation import check_mode_axes, check_signal_axes
from skemd._utils.typing import FloatArray


@dataclass(frozen=True)
class Input:
    """The input of a step. By default its rows are finite signals: (n_rows, n_times)."""

    modes: bool = False  # A row is (n_modes, n_times).
    records: bool = False  # A row has an axis of leads in front. Those of a 2-D `X` have one lead.
    gaps: bool = False  # NaN reaches the step. Inf never does.
    any_length: bool = False  # An array need not be as long as it was at `fit`.

    def read(self, step: Any, X: Any, *, reset: bool) -> Batch:
        """Take `X` apart and check it. With `reset`, first note its size on the step."""
        batch = unpack(X)
        for block in batch.blocks:
            self.check_axes(block)
        # A list of equal recordings spells an array, unless only a list could have their length.
        is_even_list = len(batch.blocks) == 1 and isinstance(X, list | tuple)
        if is_even_list and (reset or (self._fits(step, batch) and not was_fitted_on_list(step))):
            batch = batch.as_array()
        batch.check_finite(allow_gaps=self.gaps)
        self._warn_of_layout(batch, owner=type(step).__name__)
        if reset:
            self._note_size(step, batch)
        self._compare_size(step, batch)
        _check_order_of_columns(step, batch)
        return batch

    def check_axes(self, block: FloatArray) -> None:
        """Refuse a block that has too few or too many axes."""
        if self.modes:
            check_mode_axes(block)
        else:
            check_signal_axes(block)

    def as_rows(self, block: FloatArray) -> FloatArray:
        """Return a block as contiguous float64 rows, which may share its memory."""
        counts = (len(block), -1) if self.records else (-1,)
        signal_shape = block.shape[-2:] if self.modes else block.shape[-1:]
        return np.ascontiguousarray(block, dtype=np.float64).reshape(*counts, *signal_shape)

    def on_rows(
        self, function: Callable[[FloatArray], NDArray[Any]], block: FloatArray
    ) -> NDArray[Any]:
        """Return a function of a block's rows, with the block's own axes of records and leads."""
        result = function(self.as_rows(block))
        counts = block.shape[:-2] if self.modes else block.shape[:-1]
        signal_shape = result.shape[2:] if self.records else result.shape[1:]
        return result.reshape(*counts, *signal_shape)

    def _warn_of_layout(self, batch: Batch, *, owner: str) -> None:
        if self.modes:
            warn_if_leads(batch.longest, owner=owner)
        elif batch.is_list and batch.longest.ndim == 3:
            warn_if_transposed(batch.blocks[0][0], name="X[0]")
        else:
            warn_if_transposed(batch.longest)

    def _note_size(self, step: Any, batch: Batch) -> None:
        step.n_features_in_ = batch.longest.shape[-1]
        if self.modes:
            step.n_modes_in_ = batch.longest.shape[-2]
        for name in ("feature_names_in_", "_takes_any_length"):
            vars(step).pop(name, None)
        if batch.columns is not None:
            step.feature_names_in_ = batch.columns
        if batch.is_list:
            step._takes_any_length = True

    def _fits(self, step: Any, batch: Batch) -> bool:
        return self.any_length or batch.longest.shape[-1] == step.n_features_in_

    def _compare_size(self, step: Any, batch: Batch) -> None:
        owner = type(step).__name__
        if not (batch.is_list or was_fitted_on_list(step) or self._fits(step, batch)):
            raise ValueError(
                f"X has {batch.longest.shape[-1]} features, but {owner} is expecting "
                f"{step.n_features_in_} features as input: the signals in an array must be as long "
                "as they were at fit. For any length, pass list(X), use skemd.denoise, or wrap the "
                "denoiser in skemd.Windowed."
            )
        for block in batch.blocks:
            if self.modes and block.shape[-2] != step.n_modes_in_:
                raise ValueError(
                    f"X has {block.shape[-2]} modes, but {owner} was fitted on {step.n_modes_in_}. "
                    "Use the same decomposer settings as at fit, or fit again."
                )


def was_fitted_on_list(step: Any) -> bool:
    """Tell whether a step got its recordings one by one at `fit`, and so takes any length."""
    return getattr(step, "_takes_any_length", False)


def _check_order_of_columns(step: Any, batch: Batch) -> None:
    names = getattr(step, "feature_names_in_", None)
    if names is None or batch.columns is None or np.array_equal(names, batch.columns):
        return
    if set(names) == set(batch.columns):
        raise ValueError(
            f"X has the columns that {type(step).__name__} was fitted on in another order. Columns "
            "are samples in time: restore their order with X[estimator.feature_names_in_]."
        )
