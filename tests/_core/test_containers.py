"""Every public step takes lists, frames and Series, and gives them back."""

import inspect
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
import sklearn
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.compose import make_column_transformer
from sklearn.exceptions import UndefinedMetricWarning
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline

import skemd
from skemd import EMD, ButterworthFilter, ModeFeatures, ModeThresholder, Reconstructor
from skemd._core.inputs import Input
from skemd._core.step import Step
from skemd.datasets import add_noise, make_ecg
from skemd.metrics import ser

FS = 180
CLEAN = make_ecg(4, fs=FS, duration=4, random_state=0).signals
NOISY = add_noise(CLEAN, snr=10, random_state=0)
INDEX = [2, 0, 3, 1]
FRAME = pd.DataFrame(NOISY, index=INDEX).add_prefix("t")
LENGTHS = [400, 720, 150, 400]
ARGUMENTS = {"fs": FS, "target_fs": 100, "n_times": 300, "n_trials": 2, "random_state": 0}
NO_TRANSFORMERS = {"BeatClassifier", "DenoiserStream"}  # Their own tests give them containers.
STEPS = [name for name in skemd.__all__ if name[0].isupper() and name not in NO_TRANSFORMERS]


def cut(rows, lengths=LENGTHS):
    return [row[..., :n] for row, n in zip(rows, lengths, strict=True)]


def pipeline_of(name):
    """Return a public step, with what it needs before it."""
    kind = getattr(skemd, name)
    wanted = inspect.signature(kind).parameters
    arguments = {key: value for key, value in ARGUMENTS.items() if key in wanted}
    step = kind(skemd.WaveletDenoiser(), **arguments) if name == "Windowed" else kind(**arguments)
    before = [EMD()] if step._input.modes else []
    return make_pipeline(*before, step)


@pytest.mark.parametrize("name", [name for name in STEPS if name != "Flattener"])
@pytest.mark.filterwarnings("ignore:MEMD got records of one lead")  # The rows are separate.
def test_every_step_takes_recordings_of_unequal_length(name):
    pipe = pipeline_of(name)
    together = pipe.fit_transform(cut(NOISY), cut(CLEAN))
    if name in ("FixedLength", "IntervalFeatures", "MedianBeat", "ModeFeatures", "RhythmFeatures"):
        assert isinstance(together, np.ndarray)
    else:
        assert isinstance(together, list)
        assert len({item.shape[:-1] for item in together}) == 1
        assert name == "Resampler" or [item.shape[-1] for item in together] == LENGTHS
    for recording, result in zip(cut(NOISY), together, strict=True):
        assert_allclose(pipe.transform([recording])[0], result, atol=1e-12)
    # A fit on an array takes lists too, and a row comes out the same either way.
    rows = pipe.fit(NOISY[:, :400], CLEAN[:, :400]).transform(NOISY[:, :400])
    assert_allclose(pipe.transform(cut(NOISY))[3], rows[3], atol=1e-12)


@pytest.mark.parametrize("name", STEPS)
@pytest.mark.filterwarnings("ignore:MEMD got records of one lead")  # The rows are separate.
def test_every_step_keeps_the_index(name):
    pipe = pipeline_of(name)
    expected = pipe.fit_transform(NOISY, CLEAN)
    if expected.ndim > 2:
        pipe, expected = make_pipeline(*pipe, Reconstructor()), expected.sum(axis=1)
    table = clone(pipe.set_output(transform="pandas")).fit_transform(FRAME, CLEAN)
    assert table.index.tolist() == INDEX
    assert_allclose(table, expected, atol=1e-12)


@pytest.mark.parametrize("in_cells", [False, True])
def test_a_column_transformer_keeps_patients_together(in_cells, tmp_path):
    frame = pd.DataFrame({"ecg": cut(NOISY)}, index=INDEX) if in_cells else FRAME
    steps = EMD(max_imfs=3), ModeThresholder(), ModeFeatures(fs=FS)
    features = make_pipeline(*steps, memory=str(tmp_path))
    expected = clone(features).fit_transform(cut(NOISY) if in_cells else NOISY)
    both = make_column_transformer((features, list(frame)), ("passthrough", ["age"]))
    for _ in ("computed", "cached"):
        table = both.set_output(transform="pandas").fit_transform(frame.copy().assign(age=range(4)))
        assert_array_equal(table, np.c_[expected, range(4)])
        assert table.index.tolist() == INDEX


