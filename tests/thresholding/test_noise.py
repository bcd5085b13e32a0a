import numpy as np
import pytest
from numpy.testing import assert_allclose

from skemd import EMD, EnergySelector
from skemd.datasets import add_noise
from skemd.thresholding import noise_variances


def modes_of_noise(hurst):
    carrier = np.tile(np.sin(np.arange(2048)), (100, 1))
    noise = add_noise(carrier, "fgn", hurst=hurst, snr=0, random_state=0) - carrier
    return EMD().fit_transform(noise)


@pytest.mark.parametrize(
    ("hurst", "beta", "rho"), [(0.2, 0.487, 1.9608), (0.5, 0.719, 2.01), (0.8, 1.025, 2.0808)]
)
def test_the_published_constants(hurst, beta, rho):
    expected = [3] + [3 / beta * rho ** (-2 * (1 - hurst) * k) for k in (2, 3, 4)]
    assert_allclose(noise_variances(3, 4, hurst=hurst), expected)


@pytest.mark.parametrize(("hurst", "n_imfs"), [(0.2, 4), (0.5, 6), (0.65, 6), (0.8, 6)])
def test_the_model_fits_our_sifting(hurst, n_imfs):
    energies = (modes_of_noise(hurst)[:, :n_imfs] ** 2).mean(axis=(0, 2))
    assert_allclose(energies, noise_variances(energies[0], n_imfs, hurst=hurst), rtol=0.25)


@pytest.mark.parametrize("hurst", [0.5, 0.8])
def test_energy_selector_keeps_noise_about_as_often_as_it_says(hurst):
    modes = modes_of_noise(hurst)
    kept = EnergySelector(confidence=0.9, hurst=hurst).fit(modes).get_support(modes)
    assert 0.04 < kept[:, 1:7].mean() < 0.2


@pytest.mark.parametrize(
    ("arguments", "hurst", "name"),
    [((-1, 3), 0.5, "first_variance"), ((1, 2.5), 0.5, "n_imfs"), ((1, 3), 1, "hurst")],
)
def test_invalid_arguments_are_refused_by_name(arguments, hurst, name):
    with pytest.raises(ValueError, match=name):
        noise_variances(*arguments, hurst=hurst)
