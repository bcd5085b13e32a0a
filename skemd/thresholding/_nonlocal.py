"""Shrinkage that uses the repetition of beats."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np

from skemd._core.params import BOOLEAN, FS, HEART_RATE, NON_NEGATIVE, Rule, Void
from skemd._ecg.versioned import NetworkStep
from skemd._utils.typing import FloatArray
from skemd.thresholding._base import PASSTHROUGH, Thresholder


class NonLocalThresholder(Thresholder, NetworkStep):
    """Shrink the noise in the modes of an ECG, with the help of similar beats.

    Beats repeat and noise does not. Each beat is aligned, to a fraction of a sample, with the
    others within 30 s, and gets a template: their mean, weighted by similarity. The network of
    `ECGDenoiser` then decides, for each moment, how much to keep of the template and of the beat's
    departure from it. Each mode takes the gains at its own centre frequency.

    The noise may be coloured and come in bursts, and the modes may come from any decomposer. Those
    slower than about 1.3 Hz and the residue pass unchanged: follow this step with
    `BaselineRemover` to remove wander.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    scale : float, default=1.0
        Treats the noise as if its variance were this many times as large. More is smoother and
        makes beats more alike; 0 changes nothing.
    borrow : bool, default=True
        Whether beats borrow from each other. With False, each is shrunk on its own.
    passthrough : selector, optional
        The modes that it keeps are left untouched.
    heart_rate : float, optional
        Beats a minute, roughly. By default it is measured.

    Attributes
    ----------
    weights_version_ : int
        The version of the trained networks at `fit`; 0 for skemd 0.2 and earlier.

    Notes
    -----
    Averaging similar stretches of an ECG goes back to Tracey and Miller (2012). This method is
    not theirs: it compares whole beats, works per mode, and keeps departures from the mean.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from skemd import NonLocalThresholder, Reconstructor, WaveletDecomposer
    >>> from skemd.datasets import add_noise, make_ecg
    >>> ecg = make_ecg(fs=360, random_state=0).signals
    >>> noisy = add_noise(ecg, snr=5, random_state=0)
    >>> pipe = make_pipeline(WaveletDecomposer(), NonLocalThresholder(fs=360), Reconstructor())
    >>> bool(pipe.fit(noisy).score(noisy, ecg) > 17)
    True
    """

    _rules: ClassVar[Mapping[str, Rule]] = {
        "fs": FS,
        "scale": NON_NEGATIVE,
        "borrow": BOOLEAN,
        "passthrough": PASSTHROUGH,
        "heart_rate": HEART_RATE,
    }

    def __init__(
        self,
        *,
        fs: float,
        scale: float = 1.0,
        borrow: bool = True,
        passthrough: Any = None,
        heart_rate: float | None = None,
    ) -> None:
        self.fs = fs
        self.scale = scale
        self.borrow = borrow
        self.passthrough = passthrough
        self.heart_rate = heart_rate

    def _void_arguments(self) -> Void:
        others = ("borrow", "passthrough", "heart_rate") if self.scale == 0 else ()
        return dict.fromkeys(others, "scale=0 leaves the signal as it is. Raise scale.")

    def _shrink(self, modes: FloatArray) -> None:
        # Imported here, so that the other thresholders do not wait for Numba.
        from skemd._ecg.modes import noise_in_modes

        if self.scale and modes.shape[1] > 1:
            extent = np.ptp(modes, axis=1).max() or np.abs(modes).max() or 1.0
            modes -= extent * noise_in_modes(
                modes / extent, float(self.fs), self.scale, self.heart_rate, borrow=self.borrow
            )
