"""What the command prints: results on stdout; errors and warnings on stderr, one line each."""

import logging
import os
import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

_FOR_THE_COMMAND = {
    "state heart_rate": "give --heart-rate",
    ", that time is the last axis,": "",
    "use WaveletDenoiser": "save a WaveletDenoiser and give --model",
}


def say(text: str) -> None:
    """Print a result."""
    _print(text, sys.stdout)


def report(message: str) -> None:
    """Print one line on stderr, without what is meant for callers in Python."""
    for phrase, replacement in _FOR_THE_COMMAND.items():
        message = message.replace(phrase, replacement)
    _print("skemd: " + " ".join(re.sub(r" \(\w+= in Python\)", "", message).split()), sys.stderr)


def report_error(error: Exception, source: Path | None = None) -> None:
    """Print an error, led by the file that it concerns."""
    if os.environ.get("SKEMD_TRACEBACK"):
        raise error
    message = str(error)
    if isinstance(error, OSError) and error.strerror:
        message = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    elif not message or not isinstance(error, ValueError | OSError | ImportError | MemoryError):
        message = f"{type(error).__name__} {message}"
    is_named = source is None or re.match(rf"{re.escape(str(source))}[: ]", message)
    report(f"error: {message}" if is_named else f"error: {source}: {message}")


@contextmanager
def one_line_warnings(source: Path | None = None) -> Iterator[None]:
    """Show each warning once, as one line, led by the file that it concerns."""
    shown = set()

    def show(message: Warning | str, *details: object, **more: object) -> None:
        if str(message) not in shown:
            shown.add(str(message))
            report(f"warning: {source}: {message}" if source else f"warning: {message}")

    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        for for_developers in (DeprecationWarning, FutureWarning):
            warnings.simplefilter("ignore", for_developers)
        warnings.showwarning = show
        yield


@contextmanager
def notices(quiet: bool) -> Iterator[None]:
    """If `quiet`, hold back what the library says about why it waits."""
    logger = logging.getLogger("skemd")
    level = logger.level
    logger.setLevel(logging.ERROR if quiet else level)
    try:
        yield
    finally:
        logger.setLevel(level)


def shows_progress(quiet: bool) -> bool:
    """Tell whether to draw progress bars, which only suit a terminal."""
    return not quiet and sys.stderr is not None and sys.stderr.isatty()


def _print(text: str, stream: TextIO | None) -> None:
    """Print a line. A reader that has gone away, such as `head`, does not stop the work."""
    if stream is None:  # It was closed before we started.
        return
    # A lead's name may not exist in the terminal's code page.
    encoding = stream.encoding or "utf-8"
    try:
        print(text.encode(encoding, "replace").decode(encoding), file=stream, flush=True)
    except OSError:
        # What is left in the buffer would fail again at exit, and change the status.
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
