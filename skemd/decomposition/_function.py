"""The modes of one signal, in one call."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skemd._core.containers import is_pandas
from skemd._core.params import one_of
from skemd._core.validation import as_floats, check_finite
from skemd._utils.typing import FloatArray
from skemd._utils.warnings import warn_caller
from skemd.decomposition._ceemdan import CEEMDAN, ICEEMDAN
from skemd.decomposition._eemd import EEMD
from skemd.decomposition._emd import EMD
from skemd.decomposition._engine.base import Decomposer
from skemd.decomposition._mask import MaskEMD
from skemd.decomposition._memd import MEMD
from skemd.decomposition._vmd import VMD
from skemd.decomposition._wavelet import WaveletDecomposer

METHODS: dict[str, type[Decomposer]] = {
    "emd": EMD,
    "eemd": EEMD,
    "ceemdan": CEEMDAN,
    "iceemdan": ICEEMDAN,
    "mask_emd": MaskEMD,
    "memd": MEMD,
    "vmd": VMD,
    "wavelet": WaveletDecomposer,
}


def decompose(x: ArrayLike, method: str = "emd", **options: Any) -> FloatArray:
    """Split one signal into its modes.

    Parameters
    ----------
    x : array-like of shape (n_times,)
        Evenly spaced samples, without gaps.
    method : str, default="emd"
        "emd", "eemd", "ceemdan", "iceemdan", "mask_emd", "memd", "vmd" or "wavelet", for the
        decomposer of that name.
    **options
        Arguments of that decomposer, such as ``n_trials=200`` or ``random_state=0``.

    Returns
    -------
    ndarray of shape (n_modes, n_times)
        The modes that the signal has, fastest first, and then its residue. They sum to `x`.

    See Also
    --------
    EMD : The same for many signals, with one number of slots for all.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd import decompose
    >>> t = np.arange(1000) / 1000
    >>> x = np.sin(2 * np.pi * 50 * t) + np.sin(2 * np.pi * 5 * t)
    >>> modes = decompose(x, "eemd", n_trials=20, random_state=0)
    >>> imfs, residue = modes[:-1], modes[-1]
    >>> np.allclose(imfs.sum(axis=0) + residue, x)
    True
    """
    one_of(*METHODS).check("method", method, owner="decompose")
    signal = as_floats(x, name="x")
    if signal.ndim != 1:
        raise ValueError(
            f"x has shape {signal.shape}, but decompose takes one signal, of shape (n_times,). "
            f"Pick one, or give rows of signals to {METHODS[method].__name__}().fit_transform."
        )
    check_finite(signal, name="x")
    _warn_if_uneven(x)
    modes = METHODS[method]().set_params(**options).fit_transform(signal[None])[0]
    is_kept = modes.any(axis=1)
    is_kept[-1] = True
    return modes[is_kept]


def _warn_if_uneven(x: Any) -> None:
    """Warn of a hole in a time index. Months differ in length, and that is none."""
    if is_pandas(x) and x.index.dtype.kind in "mM" and len(x) > 2:
        steps = (x.index[1:] - x.index[:-1]).total_seconds().to_numpy()
        if (is_uneven := np.abs(steps - np.median(steps)) > np.abs(np.median(steps)) / 2).any():
            warn_caller(
                f"The index of x is not evenly spaced, first after {x.index[is_uneven.argmax()]}, "
                "but its samples are decomposed as if it were. Fill the holes with "
                "x.resample(...).interpolate(), or pass x.to_numpy() if you mean that."
            )
