import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skemd import ButterworthFilter, compare
from skemd.datasets import add_noise, make_ecg
from skemd.plotting import plot_comparison, plot_denoising

CLEAN = make_ecg(3, fs=200, duration=2, random_state=0).signals
NOISY = add_noise(CLEAN, snr=5, random_state=0)
NOISES = ["white", "mains"]
RESULT = compare({"filter": ButterworthFilter(fs=200)}, CLEAN, fs=200, noises=NOISES, snrs=[9, 0])


@pytest.mark.parametrize("metric", ["ser", "prd"])
def test_each_noise_has_a_panel_with_the_means(metric):
    scores = RESULT.scores
    for panel, noise in zip(plot_comparison(RESULT, metric=metric), NOISES, strict=True):
        assert panel.get_title() == noise
        assert [line.get_label() for line in panel.lines] == ["no denoising", "filter"]
        rows = (scores["noise"] == noise) & (scores["denoiser"] == "filter")
        means = [scores[metric][rows & (scores["snr"] == snr)].mean() for snr in (0, 9)]
        assert_allclose(panel.lines[1].get_data(), [[0, 9], means])


def test_given_axes_are_used_and_other_input_is_refused():
    _, axes = plt.subplots(1, 2)
    assert list(plot_comparison(RESULT, ax=axes)) == list(axes)
    with pytest.raises(ValueError, match=r"skemd\.compare"):
        plot_comparison(RESULT.scores)
    with pytest.raises(ValueError, match="'ser', 'prd'"):
        plot_comparison(RESULT, metric="wedd")


def test_several_methods_are_drawn_over_the_clean_signal():
    methods = {"half": NOISY / 2, "flat": 0 * NOISY, "same": NOISY}
    axes = plot_denoising(NOISY, methods, fs=200, clean=CLEAN)
    assert axes.shape == (3, 4)
    for panel, signals in zip(axes[1], [NOISY, *methods.values()], strict=True):
        assert_array_equal([line.get_ydata() for line in panel.lines], [signals[1], CLEAN[1]])
        assert panel.get_ylim()[1] > CLEAN[1].max()
    assert np.ptp([np.ptp(panel.get_ylim()) for panel in axes[1]]) < 1e-9
    with pytest.raises(ValueError, match=r"denoised\['short'\]"):
        plot_denoising(NOISY, {"short": NOISY[:, :9]}, fs=200)


def test_a_single_snr_gives_each_denoiser_a_row():
    clean = make_ecg(3, fs=250, duration=2, random_state=0).signals
    result = compare({"a": ButterworthFilter(fs=250)}, clean, fs=250, snrs=5, random_state=0)
    (ax,) = plot_comparison(result)
    assert [label.get_text() for label in ax.get_yticklabels()] == ["no denoising", "a"]
    assert [line.get_xdata()[0] for line in ax.lines] == result.summary()["ser"].tolist()
