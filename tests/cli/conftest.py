import warnings
from types import SimpleNamespace

import numpy as np
import pytest

from skemd.cli import main
from skemd.datasets import add_noise, make_ecg
from skemd.io import Recording, write


@pytest.fixture(scope="session")
def ecg():
    clean = make_ecg(2, fs=250, duration=6, random_state=0).signals
    pleth = np.round(np.sin(np.arange(1500) / 40) + 3, 4)
    signals = np.vstack([np.round(add_noise(clean, snr=5, random_state=0), 5), pleth])
    recording = Recording(signals, 250, ["II", "V5", "PLETH"], ["mV", "mV", "NU"])
    return SimpleNamespace(clean=clean, recording=recording)


@pytest.fixture
def save(tmp_path, ecg):
    def save(name, recording=ecg.recording):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        with warnings.catch_warnings(action="ignore"):
            write(tmp_path / name, recording)

    return save


@pytest.fixture
def skemd(tmp_path, monkeypatch, capsys, save):
    """Run the command in a folder that holds rec.hea and rec.dat."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SKEMD_TRACEBACK", raising=False)
    save("rec.hea")

    def run(line, *more):
        status = main([*line.split(), *map(str, more)])
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run
