"""Filters from signals to signals."""

from skemd.filters._baseline import BaselineRemover
from skemd.filters._butterworth import ButterworthFilter
from skemd.filters._mains import MainsCanceller
from skemd.filters._wavelet import WaveletDenoiser
from skemd.filters._wiener import WienerFilter

__all__ = [
    "BaselineRemover",
    "ButterworthFilter",
    "MainsCanceller",
    "WaveletDenoiser",
    "WienerFilter",
]
