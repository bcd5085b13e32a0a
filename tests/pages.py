"""Run the code on a page of the manual, and hold it against the output that the page shows.

A `text` block straight after a block of code is that code's output. Python that prints must have
one; a command may. `python -m tests.pages docs/tuning.md` writes the present output into a page.
"""

import contextlib
import io
import os
import re
import shlex
import sys
import tempfile
import textwrap
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from skemd.cli import main
from skemd.datasets import add_noise, make_ecg
from skemd.io import Recording, write

BLOCK = re.compile(r"^( *)```(\S*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^(?:\$ )?(?:python -m )?skemd (.*)", re.MULTILINE)
DECIMAL = re.compile(r"(-?\d+\.\d+(?:e[-+]?\d+)?)")
# Commands may name this record without making it: it stands for the reader's own.
READERS_RECORD = "rec.hea"
# A block under this line runs only if SKEMD_DATA is set.
NEEDS_RECORDINGS = "<!-- needs recordings -->"


@dataclass
class Example:
    """A block of code, and the block under it that shows its output, if there is one."""

    code: re.Match
    output: re.Match | None

    @property
    def is_python(self):
        return self.code[2] in ("python", "py")

    @property
    def commands(self):
        if self.code[2] not in ("sh", "bash", "shell", "console"):
            return []
        lines = COMMAND.findall(textwrap.dedent(self.code[3]).replace("\\\n", " "))
        return [shlex.split(line, comments=True) for line in lines]

    @property
    def line(self):
        return self.code.string.count("\n", 0, self.code.start(3))

    @property
    def needs_recordings(self):
        return self.code.string[: self.code.start()].rstrip().endswith(NEEDS_RECORDINGS)

    @property
    def shown(self):
        return self.output[3] if self.output else ""


def text_of(page):
    return page.read_text(encoding="utf-8")


def examples_of(page):
    text = text_of(page)
    blocks = list(BLOCK.finditer(text))
    examples = []
    for code, following in zip(blocks, [*blocks[1:], None], strict=False):
        adjacent = following and not text[code.end() : following.start()].strip()
        examples.append(Example(code, following if adjacent and following[2] == "text" else None))
    return [example for example in examples if example.is_python or example.commands]


def run_command(arguments):
    if READERS_RECORD in arguments and not Path(READERS_RECORD).exists():
        noisy = add_noise(make_ecg(2, fs=360, random_state=0).signals, snr=10, random_state=0)
        write(READERS_RECORD, Recording(noisy, 360, ["MLII", "V5"], "mV"))
    assert main(arguments) == 0, f"skemd {shlex.join(arguments)} failed"


def differences_of(page):
    """Run the page in the working folder. Yield each example that prints other than it shows."""
    namespace = {"__name__": "__main__"}
    for example in examples_of(page):
        if example.needs_recordings and not os.environ.get("SKEMD_DATA"):
            continue
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            if example.is_python:
                # Blank lines in front make a traceback show the page's own line numbers.
                source = "\n" * example.line + textwrap.dedent(example.code[3])
                exec(compile(source, str(page), "exec"), namespace)
            for arguments in example.commands:
                run_command(arguments)
        if (example.is_python or example.output) and not agree(example.shown, printed.getvalue()):
            yield example, printed.getvalue()


def agree(shown, printed):
    """Compare two outputs. Spacing is free, and decimal numbers may differ in their last digit."""
    shown, printed = (DECIMAL.split(" ".join(text.split())) for text in (shown, printed))
    words = [[part.strip() for part in parts[::2]] for parts in (shown, printed)]
    return words[0] == words[1] and all(map(are_close, shown[1::2], printed[1::2]))


def are_close(shown, printed):
    # Processors round differently. A lone digit, as in a chosen epsilon of 0.2, must be exact.
    _, digits, exponent = Decimal(shown).as_tuple()
    tolerance = Decimal(10) ** exponent if len(digits) > 1 else 0
    return abs(Decimal(shown) - Decimal(printed)) <= tolerance


def check(page):
    faults = [
        f"{page.name}, line {example.line}, shows\n{example.shown}but prints\n{printed}"
        for example, printed in differences_of(page)
    ]
    assert not faults, "\n".join([*faults, f"If that is right: python -m tests.pages {page}"])


def refresh(page):
    """Replace the outputs that no longer agree, and add those that are missing."""
    text = text_of(page)
    for example, printed in reversed(list(differences_of(page))):
        lines = "\n".join(line.rstrip() for line in printed.splitlines())
        block = textwrap.indent(f"\n\n```text\n{lines}\n```", example.code[1]) if lines else ""
        end = (example.output or example.code).end()
        text = text[: example.code.end()] + block + text[end:]
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    os.environ.setdefault("MPLBACKEND", "Agg")
    for path in [Path(name).resolve() for name in sys.argv[1:]]:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            refresh(path)
