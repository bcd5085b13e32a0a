"""Additive octave bands from the undecimated wavelet transform."""

import functools
from collections.abc import Iterator, Mapping
from typing import ClassVar

import numpy as np
import pywt
from scipy import fft

from skemd._core.params import NONE, Rule, integer
from skemd._utils.typing import FloatArray
from skemd.decomposition._engine.base import Decomposer
from skemd.decomposition._engine.cache import Memory
from skemd.decomposition._engine.docs import with_shared_docs
from skemd.decomposition._engine.job import Job

_WAVELET = Rule(
    lambda value: isinstance(value, str) and value in pywt.wavelist(kind="discrete"),
    "the name of a discrete wavelet in PyWavelets, such as 'haar' or 'sym4'",
)
_LONGEST_CACHED = 2**16


@with_shared_docs
class WaveletDecomposer(Decomposer):
    """Split signals into octave bands that sum to them, laid out like the modes of EMD.

    Band k, counted from 1, covers about ``fs / 2**(k + 1)`` to ``fs / 2**k``, and the last slot
    holds what is slower. The transform is linear, has no delay and does not depend on where the
    signal starts. Signals may have any length.

    Parameters
    ----------
    wavelet : str, default="sym4"
        A discrete wavelet of PyWavelets. Short ones, down to "haar", ring less around a QRS
        complex; long ones separate frequencies better.
    max_imfs : int, optional
        Number of bands before the last slot. The default is ``floor(log2(n_times))``.
    $running

    Notes
    -----
    The bands are the multiresolution analysis of the maximal overlap transform (Percival and Walden
    2000) of the signal mirrored at its ends. They are computed with a cosine transform, and equal
    those of ``pywt.mra``.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd import WaveletDecomposer
    >>> wave = np.sin(2 * np.pi * 30 * np.arange(1001) / 360)
    >>> bands = WaveletDecomposer(max_imfs=5).fit_transform([wave])
    >>> bands.shape, int(bands[0].var(axis=1).argmax())  # The third band is 22.5 to 45 Hz.
    ((1, 6, 1001), 2)
    >>> np.allclose(bands.sum(axis=1), wave)
    True
    """

    _rules: ClassVar[Mapping[str, Rule]] = {
        **Decomposer._rules,
        "wavelet": _WAVELET,
        "max_imfs": NONE | integer(1),
    }

    def __init__(
        self,
        *,
        wavelet: str = "sym4",
        max_imfs: int | None = None,
        n_jobs: int | None = None,
        memory: Memory = None,
        verbose: bool | int = False,
    ) -> None:
        self.wavelet = wavelet
        self.max_imfs = max_imfs
        self.n_jobs = n_jobs
        self.memory = memory
        self.verbose = verbose

    def _n_modes(self) -> int:
        return int(self.max_imfs or self.n_features_in_.bit_length() - 1) + 1

    def _decompose(self, row: FloatArray, modes: FloatArray, job: Job) -> None:
        # Without its first value a constant row is exactly zero, and so are its bands.
        spectrum = fft.dct(row - row[0])
        layout = (self.wavelet, len(row), len(modes) - 1)
        if len(row) <= _LONGEST_CACHED:
            modes[:-1] = fft.idct(spectrum * _cached_gains(*layout))
        else:
            for band, gain in zip(modes[:-1], _gains(*layout), strict=True):
                job.check_cancelled()
                band[:] = fft.idct(spectrum * gain)
        modes[-1] = row - modes[:-1].sum(axis=0)


def _gains(wavelet: str, n_times: int, n_bands: int) -> Iterator[FloatArray]:
    """Yield each band's gain at the frequencies of a cosine transform."""
    response, bins, remaining = _response(wavelet, n_times), np.arange(n_times), np.ones(n_times)
    for _ in range(n_bands):
        slower = remaining * response[bins]
        yield remaining - slower
        remaining, bins = slower, 2 * bins % (2 * n_times)


@functools.lru_cache(maxsize=4)
def _cached_gains(wavelet: str, n_times: int, n_bands: int) -> FloatArray:
    return np.array(list(_gains(wavelet, n_times, n_bands))).reshape(n_bands, n_times)


def _response(wavelet: str, n_times: int) -> FloatArray:
    """Return the gain of one level's low-pass, there and back, at 2 * n_times frequencies."""
    filters = pywt.Wavelet(wavelet)
    taps = np.convolve(filters.dec_lo, filters.rec_lo)
    wrapped = np.zeros(2 * n_times)
    np.add.at(wrapped, (np.arange(len(taps)) - len(taps) // 2) % len(wrapped), taps)
    return fft.fft(wrapped).real / taps.sum()
