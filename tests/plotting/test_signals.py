import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skemd.datasets import add_noise, make_ecg
from skemd.plotting import plot_denoising, plot_phase_space

FS = 360
CLEAN = make_ecg(4, fs=FS, duration=4, random_state=0).signals
NOISY = add_noise(CLEAN, snr=5, random_state=0) + 3


def rulings(ax, which):
    """The places of one set of lines: 0 and 1 are small squares, 2 and 3 large."""
    return np.array([line[0, which % 2] for line in ax.collections[which].get_segments()])


def test_panels_hold_before_after_and_their_difference_on_one_scale():
    axes = plot_denoising(NOISY[0], CLEAN[0], fs=FS, start=1, duration=2)
    for ax, expected in zip(axes, (NOISY[0], CLEAN[0], NOISY[0] - CLEAN[0]), strict=True):
        assert_array_equal(ax.lines[0].get_data(), [np.arange(360, 1080) / FS, expected[360:1080]])
        assert np.ptp(ax.get_ylim()) == pytest.approx(np.ptp(axes[0].get_ylim()))
        assert ax.get_ylim()[0] < expected[360:1080].min()
    assert (axes[-1].get_xlabel(), axes[0].get_ylabel()) == ("Time (s)", "mV")
    for which, step in enumerate([0.04, 0.1, 0.2, 0.5]):
        assert_allclose(np.diff(rulings(axes[0], which)), step)


def test_leads_have_their_names_and_units():
    units = ["mV", "mV", "mV", "mmHg"]
    axes = plot_denoising(NOISY, CLEAN, fs=FS, leads=["I", "II", r"$\oops$", "BP"], units=units)
    axes[0, 0].figure.canvas.draw()
    assert axes.shape == (4, 3)
    assert (axes[3, 1].texts[0].get_text(), axes[3, 1].get_ylabel()) == ("After, BP", "mmHg")
    assert_array_equal(axes[3, 1].lines[0].get_ydata(), CLEAN[3])


def test_half_an_hour_is_thinned_without_losing_spikes_or_gaps_and_zooms():
    x = np.random.default_rng(0).uniform(-1, 1, 650_000)
    x[[123_457, -2]], x[300_000:310_000], x[400_001] = [9, -8], np.nan, np.nan
    axes = plot_denoising(x, x / 2, fs=FS)
    times, shown = axes[0].lines[0].get_data()
    assert shown.size < 5000
    assert (np.nanmax(shown), np.nanmin(shown)) == (9, -8)
    assert 400_001 / FS in times[np.isnan(shown)]
    assert rulings(axes[0], 2).size == 0
    axes[2].set_xlim(100, 104)
    assert_array_equal(axes[0].lines[0].get_ydata()[1:-2], x[36_000:37_440])
    assert rulings(axes[0], 2).size == 20


@pytest.mark.parametrize("x", [[1.0], np.zeros(9), np.full(9, np.nan), [0, np.inf, 1e12]])
def test_odd_signals_draw(x):
    axes = plot_denoising(x, x, fs=FS)
    axes[0].figure.canvas.draw()
    assert np.ptp(axes[0].get_ylim()) > 0


def test_given_axes_are_used_or_divided():
    figure, given = plt.subplots(4)
    assert list(plot_denoising(NOISY[0], CLEAN[0], fs=FS, ax=given[:3])) == list(given[:3])
    divided = plot_denoising(NOISY[0], CLEAN[0], fs=FS, ax=given[3])
    assert all(ax.get_position().y1 <= given[3].get_position().y1 + 1e-9 for ax in divided)
    assert plt.get_fignums() == [figure.number]
    with pytest.raises(ValueError, match="3 panels"):
        plot_denoising(NOISY[0], CLEAN[0], fs=FS, ax=given[:2])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"denoised": CLEAN[0]}, "shape"),
        ({"fs": None}, "'fs'"),
        ({"start": 4}, "past the end"),
        ({"duration": 0}, "'duration'"),
        ({"leads": ["I"]}, "leads has 1"),
    ],
)
def test_bad_requests_open_no_figure(options, message):
    plt.close("all")
    with pytest.raises(ValueError, match=message):
        plot_denoising(**{"noisy": NOISY, "denoised": CLEAN, "fs": FS, **options})
    assert plt.get_fignums() == []


def test_a_tone_a_quarter_period_apart_is_a_circle():
    tone = np.sin(2 * np.pi * 10 * np.arange(40_000) / FS)
    ax = plot_phase_space(tone[:400], fs=FS, delay=0.025)
    assert_allclose(np.hypot(*ax.lines[0].get_data()), 1)
    tone[5] = np.nan
    counts = plot_phase_space(tone, fs=FS, delay=0.025).collections[0].get_array()
    assert counts.sum() == 40_000 - 9 - 1
    with pytest.raises(ValueError, match="in seconds"):
        plot_phase_space(CLEAN[0], fs=FS, delay=7)


def test_a_tone_against_its_derivative_is_an_ellipse():
    tone = np.sin(2 * np.pi * 3 * np.arange(400) / FS)
    ax = plot_phase_space(tone, fs=FS, kind="derivative")
    level, slope = ax.lines[0].get_data()
    assert_allclose(np.hypot(level, slope / (2 * np.pi * 3)), 1, rtol=1e-3)
    assert slope[0] > 0
    assert (ax.get_ylabel(), ax.get_aspect()) == ("dx/dt (mV/s)", "auto")
    with pytest.raises(ValueError, match="'kind'"):
        plot_phase_space(tone, fs=FS, kind="slope")
    with pytest.raises(ValueError, match="at least two"):
        plot_phase_space(tone[:1], fs=FS, kind="derivative")


def test_a_rate_of_a_small_integer_type_does_not_overflow():
    signal = np.sin(np.arange(1000))
    assert plot_denoising(signal, signal, fs=np.uint8(250), start=2)[0].get_xlim() == (2, 4)
