"""Estimators that a release saved with joblib must open whole, and keep its promises.

`tests/saved/make.py` writes each release's file, which holds that release's answers too.
"""

import lzma
import pickle
import warnings
from pathlib import Path

import joblib
import numpy as np
import pytest
import sklearn
from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline, make_pipeline

import skemd
from skemd._core.nested import walk
from skemd._core.saving import STATE_FORMAT
from skemd._ecg.versioned import WEIGHTS_VERSION, NetworkEstimator
from skemd.datasets import make_ecg

SAVED = Path(__file__).parent
RELEASES = sorted(SAVED.glob("releases/*.joblib"))
# Each is `recipes.learned` with its answer on signals that it was not fitted on.
LEARNED = sorted(SAVED.glob("learned/*.joblib"))
CLASSIFIERS = sorted(SAVED.glob("classifiers/*.joblib"))

# These, and whatever holds one, may change their answers if they lose no more than the margin.
IMPROVING = {"BaselineRemover", "ECGDenoiser", "MainsCanceller", "NonLocalThresholder", "denoise"}
# Held to the margin too: training a network magnifies the rounding of the machine that does it.
TRAINED = {"LearnedReconstructor"}
MARGIN_DB = 0.5
# An error of 1 % counts as none. Pure hum comes off to 90 dB, where a margin would mean nothing.
CEILING_DB = 40

pytestmark = pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.InconsistentVersionWarning",
    "ignore:This model was fitted with other",
)


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.stem)


def holds(estimator, names):
    parts = [estimator, *estimator.get_params().values()]
    return any(getattr(part, "__name__", type(part).__name__) in names for part in parts)


def may_change(estimator):
    return holds(estimator, IMPROVING | TRAINED)


def has_memorised(estimator):
    """Tell a model that has learned the denoiser's very errors on the rows saved with it.

    No other denoiser can match that score, so the files in `learned/` judge it on other signals.
    """
    return holds(estimator, IMPROVING) and holds(estimator, TRAINED)


def stored_names(value):
    """List the attributes of each of our estimators within `value`, fitted clones included."""
    if isinstance(value, list | tuple):
        return [names for item in value for names in stored_names(item)]
    if not isinstance(value, BaseEstimator):
        return []
    state = dict(sorted(vars(value).items()))
    is_ours = type(value).__module__.startswith("skemd.")
    own = [(type(value).__name__, list(state))] if is_ours else []
    return own + stored_names(list(state.values()))


def mean_ser(clean, output):
    """Return the rows' mean signal-to-error ratio in dB, offsets aside. Modes are summed first."""
    signals = output.sum(axis=-2) if output.ndim > clean.ndim else output
    assert signals.shape == clean.shape
    ser = 10 * np.log10(clean.var(axis=-1) / (signals - clean).var(axis=-1))
    return np.minimum(ser, CEILING_DB).mean()


@each([SAVED / "format_1.joblib", *RELEASES])
def test_saved_estimators_work_like_newly_fitted_ones(path):
    for saved, X, y, *_ in joblib.load(path):
        new = clone(saved).fit(X, y)
        assert stored_names(saved) == stored_names(new), f"{saved} needs a migration"
        if not holds(saved, TRAINED):
            np.testing.assert_allclose(
                saved.transform(X), new.transform(X), atol=1e-9, err_msg=repr(saved)
            )


@each(RELEASES)
def test_fixed_algorithms_give_the_same_answers(path):
    cases = [case for case in joblib.load(path) if not may_change(case[0])]
    assert cases
    for saved, X, _, answer in cases:
        # Answers are stored as float32. Near zero, processors differ in how they round.
        np.testing.assert_allclose(
            saved.transform(X), answer, rtol=1e-7, atol=1e-9, err_msg=repr(saved)
        )


@each([*RELEASES, *LEARNED])
def test_denoisers_are_no_worse(path):
    changes = [
        (mean_ser(clean, saved.transform(X)) - mean_ser(clean, answer), saved)
        for saved, X, clean, answer in joblib.load(path)
        if may_change(saved) and (path in LEARNED or not has_memorised(saved))
    ]
    assert changes
    assert not [f"{saved}: {dB:+.2f} dB" for dB, saved in changes if not dB >= -MARGIN_DB]


def load_trees(path):
    """Load scikit-learn's trees, which it promises only on the version that saved them."""
    try:
        return joblib.load(path)
    except (TypeError, ValueError):
        if sklearn.__version__.encode() in lzma.decompress(path.read_bytes()):
            raise
        pytest.skip(f"scikit-learn {sklearn.__version__} cannot open these trees: make test-oldest")


