"""Modes to signals through a regressor."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray
from sklearn.base import clone, is_classifier
from threadpoolctl import threadpool_limits

from skemd._core.params import NONE, RANDOM_STATE, VERBOSE, Rule, draw_seed, has_methods, integer
from skemd._core.step import LearningStep
from skemd._utils.memory import check_fits
from skemd._utils.parallel import progress_bar
from skemd._utils.typing import FloatArray, RandomState
from skemd.reconstruction._base import BaseReconstructor
from skemd.reconstruction._context import Context, count_features, measure_spacings, standardise
from skemd.reconstruction._network import AveragedMLP

_Table = NDArray[np.float32]

_PREDICTS = has_methods("fit", "predict", "get_params", wording="a regressor such as Ridge()")
_REGRESSOR = Rule(
    lambda value: (
        _PREDICTS.accepts(value)
        and not (hasattr(value, "__sklearn_tags__") and is_classifier(value))
    ),
    _PREDICTS.wording,
)
_SAMPLES_AT_ONCE = 4096
_RIDGE = 1e-5  # Per sample, against modes whose squares sum to 1.
_FAINTEST_MEAN = 1e-6  # Of a row's scale. Below it the means are rounding, and teach nothing.
_MOST_GAIN = 30  # Times the usual; a row that needs more has lost its signal.


class LearnedReconstructor(BaseReconstructor, LearningStep):
    """Turn modes into signals with a regressor that has learned from clean signals.

    For each sample it sees every mode's value there and at four neighbours, its local RMS and
    its noise level, all divided by the row's scale. A ridge regression corrects the sum of the
    modes, and `estimator` learns what is left. `fit` needs the clean signals as `y`.

    Parameters
    ----------
    estimator : regressor, optional
        Any scikit-learn regressor; it gets standardised features. The default is a network of
        two layers of 64 units, which ``estimator__hidden_layer_sizes``, ``estimator__alpha``,
        ``estimator__learning_rate_init`` and ``estimator__n_epochs`` tune.
    max_samples : int, default=300_000
        Most samples to learn from, drawn at random from all rows. Each takes 28 bytes per mode.
    random_state : int, Generator, RandomState or None, default=None
        Seeds the draw, and `estimator` unless it has a seed of its own.
    verbose : bool, default=False
        Show progress bars on stderr.

    Attributes
    ----------
    estimator_ : regressor
        The fitted clone of `estimator`.
    spacings_ : ndarray of shape (n_modes,)
        Samples between the neighbours of each slot, about a fifth of its mean period.
    n_features_in_, n_modes_in_ : int
        Samples and modes per signal at `fit`.

    See Also
    --------
    WeightedReconstructor : One weight per mode.
    skemd.recipes.learned : The best denoiser that uses this step.

    Notes
    -----
    It is good for the sampling rate and the kinds and levels of noise that it was fitted on, and
    takes on whatever was done to the clean signals, such as smoothing. It cannot tell the rate of
    its input. Scaling or inverting the modes scales or inverts the result, and a row's mean
    passes with one learned gain.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skemd import EMD, LearnedReconstructor
    >>> from skemd.datasets import add_noise, make_ecg
    >>> clean = make_ecg(12, fs=360, duration=4, random_state=0).signals
    >>> noisy = add_noise(clean, snr=5, random_state=0)
    >>> pipe = make_pipeline(EMD(), LearnedReconstructor(random_state=0))
    >>> pipe.fit(noisy[:10], clean[:10]).score(noisy[10:], clean[10:]) > 13
    True
    """

    _rules: ClassVar[Mapping[str, Rule]] = {
        "estimator": NONE | _REGRESSOR,
        "max_samples": integer(1),
        "random_state": RANDOM_STATE,
        "verbose": VERBOSE,
    }

    def __init__(
        self,
        estimator: Any = None,
        *,
        max_samples: int = 300_000,
        random_state: RandomState = None,
        verbose: bool | int = False,
    ) -> None:
        self.estimator = estimator
        self.max_samples = max_samples
        self.random_state = random_state
        self.verbose = verbose

    def set_params(self, **params: Any) -> Self:
        """Set parameters. A nested one, such as ``estimator__alpha``, also tunes the default.

        Parameters
        ----------
        **params : dict
            Parameters and their values.

        Returns
        -------
        self
            The estimator.
        """
        is_nested = any(name.startswith("estimator__") for name in params)
        if is_nested and params.get("estimator", self.estimator) is None:
            params["estimator"] = AveragedMLP()
        return super().set_params(**params)

    def _learn(self, blocks: Sequence[FloatArray], clean_blocks: Sequence[FloatArray]) -> None:
        rng = np.random.default_rng(draw_seed(self.random_state))
        modes = [row for block in blocks for row in block]
        truths = [row for block in clean_blocks for row in block]
        self.spacings_ = measure_spacings(modes)
        # More threads slow these small products down, and would change their rounding.
        with threadpool_limits(1, user_api="blas"):
            features, errors = self._sample(self._fit_means(modes, truths), rng)
            errors = self._fit_ridge(features, errors)
            self._fit_estimator(features, errors, rng)

    def _fit_means(
        self, modes: list[FloatArray], truths: list[FloatArray]
    ) -> list[tuple[FloatArray, FloatArray]]:
        """Learn the gain on a row's mean, and return the pairs that there is more to learn from."""
        means, scales = np.transpose([standardise(row)[1:] for row in modes])
        rows = np.flatnonzero(scales)
        gains = np.array([np.std(truths[i] / scales[i]) for i in rows])
        rows = rows[gains <= _MOST_GAIN * max(np.median(gains), 1)] if len(rows) else rows
        given, wanted = (
            np.array([means, [truth.mean() for truth in truths]])[:, rows] / scales[rows]
        )
        prior = _FAINTEST_MEAN**2 * len(modes)
        self._mean_gain = (given @ wanted + prior) / (given @ given + prior)
        return [(modes[i], truths[i]) for i in rows]

    def _sample(
        self, pairs: list[tuple[FloatArray, FloatArray]], rng: np.random.Generator
    ) -> tuple[_Table, _Table]:
        """Return features of random samples, and the error that a plain sum makes in each."""
        lengths = np.array([len(truth) for _, truth in pairs], dtype=np.int64)
        n_samples = min(self.max_samples, int(lengths.sum()))
        n_signed, n_features = count_features(self.n_modes_in_)
        check_fits(
            4 * n_samples * n_features,
            what=f"Learning from {n_samples:,} samples of {self.n_modes_in_} modes",
            remedy="Lower max_samples.",
        )
        features = np.empty((n_samples, n_features), np.float32)
        errors = np.empty(n_samples, np.float32)
        stops = np.cumsum(lengths) * n_samples // max(lengths.sum(), 1)
        start = 0
        with progress_bar(n_samples, verbose=self.verbose, label="Sampling") as bar:
            for (row, truth), stop in zip(pairs, stops, strict=True):
                chosen = np.sort(rng.choice(len(truth), stop - start, replace=False))
                modes, mean, scale = standardise(row)
                features[start:stop] = Context(modes, self.spacings_).at(chosen)
                wanted = (truth[chosen] - self._mean_gain * mean) / scale
                errors[start:stop] = wanted - modes[:, chosen].sum(axis=0)
                bar.update(stop - start)
                start = stop
        # Half of them are turned over, so that the regressor knows both polarities.
        features[::2, :n_signed] *= -1
        errors[::2] *= -1
        return features, errors

    def _fit_ridge(self, features: _Table, errors: _Table) -> _Table:
        """Learn the linear correction, and return the errors that remain."""
        n_signed, _ = count_features(self.n_modes_in_)
        gram = _RIDGE * max(len(errors), _SAMPLES_AT_ONCE) * np.eye(n_signed)
        moments = np.zeros(n_signed)
        for part in _parts(len(errors)):  # Ridge would copy the whole table.
            signed = features[part, :n_signed].astype(np.float64)
            gram += signed.T @ signed
            moments += errors[part] @ signed
        self._weights = np.linalg.solve(gram, moments).astype(np.float32)
        return errors - features[:, :n_signed] @ self._weights

    def _fit_estimator(self, features: _Table, errors: _Table, rng: np.random.Generator) -> None:
        estimator = AveragedMLP() if self.estimator is None else clone(self.estimator)
        for name, value in estimator.get_params().items():
            if name.rpartition("__")[2] == "random_state" and value is None:
                estimator.set_params(**{name: int(rng.integers(2**32))})
        if isinstance(estimator, AveragedMLP) and self.verbose:
            estimator.set_params(verbose=self.verbose)
        self.estimator_ = estimator
        self._error_size = float(np.sqrt(np.mean(errors**2))) if len(errors) else 0.0
        if not self._error_size:
            return
        n_signed, _ = count_features(self.n_modes_in_)
        self._limits = np.maximum(features.max(axis=0), -features.min(axis=0))
        self._centres = features.mean(axis=0, dtype=np.float64).astype(np.float32)
        self._centres[:n_signed] = 0
        squares = sum(
            np.square(features[part] - self._centres).sum(axis=0) for part in _parts(len(errors))
        )
        self._sizes = np.sqrt(squares / len(errors)).clip(min=1e-6)
        estimator.fit(self._standardise(features), errors / self._error_size)

    def _standardise(self, features: _Table) -> _Table:
        """Scale the features in place. Beyond what it has seen, a regressor would only guess."""
        np.minimum(features, self._limits, out=features)
        np.maximum(features, -self._limits, out=features)
        features -= self._centres
        features /= self._sizes
        return features

    def _transform(self, rows: FloatArray) -> FloatArray:
        result = np.empty((len(rows), rows.shape[2]))
        with progress_bar(len(rows), verbose=self.verbose, label="Reconstructing") as bar:
            for row, out in zip(rows, result, strict=True):
                modes, mean, scale = standardise(row)
                context = Context(modes, self.spacings_)
                out[:] = modes.sum(axis=0)
                for part in _parts(len(out)):
                    out[part] += self._predict(context.at(part))
                out[:] = scale * out + self._mean_gain * mean
                bar.update()
        return result

    def _predict(self, features: _Table) -> FloatArray:
        signed = features[:, : len(self._weights)]
        linear = signed @ self._weights
        if not self._error_size:
            return linear
        # The regressor may work in place, and the table is needed twice.
        upright = np.ravel(self.estimator_.predict(self._standardise(features).copy(order="K")))
        signed *= -1
        inverted = np.ravel(self.estimator_.predict(features))
        return linear + self._error_size * (upright - inverted) / 2


def _parts(n_samples: int) -> list[slice]:
    return [slice(i, i + _SAMPLES_AT_ONCE) for i in range(0, n_samples, _SAMPLES_AT_ONCE)]
