"""Steps that shrink the noise inside modes, and the threshold functions that they use."""

from skemd.thresholding._functions import (
    custom_threshold,
    garrote_threshold,
    generalized_threshold,
    hard_threshold,
    improved_threshold,
    soft_threshold,
)
from skemd.thresholding._mode import ModeThresholder
from skemd.thresholding._moments import threshold_moments
from skemd.thresholding._noise import noise_variances
from skemd.thresholding._nonlocal import NonLocalThresholder
from skemd.thresholding._wavelet import WaveletThresholder

__all__ = [
    "ModeThresholder",
    "NonLocalThresholder",
    "WaveletThresholder",
    "custom_threshold",
    "garrote_threshold",
    "generalized_threshold",
    "hard_threshold",
    "improved_threshold",
    "noise_variances",
    "soft_threshold",
    "threshold_moments",
]
