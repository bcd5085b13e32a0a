"""Plain empirical mode decomposition."""

from skemd._utils.typing import FloatArray
from skemd.decomposition._engine.docs import with_shared_docs
from skemd.decomposition._engine.job import Job
from skemd.decomposition._engine.scaling import complete, normalise
from skemd.decomposition._engine.sifter import Sifter
from skemd.decomposition._engine.sifting import SiftingDecomposer


@with_shared_docs
class EMD(SiftingDecomposer):
    """Empirical mode decomposition.

    Splits each signal into intrinsic mode functions (IMFs), fastest first, and a residue in the
    last slot. The modes, of shape (..., max_imfs + 1, n_times), sum to the signal.

    Parameters
    ----------
    $sifting
    $running

    Notes
    -----
    Follows Huang et al. (1998), with three additions. A plateau is one extremum, at its middle.
    Extrema are mirrored at the ends (Rilling et al. 2003). An envelope's slope at a knot is
    limited, so that it cannot swing far out over a long flat stretch. ``stop="sd"`` takes the ratio
    of sums, as the paper's sum of ratios divides by zero at every crossing.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd import EMD
    >>> t = np.arange(1000) / 1000
    >>> fast, slow = np.sin(2 * np.pi * 50 * t), np.sin(2 * np.pi * 5 * t)
    >>> modes = EMD(max_imfs=3).fit_transform([fast + slow])
    >>> modes.shape
    (1, 4, 1000)
    >>> bool(np.abs(modes[0, 0] - fast)[100:-100].max() < 0.02)
    True
    """

    def _find_imfs(self, signal: FloatArray, imfs: FloatArray, sifter: Sifter) -> None:
        sifter.job.n_capped += sifter.extract(signal[None], imfs[None], len(imfs))

    def _decompose_rows(self, rows: FloatArray, modes: FloatArray, job: Job) -> None:
        # One call for them all: row by row, Python would take as long as sifting a heartbeat.
        signals, scales = normalise(rows)
        sifter = Sifter(self._stop_rule(), rows.shape[1], job)
        job.n_capped += sifter.extract(signals, modes, modes.shape[1] - 1)
        complete(modes, rows, scales)
        job.report(len(rows))
