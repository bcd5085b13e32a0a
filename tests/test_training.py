"""The split of the patients, and the makers of examples. None of it needs PyTorch."""

import csv
from unittest import mock

import numpy as np
import pytest

from skemd._ecg import bands, detection, gains, waves
from skemd._ecg.network import load_weights, run_network, to_chances
from training import gain_examples, hearts, labelled, recordings, wave_examples
from training.beat_examples import BeatExamples
from training.draws import Draws
from training.storage import StoredBatches

SPLITS = recordings.read_splits()
FEW = {"mitdb": ["119", "208"], "svdb": ["805"], "vfdb": ["422", "605"], "qtdb": ["sel16273"]}


def part_of(database, name):
    return [part for part, names in SPLITS[database].items() if name in names]


@pytest.mark.parametrize("database", SPLITS)
def test_no_record_is_in_two_parts(database):
    assert list(SPLITS[database]) == ["training", "validation", "test"]
    names = [name for part in SPLITS[database].values() for name in part]
    assert len(names) == len(set(names))


def test_excerpts_lie_in_the_part_of_their_patient():
    for part, names in SPLITS["qtdb"].items():
        assert all(part_of("mitdb", name[3:]) in ([], [part]) for name in names)


def test_no_patient_of_ptb_xl_is_in_two_parts(data_home):
    with (data_home / "ptbxl/labels.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if part_of("ptbxl", row["record"])]
    pairs = {(row["patient"], *part_of("ptbxl", row["record"])) for row in rows}
    assert len(pairs) == len(dict(pairs)) > 1000


def test_only_the_named_records_are_taken_and_all_must_be_there(tmp_path, monkeypatch):
    monkeypatch.setenv("SKEMD_DATA", str(tmp_path))
    (tmp_path / "vfdb").mkdir()
    for name in ("419", "420"):
        (tmp_path / f"vfdb/{name}.hea").touch()
    with pytest.raises(FileNotFoundError, match="such as 609"):
        recordings.list_records("vfdb", "test")
    (tmp_path / "vfdb/609.hea").touch()
    assert [path[-3:] for path in recordings.list_records("vfdb", "test")] == ["420", "609"]


def test_stored_batches_come_once_in_each_pass_and_are_not_made_again(tmp_path):
    batches = StoredBatches(tmp_path, lambda: [{"number": i} for i in range(5)], 5, seed=0)
    first, second = ([int(batches[n + i]["number"]) for i in range(5)] for n in (0, 5))
    assert sorted(first) == sorted(second) == [0, 1, 2, 3, 4] != first != second
    assert StoredBatches(tmp_path, None, 5, seed=0)[0]["number"] == first[0]


@pytest.fixture(scope="module")
def makers(data_home):
    splits = {name: {"training": FEW.get(name, p["training"][:4])} for name, p in SPLITS.items()}
    with mock.patch.object(recordings, "read_splits", return_value=splits):
        return {
            "beats": BeatExamples(0, 24, n_simulated=5),
            "gains": gain_examples.GainExamples(0),
            "waves": wave_examples.WaveExamples(0),
        }


@pytest.mark.parametrize("name", ["beats", "gains", "waves"])
def test_a_batch_depends_on_its_number_alone_and_fits_the_network(makers, name):
    first, other, again = (makers[name][number] for number in (0, 1, 0))
    for key, values in first.items():
        assert np.isfinite(values).all()
        np.testing.assert_array_equal(values, again[key])
    assert not np.array_equal(first["features"], other["features"])
    assert first["features"].shape[2] == load_weights(name)["first.weight"].shape[1]


def test_the_marks_of_the_examples_lie_where_the_shipped_network_finds_beats(makers):
    batch = makers["beats"][2]
    chances = to_chances(run_network(load_weights("beats"), batch["features"])).reshape(24, -1)
    marks = batch["targets"][:, 0].astype(float)
    shifted = [np.sum(chances * np.roll(marks, shift)) for shift in range(-5, 6)]
    assert np.argmax(shifted) == 5
    assert max(shifted) > 0.6 * marks.sum()


def test_a_tachycardia_gets_one_mark_for_each_cycle():
    time = np.arange(1200) / detection.RATE
    wave = np.sin(2 * np.pi * 3.2 * time) + 0.4 * np.sin(4 * np.pi * 3.2 * time)
    period, regularity = labelled._find_period(wave[None])
    assert regularity.min() > 0.95
    intervals = np.diff(labelled._mark_cycles(wave[None], period))[2:-2]
    np.testing.assert_allclose(intervals, 1 / 3.2, atol=0.01)


def test_the_parts_of_a_gain_example_sum_to_its_noisy_lead(makers):
    draws, batch = makers["gains"].draw_batch(3)
    window, units = gain_examples.analyse(draws, batch)
    template, residual, uncertainty, grid = gains.take_apart(window)
    parts = bands.split(template, residual, uncertainty, grid)
    total = parts.template.sum(0) + parts.residual.sum(0) + grid.expand(parts.slow.sum(0))
    error = (units * total - batch.clean - batch.noise)[batch.usable.all(axis=1)]
    assert np.ptp(error, axis=1).max() < 1e-6


def test_withheld_marks_leave_no_beat(makers):
    draws, batch = makers["gains"].draw_batch(4)
    is_late = np.broadcast_to(draws.time > draws.seconds / 2, batch.clean.shape)
    window, _ = gain_examples.analyse(draws, batch._replace(unmarked=1.0 * is_late))
    assert draws.seconds / 4 < window.spans.beats.times.max() < draws.seconds / 2 + 0.1


@pytest.mark.parametrize("kind", sorted(set(hearts.FINDINGS) - {"none", "odd beats"}))
def test_each_finding_adds_something(makers, kind):
    draws = Draws([0], 360, 3600)
    lead = makers["gains"].hearts.cut(draws, "ludb", 1)
    beats = hearts.find_beats(draws, lead)
    assert hearts.draw_finding(draws, kind, lead, beats, makers["gains"].hearts).std() > 1e-4


def test_the_phases_of_the_examples_move_with_their_waves(makers):
    agreements = []
    for number in range(3):
        batch = makers["waves"][number]
        log_odds = run_network(load_weights("waves"), batch["features"])
        found = log_odds.reshape(*batch["phases"].shape, len(waves.Phase)).argmax(axis=-1)
        is_labelled = batch["phases"] != wave_examples.ANY
        agreements += list((batch["phases"] >> found & 1)[is_labelled])
    assert np.mean(agreements) > 0.88
