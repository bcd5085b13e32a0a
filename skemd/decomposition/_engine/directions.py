"""Directions spread evenly over a sphere, along which MEMD projects the leads."""

import functools

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from skemd._utils.typing import FloatArray

_N_PUSHES = 100
_MOST_TO_PUSH = 256  # The work grows with the square, and so many leave no gaps anyway.


@functools.lru_cache(maxsize=16)
def spread_directions(n_directions: int, n_leads: int) -> FloatArray:
    """Return unit vectors, one per row, of which no two are opposite. Do not write to them.

    A projection's minima are the maxima along the opposite direction, so half a sphere is enough.
    """
    if n_leads == 1:
        return np.ones((1, 1))
    along = (np.arange(n_directions) + 0.5) / n_directions
    if n_leads == 2:
        return np.column_stack([np.cos(np.pi * along), np.sin(np.pi * along)])
    halton = qmc.Halton(n_leads - 1, scramble=False).random(n_directions + 1)[1:]
    # Hammersley's points, made Gaussian, which favours no direction.
    points = ndtri(np.column_stack([0.5 + along / 2, halton]))
    points = _unit(points)
    return _push_apart(points) if n_directions <= _MOST_TO_PUSH else points


def _push_apart(points: FloatArray) -> FloatArray:
    """Let each direction repel the others and their opposites.

    In many dimensions the first Hammersley points crowd together. einsum, unlike BLAS, gives the
    same bits on any number of threads.
    """
    for step in np.linspace(0.3 * points.shape[1], 0, _N_PUSHES, endpoint=False):
        cosines = np.einsum("il,jl->ij", points, points)
        np.fill_diagonal(cosines, 0)
        stiffness = 1 / np.square(1 + 1e-9 - np.square(cosines))
        weights = cosines * stiffness / stiffness.sum(axis=1, keepdims=True)
        force = np.einsum("ij,jl->il", weights, points)
        force -= points * (weights * cosines).sum(axis=1, keepdims=True)
        points = _unit(points - step * force)
    return points


def _unit(points: FloatArray) -> FloatArray:
    return points / np.sqrt(np.square(points).sum(axis=1, keepdims=True))
