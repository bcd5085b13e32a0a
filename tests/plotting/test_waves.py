import numpy as np
import pytest

from skemd import find_waves
from skemd.datasets import make_ecg
from skemd.plotting import plot_waves

X = make_ecg(fs=250, duration=30, random_state=0).signals[0]


def test_shades_and_dots_lie_on_the_marks_that_are_in_view():
    waves = find_waves(X, 250)
    (ax,) = plot_waves(X, waves, fs=250, start=12, duration=5)
    assert ax.get_xlim() == (12, 17)
    is_shown = (waves["r_peak"] > 12 * 250) & (waves["r_peak"] < 17 * 250)
    np.testing.assert_allclose(ax.lines[2].get_xdata(), waves["r_peak"][is_shown] / 250)
    shades = [path.get_extents().intervalx for path in ax.collections[1].get_paths()]
    expected = np.column_stack([waves["qrs_onset"], waves["qrs_offset"]])[is_shown] / 250
    np.testing.assert_allclose(shades, expected)


def test_each_lead_has_a_panel_and_the_waves_are_found_if_not_given():
    axes = plot_waves([X, -X], fs=250, leads=["I", "aVR"])
    assert [ax.texts[0].get_text() for ax in axes] == ["I", "aVR"]
    assert len(axes[1].lines[3].get_xdata()) > 9


@pytest.mark.parametrize(
    ("x", "waves", "message"),
    [
        (X[None, None], None, "pick one"),
        (X, [{}], "must have the keys"),
        (X[:2000], "of the whole", "choose a stretch"),
    ],
)
def test_mistakes_are_named(x, waves, message):
    with pytest.raises(ValueError, match=message):
        plot_waves(x, find_waves(X, 250) if isinstance(waves, str) else waves, fs=250)
