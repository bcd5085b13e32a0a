"""Removal of baseline wander that leaves the slow part of each beat alone."""

from collections.abc import Mapping
from typing import ClassVar, Literal

import numpy as np

from skemd._core.inputs import Input
from skemd._core.params import FS, HEART_RATE, NON_NEGATIVE, Rule, one_of
from skemd._core.scoring import DenoiserMixin
from skemd._ecg.versioned import NetworkStep
from skemd._utils.typing import FloatArray


class BaselineRemover(DenoiserMixin, NetworkStep):
    """Remove baseline wander without bending the ST segment.

    A high-pass filter cannot tell wander from the slow part of a beat. This step first predicts
    each beat from those that resemble it. It splits what is left below 1.3 Hz into four bands,
    and the network of `ECGDenoiser` turns down those that hold wander, moment by moment. Jumps in
    level are removed too, and gaps (NaN) stay.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    tolerance : float, default=0.25
        Wander whose standard deviation is under about this share of the ECG's is left in. The
        slower the wander, the less is tolerated. With 0, all is removed.
    level : {"isoelectric", "mean"}, default="isoelectric"
        What becomes zero: the line between the waves, or the mean, as after a high-pass filter.
        An offset in the input changes neither.
    heart_rate : float, optional
        Beats a minute, roughly. By default it is measured.

    Attributes
    ----------
    weights_version_ : int
        The version of the trained networks at `fit`; 0 for skemd 0.2 and earlier.

    Examples
    --------
    >>> from skemd import BaselineRemover
    >>> from skemd.datasets import add_noise, make_ecg
    >>> ecg = make_ecg(fs=360, random_state=0).signals
    >>> noisy = add_noise(ecg, "wander", share=1, fs=360, random_state=0)
    >>> error = BaselineRemover(fs=360).fit_transform(noisy) - ecg
    >>> bool(error.std() < 0.03 * (noisy - ecg).std())
    True
    """

    _input = Input(gaps=True)
    _rules: ClassVar[Mapping[str, Rule]] = {
        "fs": FS,
        "tolerance": NON_NEGATIVE,
        "level": one_of("isoelectric", "mean"),
        "heart_rate": HEART_RATE,
    }

    def __init__(
        self,
        *,
        fs: float,
        tolerance: float = 0.25,
        level: Literal["isoelectric", "mean"] = "isoelectric",
        heart_rate: float | None = None,
    ) -> None:
        self.fs = fs
        self.tolerance = tolerance
        self.level = level
        self.heart_rate = heart_rate

    def _transform(self, rows: FloatArray) -> FloatArray:
        # Imported here, so that other filters need no Numba.
        from skemd._ecg.chain import Settings, clean_recordings
        from skemd._ecg.window import window_samples

        settings = Settings(
            float(self.fs),
            self.heart_rate,
            baseline=True,
            tolerance=self.tolerance,
            level=self.level,
        )
        result = np.empty(rows.shape)
        clean_recordings([rows], [result], settings, length=window_samples(settings.fs))
        return result
