"""The method of each paper as an ordinary scikit-learn Pipeline.

Steps are named "decompose", "threshold", "select" and "reconstruct", so that anything in them can
be changed with `set_params` or searched over.
"""

from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from skemd._params import FS
from skemd._typing import RandomState
from skemd.decomposition import CEEMDAN, EEMD
from skemd.reconstruction import Reconstructor
from skemd.selection import AutocorrelationSelector, MSESelector, RangeSelector, ZCRSelector
from skemd.thresholding import ModeThresholder, WaveletThresholder

__all__ = ["ceemdan_wavelet", "eemd_custom", "eemd_garrote", "eemd_partial"]


def ceemdan_wavelet(
    *, fs: float, n_trials: int = 100, random_state: RandomState = None, n_jobs: int | None = None
) -> Pipeline:
    """CEEMDAN, wavelet thresholding of the noisy IMFs, and removal of the slowest modes.

    This is the method of Xu, Luo, Li and Song, Sensors 17(12), 2754 (2017). It removes fast
    noise and baseline wander, and with the wander the signal's mean.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    n_trials : int, default=100
        Size of the ensemble.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the ensemble's noise.
    n_jobs : int, optional
        Threads for the decomposition.

    Returns
    -------
    Pipeline
        With the steps "decompose", "threshold", "select" and "reconstruct".

    Notes
    -----
    The paper gives no ensemble settings, no `c`, and no wavelet or depth for this step, so they
    are the steps' defaults. See `AutocorrelationSelector`, `WaveletThresholder`, `ZCRSelector`
    and `skemd.thresholding.improved_threshold` for how its rules are read.

    Examples
    --------
    >>> from skemd.recipes import ceemdan_wavelet
    >>> list(ceemdan_wavelet(fs=360).named_steps)
    ['decompose', 'threshold', 'select', 'reconstruct']
    """
    FS.check("fs", fs, owner="ceemdan_wavelet")
    return _pipeline(
        decompose=CEEMDAN(n_trials=n_trials, random_state=random_state, n_jobs=n_jobs),
        threshold=WaveletThresholder(passthrough=AutocorrelationSelector(fs=fs)),
        select=ZCRSelector(fs=fs),
    )


def eemd_partial(
    *, n_trials: int = 200, random_state: RandomState = None, n_jobs: int | None = None
) -> Pipeline:
    """EEMD, keeping the run of modes that best matches the clean signals.

    This is the method of Chang, Sensors 10, 6063 (2010), with its added noise 10 dB below the
    signal. `fit` needs the clean signals as `y`; without them, swap in a fixed run with
    ``set_params(select=RangeSelector(k=3))``.

    Parameters
    ----------
    n_trials : int, default=200
        Size of the ensemble.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the ensemble's noise.
    n_jobs : int, optional
        Threads for the decomposition.

    Returns
    -------
    Pipeline
        With the steps "decompose", "select" and "reconstruct".

    Notes
    -----
    The paper picks the run on the signal that it scores. For a fair figure, fit on some records
    and transform others.

    Examples
    --------
    >>> from skemd.datasets import add_noise, make_ecg
    >>> from skemd.recipes import eemd_partial
    >>> clean = make_ecg(fs=360, duration=4, random_state=0).signals
    >>> noisy = add_noise(clean, snr=5, random_state=0)
    >>> eemd_partial(n_trials=20, random_state=0).fit(noisy, clean)["select"].k_
    3
    """
    return _pipeline(
        decompose=EEMD(epsilon=0.316, n_trials=n_trials, random_state=random_state, n_jobs=n_jobs),
        select=MSESelector(),
    )


def eemd_garrote(
    *,
    scale: float = 0.4,
    hurst: float = 0.5,
    n_trials: int = 100,
    random_state: RandomState = None,
    n_jobs: int | None = None,
) -> Pipeline:
    """EEMD, without its first IMF and with the others shrunk by the non-negative garrote.

    This is the method of Zhao, Luo and Lu, "Adaptive Noise Removal of ECG Signal Based on
    Ensemble Empirical Mode Decomposition" (2011).

    Parameters
    ----------
    scale : float, default=0.4
        Factor on every threshold.
    hurst : float, default=0.5
        Hurst exponent of the noise; 0.5 is white.
    n_trials : int, default=100
        Size of the ensemble.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the ensemble's noise.
    n_jobs : int, optional
        Threads for the decomposition.

    Returns
    -------
    Pipeline
        With the steps "decompose", "threshold", "select" and "reconstruct".

    Notes
    -----
    The paper's thresholds are ``scale=1``, which takes much of an ECG away with the noise. It
    gives no ensemble settings.

    Examples
    --------
    >>> from skemd.recipes import eemd_garrote
    >>> eemd_garrote()["select"]
    RangeSelector()
    """
    return _pipeline(
        decompose=EEMD(n_trials=n_trials, random_state=random_state, n_jobs=n_jobs),
        threshold=ModeThresholder(
            function="garrote", scale=scale, hurst=hurst, noise_estimate="variance"
        ),
        select=RangeSelector(k=2),
    )


def eemd_custom(
    *,
    scale: float = 0.6,
    alpha: float = 0.8,
    n_trials: int = 200,
    random_state: RandomState = None,
    n_jobs: int | None = None,
) -> Pipeline:
    """EEMD, with every IMF shrunk by the custom threshold.

    This is the method of Mohguen and Bouguezel, Engineering, Technology & Applied Science
    Research 11(5), 7536 (2021).

    Parameters
    ----------
    scale : float, default=0.6
        Factor on every threshold: the paper's C, for which it gives no value.
    alpha : float, default=0.8
        From 0, which is soft, to 1, which leaves large values as they are.
    n_trials : int, default=200
        Size of the ensemble.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the ensemble's noise.
    n_jobs : int, optional
        Threads for the decomposition.

    Returns
    -------
    Pipeline
        With the steps "decompose", "threshold" and "reconstruct".

    Notes
    -----
    The paper does not give the level of the ensemble's noise, and leaves part of its function
    undefined; see `skemd.thresholding.custom_threshold`.

    Examples
    --------
    >>> from skemd.datasets import add_noise, make_ecg
    >>> from skemd.metrics import snr_improvement
    >>> from skemd.recipes import eemd_custom
    >>> clean = make_ecg(fs=360, duration=4, random_state=0).signals
    >>> noisy = add_noise(clean, snr=5, random_state=0)
    >>> denoised = eemd_custom(n_trials=20, random_state=0).fit_transform(noisy)
    >>> snr_improvement(clean, denoised, noisy) > 5
    True
    """
    return _pipeline(
        decompose=EEMD(n_trials=n_trials, random_state=random_state, n_jobs=n_jobs),
        threshold=ModeThresholder(function="custom", scale=scale, alpha=alpha),
    )


def _pipeline(**steps: BaseEstimator) -> Pipeline:
    return Pipeline([*steps.items(), ("reconstruct", Reconstructor())])