def test_modes_of_a_frame_act_as_an_array_and_lose_the_index_when_reordered():
    with sklearn.config_context(transform_output="pandas"):
        modes = EMD().fit_transform(FRAME)
        assert_array_equal(modes[1, :, 5], EMD().fit_transform(NOISY)[1, :, 5])
        assert type(modes[:, 0]) is type(2 * modes) is np.ndarray
        assert isinstance(modes.sum(), float)
        table = Reconstructor().fit_transform(pickle.loads(pickle.dumps(modes)))
        assert table.index.tolist() == INDEX
        assert Reconstructor().fit_transform(modes[::-1]).index.tolist() == [0, 1, 2, 3]


def test_columns_keep_their_names_and_their_order():
    step = ButterworthFilter(fs=FS).set_output(transform="pandas").fit(FRAME)
    assert step.transform(FRAME).columns.equals(FRAME.columns)
    with pytest.raises(ValueError, match="another order"):
        step.transform(FRAME.sort_index(axis=1))


@pytest.mark.parametrize("step", [ButterworthFilter(fs=FS), skemd.Flattener()], ids=repr)
def test_renamed_columns_come_back_under_their_new_names(step):
    renamed = FRAME.add_prefix("new_")
    table = clone(step).set_output(transform="pandas").fit(FRAME).transform(renamed)
    assert table.columns.equals(renamed.columns)


@pytest.mark.parametrize("name", STEPS)
def test_names_of_another_length_are_refused(name):
    step = pipeline_of(name).fit(NOISY, CLEAN)[-1]
    assert len(step.get_feature_names_out(FRAME.columns)) == len(step.get_feature_names_out())
    with pytest.raises(ValueError, match="input_features should have length equal"):
        step.get_feature_names_out(FRAME.columns[::2])


def test_a_column_of_recordings_names_no_sample():
    features = make_pipeline(EMD(max_imfs=1), ModeFeatures(fs=FS, features="energy"))
    both = make_column_transformer((features, ["ecg"])).fit(pd.DataFrame({"ecg": cut(NOISY)}))
    assert both.get_feature_names_out()[-1] == "pipeline__residue_energy"


def test_a_list_of_equal_rows_is_an_array_unless_only_a_list_could_be_so_long():
    step = ButterworthFilter(fs=FS).fit(list(NOISY))
    assert type(step.transform(list(NOISY))) is np.ndarray
    assert type(step.transform(list(NOISY[:, :99]))) is list
    with pytest.raises(ValueError, match=r"list\(X\)"):
        step.transform(NOISY[:, :99])
    assert type(step.fit(cut(NOISY)).transform(list(NOISY))) is list


def test_a_selector_inside_a_step_takes_the_lengths_of_a_list():
    thresholder = ModeThresholder(passthrough=skemd.RangeSelector(k=1))
    pipe = make_pipeline(EMD(), thresholder, Reconstructor()).fit(NOISY)
    assert_allclose(pipe.transform(cut(NOISY))[2], NOISY[2, :150], atol=1e-12)


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(1, 2), st.integers(1, 4)), min_size=1, max_size=6))
def test_recordings_come_back_in_their_order_and_type(shapes):
    records = [np.full(shape, place, np.float32) for place, shape in enumerate(shapes)]
    results = ButterworthFilter(fs=FS, highpass=None, lowpass=None).fit_transform(records)
    for result, record in zip(results, records, strict=True):
        assert_array_equal(result, record, strict=True)


def test_learners_learn_from_every_recording():
    modes = EMD(max_imfs=3).fit_transform(cut(NOISY))
    weights = np.linalg.lstsq(np.hstack(modes).T, np.hstack(cut(CLEAN)), rcond=None)[0]
    assert_allclose(skemd.WeightedReconstructor().fit(modes, cut(CLEAN)).weights_, weights)
    design = np.vstack([np.c_[row, np.r_[row[0], row[:-1]]] for row in cut(NOISY)])
    taps = np.linalg.lstsq(design, np.hstack(cut(CLEAN)), rcond=None)[0]
    assert_allclose(skemd.WienerFilter(order=1).fit(cut(NOISY), cut(CLEAN)).coef_, taps)


