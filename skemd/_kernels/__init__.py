"""Numba code on contiguous arrays. Nothing here knows of scikit-learn."""
