"""Recordings to the classes of their beats."""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn import config_context
from sklearn.base import clone
from sklearn.ensemble import ExtraTreesClassifier, VotingClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import f1_score
from sklearn.preprocessing import StandardScaler
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skemd._core.inputs import Input
from skemd._core.nested import seed_parts
from skemd._core.params import (
    FS,
    HEART_RATE,
    N_JOBS,
    NONE,
    RANDOM_STATE,
    check_ecg_rate,
    draw_seed,
    has_methods,
)
from skemd._ecg.analysis import analyse
from skemd._ecg.versioned import NetworkEstimator
from skemd._ecg.warnings import warn_of_unread
from skemd._utils.parallel import spread
from skemd._utils.typing import FloatArray, IntArray, RandomState
from skemd.classification._agreement import check_agreement, check_extent
from skemd.classification._description import Columns, describe_beats
from skemd.classification._labels import (
    NO_BEAT,
    Labelled,
    Predictions,
    join_labels,
    match_beats,
    pair_beats,
    read_labels,
)

_CLASSIFIER = has_methods("fit", "predict", "get_params", wording="a scikit-learn classifier")
_RECORDINGS = Input(records=True, gaps=True, any_length=True)
_Described = tuple[IntArray, Columns]  # A recording's beats, and their features.
# Fully balanced weights would call many normal beats by the name of a class that has ten examples.
_BALANCE = 0.5
_INVERSE_PENALTY = 150.0  # Per beat: more beats of the same few patients justify no closer fit.


