"""Modes as a table for a classifier, and Hilbert analysis."""

from skemd.features._hilbert import (
    hilbert_spectrum,
    instantaneous_amplitude,
    instantaneous_frequency,
    instantaneous_phase,
    marginal_spectrum,
)
from skemd.features._mode_features import ModeFeatures
from skemd.features._orthogonality import orthogonality_index

__all__ = [
    "ModeFeatures",
    "hilbert_spectrum",
    "instantaneous_amplitude",
    "instantaneous_frequency",
    "instantaneous_phase",
    "marginal_spectrum",
    "orthogonality_index",
]
