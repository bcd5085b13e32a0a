"""Short runs of the experiments in benchmarks/papers, with floors a little under their results."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.papers import chang, mohguen, xu, zhao
from benchmarks.papers.page import published
from skemd.datasets import fetch_mitdb, fetch_nstdb
from skemd.metrics import ser


@pytest.fixture(scope="module")
def records(data_home):
    """Fail on a missing record here, before an experiment would download it."""
    where = {"n_windows": 1, "data_home": data_home, "download": False}
    fetch_mitdb([100, *chang.RECORDS, *mohguen.RECORDS], **where)
    fetch_nstdb(**where)


def test_mohguens_signals_have_the_power_that_the_tables_imply(records):
    cells = published("mohguen")
    snr, error = (np.array([float(c["wavelet"]) for c in cells[i : i + 40]]) for i in (0, 40))
    clean, _ = mohguen.signals([-4])
    assert_allclose((clean**2).mean(axis=(1, 2)), (error * 10 ** (snr / 10))[::5], rtol=0.01)


def test_mohguens_table(records):
    clean, outputs = mohguen.denoise_cells(n_trials=20)
    means = {method: ser(clean, output) for method, output in outputs.items()}
    assert means["eemd_custom"] >= 13.3
    assert means["fixed"] > 13
    assert means["eemd_custom"] > means["emd_custom"] > means["wavelet"]
    assert means["emd_cmse"] > 10


def test_mohguens_gain_from_more_independent_trials(records):
    few, many = mohguen.over_size("independent", 1.0, sizes=(10, 100))
    assert many > few + 0.3
    assert few < mohguen.over_size("paired", 1.0, sizes=(10,))[0] < many


def test_xus_crossing_rates(records):
    rates, n_noisy = xu.crossing_rates(n_trials=30)
    assert rates[0] == pytest.approx(xu.PAPER_RATES[0], rel=0.05)
    assert (rates < 1.5).sum() in (2, 3, 4)
    assert n_noisy in (3, 4)


@pytest.mark.parametrize(("name", "floor"), [("simulated", 14), ("103", 13), ("100", 2.5)])
def test_xus_method_beats_both_baselines(name, floor, request):
    if name != "simulated":
        request.getfixturevalue("records")
    scores = xu.compare(name, 10, n_draws=1, n_trials=30)
    assert scores["ceemdan"] > max(floor, scores["wavelet"], scores["emd"])


def test_zhaos_sines_gain_about_nine_decibels():
    clean, _, denoised = zhao.denoise_sines(scale=0.4, n_draws=4)
    assert ser(clean, denoised) > 13


@pytest.mark.parametrize("snr", [0, 10])
def test_zhaos_thresholds_find_the_level_of_the_noise(records, snr):
    thresholds, needed = zhao.ladder(snr)
    # The slower IMFs of so short a noise have too few waves to give its level.
    ratios = (thresholds / needed)[:4]
    assert ((ratios > 0.95) & (ratios < 1.4)).all()
    paper = np.array(zhao.PAPER_LADDER)
    assert_allclose(thresholds[1:] / thresholds[:-1], paper[1:] / paper[:-1], rtol=0.02)


@pytest.mark.parametrize(("noise", "papers_error"), [("ma", 0.022), ("bw", 0.007)])
def test_changs_range_learned_on_other_records(records, noise, papers_error):
    own, *others = (chang.run_trial(name, noise, 100, 30, n_trials=20) for name in chang.RECORDS)
    fair, _, _ = chang.learned_elsewhere(own, others)
    assert own.mse["eemd"] <= fair * (1 + 1e-9) < papers_error
    assert own.mse["eemd"] < min(own.mse["emd"], own.mse["iir"])


def test_changs_ranking_on_simulated_pvcs():
    trial = chang.run_trial("V1", "composite", 25, 20, n_trials=20)
    assert trial.mse["eemd"] < min(trial.mse[method] for method in ("emd", "wiener", "iir"))


@pytest.mark.parametrize("rhythm", chang.RHYTHMS)
def test_eemd_beats_changs_iir_filter_on_each_rhythm(rhythm):
    trial = chang.run_trial(rhythm, "composite", 100, 10, n_trials=10)
    assert trial.mse["eemd"] < trial.mse["iir"]
