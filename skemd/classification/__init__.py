"""A class for each beat of a recording."""

from skemd.classification._beat_classifier import BeatClassifier
from skemd.classification._labels import match_beats

__all__ = ["BeatClassifier", "match_beats"]
