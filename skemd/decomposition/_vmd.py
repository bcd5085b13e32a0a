"""Variational mode decomposition."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from skemd._core.params import (
    BOOLEAN,
    FS,
    NON_NEGATIVE,
    POSITIVE,
    Rule,
    Void,
    integer,
    number,
    one_of,
)
from skemd._core.spectra import bin_frequencies, centre_frequencies
from skemd._kernels.variational import update_modes
from skemd._utils.typing import FloatArray
from skemd.decomposition._engine.base import Decomposer
from skemd.decomposition._engine.cache import Memory
from skemd.decomposition._engine.docs import with_shared_docs
from skemd.decomposition._engine.job import Job
from skemd.decomposition._engine.scaling import complete, normalise

# Samples times modes times iterations between two looks at Ctrl-C: some 10 ms.
_UPDATES_PER_ROUND = 2**24


@with_shared_docs
class VMD(Decomposer):
    """Variational mode decomposition: narrow bands whose centres adapt to each signal.

    The modes, of shape (..., n_imfs + 1, n_times), come fastest first. The last slot holds the
    mean and whatever lies between the bands, so that they sum to the signal. Unlike the residue
    of EMD it is no trend: it holds noise too.

    Parameters
    ----------
    n_imfs : int, default=8
        Number of bands. Too few leave components out; too many split one.
    alpha : float, default=2000.0
        Penalty on bandwidth. A band's gain halves ``fs / sqrt(alpha)`` Hz from its centre.
    tau : float, default=0.0
        Step of the multiplier that pushes what lies between the bands into them, below 4. Leave
        it at 0 for noisy signals, which otherwise rarely converge.
    init : {"uniform", "octaves", "zero"}, default="uniform"
        Where the centres start: evenly spaced from 0 to ``fs / 2``, an octave apart from
        ``fs / 4`` down, or all at 0.
    dc : bool, default=False
        Whether to hold the slowest band's centre at 0, so that it takes the wander.
    tol : float, default=1e-7
        Iteration ends when the modes' squared changes, each over that mode's energy, sum to less.
    max_iterations : int, default=5000
        Cap on the iterations. Reaching it gives one ConvergenceWarning per call.
    $running

    Notes
    -----
    Follows Dragomiretskiy and Zosso (2014), with their stopping rule, which is free of units.
    `alpha` is as in the authors' code and in vmdpy, and twice that of the paper's equations. The
    mean is taken out first, so that an offset neither uses up a band nor moves one.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd import VMD
    >>> t = np.arange(1001) / 1000
    >>> X = [np.cos(2 * np.pi * 40 * t) + 0.5 * np.cos(2 * np.pi * 200 * t)]
    >>> vmd = VMD(n_imfs=2).fit(X)
    >>> vmd.transform(X).shape
    (1, 3, 1001)
    >>> vmd.get_frequencies(X, fs=1000).round()
    array([[200.,  40.]])
    """

    _rules: ClassVar[Mapping[str, Rule]] = {
        "n_imfs": integer(1),
        "alpha": POSITIVE,
        "tau": number(0, 4, ends="[)"),  # From 4 on the multiplier diverges.
        "init": one_of("uniform", "octaves", "zero"),
        "dc": BOOLEAN,
        "tol": NON_NEGATIVE,
        "max_iterations": integer(1),
        **Decomposer._rules,
    }
    _capped_warning = (
        "{count:,} signal(s) had not converged after max_iterations. The modes still sum to the "
        "input. Raise max_iterations or tol, or lower tau."
    )

    def __init__(
        self,
        *,
        n_imfs: int = 8,
        alpha: float = 2000.0,
        tau: float = 0.0,
        init: str = "uniform",
        dc: bool = False,
        tol: float = 1e-7,
        max_iterations: int = 5000,
        n_jobs: int | None = None,
        memory: Memory = None,
        verbose: bool | int = False,
    ) -> None:
        self.n_imfs = n_imfs
        self.alpha = alpha
        self.tau = tau
        self.init = init
        self.dc = dc
        self.tol = tol
        self.max_iterations = max_iterations
        self.n_jobs = n_jobs
        self.memory = memory
        self.verbose = verbose

    def get_frequencies(self, X: ArrayLike, fs: float = 1.0) -> FloatArray:
        """Decompose signals, and return the centre frequency of each band.

        Parameters
        ----------
        X : array-like of shape (..., n_times)
            Signals.
        fs : float, default=1.0
            Sampling rate in Hz. The default gives cycles per sample.

        Returns
        -------
        ndarray of shape (..., n_imfs)
            Fastest first; 0 for an empty slot. A list of recordings gives a list.
        """
        FS.check("fs", fs)
        return self._map_rows(lambda rows: fs * self._centres(rows), X)

    def _void_arguments(self) -> Void:
        if self.dc and self.n_imfs == 1:
            return {"init": "dc=True holds the only band at 0. Raise n_imfs, or set dc=False."}
        return {}

    def _centres(self, rows: FloatArray) -> FloatArray:
        centres = np.array([centre_frequencies(fft.dct(m[:-1])) for m in self._transform(rows)])
        if self.dc:
            centres[:, -1] = 0
        return centres

    def _n_modes(self) -> int:
        return int(self.n_imfs) + 1

    def _work_per_sample(self) -> int:
        return int(self.max_iterations)

    def _working_rows(self, n_threads: int) -> int:
        return 2 * self._n_modes() + 5

    def _first_centres(self) -> FloatArray:
        """Return them in cycles per sample, slowest first: the order of the updates."""
        steps = np.arange(self.n_imfs)
        centres = {
            "uniform": 0.5 * steps / len(steps),
            "octaves": 0.25 * 0.5 ** steps[::-1],
            "zero": 0.0 * steps,
        }[self.init]
        centres[: int(self.dc)] = 0
        return centres

    def _decompose(self, row: FloatArray, modes: FloatArray, job: Job) -> None:
        signal, scale = normalise(row)
        if scale.any():
            spectrum = fft.dct(signal)
            spectrum[0] = 0
            norm = np.sqrt(np.square(spectrum).sum())
            modes[:-1] = fft.idct(self._find_bands(spectrum / norm, job))
            modes *= norm
        complete(modes, row, scale)

    def _find_bands(self, slack: FloatArray, job: Job) -> FloatArray:
        """Move the bands out of the spectrum `slack`, and return them fastest first."""
        centres, limit = self._first_centres(), int(self.max_iterations)
        spectra = np.zeros((len(centres), len(slack)))
        state = spectra, centres, slack, np.zeros_like(slack), bin_frequencies(len(slack))
        settings = float(self.alpha), float(self.tau), int(self.dc), float(self.tol)
        step = max(1, _UPDATES_PER_ROUND // spectra.size)
        for done in range(0, limit, step):
            job.check_cancelled()
            job.report(done / limit)
            if update_modes(*state, *settings, min(step, limit - done)):
                break
        else:
            job.n_capped += 1
        return spectra[np.argsort(centres, kind="stable")[::-1]]
