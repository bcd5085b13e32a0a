"""The denoisers under comparison, each at one setting for all noises."""

from collections.abc import Callable, Sequence

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from benchmarks.quality.cases import FS
from skemd import (
    ICEEMDAN,
    ButterworthFilter,
    ECGDenoiser,
    NonLocalThresholder,
    WaveletDenoiser,
    recipes,
)
from skemd._utils.optional import require


def _neurokit(signals: np.ndarray) -> np.ndarray:
    neurokit2 = require("neurokit2", extra="bench")
    return np.array([neurokit2.ecg_clean(row, sampling_rate=FS) for row in signals])


# Name on the command line: (name in the tables, factory).
METHODS: dict[str, tuple[str, Callable[[], BaseEstimator]]] = {
    "default": ("`ECGDenoiser`", lambda: ECGDenoiser(fs=FS)),
    "gentle": ("with `strength=0.7`", lambda: ECGDenoiser(fs=FS, strength=0.7)),
    "strong": ("with `strength=2`", lambda: ECGDenoiser(fs=FS, strength=2)),
    "alone": (
        "with `borrow=False`",
        lambda: ECGDenoiser(fs=FS, thresholder=NonLocalThresholder(fs=FS, borrow=False)),
    ),
    "iceemdan": (
        "with `ICEEMDAN` modes",
        lambda: ECGDenoiser(fs=FS, decomposer=ICEEMDAN(random_state=0)),
    ),
    "butterworth": ("`ButterworthFilter`", lambda: ButterworthFilter(fs=FS)),
    "wavelet": ("`WaveletDenoiser`", WaveletDenoiser),
    "wavelet-high-pass": (
        "with a 0.5 Hz high-pass",
        lambda: make_pipeline(WaveletDenoiser(), ButterworthFilter(fs=FS, lowpass=None)),
    ),
    "xu": ("`ceemdan_wavelet`", lambda: recipes.ceemdan_wavelet(fs=FS, random_state=0)),
    "chang": ("`eemd_partial`", lambda: recipes.eemd_partial(random_state=0)),
    "zhao": ("`eemd_garrote`", lambda: recipes.eemd_garrote(random_state=0)),
    "mohguen": ("`eemd_custom`", lambda: recipes.eemd_custom(random_state=0)),
    "neurokit": ("NeuroKit2 `ecg_clean`", lambda: FunctionTransformer(_neurokit)),
}


def make_denoisers(methods: Sequence[str], n_trials: int | None) -> dict[str, BaseEstimator]:
    """Return those methods by their names in the tables, with `n_trials` in every ensemble."""
    denoisers = {name: make() for name, make in map(METHODS.get, methods)}
    for denoiser in denoisers.values() if n_trials else ():
        sizes = [key for key in denoiser.get_params() if key.endswith("__n_trials")]
        denoiser.set_params(**dict.fromkeys(sizes, n_trials))
    return denoisers
