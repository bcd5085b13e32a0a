"""The methods of the four papers that the manual reproduces."""

from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline

from skemd._core.params import FS
from skemd._utils.typing import RandomState
from skemd.decomposition import CEEMDAN, EEMD
from skemd.reconstruction import Reconstructor
from skemd.selection import AutocorrelationSelector, MSESelector, RangeSelector, ZCRSelector
from skemd.thresholding import ModeThresholder, WaveletThresholder


def ceemdan_wavelet(
    *,
    fs: float,
    scale: float = 0.7,
    n_trials: int = 100,
    random_state: RandomState = None,
    n_jobs: int | None = None,
) -> Pipeline:
    """CEEMDAN, wavelet thresholding of the noisy IMFs, and removal of the slowest modes.

    This is the method of Xu et al. (2017). It removes fast noise and baseline wander, and with the
    wander the signal's mean.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    scale : float, default=0.7
        Factor on every threshold. The paper's level is ``scale=1``.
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
    Departures from the paper, each with the setting that gives the paper's:

    - Thresholds are 0.7 of the universal threshold: ``scale=1``.
    - The ensemble's noise comes in pairs of opposite sign: ``decompose__noise="independent"``.
    - Modes go when they cross zero under 1.5 times a second, as in its Table 1. Its text says
      1.5 Hz: ``select__min_rate=3``.
    - The improved function's exponent is in units of the noise, so that the signal's unit does
      not matter. No setting undoes this; see `skemd.thresholding.improved_threshold`.

    The paper gives no ensemble settings, no `c`, and no wavelet, depth or noise estimate for the
    thresholding, and reads the autocorrelation's width off a plot. `WaveletThresholder` and
    `AutocorrelationSelector` say what stands in for them.

    Examples
    --------
    >>> from skemd.recipes import ceemdan_wavelet
    >>> list(ceemdan_wavelet(fs=360).named_steps)
    ['decompose', 'threshold', 'select', 'reconstruct']
    """
    FS.check("fs", fs, owner="ceemdan_wavelet")
    return _pipeline(
        decompose=CEEMDAN(n_trials=n_trials, random_state=random_state, n_jobs=n_jobs),
        threshold=WaveletThresholder(scale=scale, passthrough=AutocorrelationSelector(fs=fs)),
        select=ZCRSelector(fs=fs),
    )


def eemd_partial(
    *, n_trials: int = 200, random_state: RandomState = None, n_jobs: int | None = None
) -> Pipeline:
    """EEMD, keeping the run of modes that best matches the clean signals.

    This is the method of Chang (2010), with its added noise 10 dB below the signal. `fit` needs the
    clean signals as `y`; without them, swap in a fixed run with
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
    Departures from the paper, each with the setting that gives the paper's:

    - The ensemble's noise comes in pairs of opposite sign: ``decompose__noise="independent"``.
    - One run serves all signals. The paper picks it on the very signal that it scores:
      ``fit_transform`` on that row alone. For a fair figure, fit on other records.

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

    This is the method of Zhao et al. (2011).

    Parameters
    ----------
    scale : float, default=0.4
        Factor on every threshold. The paper's level is ``scale=1``.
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
    Departures from the paper, each with the setting that gives the paper's:

    - Thresholds are 0.4 of the universal threshold, which takes much of an ECG away with the
      noise: ``scale=1``.
    - The ensemble's noise comes in pairs of opposite sign: ``decompose__noise="independent"``.

    The paper gives no ensemble settings, and its noise model only at ``hurst`` 0.2, 0.5 and 0.8;
    see `skemd.thresholding.noise_variances`.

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

    This is the method of Mohguen and Bouguezel (2021).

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
    Departures from the paper, each with the setting that gives the paper's:

    - `alpha` is 0.8. The paper picks it for each record, mostly ``alpha=0.5``, which suits
      ``scale=0.4``.
    - The ensemble's noise comes in pairs of opposite sign: ``decompose__noise="independent"``.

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
