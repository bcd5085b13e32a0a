import numpy as np
import pytest
import pywt

from skemd import WaveletDecomposer
from tests.contract import check_alone


def bands_of(x, **params):
    return WaveletDecomposer(**params).fit_transform(x[None])[0]


@pytest.mark.filterwarnings("ignore:norm=True")
@pytest.mark.parametrize("wavelet", ["haar", "db2", "sym8", "coif3", "bior2.2", "rbio3.5"])
def test_bands_equal_the_multiresolution_analysis_of_pywavelets(wavelet):
    x = np.random.default_rng(0).normal(size=256)
    mirrored = np.concatenate([x, x[::-1]])
    expected = np.array(pywt.mra(mirrored, wavelet, level=4, transform="swt"))[::-1, :256]
    np.testing.assert_allclose(bands_of(x, wavelet=wavelet, max_imfs=4), expected, atol=1e-9)


@pytest.mark.parametrize("wavelet", ["haar", "sym8", "dmey"])
@pytest.mark.parametrize("n_times", [1, 2, 3, 17, 1009])
def test_bands_of_any_length_sum_to_the_signal(wavelet, n_times):
    x = np.random.default_rng(0).normal(size=n_times)
    bands = bands_of(x, wavelet=wavelet)
    assert bands.shape == (int(np.log2(n_times)) + 1, n_times)
    np.testing.assert_allclose(bands.sum(axis=0), x, atol=1e-12)


def test_bands_move_with_the_signal():
    x = np.zeros(501)
    x[250:260] = np.hanning(10)
    moved = bands_of(np.roll(x, 3), max_imfs=4)
    np.testing.assert_allclose(moved, np.roll(bands_of(x, max_imfs=4), 3, axis=1), atol=1e-12)


def test_parameters():
    X = np.random.default_rng(0).normal(size=(2, 100))
    changes = {"wavelet": "haar", "max_imfs": 2}
    check_alone(WaveletDecomposer(), X, changes=changes, no_effect=["n_jobs", "memory", "verbose"])
    with pytest.raises(ValueError, match="discrete wavelet"):
        WaveletDecomposer(wavelet="morl").fit(X)
