"""Wording and warnings shared by the readers and writers."""

import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice

from skemd._utils.warnings import warn_caller

warn = warn_caller


def option(name: str) -> str:
    """Name an option for both audiences: the same message reaches Python and the command."""
    return f"--{name} ({name}= in Python)"


def listing(names: Iterable[str], most: int = 16) -> str:
    """Quote the first few names."""
    shown = [repr(name) for name in islice(names, most + 1)]
    return ", ".join(shown[:most]) + (" and more" if len(shown) > most else "")


@contextmanager
def held_log(name: str) -> Iterator[list[logging.LogRecord]]:
    """Collect what a library would print, since we report its errors ourselves."""
    records: list[logging.LogRecord] = []

    def hold(record: logging.LogRecord) -> bool:
        records.append(record)
        return False

    logging.getLogger(name).addFilter(hold)
    try:
        yield records
    finally:
        logging.getLogger(name).removeFilter(hold)
