"""What the denoiser keeps and removes in real records, with limits a little short of its scores.

The measures are those of the quality benchmark, on fewer records where they are slow.
"""

import numpy as np
import pytest

from benchmarks.quality import beats, findings, wearables
from skemd import ECGDenoiser, denoise

pytestmark = pytest.mark.usefixtures("data_home")

FIBRILLATING = ["51", "83", "93", "95", "101", "109", "129", "173"]
FETAL = ["a05", "a13", "a15", "a23"]


def measured(measure, records, denoiser=denoise, **options):
    return np.concatenate([measure(denoiser, record, **options) for record in records])


@pytest.mark.parametrize(
    ("measure", "records", "noise", "median", "least"),
    [
        (findings.lone_p_waves, ["111"], None, 98, 98),
        (findings.lone_p_waves, ["111"], "wander", 87, 83),
        (findings.fibrillatory_waves, FIBRILLATING, None, 98, 92),
        (findings.fibrillatory_waves, FIBRILLATING, "wander", 95, 73),
        (findings.fetal_qrs, FETAL, None, 94, 30),
        (findings.calibration_pulse, ["1", "3", "5", "7", "9", "11"], None, 98, 97),
    ],
)
@pytest.mark.filterwarnings("ignore:No clear heartbeat")  # Some leads are faint.
def test_small_waves_are_kept(measure, records, noise, median, least):
    kept = measured(measure, records, **({"noise": noise} if noise else {}))
    assert np.median(kept) > median
    assert least < kept.min() <= kept.max() < 108


def test_most_qt_changes_are_kept_under_motion():
    # No floor for the worst record, which keeps almost none.
    assert np.median(measured(findings.qt_changes, findings.WITH_T_WAVES, noise="motion")) > 80


def test_pacing_spikes_are_kept():
    kept = measured(findings.pacing_spikes, ["45", "93", "95", "111"])
    assert len(kept) > 100
    assert kept.min() > 90


def test_the_st_trend_is_followed_under_motion():
    assert measured(findings.st_trend_error, ["e0103"], noise="motion").mean() < 49


def test_little_of_a_missing_p_wave_is_drawn():
    assert np.median(measured(findings.drawn_p_waves, findings.WITH_P_WAVES, noise="motion")) < 26


@pytest.mark.filterwarnings("ignore:No clear heartbeat")  # The burst is larger than the beats.
def test_a_pause_under_a_muscle_burst_gets_no_beat():
    likenesses = measured(findings.beats_in_pauses, findings.WITH_PAUSES)
    assert np.sum(likenesses > findings.LIKE_A_BEAT) <= 4


def test_the_noise_of_people_who_move_is_removed():
    floors = {"running": 13.1, "walking": 13.8, "arms": 15.5, "squats": 14.1, "EMG": 21.2}
    summary = wearables.score({"ours": ECGDenoiser(fs=360)}, snrs=[5]).summary(metrics="ser")
    is_ours = summary["denoiser"] == "ours"
    scores = dict(zip(summary["noise"][is_ours], summary["ser"][is_ours], strict=True))
    assert {noise: scores[noise] for noise in floors if not scores[noise] > floors[noise]} == {}


def test_beats_are_found_in_noisy_leads_that_no_network_saw():
    leads = beats.challenge_leads("cpsc2019")
    assert beats.pooled_f1([beats.agreement(lead) for lead in leads]) > 0.985


@pytest.mark.parametrize(
    ("measure", "record"),
    [
        (findings.lone_p_waves, "111"),
        (findings.fibrillatory_waves, "51"),
        (findings.qt_changes, "103"),
        (findings.fetal_qrs, "a05"),
        (findings.calibration_pulse, "1"),
        (findings.pacing_spikes, "45"),
    ],
)
def test_the_measures_see_a_loss(measure, record):
    assert np.median(measure(lambda x, fs: 0.4 * x, record)) == pytest.approx(40, abs=0.5)
