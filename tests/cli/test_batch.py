"""What `denoise` and `decompose` share: files, folders, errors and progress."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from skemd.io import _write, read


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())


def test_one_bad_file_does_not_stop_a_folder(skemd, save):
    for name in ("in/b.hea", "in/c.csv", "in/c.edf", "in/lost.hea", "in/s1.hea", "in/s2.hea"):
        save(name)
    Path("in/whole.hea").write_text("whole/2 3 250 3000\ns1 1500\ns2 1500\n")
    Path("in/lost.dat").unlink()
    for name in ("a.csv", "notes.md", ".hidden.csv"):
        Path("in", name).write_text("words")
    result = skemd("denoise in -o out/new --format wfdb")
    assert result.status == 1
    assert [line.split(": ")[2] for line in result.err.splitlines()] == [
        str(Path("in", name)) for name in ("a.csv", "lost.hea")
    ]
    assert "4 of 6 recordings done" in result.out
    stems = ("b", "c_csv", "c_edf", "whole")
    assert names("out/new") == [f"{s}_clean.{suffix}" for s in stems for suffix in ("dat", "hea")]
    assert read("out/new/whole_clean").duration == 12


def test_files_of_one_name_do_not_overwrite_each_other(skemd, save):
    save("x/a.csv")
    save("y/a.csv")
    assert skemd("denoise */a.csv rec.hea rec.dat -o out --force -q").out == ""
    assert names("out") == ["a_csv_2_clean.csv", "a_csv_clean.csv", "rec_clean.csv"]


@pytest.mark.parametrize("name", ["a.csv", "a.png"])
def test_an_existing_output_needs_force(skemd, name):
    Path(name).write_text("mine")
    line = "denoise rec -o a.csv --plot a.png --leads II --plot-duration 1"
    assert f"{name} exists. To replace it, use --force." in skemd(line).err
    assert (names("."), Path(name).read_text()) == ([name, "rec.dat", "rec.hea"], "mine")
    assert skemd(line, "--force").status == 0
    assert Path(name).stat().st_size > 1000


@pytest.mark.parametrize("line", ["rec -o rec.dat", "a.csv -o a.csv", "a.csv a_clean.csv"])
def test_no_input_is_replaced_even_by_force(skemd, save, line):
    save("a.csv")
    save("a_clean.csv")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    result = skemd(f"denoise {line} --force")
    assert result.status == 1
    assert "is an input" in result.err
    assert before == {path: path.read_bytes() for path in before}


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("", 2, "required"),
        ("denoise rec --fs 0", 2, "must be a positive number"),
        ("denoise rec --fs nan", 2, "must be a positive number"),
        ("denoise rec --jobs 0", 2, "non-zero"),
        ("denoise rec --method eemd_partial", 2, "invalid choice"),
        ("denoise rec --method default --model m", 2, "not allowed with"),
        ("denoise rec --method eemd_custom --strength 2", 1, "only to the default"),
        ("denoise none.csv", 1, "error: none.csv does not exist"),
        ("denoise rec --model none", 1, "none: No such file"),
        ("denoise rec --leads V9", 1, "rec: There is no lead 'V9'"),
        ("denoise rec --units furlong", 1, "'mV'"),
        ("denoise rec -o a.xlsx", 1, "End it with"),
        ("denoise rec -o a.csv --format edf", 1, "--format edf"),
        ("denoise rec --plot a.txt", 1, ".png"),
        ("denoise rec --plot a.png --plot-start 60", 1, "beyond"),
        ("denoise . -o a.csv", 1, "must be a folder"),
        ("decompose rec --n-trials 5", 1, "needs an ensemble"),
        ("decompose rec --start 60", 1, "select none"),
        ("decompose rec --max-imfs 100000", 1, "limit"),
    ],
)
def test_an_error_is_one_line(skemd, line, status, message):
    result = skemd(line)
    assert (result.status, result.out, result.err.count("\n")) == (status, "", 1)
    assert message in result.err
    assert names(".") == ["rec.dat", "rec.hea"]


def test_an_empty_folder(skemd):
    Path("empty").mkdir()
    assert "no recording in empty" in skemd("denoise empty").err


def test_a_warning_is_one_line(skemd):
    result = skemd("denoise rec -o a.npy")
    assert (result.status, result.err.count("\n")) == (0, 1)
    assert result.err.startswith("skemd: warning: rec: A .npy file holds only")


def test_progress_shows_only_on_a_terminal(skemd, monkeypatch):
    assert skemd("denoise rec -o a.csv").err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "100%" in skemd("denoise rec -o b.csv").err
    assert skemd("denoise rec -o c.csv --quiet").err == ""


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_write_leaves_nothing(skemd, monkeypatch, number):
    def interrupt(path, recording):
        path.write_text("half")
        signal.raise_signal(number)

    monkeypatch.setitem(_write._WRITERS, ".csv", interrupt)
    # A job in the background inherits an ignored SIGINT.
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    result = skemd("denoise rec")
    signal.signal(signal.SIGINT, previous)
    assert (result.status, result.err) == (130, "skemd: interrupted\n")
    assert names(".") == ["rec.dat", "rec.hea"]


def test_help_warns_about_models_and_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "skemd", "denoise", "--help"]
    environment = {**os.environ, "COLUMNS": "200"}
    result = subprocess.run(command, capture_output=True, text=True, check=True, env=environment)
    assert "trusted" in result.stdout
    assert "skemd.cli._parser" in result.stderr
    assert "numpy" not in result.stderr
