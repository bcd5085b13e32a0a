"""Loops behind the ECG denoiser, each over a batch of rows. `skemd/_ecg/` allocates their output.

They call few helpers, because Numba optimises a helper again for every caller, and a user waits for
that at the first call.
"""

from skemd._kernels import compilation

_FAST = {"reassoc", "contract", "arcp", "nsz"}  # Sums may be reordered, so that they vectorise.
kernel = compilation.kernel(fastmath=_FAST)
helper = compilation.helper(fastmath=_FAST)
