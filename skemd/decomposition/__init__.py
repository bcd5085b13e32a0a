"""Signals to modes: fastest first, the residue last, summing to the signal."""

from skemd.decomposition._ceemdan import CEEMDAN, ICEEMDAN
from skemd.decomposition._eemd import EEMD
from skemd.decomposition._emd import EMD
from skemd.decomposition._function import decompose
from skemd.decomposition._mask import MaskEMD
from skemd.decomposition._memd import MEMD
from skemd.decomposition._vmd import VMD
from skemd.decomposition._wavelet import WaveletDecomposer

__all__ = [
    "CEEMDAN",
    "EEMD",
    "EMD",
    "ICEEMDAN",
    "MEMD",
    "VMD",
    "MaskEMD",
    "WaveletDecomposer",
    "decompose",
]
