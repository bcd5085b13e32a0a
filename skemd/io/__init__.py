"""Read and write ECG files: WFDB, EDF, BDF, CSV and text, Excel, MATLAB and NumPy."""

from skemd.io._read import read
from skemd.io._recording import Recording
from skemd.io._write import write

__all__ = ["Recording", "read", "write"]
