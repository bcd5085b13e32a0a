"""How much energy leaks between modes."""

import numpy as np
from numpy.typing import ArrayLike

from skemd._core.params import BOOLEAN
from skemd._utils.typing import FloatArray
from skemd.features._input import check_oscillations


def orthogonality_index(modes: ArrayLike, *, pairwise: bool = False) -> FloatArray:
    """Measure how far modes are from orthogonal; 0 means that their energies add up.

    The index is the sum of the inner products of all ordered pairs of different modes, residue
    included, over the energy of the signal (Huang et al. 1998). It is negative where modes cancel.
    An offset adds energy and so flatters it.

    Parameters
    ----------
    modes : array-like of shape (..., n_modes, n_times)
        Modes that sum to the signal.
    pairwise : bool, default=False
        Give instead, for each pair, its inner product over the sum of its two energies: from
        -0.5 to 0.5, with 0 on the diagonal. Leaks of opposite sign cannot hide in this.

    Returns
    -------
    ndarray
        One value per signal, of shape (...,), or (..., n_modes, n_modes) if `pairwise`. It is 0
        where there is no energy to divide by.

    Examples
    --------
    >>> from skemd.features import orthogonality_index
    >>> float(orthogonality_index([[1, -1, 1, -1], [1, 1, -1, -1]]))
    0.0
    >>> float(orthogonality_index([[1, -1, 1, -1], [1, -1, 1, -1]]))
    0.5
    """
    BOOLEAN.check("pairwise", pairwise)
    array = check_oscillations(modes, stacked=True)
    stack = array.astype(np.float64, copy=False)
    products = stack @ stack.swapaxes(-1, -2)
    leak = products * (1 - np.eye(stack.shape[-2]))
    if pairwise:
        energies = np.diagonal(products, axis1=-2, axis2=-1)
        energy = energies[..., :, None] + energies[..., None, :]
    else:
        leak, energy = leak.sum(axis=(-2, -1)), (stack.sum(axis=-2) ** 2).sum(axis=-1)
    return (leak / np.where(energy > 0, energy, np.inf)).astype(array.dtype)
