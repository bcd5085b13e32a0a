"""Signals at another sampling rate."""

import math
from fractions import Fraction
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray
from scipy.signal import resample_poly

from skemd._core.gaps import bridge_gaps
from skemd._core.inputs import Input
from skemd._core.output import Names, name_samples
from skemd._core.params import FS
from skemd._core.step import Step
from skemd._utils.typing import FloatArray

_LARGEST_FACTOR = 100_000  # The filter has twenty times as many taps.


class Resampler(Step):
    """Change the sampling rate, with a polyphase filter against aliasing and no delay.

    Sample ``k`` of the result lies at ``k / target_fs`` seconds, and there are
    ``ceil(n_times * target_fs / fs)`` of them. An offset passes unchanged. A new sample that
    lies next to a missing one (NaN), or stands for one, is missing too.

    Parameters
    ----------
    fs : float
        Sampling rate of the input in Hz.
    target_fs : float
        Sampling rate of the output in Hz. Later steps need this as their `fs`.

    Attributes
    ----------
    n_features_in_ : int
        Samples per signal at `fit`.

    Notes
    -----
    The ratio of the rates is exact if it is a fraction with terms of up to 100,000, and
    otherwise within one part in 100,000.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd import Resampler
    >>> recordings = [np.ones(3000), np.ones(4500)]
    >>> [len(x) for x in Resampler(fs=300, target_fs=100).fit_transform(recordings)]
    [1000, 1500]
    """

    _input = Input(gaps=True)
    _rules: ClassVar = {"fs": FS, "target_fs": FS}

    def __init__(self, *, fs: float, target_fs: float) -> None:
        self.fs = fs
        self.target_fs = target_fs

    def _check_params(self) -> None:
        super()._check_params()
        if max(self.fs, self.target_fs) > _LARGEST_FACTOR * min(self.fs, self.target_fs):
            raise ValueError(
                f"fs={self.fs!r} and target_fs={self.target_fs!r} are over {_LARGEST_FACTOR:,} "
                "times apart. Give both in Hz."
            )

    def _ratio(self) -> Fraction:
        low, high = sorted((float(self.fs), float(self.target_fs)))
        ratio = Fraction(low / high).limit_denominator(_LARGEST_FACTOR)
        return ratio if self.target_fs <= self.fs else 1 / ratio

    def _transform(self, rows: FloatArray) -> FloatArray:
        ratio = self._ratio()
        if ratio == 1:
            return rows
        missing = np.isnan(rows)
        rows = bridge_gaps(rows) if missing.any() else rows
        # The phases of the filter differ a little in gain, which would turn an offset into a tone.
        level = rows.mean(axis=1, keepdims=True)
        result = level + resample_poly(
            rows - level, *ratio.as_integer_ratio(), axis=1, padtype="edge"
        )
        if missing.any():
            result[_touches(missing, float(1 / ratio), result.shape[1])] = np.nan
        return result

    def _name_columns(self, samples: Names) -> Names:
        return name_samples(math.ceil(self.n_features_in_ * self._ratio()))


def _touches(missing: NDArray[np.bool_], step: float, n_new: int) -> NDArray[np.bool_]:
    """Tell which new samples, `step` old ones apart, have a missing one within their reach."""
    centres, reach, n_old = step * np.arange(n_new), max(step / 2, 1 - 1e-6), missing.shape[1]
    first = np.ceil(centres - reach).clip(0, n_old - 1).astype(int)
    last = np.floor(centres + reach).clip(0, n_old - 1).astype(int)
    counts = np.pad(missing.cumsum(axis=1), [(0, 0), (1, 0)])
    return counts[:, last + 1] > counts[:, first]
