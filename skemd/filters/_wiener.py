"""The linear filter of least error, learned from clean signals."""

from collections.abc import Sequence
from typing import ClassVar

import numpy as np
from scipy.signal import convolve, correlate

from skemd._core.params import BOOLEAN, Void, integer
from skemd._core.scoring import DenoiserMixin
from skemd._core.step import LearningStep
from skemd._utils.typing import FloatArray


class WienerFilter(DenoiserMixin, LearningStep):
    """The FIR filter that best turns the noisy signals into the clean ones.

    `fit` needs the clean signals as `y`. All signals and leads share one filter. Beyond its
    ends, a signal is taken to stay at its first and last value.

    Parameters
    ----------
    order : int, default=300
        The filter has ``order + 1`` taps. Fit it on many times as many samples.
    causal : bool, default=True
        Whether the filter sees only the present and the past, as in Chang (2010). False centres
        it on the present, which removes more noise.

    Attributes
    ----------
    coef_ : ndarray of shape (order + 1,)
        The impulse response.
    lookahead_ : int
        Samples of the future that the filter sees; ``coef_[lookahead_]`` weighs the present.
    n_features_in_ : int
        Samples per signal at `fit`.

    Notes
    -----
    Chang solves the Wiener-Hopf equations with estimated correlations. This solves the least
    squares problem itself, which differs only in how the ends count.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd import WienerFilter
    >>> X = np.random.default_rng(0).normal(size=(1, 5000))
    >>> y = 0.5 * X + 0.2 * np.roll(X, 1)
    >>> WienerFilter(order=1).fit(X, y).coef_.round(2)
    array([0.5, 0.2])
    """

    _rules: ClassVar = {"order": integer(0), "causal": BOOLEAN}

    def __init__(self, *, order: int = 300, causal: bool = True) -> None:
        self.order = order
        self.causal = causal

    def _void_arguments(self) -> Void:
        if self.order < 2:
            return {"causal": "so short a filter cannot look ahead. Raise order to 2 or more."}
        return {}

    def _learn(self, blocks: Sequence[FloatArray], clean_blocks: Sequence[FloatArray]) -> None:
        self.lookahead_ = 0 if self.causal else self.order // 2
        gram, products = np.zeros((self.order + 1,) * 2), np.zeros(self.order + 1)
        for block, targets in zip(blocks, clean_blocks, strict=True):
            padded = self._pad(block, self.order)
            gram += _gram_of_shifts(padded, block.shape[1])
            products += _shift_products(padded, targets)
        self.coef_ = np.linalg.lstsq(gram, products, rcond=None)[0][::-1]

    def _transform(self, rows: FloatArray) -> FloatArray:
        padded = self._pad(rows, len(self.coef_) - 1)
        return np.array([convolve(row, self.coef_, mode="valid") for row in padded])

    def _pad(self, rows: FloatArray, order: int) -> FloatArray:
        return np.pad(rows, [(0, 0), (order - self.lookahead_, self.lookahead_)], mode="edge")


def _shift_products(padded: FloatArray, targets: FloatArray) -> FloatArray:
    """Return the inner product of the targets with each shift of the padded rows."""
    pairs = zip(padded, targets, strict=True)
    return np.sum([correlate(row, target, mode="valid") for row, target in pairs], axis=0)


def _gram_of_shifts(padded: FloatArray, n_times: int) -> FloatArray:
    """Return the inner products of all pairs of shifts, without building the shifts.

    Moving both shifts on by one sample drops one product at the start and adds one at the end.
    """
    order = padded.shape[1] - n_times
    head, tail = padded[:, :order], padded[:, n_times:]
    change = tail.T @ tail - head.T @ head
    gram = np.empty((order + 1, order + 1))
    gram[0] = gram[:, 0] = _shift_products(padded, padded[:, :n_times])
    for shift in range(order):
        gram[shift + 1, 1:] = gram[shift, :-1] + change[shift]
    return gram