class BeatClassifier(NetworkEstimator):
    """Find the beats of recordings, and give each a class.

    Each beat is described relative to its own recording: how early it comes, and how its P wave,
    QRS complex and T wave differ from the patient's usual ones. That is what carries over to other
    patients. The description does not depend on the unit, the sign, or the number of leads.

    `X` holds whole recordings, so a denoiser can come first in a pipeline, and a search splits
    by recording. Pass the patients as ``groups`` to ``GroupKFold``.

    Parameters
    ----------
    estimator : classifier, optional
        It is cloned, and gets a standardised table without NaN, with a row for each beat. The
        default is the mean of a logistic regression and extremely randomised trees, with classes
        weighted by the inverse square root of their frequency.
    fs : float
        Sampling rate in Hz, at least 50.
    heart_rate : float, optional
        Beats a minute, roughly, for the beat finder. By default it is measured.
    n_jobs : int, optional
        Recordings to work on at once. -1 uses all cores.
    random_state : int, Generator or RandomState, optional
        Seeds `estimator`, unless it has a seed of its own.

    Attributes
    ----------
    classes_ : ndarray
        The labels that can be predicted.
    estimator_ : classifier
        The fitted classifier.
    beat_features_ : ndarray of str
        The names of the columns that it sees.
    n_features_in_ : int
        Samples in the longest signal at `fit`. Later recordings may have any length.
    weights_version_ : int
        The version of the trained networks at `fit`; 0 for skemd 0.2 and earlier.

    See Also
    --------
    skemd.classification.match_beats : Pairs beats for a confusion matrix or a score per class.
    skemd.datasets.aami_labels : Makes `y` from a database's beat symbols.

    Notes
    -----
    A recording in which most beats are abnormal has an abnormal usual beat, and its beats are
    often misjudged. Longer recordings give a better reference than 10 s do.

    Examples
    --------
    >>> from skemd import BeatClassifier
    >>> from skemd.datasets import make_ecg
    >>> ecg = make_ecg(6, fs=250, duration=30, rhythm="pvc", random_state=0)
    >>> model = BeatClassifier(fs=250, random_state=0)
    >>> model = model.fit(ecg.signals, list(zip(ecg.beats, ecg.labels)))
    >>> other = make_ecg(fs=250, heart_rate=60, pvc_at=4.5, random_state=1)
    >>> [(samples, labels)] = model.predict(other.signals)
    >>> "".join(labels)
    'NNNNVNNNNN'
    """

    _rules: ClassVar = {
        "estimator": NONE | _CLASSIFIER,
        "fs": FS,
        "heart_rate": HEART_RATE,
        "n_jobs": N_JOBS,
        "random_state": RANDOM_STATE,
    }
    # With routing on, Pipeline.score hands its last step sample_weight=None, which it must know.
    __metadata_request__score: ClassVar = {"sample_weight": None}

    def __init__(
        self,
        estimator: Any = None,
        *,
        fs: float,
        heart_rate: float | None = None,
        n_jobs: int | None = None,
        random_state: RandomState = None,
    ) -> None:
        self.estimator = estimator
        self.fs = fs
        self.heart_rate = heart_rate
        self.n_jobs = n_jobs
        self.random_state = random_state

    def fit(self, X: ArrayLike, y: Any) -> Self:
        """Find the beats, and learn from those that have a label within 150 ms.

        Parameters
        ----------
        X : array-like
            Recordings of shape (n_records, n_times) or (n_records, n_leads, n_times), or a list
            of recordings of any lengths. NaN marks a gap.
        y : list of (samples, labels)
            For each recording, the sample numbers of its beats at `fs`, and their labels. Every
            distinct label is a class. Beats without a label are left out.

        Returns
        -------
        self
            The fitted estimator.
        """
        labelled, described = self._describe_labelled(self._read(X, reset=True), y)
        names = next((list(columns) for _, columns in described if columns), [])
        rows, targets = [], []
        for own, (beats, columns) in zip(labelled, described, strict=True):
            hit, partners = pair_beats(own.samples, beats, float(self.fs))
            if len(hit):
                rows.append(np.column_stack([columns[name][partners] for name in names]))
            targets.append(own.labels[hit])
        labels = join_labels(targets)
        classes = np.unique(labels)
        if len(classes) < 2:
            raise ValueError(
                f"BeatClassifier needs beats of at least two classes, but the {len(labels)} that "
                f"it found at the labels have {classes.tolist()}. Add recordings with other "
                f"beats, and check that the labels are sample numbers at fs={self.fs:g}."
            )

        # Kept as arrays, because a saved SimpleImputer does not work in every later scikit-learn.
        imputer = SimpleImputer(strategy="median", keep_empty_features=True)
        with config_context(transform_output="default"):
            filled = imputer.fit_transform(np.concatenate(rows))
            scaler = StandardScaler().fit(filled)
            self._medians = imputer.statistics_
            self._means, self._scales = scaler.mean_, scaler.scale_
            self.estimator_ = self._make_estimator(labels).fit(self._standardise(filled), labels)
        self._note_weights()
        self.classes_ = classes
        self.beat_features_ = np.array(names, dtype=object)
        return self

    def predict(self, X: ArrayLike) -> list[tuple[IntArray, NDArray[Any]]]:
        """Find and classify the beats. Like `find_beats`, this warns of stretches without any.

        Parameters
        ----------
        X : array-like
            Recordings as for `fit`, of any lengths.

        Returns
        -------
        list of (samples, labels)
            A pair of arrays for each recording.
        """
        described = self._describe(self._read(X, reset=False), warn=True)
        return Predictions((beats, self._classify(columns)) for beats, columns in described)

    def score(self, X: ArrayLike, y: Any, sample_weight: ArrayLike | None = None) -> float:
        """Return the mean F1 of the classes, with missed and false beats counted as errors.

        Parameters
        ----------
        X : array-like
            Recordings as for `fit`, of any lengths.
        y : list of (samples, labels)
            All of their beats. One that is found but has no label counts as false.
        sample_weight : array-like of shape (n_records,), optional
            The weight of each recording's beats.

        Returns
        -------
        float
            The macro F1, from 0 to 1, over the classes that are labelled or predicted.
        """
        labelled, described = self._describe_labelled(self._read(X, reset=False), y)
        matches = [
            match_beats([own], [(beats, self._classify(columns))], fs=self.fs)
            for own, (beats, columns) in zip(labelled, described, strict=True)
        ]
        true, predicted = np.concatenate(matches, axis=1)
        if sample_weight is not None:
            if np.shape(sample_weight) != (len(matches),):
                raise ValueError(f"sample_weight needs one number for each of {len(y)} recordings.")
            sample_weight = np.repeat(sample_weight, [len(each) for each, _ in matches])
        classes = np.setdiff1d(np.union1d(true, predicted), [NO_BEAT])
        if len(classes) == 0:
            raise ValueError("There is nothing to score: y has no beats, and none was found in X.")
        options = {"average": "macro", "sample_weight": sample_weight, "zero_division": np.nan}
        return float(f1_score(true, predicted, labels=classes, **options))

    def _read(self, X: Any, *, reset: bool) -> list[FloatArray]:
        """Check the parameters and `X`, and return records of (n_leads, n_times)."""
        if not reset:
            check_is_fitted(self, "estimator_")
        self._check_params()
        check_ecg_rate(self.fs)
        return list(map(np.atleast_2d, _RECORDINGS.read(self, X, reset=reset).recordings()))

    def _describe_labelled(
        self, records: list[FloatArray], y: Any
    ) -> tuple[list[Labelled], list[_Described]]:
        """Check `y` against the records, and return it with their described beats."""
        labelled = read_labels(y)
        check_extent(labelled, [record.shape[1] for record in records], float(self.fs))
        described = self._describe(records, warn=False)
        check_agreement(labelled, [beats for beats, _ in described], float(self.fs))
        return labelled, described

    def _describe(self, records: list[FloatArray], *, warn: bool) -> list[_Described]:
        found = analyse(records, float(self.fs), self.heart_rate, n_jobs=self.n_jobs)
        if warn:  # Where there are labels, a stretch without beats shows in the score.
            warn_of_unread(found, self.fs)
        described = spread(describe_beats, found, n_jobs=self.n_jobs)
        return [(each.beats, columns) for each, columns in zip(found, described, strict=True)]

    def _make_estimator(self, labels: NDArray[Any]) -> Any:
        estimator = make_default(labels) if self.estimator is None else clone(self.estimator)
        rng = np.random.default_rng(draw_seed(self.random_state))
        return seed_parts(estimator, lambda: int(rng.integers(2**32)))

    def _classify(self, columns: Columns) -> NDArray[Any]:
        if not columns:
            return self.classes_[:0]
        table = np.column_stack([columns[name] for name in self.beat_features_])
        with config_context(transform_output="default"):
            return self.estimator_.predict(self._standardise(table))

    def _standardise(self, table: FloatArray) -> FloatArray:
        return (np.where(np.isnan(table), self._medians, table) - self._means) / self._scales

    def __sklearn_tags__(self) -> Tags:
        # Not tagged as a classifier: a search would try to stratify the recordings by `y`.
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        tags.input_tags.allow_nan = True
        tags.target_tags.required = True
        return tags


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
