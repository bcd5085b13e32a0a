"""Recordings and modes as tables for a classifier, and Hilbert analysis."""

from skemd.features._hilbert import (
    hilbert_spectrum,
    instantaneous_amplitude,
    instantaneous_frequency,
    instantaneous_phase,
    marginal_spectrum,
)
from skemd.features._interval_features import IntervalFeatures
from skemd.features._median_beat import MedianBeat
from skemd.features._mode_features import ModeFeatures
from skemd.features._orthogonality import orthogonality_index
from skemd.features._rhythm_features import RhythmFeatures

__all__ = [
    "IntervalFeatures",
    "MedianBeat",
    "ModeFeatures",
    "RhythmFeatures",
    "hilbert_spectrum",
    "instantaneous_amplitude",
    "instantaneous_frequency",
    "instantaneous_phase",
    "marginal_spectrum",
    "orthogonality_index",
]
