"""Checks that every estimator must pass, shared by the test modules.

An estimator that takes signals goes straight into `parametrize_with_checks`. One that takes
modes, or learns from clean signals, goes in wrapped as `Composite([...])`. All go through
`check_alone`.
"""

import pickle

import numpy as np
import pytest
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.utils.validation import check_is_fitted


class Composite(TransformerMixin, BaseEstimator):
    """Steps from signals to signals or a table, as one estimator for scikit-learn's checks.

    A Pipeline fails some of those checks by itself, and they pass class labels as `y`. This
    clones its steps, and gives them the input as the clean signals.
    """

    def __init__(self, steps=()):
        self.steps = steps

    def fit(self, X, y=None):
        self.pipeline_ = make_pipeline(*map(clone, self.steps)).fit(X, X)
        self.n_features_in_ = self.pipeline_.n_features_in_
        return self

    def transform(self, X):
        check_is_fitted(self)
        return self.pipeline_.transform(X)

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def check_alone(estimator, X, y=None, *, changes, no_effect=()):
    """Check clone, pickle, NotFittedError and every parameter.

    `changes` maps each parameter to a value that must change the output on `X`, or to a pair of
    dicts (before, after) where the effect needs other settings. `no_effect` names the rest.
    """
    with pytest.raises(NotFittedError):
        clone(estimator).transform(X)
    untouched = np.array(X)
    fitted = clone(estimator).fit(X, y)
    expected = fitted.transform(X)
    np.testing.assert_array_equal(X, untouched)
    np.testing.assert_array_equal(clone(fitted).fit_transform(X, y), expected)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(fitted)).transform(X), expected)

    names = set(estimator.get_params(deep=False))
    assert names == {*changes, *no_effect}, "list every parameter in changes or no_effect"
    for name in names:
        for invalid in (object(), float("nan")):
            with pytest.raises(ValueError, match=name):
                clone(estimator).set_params(**{name: invalid}).fit(X, y)
    for name, change in changes.items():
        is_pair = isinstance(change, tuple) and all(isinstance(part, dict) for part in change)
        before, after = change if is_pair else ({}, {name: change})
        changed = clone(estimator).set_params(**before)
        first = changed.fit_transform(X, y)
        second = changed.set_params(**after).fit_transform(X, y)
        assert not np.array_equal(first, second), f"{name} has no effect"
