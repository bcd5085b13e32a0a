"""Scorers that compare what an estimator's `transform` returns with the clean signals."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skemd._core.containers import Batch, unpack, unpack_clean
from skemd._core.params import BOOLEAN, NONE, Rule
from skemd._core.scoring import centred, relative_power
from skemd._utils.typing import FloatArray
from skemd._utils.warnings import warn_caller
from skemd.metrics._errors import mse, prd, ser, snr_improvement
from skemd.metrics._intervals import pr_error, qrs_error, qt_error
from skemd.metrics._rows import summarise_each
from skemd.metrics._waveform import phase_delay, qrs_mse
from skemd.metrics._wedd import wedd

# Options of scikit-learn's metrics by which the caller has said what rows and columns are.
_PER_AXIS = {"sample_weight", "multioutput"}
_GAINS = (ser, snr_improvement)
_ERRORS = (mse, prd, qrs_mse, wedd, phase_delay, pr_error, qrs_error, qt_error)
_COUNT_OFFSETS = (ser, prd, mse, wedd)
_ROUNDING = 1e-10  # Of a signal's power. Less error than this is not worth explaining.


def denoised_by(estimator: Any, X: ArrayLike, noisy: Batch) -> Batch:
    """Return `estimator.transform(X)`, refusing modes. `noisy` is `X` taken apart."""
    result = unpack(estimator.transform(X), name="The output")
    before, after = noisy.longest.shape, result.longest.shape
    if len(after) > len(before):
        raise ValueError(
            f"The estimator turned shape {before} into {after}, but only signals can be scored. "
            "End the pipeline with a Reconstructor."
        )
    return result


@dataclass(frozen=True, eq=False, repr=False)
class _SignalScorer:
    metric: Callable[..., Any]
    greater_is_better: bool
    options: dict[str, Any]

    def __call__(self, estimator: Any, X: ArrayLike, y: ArrayLike | None = None) -> float:
        if y is None:
            raise ValueError(
                "This scorer needs the clean signals as y, as in search.fit(noisy, clean). "
                "Without them, use scoring=skemd.metrics.neg_sure_scorer."
            )
        try:
            noisy = unpack(X)
        except (TypeError, ValueError):  # A table of all sorts, from which columns are picked.
            noisy = unpack(estimator.transform(X))
        denoised = denoised_by(estimator, X, noisy)
        batches = [unpack_clean(y, denoised, owner="This scorer", allow_gaps=True), denoised]
        if _unwrap(self.metric) is snr_improvement and "noisy" not in self.options:
            batches.append(noisy)
        if self._keeps_mean_unasked() and _is_mostly_offset(batches[0], denoised):
            warn_caller(
                f"Most of the error that {_unwrap(self.metric).__name__} measures here is an "
                "offset between the output and the clean signals, so the score says little about "
                "the noise. Use centered_ser_scorer or neg_centered_prd_scorer of skemd.metrics, "
                "or tell make_signal_scorer what you want with remove_mean=True or False."
            )
        has_gaps = any(np.isnan(block).any() for block in noisy.blocks + batches[0].blocks)
        if len(denoised.blocks) == 1 and not has_gaps:
            value = self._measure(*(batch.blocks[0] for batch in batches))
        else:
            value = self._measure_each_row(batches, skip_gaps=has_gaps)
        return value if self.greater_is_better else -value

    def _keeps_mean_unasked(self) -> bool:
        stated = self.options | getattr(self.metric, "keywords", {})
        return _unwrap(self.metric) in _COUNT_OFFSETS and "remove_mean" not in stated

    def _measure(self, *signals: FloatArray) -> float:
        if _unwrap(self.metric) is phase_delay and not self.greater_is_better:
            delays = self.metric(*signals, **(self.options | {"average": False}))
            return float(summarise_each([np.abs(delays).ravel()], average=True))  # Early is as bad.
        if _is_scikit_learns(_unwrap(self.metric)) and not _PER_AXIS & set(self.options):
            # Its samples run down the columns, and each signal is one of its outputs.
            signals = tuple(each.reshape(-1, each.shape[-1]).T for each in signals)
        return float(self.metric(*signals, **self.options))

    def _measure_each_row(self, batches: list[Batch], *, skip_gaps: bool) -> float:
        if "beats" in self.options:
            raise ValueError(
                "A scorer with beats needs signals of one length without gaps. Call qrs_mse itself."
            )
        values = []
        for recordings in zip(*(batch.recordings() for batch in batches), strict=True):
            for rows in zip(*map(np.atleast_2d, recordings), strict=True):
                known = ~(skip_gaps & np.isnan(rows).any(axis=0))
                found = (
                    self._measure(*(row[None, known] for row in rows)) if known.any() else np.nan
                )
                values.append(np.array(found))
        return float(summarise_each(values, average=True))

    def __repr__(self) -> str:
        options = {} if self.greater_is_better else {"greater_is_better": False}
        arguments = [getattr(self.metric, "__name__", repr(self.metric))]
        arguments += [f"{name}={value!r}" for name, value in (options | self.options).items()]
        return f"make_signal_scorer({', '.join(arguments)})"


def _is_mostly_offset(clean: Batch, denoised: Batch) -> bool:
    """Tell whether offsets more than double the error, on the geometric average that SER takes."""
    shares = []
    for recordings in zip(clean.recordings(), denoised.recordings(), strict=True):
        for true, pred in zip(*map(np.atleast_2d, recordings), strict=True):
            known = np.isfinite(true + pred)
            error = pred[known].astype(np.float64) - true[known]
            if known.any() and relative_power(error, true[known]) > _ROUNDING:
                shares.append(max(float(relative_power(centred(error), error)), _ROUNDING))
    return bool(shares and np.mean(np.log2(shares)) < -1)


def make_signal_scorer(
    metric: Callable[..., Any], *, greater_is_better: bool | None = None, **options: Any
) -> Callable[..., float]:
    """Make a scorer that compares the output of `transform` with the clean signals.

    `centered_ser_scorer` and `neg_centered_prd_scorer` are made this way, with
    ``remove_mean=True``. `ser_scorer`, `neg_prd_scorer`, `neg_mse_scorer` and `neg_wedd_scorer`
    keep the mean, as the papers do. They warn when an offset is most of the error, and a scorer
    made with ``remove_mean=False`` does not. With unequal recordings or gaps, each signal is
    measured on its own known samples, and the score is the mean.

    Parameters
    ----------
    metric : callable
        Takes ``(y_true, y_pred, **options)`` and returns a number.
    greater_is_better : bool, optional
        False for an error, which the scorer then negates: searches maximise. It is known for the
        metrics of skemd and scikit-learn, and True for any other. `phase_delay` counts by its size.
    **options
        Passed to `metric`.

    Returns
    -------
    callable
        ``scorer(estimator, X, y)``, for the `scoring` argument of a search.

    Examples
    --------
    >>> from skemd.metrics import make_signal_scorer, prd
    >>> make_signal_scorer(prd, remove_mean=True)
    make_signal_scorer(prd, greater_is_better=False, remove_mean=True)
    """
    Rule(callable, "a function such as skemd.metrics.ser").check("metric", metric)
    (NONE | BOOLEAN).check("greater_is_better", greater_is_better)
    known = _is_gain(_unwrap(metric))
    if greater_is_better is None:
        greater_is_better = known is not False
    elif known is not None and known != greater_is_better:
        warn_caller(
            f"With greater_is_better={greater_is_better}, a search by {_unwrap(metric).__name__} "
            "picks the worst model. Leave the argument out."
        )
    return _SignalScorer(metric, greater_is_better, options)


def _unwrap(metric: Callable[..., Any]) -> Callable[..., Any]:
    return _unwrap(metric.func) if isinstance(metric, functools.partial) else metric


def _is_scikit_learns(metric: Callable[..., Any]) -> bool:
    return str(getattr(metric, "__module__", "")).startswith("sklearn.")


def _is_gain(metric: Callable[..., Any]) -> bool | None:
    """Tell whether more is better; None for a metric that is not known."""
    if metric in _GAINS + _ERRORS:
        return metric in _GAINS
    name = getattr(metric, "__name__", "")
    if _is_scikit_learns(metric) and name.endswith(("_error", "_loss", "_deviance")):
        return False
    return None


centered_ser_scorer = make_signal_scorer(ser, remove_mean=True)
neg_centered_prd_scorer = make_signal_scorer(prd, remove_mean=True)
ser_scorer = make_signal_scorer(ser)
neg_prd_scorer = make_signal_scorer(prd)
neg_mse_scorer = make_signal_scorer(mse)
neg_wedd_scorer = make_signal_scorer(wedd)
