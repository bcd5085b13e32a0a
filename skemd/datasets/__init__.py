"""Simulated ECG, noise, and the MIT-BIH databases of PhysioNet."""

from skemd.datasets._beats import aami_labels, cut_beats
from skemd.datasets._fetch import fetch_mitdb, fetch_nstdb
from skemd.datasets._noise import add_noise
from skemd.datasets._simulate import make_ecg

__all__ = ["aami_labels", "add_noise", "cut_beats", "fetch_mitdb", "fetch_nstdb", "make_ecg"]