class Unread:
    """Stands in for a tree, so that the estimators around it open on any scikit-learn."""

    def __init__(self, *arguments):
        pass


@each(CLASSIFIERS)
def test_classifiers_keep_their_scores(path):
    for saved, X, y, score in load_trees(path):
        assert stored_names(saved) == stored_names(clone(saved).fit(X, y)), (
            f"{saved} needs a migration"
        )
        assert saved.score(X, y) > score - 0.1, saved


def test_every_estimator_is_saved(monkeypatch):
    monkeypatch.setattr("sklearn.tree._tree.Tree", Unread)
    public = (getattr(skemd, name) for name in skemd.__all__)
    classes = {
        kind for kind in public if isinstance(kind, type) and issubclass(kind, BaseEstimator)
    }
    saved = {type(case[0]) for path in RELEASES for case in joblib.load(path)}
    for model, *_ in (case for path in CLASSIFIERS for case in joblib.load(path)):
        saved.add(type(model[0] if isinstance(model, Pipeline) else model))
    assert not classes - saved, "add these to tests/saved/make.py, and run it"


def test_the_check_of_stored_names_looks_inside_pipelines():
    def pipeline():
        return make_pipeline(skemd.Windowed(make_pipeline(skemd.WaveletDenoiser()), fs=100))

    old, new = (pipeline().fit(np.eye(2, 50)) for _ in range(2))
    assert stored_names(old) == stored_names(new)
    del old[0].estimator_[0].n_features_in_
    assert stored_names(old) != stored_names(new)


def test_modes_that_were_saved_with_their_index_open():
    # How 0.2.0 pickled them: as a call of this function.
    restore = pickle.loads(b"cskemd._containers\n_with_index\n.")
    assert restore(np.zeros((2, 3, 4)), ["a", "b"]).row_index == ["a", "b"]


def test_a_newer_format_is_refused(monkeypatch):
    with monkeypatch.context() as future:
        future.setattr("skemd._core.saving.STATE_FORMAT", STATE_FORMAT + 1)
        data = pickle.dumps(skemd.EMD())
    with pytest.raises(ValueError, match="newer skemd"):
        pickle.loads(data)


@pytest.mark.parametrize("last", [skemd.RhythmFeatures, skemd.MedianBeat, skemd.BeatClassifier])
def test_a_model_from_other_weights_warns_once_when_it_is_loaded(last, monkeypatch, tmp_path):
    ecg = make_ecg(2, fs=100, duration=20, rhythm="pvc", random_state=0)
    model = make_pipeline(skemd.ECGDenoiser(fs=100), last(fs=100))
    joblib.dump(model, tmp_path / "unfitted")
    model.fit(ecg.signals, list(zip(ecg.beats, ecg.labels, strict=True)))
    joblib.dump(model, tmp_path / "whole")
    joblib.dump(model[-1], tmp_path / "last")
    assert joblib.load(tmp_path / "whole")[-1].weights_version_ == WEIGHTS_VERSION

    monkeypatch.setattr("skemd._ecg.versioned.WEIGHTS_VERSION", WEIGHTS_VERSION + 1)
    for name, n_warnings in {"unfitted": 0, "whole": 1, "last": 1}.items():
        with warnings.catch_warnings(record=True, action="always") as caught:
            joblib.load(tmp_path / name)
        ours = [each for each in caught if "Fit it again" in str(each.message)]
        assert [each.filename for each in ours] == [__file__] * n_warnings


@pytest.mark.parametrize(
    ("path", "version"), [("releases/0.2.0", 0), ("releases/0.3.0", 1), ("classifiers/0.3.0", 1)]
)
def test_older_files_get_the_weights_of_their_release(path, version, monkeypatch):
    monkeypatch.setattr("sklearn.tree._tree.Tree", Unread)
    models = [case[0] for case in joblib.load(SAVED / f"{path}.joblib")]
    if path.startswith("classifiers"):  # An old tree lacks the arguments of a newer scikit-learn.
        models = [model[0] if isinstance(model, Pipeline) else model for model in models]
    parts = (part for model in models for part in walk(model))
    fitted = [p for p in parts if isinstance(p, NetworkEstimator) and hasattr(p, "n_features_in_")]
    assert {part.weights_version_ for part in fitted} == {version}
