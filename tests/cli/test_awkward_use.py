"""Closed streams, bad links, second runs and odd names cost no result."""

import os
import signal
import sys
from dataclasses import replace
from datetime import datetime, time
from pathlib import Path

import joblib
import pytest

from skemd import WaveletDenoiser, Windowed
from skemd.io import Annotation, _write, read

posix = pytest.mark.skipif(os.name != "posix", reason="It needs POSIX signals, pipes and links.")
MODES = "decompose --method wavelet"


def names(folder):
    return sorted(path.name for path in Path(folder).iterdir())


@posix
@pytest.mark.parametrize("is_pipe", [True, False])
def test_lost_messages_cost_no_result(skemd, save, monkeypatch, is_pipe):
    save("in/b.csv")
    Path("in/a.csv").touch()
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer, "w") as pipe, monkeypatch.context() as patch:
        for stream in ("stdout", "stderr"):
            patch.setattr(sys, stream, pipe if is_pipe else None)
        assert skemd(f"{MODES} in -o out").status == 1
    assert names("out") == ["b_modes.csv"]


@posix
@pytest.mark.parametrize("target", ["a.csv", "nowhere", "x" * 300])
def test_a_bad_link_fails_alone(skemd, save, target):
    save("in/b.csv")
    Path("in/a.csv").symlink_to(target)
    result = skemd(f"{MODES} in -o out")
    assert (result.status, names("out")) == (1, ["b_modes.csv"])
    assert result.err.startswith("skemd: error: in/a.csv")


@pytest.mark.parametrize("form", ["csv", "wfdb"])
def test_a_second_run_renews_its_results(skemd, form):
    assert skemd(f"{MODES} . --format {form}").status == 0
    assert skemd(f"denoise . --format {form}").status == 0
    before = names(".")
    result = skemd(f"denoise . --format {form} --force")
    assert (result.status, names(".")) == (0, before)
    assert "results of an earlier run: 'rec_clean." in result.err
    assert not any("modes_clean" in name for name in before)


def test_a_file_that_only_looks_like_a_result_is_an_input(skemd, save):
    for name in ("in/a.csv", "in/a_clean.csv", "b_clean.csv"):
        save(name)
    assert skemd("denoise in b_clean.csv").status == 0
    assert {"a_clean.csv", "a_clean_clean.csv", "b_clean_clean.csv"} < set(names("."))


@posix
@pytest.mark.parametrize(("handler", "status"), [(signal.SIG_DFL, 130), (signal.SIG_IGN, 0)])
def test_a_hang_up_leaves_nothing_half_written_unless_under_nohup(
    skemd, monkeypatch, handler, status
):
    def write_and_hang_up(path, recording):
        path.write_text("half")
        signal.raise_signal(signal.SIGHUP)

    monkeypatch.setitem(_write._WRITERS, ".csv", write_and_hang_up)
    previous = signal.signal(signal.SIGHUP, handler)
    try:
        assert skemd(f"{MODES} rec -o out/a.csv").status == status
        assert signal.getsignal(signal.SIGHUP) == handler
    finally:
        signal.signal(signal.SIGHUP, previous)
    assert names("out") == ([] if status else ["a.csv"])


@pytest.mark.skipif(sys.platform != "linux", reason="It needs file names of any bytes.")
def test_a_name_that_is_no_text_is_plotted(skemd, save):
    save(name := os.fsdecode(b"M\xfcller.csv"))
    assert skemd("denoise --leads II --plot a.png", name).status == 0


def test_a_fitted_windowed_model_keeps_its_rate(skemd, ecg):
    for fs, status in ((360, 1), (250, 0)):
        joblib.dump(Windowed(WaveletDenoiser(), fs=fs, window=2).fit(ecg.clean), "model.joblib")
        result = skemd("denoise rec --model model.joblib")
        assert (result.status, "model is for 360 Hz" in result.err) == (status, bool(status))


@pytest.mark.parametrize(
    ("start", "later"),
    [(datetime(2024, 3, 5, 9), datetime(2024, 3, 5, 9, 0, 2)), (time(23, 59, 59), time(0, 0, 1))],
)
def test_modes_keep_their_times(skemd, save, ecg, start, later):
    notes = [Annotation(t, "N") for t in (0.5, 3, 5)] + [Annotation(1, "nap", duration=1.5)]
    save("a.hea", replace(ecg.recording, start_time=start, annotations=notes))
    assert skemd(f"{MODES} a --start 2 --duration 2 -o b.edf").status == 0
    modes = read("b.edf")
    assert modes.start_time == later
    assert modes.annotations == (Annotation(0, "nap", duration=0.5), Annotation(1, "N"))
    assert "cannot hold the start time or the 4 annotation(s)" in skemd(f"{MODES} a -o b.csv").err
