"""Warnings that point at the user's own line."""

import contextlib
import inspect
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from types import FrameType
from typing import Any
from weakref import WeakValueDictionary

_GO_BETWEENS = ("skemd", "sklearn", "joblib", "pickle", "copy")
Held = list[tuple[str, type[Warning]]]
_held: ContextVar[Held | None] = ContextVar("held", default=None)
_told: WeakValueDictionary[tuple[Any, ...], Any] = WeakValueDictionary()


def warn_caller(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn at the nearest line outside skemd and what calls it for the user, however deep."""
    if (held := _held.get()) is not None:
        held.append((message, category))
        return
    warnings.warn(message, category, stacklevel=_find_caller()[1])


def warn_once_per_call(message: str, source: object) -> None:
    """Warn once for all the `source` objects that one call makes, such as a pipeline's steps."""
    frame = _find_caller()[0]
    call = message, id(frame), frame and frame.f_lasti
    if call not in _told:
        _told[call] = source
        warn_caller(message)


def _find_caller() -> tuple[FrameType | None, int]:
    """Return the user's frame, and its level as seen from the function that asks."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_back and _package(frame) in _GO_BETWEENS:
        frame, level = frame.f_back, level + 1
    return frame, level


def _package(frame: FrameType) -> str:
    return frame.f_globals.get("__name__", "").partition(".")[0]


@contextlib.contextmanager
def hold_warnings() -> Iterator[Held]:
    """List this thread's calls of `warn_caller`. Python's `catch_warnings` is not thread-safe."""
    held: Held = []
    token = _held.set(held)
    try:
        yield held
    finally:
        _held.reset(token)
