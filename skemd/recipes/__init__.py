"""Whole methods as ordinary scikit-learn Pipelines.

Steps have names such as "decompose", "threshold", "select" and "reconstruct", so that anything in
them can be changed with `set_params` or searched over.
"""

from skemd.recipes._iterative import emd_iterative
from skemd.recipes._learned import learned
from skemd.recipes._local import eemd_local
from skemd.recipes._papers import ceemdan_wavelet, eemd_custom, eemd_garrote, eemd_partial

__all__ = [
    "ceemdan_wavelet",
    "eemd_custom",
    "eemd_garrote",
    "eemd_local",
    "eemd_partial",
    "emd_iterative",
    "learned",
]
