"""Beats with their labels: reading them, and pairing two lists of them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from skemd._core.params import FS
from skemd._utils.typing import IntArray

TOLERANCE = 0.15  # s, as in ANSI/AAMI EC57.
NO_BEAT = "no beat"


class Labelled(NamedTuple):
    """The beats of one recording, in order."""

    samples: IntArray
    labels: NDArray[Any]


class Predictions(list[tuple[IntArray, NDArray[Any]]]):
    """A list of pairs that NumPy reads as one item each, which `cross_val_predict` needs."""

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[np.object_]:
        return np.fromiter(self, dtype=object, count=len(self))


def match_beats(y_true: Any, y_pred: Any, *, fs: float) -> tuple[NDArray[Any], NDArray[Any]]:
    """Pair labelled and predicted beats within 150 ms, for scikit-learn's metrics.

    Parameters
    ----------
    y_true, y_pred : list of (samples, labels)
        One pair of arrays for each recording, as `BeatClassifier` takes and returns them.
    fs : float
        Sampling rate in Hz.

    Returns
    -------
    true, predicted : ndarray of str
        The labels of all recordings' beats, as text. A missed beat is predicted as "no beat",
        and a false one is truly "no beat". Pass the real classes as a metric's ``labels``, so
        that those count as errors and not as a class.

    Examples
    --------
    >>> from skemd.classification import match_beats
    >>> y_true = [([100, 400, 700], ["N", "V", "N"])]
    >>> y_pred = [([102, 550, 695], ["N", "V", "V"])]
    >>> true, predicted = match_beats(y_true, y_pred, fs=360)
    >>> true.tolist(), predicted.tolist()
    (['N', 'V', 'N', 'no beat'], ['N', 'no beat', 'V', 'V'])
    """
    FS.check("fs", fs, owner="match_beats")
    truths, guesses = read_labels(y_true, name="y_true"), read_labels(y_pred, name="y_pred")
    if len(truths) != len(guesses):
        raise ValueError(
            f"y_true has {len(truths)} recording(s) and y_pred has {len(guesses)}. Pass the same "
            "recordings in both."
        )
    # Both get one type before they become text, so that 1 and 1.0 stay one class.
    dtype = join_labels([each.labels for each in (*truths, *guesses)]).dtype
    true, predicted = [], []
    for truth, guess in zip(truths, guesses, strict=True):
        hit, partners = pair_beats(truth.samples, guess.samples, float(fs))
        guessed = guess.labels.astype(dtype).astype(str)
        answers = np.full(len(truth.samples), NO_BEAT, dtype=object)
        answers[hit] = guessed[partners]
        false = np.delete(guessed, partners)
        true += [*truth.labels.astype(dtype).astype(str), *[NO_BEAT] * len(false)]
        predicted += [*answers, *false]
    return np.array(true, dtype=str), np.array(predicted, dtype=str)


def pair_beats(first: IntArray, second: IntArray, fs: float) -> tuple[IntArray, IntArray]:
    """Return the indices, in each, of beats that are each other's nearest and close enough."""
    if len(first) == 0 or len(second) == 0:
        return np.empty(0, int), np.empty(0, int)
    partners = _find_nearest(second, to=first)
    is_mutual = _find_nearest(first, to=second)[partners] == np.arange(len(first))
    is_close = np.abs(second[partners] - first) / fs <= TOLERANCE
    return np.flatnonzero(is_mutual & is_close), partners[is_mutual & is_close]


def _find_nearest(samples: IntArray, *, to: IntArray) -> IntArray:
    return np.searchsorted((samples[:-1] + samples[1:]) / 2, to)


def join_labels(parts: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Concatenate labels. An empty part has no say in their type."""
    return np.concatenate([part for part in parts if len(part)] or parts)


def read_labels(y: Any, *, name: str = "y") -> list[Labelled]:
    """Check a (samples, labels) pair for each recording, and sort each by sample."""
    if isinstance(y, str | Mapping) or not hasattr(y, "__len__") or len(y) == 0:
        raise ValueError(
            f"{name} must be a list with a (samples, labels) pair for each recording; got "
            f"{y!r:.40}."
        )
    pairs = y.to_numpy() if hasattr(y, "to_numpy") else y
    return [_read_pair(pair, name=f"{name}[{i}]") for i, pair in enumerate(pairs)]


def _read_pair(pair: Any, *, name: str) -> Labelled:
    remedy = (
        f"{name} must be a pair of equally long arrays: the samples of a recording's beats, and "
        "their labels. Pass a list of such pairs, even for one recording. For one label per "
        "recording, put RhythmFeatures or MedianBeat before an ordinary classifier."
    )
    try:
        given_samples, given_labels = pair
        samples = np.asarray(given_samples, dtype=float)
        labels = np.array(np.asarray(given_labels).tolist())  # Text as str, and not as objects.
    except (TypeError, ValueError) as error:
        raise ValueError(remedy) from error
    if samples.ndim != 1 or samples.shape != labels.shape:
        raise ValueError(remedy)
    if not (np.isfinite(samples) & (samples == np.rint(samples)) & (samples >= 0)).all():
        raise ValueError(
            f"The beats of {name} must be whole sample numbers from 0 up. If they are in seconds "
            "or were rescaled, multiply seconds by fs, and round."
        )
    is_masked = np.ma.is_masked(given_samples) or np.ma.is_masked(given_labels)
    if is_masked or any(each is None or each != each or each == NO_BEAT for each in given_labels):
        raise ValueError(
            f"A label of {name} is missing, or is {NO_BEAT!r}. Leave such beats out, or give "
            "them a class."
        )
    order = np.argsort(samples, kind="stable")
    return Labelled(samples[order].astype(np.int64), labels[order])
