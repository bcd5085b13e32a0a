"""The default regressor of `LearnedReconstructor`."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import RegressorMixin
from sklearn.neural_network import MLPRegressor
from sklearn.utils.validation import check_is_fitted

from skemd._core.estimator import Estimator
from skemd._core.params import (
    NON_NEGATIVE,
    POSITIVE,
    RANDOM_STATE,
    VERBOSE,
    Rule,
    draw_seed,
    integer,
)
from skemd._utils.parallel import progress_bar
from skemd._utils.typing import FloatArray, IntArray, RandomState

_LAYERS = integer(1) | Rule(
    lambda value: isinstance(value, list | tuple) and all(map(integer(1).accepts, value)),
    "a tuple of them",
)
_BATCH_SIZES = (32, 512)
_BATCHES_PER_EPOCH = 200  # Where the sizes above allow it.
_BATCHES_PER_CALL = 16
_AVERAGED_SHARE = 0.3


class AveragedMLP(RegressorMixin, Estimator):
    """An ``MLPRegressor`` whose weights are averaged over the last part of its training.

    The average settles in a few epochs, where the weights themselves go on wandering.

    Parameters
    ----------
    hidden_layer_sizes : tuple of int, default=(64, 64)
        Units in each hidden layer.
    alpha : float, default=1.0
        Strength of the L2 penalty. Raise it when there are few patients to learn from.
    learning_rate_init : float, default=0.003
        Step size of Adam.
    n_epochs : int, default=6
        Passes over the samples.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the first weights and the order of the samples.
    verbose : bool, default=False
        Show a progress bar on stderr.

    Attributes
    ----------
    network_ : MLPRegressor
        The network, with the averaged weights.
    """

    _rules: ClassVar[Mapping[str, Rule]] = {
        "hidden_layer_sizes": _LAYERS,
        "alpha": NON_NEGATIVE,
        "learning_rate_init": POSITIVE,
        "n_epochs": integer(1),
        "random_state": RANDOM_STATE,
        "verbose": VERBOSE,
    }

    def __init__(
        self,
        *,
        hidden_layer_sizes: int | Sequence[int] = (64, 64),
        alpha: float = 1.0,
        learning_rate_init: float = 0.003,
        n_epochs: int = 6,
        random_state: RandomState = None,
        verbose: bool | int = False,
    ) -> None:
        self.hidden_layer_sizes = hidden_layer_sizes
        self.alpha = alpha
        self.learning_rate_init = learning_rate_init
        self.n_epochs = n_epochs
        self.random_state = random_state
        self.verbose = verbose

    def fit(self, X: Any, y: Any) -> Self:
        """Train on an array of features and one of targets."""
        self._check_params()
        rng = np.random.default_rng(draw_seed(self.random_state))
        network = MLPRegressor(
            hidden_layer_sizes=self.hidden_layer_sizes,
            alpha=self.alpha,
            learning_rate_init=self.learning_rate_init,
            shuffle=False,
            random_state=int(rng.integers(2**32)),
        )
        batch_size = int(np.clip(len(X) // _BATCHES_PER_EPOCH, *_BATCH_SIZES))
        total, n_averaged = self.n_epochs * len(X), 0
        means: dict[int, FloatArray] = {}
        with progress_bar(total, verbose=self.verbose, label="Learning") as bar:
            for chosen in self._shuffle(len(X), batch_size * _BATCHES_PER_CALL, rng):
                n_seen = getattr(network, "t_", 0) + len(chosen)
                # Equal batches: a short last one would take a full step on a few samples.
                network.batch_size = math.ceil(len(chosen) / math.ceil(len(chosen) / batch_size))
                if network.partial_fit(X[chosen], y[chosen]).t_ < n_seen:
                    raise KeyboardInterrupt  # MLPRegressor swallows it, and returns half-trained.
                if n_seen > (1 - _AVERAGED_SHARE) * total:
                    n_averaged += 1
                    for i, weights in enumerate(network.coefs_ + network.intercepts_):
                        mean = means.setdefault(i, weights.copy())
                        mean += (weights - mean) / n_averaged
                bar.update(len(chosen))
        for i, weights in enumerate(network.coefs_ + network.intercepts_):
            weights[:] = means[i]
        self.network_ = network
        return self

    def predict(self, X: ArrayLike) -> FloatArray:
        """Return the target for each row of features."""
        check_is_fitted(self)
        return self.network_.predict(X)

    def _shuffle(self, n_samples: int, size: int, rng: np.random.Generator) -> Iterator[IntArray]:
        for _ in range(self.n_epochs):
            order = rng.permutation(n_samples)
            yield from np.array_split(order, math.ceil(n_samples / size))
