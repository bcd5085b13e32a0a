"""Compiling on first use: announced, cached, and safe when crowded or read-only."""

import os
import subprocess
import sys

import numpy as np
import pytest

from skemd import EMD

# A small kernel goes the same way as a large one, in a fraction of the time.
MODULE = """
from skemd._kernels.compilation import kernel
from skemd_sample.factor import factor

@kernel
def scaled(x):
    return factor() * x
"""
HELPER = """
from skemd._kernels.compilation import helper

@helper
def factor():
    return {}
"""
CALL = """
import sys
from skemd_sample.entry import scaled
sys.stderr.isatty = lambda: "terminal" in sys.argv
print(scaled(1), len(scaled.stats.cache_hits))
"""


def start(code, *args, cwd=None, **env):
    environment = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"} | env
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen(
        [sys.executable, "-B", "-c", code, *args], cwd=cwd, env=environment, **pipes
    )


def finish(process):
    output, errors = process.communicate()
    assert process.returncode == 0, errors
    return output.strip(), errors


@pytest.fixture
def package(tmp_path):
    folder = tmp_path / "skemd_sample"
    folder.mkdir()
    (folder / "entry.py").write_text(MODULE)
    (folder / "factor.py").write_text(HELPER.format(2))
    return folder


def test_compiles_once_says_so_and_notices_a_changed_helper(package):
    output, errors = finish(start(CALL, "terminal", cwd=package.parent))
    assert (output, errors.count("compiling")) == ("2 0", 1)
    assert finish(start(CALL, "terminal", cwd=package.parent)) == ("2 1", "")
    (package / "factor.py").write_text(HELPER.format(3))
    assert finish(start(CALL, cwd=package.parent)) == ("3 0", "")


def test_an_installation_where_nothing_can_be_written(package):
    # A file where each cache folder belongs stops root too, which permissions do not.
    blocked = package / "__pycache__"
    blocked.touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME"), str(blocked))
    for _ in range(2):
        assert finish(start(CALL, cwd=package.parent, **homes))[0] == "2 0"


def test_processes_that_compile_at_once_agree(tmp_path):
    code = "import numpy, skemd; print(skemd.EMD().fit_transform([numpy.sin(range(99))])[0, 0, 9])"
    expected = str(EMD().fit_transform([np.sin(range(99))])[0, 0, 9])
    crowd = [start(code, NUMBA_CACHE_DIR=str(tmp_path)) for _ in range(2)]
    assert [finish(process)[0] for process in crowd] == 2 * [expected]
    assert list(tmp_path.rglob("*.nbc"))
    assert finish(start(code, NUMBA_CACHE_DIR=str(tmp_path)))[0] == expected
