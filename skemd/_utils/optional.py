"""Imports of the libraries that only an extra installs."""

from importlib import import_module
from types import ModuleType


def require(module: str, *, extra: str) -> ModuleType:
    """Import `module`, or name the command that installs it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which comes with skemd's {extra!r} extra. "
            f'In a clone of skemd, run: pip install ".[{extra}]"'
        ) from error
