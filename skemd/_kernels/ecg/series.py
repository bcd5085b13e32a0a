"""Weighted least squares on cosines. BLAS would round differently on another number of threads."""

import math

import numpy as np

from skemd._kernels.ecg import kernel
from skemd._utils.typing import FloatArray


@kernel
def project(rows: FloatArray, basis: FloatArray, out: FloatArray) -> None:
    """Write `rows @ basis.T`."""
    for row in range(len(rows)):
        for k in range(len(basis)):
            total = 0.0
            for i in range(rows.shape[1]):
                total += rows[row, i] * basis[k, i]
            out[row, k] = total


@kernel
def solve(moments: FloatArray, ridge: FloatArray, penalty: FloatArray, terms: FloatArray) -> None:
    """Turn `terms` from the right-hand sides of the normal equations into their solutions.

    Term k·m + a is cosine k times carrier a, of m. A product of two cosines is the mean of two
    others, so moments[row, a, b, k], weighted sums of cosine k and two carriers, give the matrix.
    With a `penalty` per term, trailing cosines that explain less are left at zero. The penalty is
    penalty[row, 0] times what is left of the sum of squares penalty[row, 1].
    """
    m, n = moments.shape[1], terms.shape[1]
    factor = np.empty((n + 4, n))  # Cholesky's, with the right-hand side as a last row.
    for row in range(len(terms)):
        for j in range(n):
            for a in range(m):
                sums = moments[row, j % m, a]
                for k in range(j // m + 1):
                    factor[j, k * m + a] = (sums[j // m + k] + sums[j // m - k]) / 2
            factor[j, j] += ridge[row, j]
            factor[n, j] = factor[n + 1, j] = factor[n + 2, j] = factor[n + 3, j] = terms[row, j]
        left = penalty[row, 1]
        for j in range(n):
            scale, least = 0.0, 1e-13 * factor[j, j]
            for top in range(j, n + 1, 4):  # Four rows at a time, for speed.
                p, q, r, s = (
                    factor[top, j],
                    factor[top + 1, j],
                    factor[top + 2, j],
                    factor[top + 3, j],
                )
                for k in range(j):
                    p -= factor[top, k] * factor[j, k]
                    q -= factor[top + 1, k] * factor[j, k]
                    r -= factor[top + 2, k] * factor[j, k]
                    s -= factor[top + 3, k] * factor[j, k]
                if top == j:
                    p = p if p > least else least
                    scale = 1 / math.sqrt(p)
                factor[top, j], factor[top + 1, j] = p * scale, q * scale
                factor[top + 2, j], factor[top + 3, j] = r * scale, s * scale
            left -= factor[n, j] ** 2
        gain, best, n_used, cost = 0.0, 0.0, m, penalty[row, 0] * (left if left > 0 else 0.0)
        for j in range(m, n):
            gain += factor[n, j] ** 2 - cost
            if gain >= best and (j + 1) % m == 0:
                best, n_used = gain, j + 1
        for j in range(n - 1, -1, -1):
            term = terms[row, j] = factor[n, j] / factor[j, j] if j < n_used else 0.0
            for k in range(j):
                factor[n, k] -= term * factor[j, k]
