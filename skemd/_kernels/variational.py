"""Alternating updates of the modes, their centre frequencies and the multiplier.

A mirrored signal has a real spectrum, its cosine transform, and every update multiplies by a real
gain. So there are no complex numbers here.
"""

from skemd._kernels.compilation import kernel
from skemd._utils.typing import FloatArray

# A mode with less of the signal's energy than this is rounding error, and need not settle.
_NEGLIGIBLE = 1e-20


@kernel(fastmath={"reassoc", "contract"})
def update_modes(
    spectra: FloatArray,
    centres: FloatArray,
    slack: FloatArray,
    multiplier: FloatArray,
    frequencies: FloatArray,
    alpha: float,
    tau: float,
    n_held: int,
    tol: float,
    n_iterations: int,
) -> bool:
    """Iterate in place, and tell whether the modes' relative change fell below `tol`.

    The signal's spectrum has an energy of 1, and `slack` is that spectrum less the modes'
    `spectra`, plus `multiplier`. The first `n_held` centres stay where they are.
    """
    n_modes, n_bins = spectra.shape
    for _ in range(n_iterations):
        change = 0.0
        for k in range(n_modes):
            mode, centre = spectra[k], centres[k]
            energy = moment = moved = 0.0
            for i in range(n_bins):
                old, offset = mode[i], frequencies[i] - centre
                target = slack[i] + old
                new = target / (1.0 + alpha * offset * offset)
                mode[i], slack[i] = new, target - new
                energy += new * new
                moment += new * new * frequencies[i]
                moved += (new - old) * (new - old)
            if k >= n_held and energy > _NEGLIGIBLE:
                centres[k] = moment / energy
            change += moved / (energy + _NEGLIGIBLE)
        if tau:
            for i in range(n_bins):
                step = 0.5 * tau * (slack[i] - multiplier[i])
                multiplier[i] += step
                slack[i] += step
        if change < tol:
            return True
    return False
