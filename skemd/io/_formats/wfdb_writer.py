"""WFDB output: a header, a signal file of 32-bit samples, and the annotations."""

import math
import re
from pathlib import Path

import numpy as np

from skemd._utils.optional import require
from skemd._utils.typing import FloatArray
from skemd.io._ascii import ascii_names, to_ascii, warn_of_changes
from skemd.io._formats.wfdb_header import UNKNOWN_UNIT
from skemd.io._formats.wfdb_labels import write_labels
from skemd.io._messages import listing, warn
from skemd.io._recording import Recording, is_coarse
from skemd.io._times import date_and_time

_BLOCK_SAMPLES = 1 << 22
_GAP = -(2**31)


def write_wfdb(path: Path, recording: Recording) -> None:
    """Write the files of a record, all named like `path`."""
    wfdb = require("wfdb", extra="io")
    signals, n_leads = recording.signals, len(recording.leads)
    names = ascii_names(recording.leads, 80)
    units = [re.sub(r"[^\w^?%/-]", "", to_ascii(unit)) for unit in recording.units]
    warn_of_changes("WFDB", [*recording.leads, *recording.units], names + units)
    gains = np.array([_gain(row) for row in signals])
    if coarse := [name for i, name in enumerate(names) if is_coarse(signals[i], 1 / gains[i])]:
        warn(f"WFDB rounds {listing(coarse)} coarsely, to fit a huge sample. CSV keeps the digits.")
    checksums = np.zeros(n_leads, dtype=np.int64)
    step = max(_BLOCK_SAMPLES // n_leads, 1)
    with path.with_suffix(".dat").open("wb") as file:
        for start in range(0, signals.shape[1], step):
            frames = _digitise(signals[:, start : start + step], gains)
            checksums += frames.sum(axis=0, dtype=np.int64)
            file.write(frames.tobytes())
    date, clock = date_and_time(recording.start_time)
    wfdb.Record(
        record_name=path.stem,
        n_sig=n_leads,
        fs=recording.fs,
        sig_len=signals.shape[1],
        file_name=[f"{path.stem}.dat"] * n_leads,
        fmt=["32"] * n_leads,
        adc_gain=gains.tolist(),
        baseline=[0] * n_leads,
        units=[unit or UNKNOWN_UNIT for unit in units],
        adc_res=[32] * n_leads,
        adc_zero=[0] * n_leads,
        init_value=_digitise(signals[:, :1], gains)[0].tolist(),
        checksum=((checksums + 32768) % 65536 - 32768).tolist(),
        block_size=[0] * n_leads,
        sig_name=names,
        base_time=clock,
        base_date=date,
    ).wrheader(write_dir=str(path.parent), expanded=False)
    if recording.annotations:
        write_labels(path.with_suffix(".atr"), list(recording.annotations), recording.fs)


def _gain(row: FloatArray) -> float:
    """Return the largest power of ten that fits, so that decimal values are stored exactly."""
    peak = max(np.fmax.reduce(row, initial=0), -np.fmin.reduce(row, initial=0))
    return 10.0 ** math.floor(math.log10((2**31 - 2) / peak)) if peak > 1e-290 else 1.0


def _digitise(block: FloatArray, gains: FloatArray) -> np.ndarray:
    return np.nan_to_num(np.rint(block.T * gains), nan=_GAP).astype("<i4")
