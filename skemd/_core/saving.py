"""Estimators that were saved with joblib keep opening in later releases."""

import inspect
from typing import Any

from sklearn.base import BaseEstimator

# Raise this when what an estimator stores changes, and give that estimator a `_migrate`.
STATE_FORMAT = 3


class SavedEstimator(BaseEstimator):
    """Marks its pickles with their format, and brings older ones up to date."""

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_skemd_format": STATE_FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        saved_format = state.pop("_skemd_format", 1)
        if saved_format > STATE_FORMAT:
            raise ValueError(
                f"This {type(self).__name__} was saved by a newer skemd. Upgrade skemd to load it."
            )
        # An argument that is newer than the saved estimator has its default.
        for name, argument in inspect.signature(type(self)).parameters.items():
            if argument.default is not argument.empty:
                state.setdefault(name, argument.default)
        super().__setstate__(state)
        if saved_format < STATE_FORMAT:
            self._migrate(saved_format)

    def _migrate(self, saved_format: int) -> None:
        """Turn the attributes of an older format into today's."""