@pytest.mark.parametrize(
    ("X", "y", "message"),
    [
        ([NOISY[0], NOISY[:2]], None, "same axes"),
        ([NOISY[0], [1, np.nan]], None, r"X\[1\] contains NaN"),
        ([NOISY[0], None], None, r"X\[1\] must be an array"),
        ([NOISY[0], []], None, r"X\[1\].*no samples"),
        ({"II": NOISY[0]}, None, "make it a list"),
        ([[NOISY[0], NOISY[1, :9]]], None, r"X\[0\] differ in length"),
        (FRAME.iloc[:, :9].assign(name="Ann"), None, "Drop columns"),
        (cut(NOISY), cut(CLEAN, [400, 720, 400, 150]), "one for each recording"),
        (cut(NOISY), [0, 1, 0, 1], "class labels"),
    ],
)
def test_bad_containers_get_a_remedy(X, y, message):
    with pytest.raises(ValueError, match=message):
        skemd.WienerFilter().fit(X, y)


def test_a_step_may_ask_for_gaps_and_whole_records():
    class LeadCounter(Step):
        _input = Input(records=True, gaps=True)

        def _transform(self, rows):
            return rows * 0 + rows.shape[1]

    gappy = np.where(np.arange(720) == 7, np.nan, NOISY)
    assert_array_equal(LeadCounter().fit_transform(gappy), gappy * 0 + 1)
    results = LeadCounter().fit_transform([gappy[:3], gappy[:2, :50]])
    assert_array_equal(results[0], gappy[:3] * 0 + 3)
    assert_array_equal(results[1], gappy[:2, :50] * 0 + 2)
    with pytest.raises(ValueError, match="contains inf"):
        LeadCounter().fit(np.nan_to_num(gappy, nan=np.inf))


def test_score_ignores_the_level_of_the_reference():
    step = ButterworthFilter(fs=FS).fit(NOISY)
    each = ser(CLEAN, step.transform(NOISY), remove_mean=True, average=False)
    assert step.score(NOISY, CLEAN + 5) == pytest.approx(each.mean())
    assert step.score(NOISY, CLEAN, [0, 1, 0, 3]) == pytest.approx((each[1] + 3 * each[3]) / 4)
    with pytest.warns(UndefinedMetricWarning, match="labels"):
        assert np.isnan(step.score(NOISY, [0, 1, 0, 1]))
    with pytest.raises(ValueError, match="neg_sure_scorer"):
        step.score(NOISY)


@pytest.mark.parametrize("last", [[], [ButterworthFilter(fs=FS)]])
def test_the_default_score_is_the_same_under_metadata_routing(last):
    pipe = make_pipeline(EMD(), ModeThresholder(), Reconstructor(), *last)
    search = GridSearchCV(pipe, {"modethresholder__scale": [0.4]}, cv=2, error_score="raise")
    expected = search.fit(NOISY, CLEAN).best_score_
    with sklearn.config_context(enable_metadata_routing=True):
        assert search.fit(NOISY, CLEAN).best_score_ == expected > 0


@pytest.mark.parametrize(("n_times", "n_leads"), [(60, 2), (480, 2), (720, 16), (720, 64)])
def test_time_first_gets_a_warning(n_times, n_leads):
    leads = add_noise(
        make_ecg(n_leads, fs=FS, duration=4, random_state=1).signals, snr=10, random_state=0
    )
    with pytest.warns(UserWarning, match="Time is the last axis"):
        ButterworthFilter(fs=FS).fit(leads.T[:n_times])


def test_many_beats_and_true_modes_get_no_warning():
    ecg = make_ecg(fs=FS, duration=300, random_state=0)
    with warnings.catch_warnings(action="error"):
        for signal in (ecg.signals[0], add_noise(ecg.signals, snr=5, random_state=0)[0]):
            ButterworthFilter(fs=FS).fit(signal[ecg.beats[0][1:-1, None] + np.arange(-40, 60)])
        for decomposer in (EMD(), EMD(max_imfs=2), skemd.WaveletDecomposer(max_imfs=3)):
            Reconstructor().fit(ModeThresholder().fit_transform(decomposer.fit_transform(CLEAN)))


def test_leads_in_place_of_modes_get_a_warning():
    leads = make_ecg(24, fs=FS, duration=4, random_state=0).signals.reshape(2, 12, -1)
    with pytest.warns(UserWarning, match="If they are leads"):
        Reconstructor().fit(leads)
