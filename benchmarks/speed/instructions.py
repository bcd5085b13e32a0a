"""Shows from the generated machine code that the hot loops work on vectors."""

import re
from collections import Counter

import numba
import numpy as np
from measure import print_table

from skemd._kernels import sifting

# x86 arithmetic and comparisons on doubles: "pd" is packed, "sd" scalar.
_ARITHMETIC = re.compile(
    r"^\s+v?(?:add|sub|mul|div|min|max|cmp\w*|fn?m(?:add|sub)\d+)([ps])d\s(.*)"
)
_WIDTHS = {"zmm": "8 lanes", "ymm": "4 lanes", "xmm": "2 lanes"}


def instructions() -> None:
    # A kernel loaded from the disk cache has no listing, so compile it afresh.
    kernel = numba.njit(sifting.extract_imfs.py_func, error_model="numpy")
    rule = sifting.StopRule(0, 10, 0.2, 4, 0.05, 0.5, 0.05)
    arrays = np.zeros((1, 9)), np.zeros((1, 1, 9))
    kernel(*arrays, 1, rule, sifting.new_workspace(9), sifting.new_tickets(), np.zeros(1, np.uint8))
    counts: dict[str, Counter[str]] = {}
    for line in kernel.inspect_asm(kernel.signatures[0]).splitlines():
        if symbol := re.match(r"_ZN5skemd8_kernels7sifting\d+\D+\d+([a-z_]+)", line):
            tally = counts.setdefault(symbol[1].rstrip("_"), Counter())
        elif counts and (found := _ARITHMETIC.match(line)):
            register = next(name for name in _WIDTHS if name in found[2])
            tally[_WIDTHS[register] if found[1] == "p" else "scalar"] += 1
    kinds = [*_WIDTHS.values(), "scalar"]
    rows = [[f"`{name}`", *(tally[kind] for kind in kinds)] for name, tally in counts.items()]
    print_table("Floating-point instructions by function (x86 only)", ["", *kinds], rows)
