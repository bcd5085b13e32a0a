"""The conventional band-pass filter."""

from typing import ClassVar

import numpy as np
from scipy.signal import butter, sosfilt, sosfilt_zi, sosfiltfilt

from skemd._core.params import BOOLEAN, FS, NONE, POSITIVE, Rule, Void, integer
from skemd._core.scoring import DenoiserMixin
from skemd._core.step import Step
from skemd._utils.typing import FloatArray

_SETTLING_PERIODS = 3  # Of the lowest cut-off: how far signals are mirrored at their ends.
_ORDER = integer(1)
_ORDER_PAIR = Rule(
    lambda value: (
        isinstance(value, tuple | list) and len(value) == 2 and all(map(_ORDER.accepts, value))
    ),
    "a pair of them",
)


class ButterworthFilter(DenoiserMixin, Step):
    """A Butterworth high-pass and low-pass in cascade, zero-phase or causal.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz.
    highpass : float or None, default=0.5
        Cut-off in Hz below which the signal is removed, its mean included; None for no high-pass.
    lowpass : float or None, default=40.0
        Cut-off in Hz above which the signal is removed; None for no low-pass.
    order : int or (int, int), default=4
        Order of both filters, or of the high-pass and of the low-pass.
    causal : bool, default=False
        False filters forwards and backwards over the mirrored signal: no delay, and 6 dB down
        at the cut-offs. True filters forwards only, as if the first sample had always been
        there: 3 dB down, with a delay and a changed waveform.

    Attributes
    ----------
    n_features_in_ : int
        Samples per signal at `fit`.

    Notes
    -----
    The baseline of Chang (2010) is ``highpass=1, lowpass=35, order=(3, 10), causal=True``.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd import ButterworthFilter
    >>> t = np.arange(3600) / 360
    >>> tones = np.cos(2 * np.pi * np.array([[0.1], [10], [100]]) * t)
    >>> ButterworthFilter(fs=360).fit_transform(tones).std(axis=-1).round(1)
    array([0. , 0.7, 0. ])
    """

    _rules: ClassVar = {
        "fs": FS,
        "highpass": POSITIVE | NONE,
        "lowpass": POSITIVE | NONE,
        "order": _ORDER | _ORDER_PAIR,
        "causal": BOOLEAN,
    }

    def __init__(
        self,
        *,
        fs: float,
        highpass: float | None = 0.5,
        lowpass: float | None = 40.0,
        order: int | tuple[int, int] = 4,
        causal: bool = False,
    ) -> None:
        self.fs = fs
        self.highpass = highpass
        self.lowpass = lowpass
        self.order = order
        self.causal = causal

    def _check_params(self) -> None:
        super()._check_params()
        for name, cutoff in self._cutoffs().items():
            below_nyquist = f"below half of fs, {self.fs / 2:g} Hz, or None"
            Rule(lambda hertz: hertz < self.fs / 2, below_nyquist).check(
                name, cutoff, owner=type(self).__name__
            )
        if self.highpass and self.lowpass and self.highpass >= self.lowpass:
            raise ValueError(
                f"'highpass' ({self.highpass:g} Hz) must be below 'lowpass' ({self.lowpass:g} Hz): "
                "the band between them is what the filter keeps."
            )

    def _void_arguments(self) -> Void:
        cause = "highpass and lowpass are both None. Set one of them."
        return {} if self._cutoffs() else {"order": cause, "causal": cause}

    def _cutoffs(self) -> dict[str, float]:
        named = {"highpass": self.highpass, "lowpass": self.lowpass}
        return {name: cutoff for name, cutoff in named.items() if cutoff is not None}

    def _transform(self, rows: FloatArray) -> FloatArray:
        cutoffs = self._cutoffs()
        if not cutoffs:
            return rows
        pair = np.broadcast_to(self.order, 2).tolist()
        orders = dict(zip(("highpass", "lowpass"), pair, strict=True))
        sections = np.vstack(
            [butter(orders[k], hertz, k, fs=self.fs, output="sos") for k, hertz in cutoffs.items()]
        )
        if self.causal:
            return sosfilt(sections, rows, zi=sosfilt_zi(sections)[:, None] * rows[:, :1])[0]
        # SciPy's point reflection would turn an R peak or noise at either end into a step.
        settling = round(_SETTLING_PERIODS * self.fs / min(cutoffs.values()))
        return sosfiltfilt(sections, rows, padtype="even", padlen=min(settling, rows.shape[1] - 1))
