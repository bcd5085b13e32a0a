import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from skemd import plotting

FS = 360
T = np.arange(5 * FS) / FS
MODES = np.array([np.sin(2 * np.pi * 45 * T), np.sin(2 * np.pi * 9 * T) / 2, 0 * T, T])
SINGLE_PANEL = [
    plotting.plot_mode_spectra,
    plotting.plot_autocorrelations,
    plotting.plot_hilbert_spectrum,
    plotting.plot_marginal_spectrum,
]


def names(axes):
    return [ax.texts[0].get_text() for ax in axes]


def test_stack_skips_empty_slots():
    axes = plotting.plot_modes(MODES[None], fs=FS)
    assert names(axes) == ["Signal", "Mode 1", "Mode 2", "Residue"]
    for ax, expected in zip(axes, [MODES.sum(0), *MODES[[0, 1, 3]]], strict=True):
        assert_array_equal(ax.lines[0].get_data(), [T, expected])


def test_stack_marks_what_became_of_each_mode():
    processed = MODES * [[0.5], [1], [1], [1]]
    axes = plotting.plot_modes(MODES, fs=FS, processed=processed, selected=[True] * 3 + [False])
    assert names(axes)[1:] == ["Mode 1: thresholded", "Mode 2: kept", "Residue: dropped"]
    assert_allclose(axes[0].lines[-1].get_ydata(), processed[:2].sum(0))
    with pytest.raises(ValueError, match="before the reconstruction"):
        plotting.plot_modes(MODES, fs=FS, processed=MODES.sum(0)[None])
    with pytest.raises(ValueError, match="True or False"):
        plotting.plot_modes(MODES, fs=FS, selected=[0, 1, 2, 3])


def test_spectra_peak_at_the_tones():
    lines = plotting.plot_mode_spectra(MODES, fs=FS).lines
    peaks = [line.get_xdata()[line.get_ydata().argmax()] for line in lines[:2]]
    assert_allclose(peaks, [45, 9], atol=0.2)


def test_autocorrelation_of_a_tone_is_a_cosine():
    lags, values = plotting.plot_autocorrelations(MODES, fs=FS).lines[1].get_data()
    assert_allclose(lags[[0, -1]], [-0.1, 0.1])
    assert_allclose(values, np.cos(2 * np.pi * 9 * lags), atol=0.03)


def test_hilbert_plots_put_a_tone_at_its_frequency():
    image = plotting.plot_hilbert_spectrum(MODES, fs=FS, max_frequency=60).images[0]
    left, right, bottom, top = image.get_extent()
    power = image.get_array()
    assert (left, right) == (0, 5)
    assert_allclose(bottom + (power.argmax(axis=0) + 0.5) * (top - bottom) / len(power), 45)
    frequencies, power = plotting.plot_marginal_spectrum(MODES, fs=FS).lines[0].get_data()
    assert (frequencies[power.argmax()], power.max()) == pytest.approx((45, 0.5))


@pytest.mark.parametrize("plot", SINGLE_PANEL)
@pytest.mark.parametrize("modes", [np.zeros((3, 50)), np.ones((2, 1))])
def test_flat_modes_draw_on_the_given_axes(plot, modes):
    figure, ax = plt.subplots()
    assert plot(modes, fs=FS, ax=ax) is ax
    figure.canvas.draw()


@pytest.mark.parametrize("plot", [*SINGLE_PANEL, plotting.plot_modes])
def test_bad_requests(plot):
    for modes in (T, np.array([MODES, MODES])):
        with pytest.raises(ValueError, match="one signal"):
            plot(modes, fs=FS)
    with pytest.raises(ValueError, match="'fs'"):
        plot(MODES, fs=-1)
    with pytest.raises(ValueError, match="ax must be"):
        plot(MODES, fs=FS, ax="left")
