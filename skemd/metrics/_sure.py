"""Stein's unbiased risk estimate: the error of a denoiser, with no clean signal."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pywt
from numpy.typing import ArrayLike

from skemd._core.containers import Batch, unpack
from skemd._core.params import BOOLEAN, NONE, POSITIVE, integer
from skemd._core.scalars import python_numbers
from skemd._core.scoring import power
from skemd._core.validation import check_signals
from skemd._utils.typing import FloatArray
from skemd.metrics._rows import summarise, summarise_each
from skemd.metrics._scorers import denoised_by
from skemd.thresholding._noise import robust_std

# In noise standard deviations. Sifting is discontinuous, so a small step would measure its jumps.
_STEP = 0.3


@python_numbers
def sure(
    estimator: Any,
    X: ArrayLike,
    *,
    noise_std: float | None = None,
    n_probes: int = 1,
    remove_mean: bool = False,
    average: bool = True,
) -> float | FloatArray:
    """Estimate a fitted denoiser's mean square error from noisy signals alone.

    This is Monte-Carlo SURE (Stein 1981): ``mean((f(x) - x)**2) - s**2 + 2 s**2 d``, where ``s`` is
    the noise level and ``d`` is the share of a small white probe that passes through ``f``.

    **It assumes white Gaussian noise.** Wander, hum and the slow part of muscle noise count as
    signal, so removing them counts as error.

    Parameters
    ----------
    estimator : fitted transformer
        A denoiser from signals to signals. It must give the same output for the same input, as
        every fitted skemd estimator does.
    X : array-like of shape (n_signals, n_times) or (n_records, n_leads, n_times), or list
        Noisy signals.
    noise_std : float, optional
        Standard deviation of the noise. By default each signal's is estimated from the upper
        half of its spectrum, which must not have been filtered away.
    n_probes : int, default=1
        Probes to average over. Each is added and subtracted, so it costs two more
        calls of `transform`.
    remove_mean : bool, default=False
        Whether to ignore an offset between the output and the clean signal.
    average : bool, default=True
        Whether to return the mean over signals, or one value for each.

    Returns
    -------
    float or ndarray
        In the square of the signals' unit. Being an estimate, it can fall below zero.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd import ButterworthFilter
    >>> from skemd.metrics import mse, sure
    >>> clean = np.sin(np.arange(100_000) / 20)[None]
    >>> noisy = clean + np.random.default_rng(0).normal(size=clean.shape)
    >>> lowpass = ButterworthFilter(fs=360, highpass=None).fit(noisy)
    >>> round(sure(lowpass, noisy), 1), round(mse(clean, lowpass.transform(noisy)), 1)
    (0.2, 0.2)
    """
    _check_options(noise_std, n_probes, remove_mean)
    batch = unpack(X)
    for block in batch.blocks:
        check_signals(block)

    def denoise(noisy: FloatArray) -> FloatArray:
        # As a list, recordings are free of the length at fit.
        return denoised_by(
            estimator, list(noisy) if batch.is_list else noisy, Batch([noisy])
        ).longest

    def estimate(block: FloatArray) -> FloatArray:
        return _estimate_risk(denoise, block.astype(np.float64), noise_std, n_probes, remove_mean)

    values = summarise_each(batch.map(estimate).recordings(), average=False)
    return summarise(np.asarray(values), average=average, undefined="The estimator returned NaN")


def _estimate_risk(
    denoise: Callable[[FloatArray], FloatArray],
    noisy: FloatArray,
    noise_std: float | None,
    n_probes: int,
    remove_mean: bool,
) -> FloatArray:
    std = _white_noise_std(noisy) if noise_std is None else np.full(noisy.shape[:-1], noise_std)
    removed = denoise(noisy) - noisy
    values = (removed.var(axis=-1) if remove_mean else power(removed)) - std**2
    for index in range(n_probes):
        probe = np.apply_along_axis(_probe, -1, noisy, index)
        step = _STEP * std[..., None] * probe
        # A central difference is about as steady as four one-sided ones, at half their cost.
        response = (denoise(noisy + step) - denoise(noisy - step)) / 2
        if remove_mean:
            response -= response.mean(axis=-1, keepdims=True)
        values += 2 * std * np.mean(probe * response, axis=-1) / (_STEP * n_probes)
    return values


def _check_options(noise_std: float | None, n_probes: int, remove_mean: bool) -> None:
    (POSITIVE | NONE).check("noise_std", noise_std)
    integer(1).check("n_probes", n_probes)
    BOOLEAN.check("remove_mean", remove_mean)


def _white_noise_std(signals: FloatArray) -> FloatArray:
    return robust_std(pywt.dwt(signals, "sym8")[1])


def _probe(row: FloatArray, index: int) -> FloatArray:
    """Draw signs from a seed that depends on the row's shape, but not its unit or position.

    Every candidate of a search then meets the same probe, while the errors of different rows
    stay independent and average out.
    """
    seed = zlib.crc32(np.packbits(np.diff(row) > 0).tobytes())
    return np.random.default_rng([seed, index]).choice([-1.0, 1.0], size=len(row))


@dataclass(frozen=True, repr=False)
class _SureScorer:
    noise_std: float | None
    n_probes: int
    remove_mean: bool

    def __call__(self, estimator: Any, X: ArrayLike, y: ArrayLike | None = None) -> float:
        return -float(sure(estimator, X, **vars(self)))

    def __repr__(self) -> str:
        options = ", ".join(f"{name}={value!r}" for name, value in vars(self).items())
        return f"make_sure_scorer({options})"


@python_numbers
def make_sure_scorer(
    *, noise_std: float | None = None, n_probes: int = 1, remove_mean: bool = False
) -> Callable[..., float]:
    """Make a scorer that returns minus `sure`, for a search that has no clean signals.

    `neg_sure_scorer` is this with the defaults. It assumes white noise, and ignores `y`.

    Parameters
    ----------
    noise_std : float, optional
        Standard deviation of the noise; estimated per signal by default.
    n_probes : int, default=1
        Probes to average over; each costs two more calls of `transform`.
    remove_mean : bool, default=False
        Whether to ignore an offset between the output and the clean signal.

    Returns
    -------
    callable
        ``scorer(estimator, X)``, for the `scoring` argument of a search.

    Examples
    --------
    >>> from skemd.metrics import make_sure_scorer
    >>> make_sure_scorer(n_probes=4)
    make_sure_scorer(noise_std=None, n_probes=4, remove_mean=False)
    """
    _check_options(noise_std, n_probes, remove_mean)
    return _SureScorer(noise_std, n_probes, remove_mean)


neg_sure_scorer = make_sure_scorer()
