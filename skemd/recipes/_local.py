"""EEMD with a local noise level, for noise as it is recorded."""

from typing import ClassVar

import numpy as np
from scipy import fft, ndimage
from sklearn.pipeline import Pipeline

from skemd._core.params import FS, NON_NEGATIVE, POSITIVE
from skemd._core.scalars import python_numbers
from skemd._core.scoring import DenoiserMixin, centred
from skemd._core.step import Step
from skemd._utils.typing import FloatArray, RandomState
from skemd.decomposition import EEMD
from skemd.filters import MainsCanceller
from skemd.reconstruction import Reconstructor
from skemd.thresholding import ModeThresholder

_WINDOW = 1.5  # s; it holds a beat or two.
_WANDER_WINDOW = 20.0  # s


@python_numbers
def eemd_local(
    *,
    fs: float,
    epsilon: float = 0.4,
    alpha: float = 1.0,
    scale: float = 1.1,
    n_trials: int = 40,
    random_state: RandomState = None,
    n_jobs: int | None = None,
) -> Pipeline:
    """EEMD, with each mode shrunk against its own noise level at each moment.

    Unlike the papers' recipes, it suits muscle noise and noise that comes and goes, and it also
    removes hum and wander. It needs no clean signal, no beats and no trained weights.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    epsilon : float, default=0.4
        The ensemble's noise, as a share of the signal's standard deviation.
    alpha : float, default=1.0
        Of the custom threshold: from 0, which is soft, to 1, which leaves large values as they are.
    scale : float, default=1.1
        Factor on every threshold.
    n_trials : int, default=40
        Size of the ensemble.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the ensemble's noise.
    n_jobs : int, optional
        Threads for the decomposition.

    Returns
    -------
    Pipeline
        With the steps "mains", "decompose", "threshold", "reconstruct" and "baseline".

    Notes
    -----
    The last step removes what is slower than ``baseline__cutoff``, 0.6 Hz. An ECG has slow waves
    of its own, so it removes only half where their standard deviation is ``baseline__tolerance``,
    0.22, times that of the rest, and less where they are smaller. With 0 it is a plain high-pass.

    The settings suit an adult human. Electrode motion, which looks like the heart's own waves,
    mostly stays.

    Examples
    --------
    >>> from skemd.datasets import add_noise, make_ecg
    >>> from skemd.metrics import snr_improvement
    >>> from skemd.recipes import eemd_local
    >>> clean = make_ecg(fs=360, duration=5, random_state=0).signals
    >>> noisy = add_noise(clean, "composite", snr=5, fs=360, random_state=0)
    >>> denoised = eemd_local(fs=360, random_state=0).fit_transform(noisy)
    >>> snr_improvement(clean, denoised, noisy, remove_mean=True) > 8
    True
    """
    FS.check("fs", fs, owner="eemd_local")
    threshold = ModeThresholder(
        function="custom",
        scale=scale,
        alpha=alpha,
        gamma=0.4,
        noise_model="local",
        window=max(round(_WINDOW * fs), 2),
    )
    decompose = EEMD(n_trials=n_trials, epsilon=epsilon, random_state=random_state, n_jobs=n_jobs)
    steps = {
        "mains": MainsCanceller(fs=fs),  # A threshold would let hum pass wherever a beat does.
        "decompose": decompose,
        "threshold": threshold,
        "reconstruct": Reconstructor(),
        "baseline": WanderShrinker(fs=fs),
    }
    return Pipeline(list(steps.items()))


class WanderShrinker(DenoiserMixin, Step):
    """A high-pass that acts only as far as there is wander. `eemd_local` describes it."""

    _rules: ClassVar = {"fs": FS, "cutoff": POSITIVE, "tolerance": NON_NEGATIVE}

    def __init__(self, *, fs: float, cutoff: float = 0.6, tolerance: float = 0.22) -> None:
        self.fs = fs
        self.cutoff = cutoff
        self.tolerance = tolerance

    def _transform(self, rows: FloatArray) -> FloatArray:
        rows, n_times = centred(rows), rows.shape[1]
        hertz = np.arange(n_times) * self.fs / (2 * n_times)
        slow = fft.idct(fft.dct(rows) / (1 + (hertz / self.cutoff) ** 4))
        peaks = np.abs(rows).max(axis=1, keepdims=True)
        energies = np.square(
            np.array([slow, self.tolerance * (rows - slow)]) / (peaks + (peaks == 0))
        )
        width = max(round(_WANDER_WINDOW * self.fs), 1)
        wander, allowed = np.square(ndimage.uniform_filter1d(energies, min(width, 2 * n_times)))
        return rows - slow * wander / np.maximum(wander + allowed, np.finfo(float).tiny)
