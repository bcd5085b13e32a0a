"""The `skemd` command."""

from skemd.cli._main import main

__all__ = ["main"]
