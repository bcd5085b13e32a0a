"""EMD with masking signals."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from skemd._core.params import FS, NON_NEGATIVE, NONE, POSITIVE, Rule, Void, integer
from skemd._utils.typing import FloatArray
from skemd.decomposition._engine.cache import Memory
from skemd.decomposition._engine.docs import with_shared_docs
from skemd.decomposition._engine.sifter import Ensemble, Sifter
from skemd.decomposition._engine.sifting import SiftingDecomposer
from skemd.decomposition._engine.stages import peel_imfs

# A slower mask has too few extrema to steer the sifting.
_FEWEST_CYCLES = 2


def _is_falling(value: Any) -> bool:
    values = value.tolist() if isinstance(value, np.ndarray) else value
    return (
        isinstance(values, list | tuple)
        and len(values) > 0
        and all(map(POSITIVE.accepts, values))
        and bool(np.all(np.diff(values) < 0))
    )


@with_shared_docs
class MaskEMD(SiftingDecomposer):
    """EMD with a sinusoidal mask added while each IMF is sifted.

    A mask keeps components slower than about two thirds of its frequency out of its mode. That
    reduces mode mixing with four trials, where noise needs a hundred.

    Parameters
    ----------
    mask_frequencies : float or sequence of floats, optional
        The leading masks' frequencies in Hz, fastest first; each further mask has half the
        frequency of the one before. By default the first is found in each signal.
    fs : float, optional
        Sampling rate in Hz. Required with `mask_frequencies`.
    mask_amplitude : float, default=2.0
        A mask's amplitude over the standard deviation of what is left to decompose.
    n_phases : int, default=4
        Number of evenly spaced phases over which each mask is averaged; an even number.
    $sifting
    $running

    Notes
    -----
    Follows Deering and Kaiser (2005), whose two opposite masks are ``n_phases=2``. They take the
    frequency from a Hilbert transform of the first IMF. Here it comes from the ratio of the
    signal's third differences to its second, which its fastest component dominates.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd import MaskEMD
    >>> t = np.arange(1000) / 1000
    >>> burst = 0.3 * np.sin(2 * np.pi * 60 * t) * (abs(t - 0.5) < 0.1)
    >>> X = [np.sin(2 * np.pi * 4 * t) + burst]
    >>> modes = MaskEMD(mask_frequencies=[60], fs=1000).fit_transform(X)
    >>> bool(np.corrcoef(modes[0, 0], burst)[0, 1] > 0.95)
    True
    """

    _rules: ClassVar[Mapping[str, Rule]] = {
        "mask_frequencies": NONE | POSITIVE | Rule(_is_falling, "a list of them, fastest first"),
        "fs": NONE | FS,
        "mask_amplitude": NON_NEGATIVE,
        "n_phases": Rule(
            lambda n: integer(2).accepts(n) and n % 2 == 0, "an even integer from 2 up"
        ),
        **SiftingDecomposer._rules,
    }

    def __init__(
        self,
        *,
        mask_frequencies: float | Sequence[float] | None = None,
        fs: float | None = None,
        mask_amplitude: float = 2.0,
        n_phases: int = 4,
        max_imfs: int | None = None,
        stop: str = "fixed",
        n_sifts: int = 10,
        max_sifts: int = 1000,
        sd_threshold: float = 0.2,
        s_number: int = 4,
        rilling_thresholds: tuple[float, float, float] = (0.05, 0.5, 0.05),
        n_jobs: int | None = None,
        memory: Memory = None,
        verbose: bool | int = False,
    ) -> None:
        super().__init__(
            max_imfs=max_imfs,
            stop=stop,
            n_sifts=n_sifts,
            max_sifts=max_sifts,
            sd_threshold=sd_threshold,
            s_number=s_number,
            rilling_thresholds=rilling_thresholds,
            n_jobs=n_jobs,
            memory=memory,
            verbose=verbose,
        )
        self.mask_frequencies = mask_frequencies
        self.fs = fs
        self.mask_amplitude = mask_amplitude
        self.n_phases = n_phases

    def _check_params(self) -> None:
        super()._check_params()
        if self.mask_frequencies is None:
            return
        FS.check("fs", self.fs, owner="a MaskEMD with mask_frequencies")
        if self._given_frequencies()[0] >= 0.5:
            raise ValueError(
                f"The 'mask_frequencies' parameter of MaskEMD must stay below half of "
                f"fs={self.fs}; got {self.mask_frequencies!r}."
            )

    def _void_arguments(self) -> Void:
        void = super()._void_arguments()
        if self.mask_amplitude == 0:
            cause = "mask_amplitude=0 adds no mask. Raise it, or use EMD."
            void["mask_frequencies"] = void["n_phases"] = cause
        return void

    def _given_frequencies(self) -> list[float]:
        """Return `mask_frequencies` in cycles per sample."""
        return (np.array(self.mask_frequencies, float, ndmin=1) / self.fs).tolist()

    def _work_per_sample(self) -> int:
        return int(self.n_phases) * super()._work_per_sample()

    def _working_rows(self, n_threads: int) -> int:
        return n_threads * super()._working_rows(n_threads) + 2 * int(self.n_phases)

    def _find_imfs(self, signal: FloatArray, imfs: FloatArray, sifter: Sifter) -> None:
        if self.mask_frequencies is None:
            frequencies = [_fastest_frequency(signal)]
        else:
            frequencies = self._given_frequencies()
        n_phases = int(self.n_phases)
        masks = _masks(frequencies, n_phases, len(signal))
        strength = float(self.mask_amplitude)
        peel_imfs(signal, imfs, sifter, masks, ensemble=Ensemble(n_phases), strength=strength)


def _fastest_frequency(signal: FloatArray) -> float:
    """Estimate it in cycles per sample: differencing scales a tone by 2 sin(pi f)."""
    second, third = (np.square(np.diff(signal, order)).sum() for order in (2, 3))
    gain = np.sqrt(third / second) if second else 0.0
    return float(np.arcsin(min(gain / 2, 1.0)) / np.pi)


def _masks(
    frequencies: list[float], n_phases: int, n_times: int
) -> Iterator[tuple[FloatArray, FloatArray]]:
    """Yield each stage's masks, one per pair of opposite phases, and their weights."""
    time = np.arange(n_times) - (n_times - 1) / 2
    phases = 2 * np.pi * np.arange(n_phases // 2)[:, None] / n_phases
    while True:
        frequency, *rest = frequencies
        weights = np.full(len(phases), float(frequency * n_times >= _FEWEST_CYCLES))
        yield np.cos(2 * np.pi * frequency * time + phases), weights
        frequencies = rest or [frequency / 2]
