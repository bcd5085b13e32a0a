"""Warnings that point at the user's own line."""

import inspect
import warnings

_GO_BETWEENS = ("skemd.", "sklearn.", "joblib.")


def warn_caller(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the nearest line outside skemd and what calls it for the user, however deep."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith(_GO_BETWEENS):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
