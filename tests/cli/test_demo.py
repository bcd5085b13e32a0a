import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from skemd.cli import _demo


@pytest.fixture
def small_search(monkeypatch):
    grid = {name: values[:1] for name, values in _demo._GRID.items()}
    monkeypatch.setattr(_demo, "_GRID", grid)


def assert_gains(out):
    scores = re.findall(r"(Before|After \D+?) +([\d.]+) +([\d.]+)\n", out)
    (before, default, tuned) = [(float(ser), float(prd)) for _, ser, prd in scores]
    assert before == (5.0, 56.2)
    assert default[0] > tuned[0] > 9
    assert default[1] < tuned[1] < 36


def test_offline_on_simulated_ecg(skemd, monkeypatch):
    monkeypatch.delenv("SKEMD_DATA", raising=False)
    result = skemd("demo")
    assert (result.status, result.err) == (0, "")
    assert result.out.startswith("Simulated")
    assert all(f" {name} " in result.out for name in ("epsilon", "alpha", "n_trials"))
    assert_gains(result.out)
    assert int(re.search(r"right for (\d+) of 10 ", result.out)[1]) >= 9
    assert _demo._is_earlier_plot(Path("skemd-demo.png"))


@pytest.mark.usefixtures("data_home", "small_search")
def test_on_real_records_and_run_twice(skemd):
    for _ in range(2):
        result = skemd("demo")
        assert (result.status, result.err) == (0, "")
    assert result.out.startswith("MIT-BIH")
    assert_gains(result.out)


@pytest.mark.usefixtures("small_search")
def test_without_the_records_or_matplotlib_it_says_so_and_goes_on(skemd, monkeypatch, tmp_path):
    monkeypatch.setenv("SKEMD_DATA", str(tmp_path))
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    result = skemd("demo")
    assert result.status == 0
    assert "the ECG is simulated" in result.err
    assert 'pip install ".[plot]"' in result.err
    assert_gains(result.out)


def test_another_picture_is_not_replaced(skemd):
    Path("skemd-demo.png").write_text("mine")
    assert "--force" in skemd("demo").err
    assert Path("skemd-demo.png").read_text() == "mine"


@pytest.mark.skipif(os.name != "posix", reason="It uses a POSIX shell.")
@pytest.mark.usefixtures("small_search")
def test_the_suggested_command_works_as_printed_without_a_path(skemd, monkeypatch):
    monkeypatch.delenv("SKEMD_DATA", raising=False)
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("PYTHONPATH", str(Path(_demo.__file__).parents[2]))
    command = skemd("demo").out.splitlines()[-1].replace("FILE", "rec.hea")
    subprocess.run(command, shell=True, check=True, capture_output=True)
    assert Path("clean.csv").exists()
    assert Path("clean.png").exists()
