"""The entry point: it parses first and imports later, so that --help answers at once."""

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module

from skemd.cli._console import notices, one_line_warnings, report, report_error
from skemd.cli._parser import build_parser

_INTERRUPTED = 130
# Not every system has them all.
_ENDINGS = ("SIGTERM", "SIGHUP", "SIGBREAK")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the `skemd` command.

    Parameters
    ----------
    argv : list of str, optional
        The arguments; by default those of the process.

    Returns
    -------
    int
        The exit status: 0 for success, 1 if any file failed, 2 for wrong arguments, and 130 if
        interrupted.

    Examples
    --------
    >>> from skemd.cli import main
    >>> main(["--version"])
    skemd ...
    0
    """
    try:
        arguments = build_parser().parse_args(argv)
    except SystemExit as exit_:
        return int(exit_.code or 0)
    quiet = getattr(arguments, "quiet", False)
    try:
        with _termination_as_interrupt(), one_line_warnings(), notices(quiet):
            return import_module(f"skemd.cli._{arguments.command}").run(arguments)
    except KeyboardInterrupt:
        report("interrupted")
        return _INTERRUPTED
    except Exception as error:
        report_error(error)
        return 1


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """Let a job that is ended or hung up on remove its half-written files, as on Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = [getattr(signal, name) for name in _ENDINGS if hasattr(signal, name)]
    # Under nohup, a hang-up is meant to be ignored.
    numbers = [number for number in numbers if signal.getsignal(number) != signal.SIG_IGN]

    def interrupt(*details: object) -> None:
        if hasattr(signal, "SIGHUP"):  # A terminal may hang up twice, in the midst of tidying.
            signal.signal(signal.SIGHUP, signal.SIG_IGN)
        raise KeyboardInterrupt

    previous = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
