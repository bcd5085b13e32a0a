"""Saved modes that carry the index of a data frame name this module."""

from skemd._core.containers import _with_index  # noqa: F401
