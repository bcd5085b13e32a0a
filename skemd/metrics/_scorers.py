"""Scorers that compare what an estimator's `transform` returns with the clean signals."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from skemd._params import BOOLEAN, Rule
from skemd._typing import FloatArray
from skemd._validation import check_clean
from skemd.metrics._errors import mse, prd, ser


def denoised_by(estimator: Any, X: ArrayLike) -> FloatArray:
    """Return `estimator.transform(X)`, refusing a result that is not signals."""
    result = np.asarray(estimator.transform(X))
    if result.ndim > np.ndim(X):
        raise ValueError(
            f"The estimator turned shape {np.shape(X)} into {result.shape}, but only signals can "
            "be scored. End the pipeline with a Reconstructor."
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
        denoised = denoised_by(estimator, X)
        clean = check_clean(y, denoised.shape, owner="This scorer")
        value = float(self.metric(clean, denoised, **self.options))
        return value if self.greater_is_better else -value

    def __repr__(self) -> str:
        options = {} if self.greater_is_better else {"greater_is_better": False}
        arguments = [getattr(self.metric, "__name__", repr(self.metric))]
        arguments += [f"{name}={value!r}" for name, value in (options | self.options).items()]
        return f"make_signal_scorer({', '.join(arguments)})"


def make_signal_scorer(
    metric: Callable[..., Any], *, greater_is_better: bool = True, **options: Any
) -> Callable[..., float]:
    """Make a scorer that calls `transform`, where scikit-learn's own call `predict`.

    `ser_scorer`, `neg_prd_scorer` and `neg_mse_scorer` are made this way, with the mean not
    removed.

    Parameters
    ----------
    metric : callable
        Takes ``(y_true, y_pred, **options)`` and returns a number.
    greater_is_better : bool, default=True
        False for an error, which the scorer then negates: searches maximise.
    **options
        Passed to `metric`.

    Returns
    -------
    callable
        ``scorer(estimator, X, y)``, for the `scoring` argument of a search.

    Examples
    --------
    >>> from skemd.metrics import make_signal_scorer, prd
    >>> make_signal_scorer(prd, greater_is_better=False, remove_mean=True)
    make_signal_scorer(prd, greater_is_better=False, remove_mean=True)
    """
    Rule(callable, "a function such as skemd.metrics.ser").check("metric", metric)
    BOOLEAN.check("greater_is_better", greater_is_better)
    return _SignalScorer(metric, greater_is_better, options)


ser_scorer = make_signal_scorer(ser)
neg_prd_scorer = make_signal_scorer(prd, greater_is_better=False)
neg_mse_scorer = make_signal_scorer(mse, greater_is_better=False)
