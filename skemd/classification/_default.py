"""The classifier that `BeatClassifier` fits unless it is given another."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.ensemble import ExtraTreesClassifier, VotingClassifier
from sklearn.linear_model import LogisticRegression

# Fully balanced weights would call many normal beats by the name of a class that has ten examples.
_BALANCE = 0.5
_INVERSE_PENALTY = 150.0  # Per beat: more beats of the same few patients justify no closer fit.


def make_default(labels: NDArray[Any]) -> VotingClassifier:
    """Return the mean of a linear model and a forest, with more weight on the rare classes.

    The forest is the more exact on patients like those it has seen. The linear model reaches
    beyond them.
    """
    counts = np.unique(labels, return_counts=True)[1]
    weights = counts**-_BALANCE
    weights /= np.average(weights, weights=counts)
    class_weight = dict(enumerate(weights.tolist()))  # The vote's members see classes as numbers.
    linear = LogisticRegression(class_weight=class_weight, max_iter=1000)
    inverse = min(_INVERSE_PENALTY / len(labels), 1)
    # scikit-learn 1.10 replaced C by its inverse.
    linear.set_params(**{"alpha": 1 / inverse} if hasattr(linear, "alpha") else {"C": inverse})
    forest = ExtraTreesClassifier(50, min_samples_leaf=5, class_weight=class_weight)
    return VotingClassifier([("linear", linear), ("forest", forest)], voting="soft")
