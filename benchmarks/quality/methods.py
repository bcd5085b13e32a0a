"""The denoisers under comparison, each at one setting for all noises."""

from collections.abc import Callable, Sequence

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import FunctionTransformer

import skemd
from benchmarks.quality.cases import FS
from skemd import ButterworthFilter, ECGDenoiser, WaveletDenoiser, recipes
from skemd._utils.optional import require


def _neurokit(signals: np.ndarray) -> np.ndarray:
    neurokit2 = require("neurokit2", extra="bench")
    return np.array([neurokit2.ecg_clean(row, sampling_rate=FS) for row in signals])


def _thresholded(decomposer: BaseEstimator, scale: float) -> Pipeline:
    threshold = skemd.ModeThresholder(scale=scale, interval=True)
    return make_pipeline(decomposer, threshold, skemd.ZCRSelector(fs=FS), skemd.Reconstructor())


# Name on the command line: (name in the tables, factory).
METHODS: dict[str, tuple[str, Callable[[], BaseEstimator]]] = {
    "default": ("`ECGDenoiser`", lambda: ECGDenoiser(fs=FS)),
    "gentle": ("`ECGDenoiser`, `strength=0.7`", lambda: ECGDenoiser(fs=FS, strength=0.7)),
    "strong": ("`ECGDenoiser`, `strength=2`", lambda: ECGDenoiser(fs=FS, strength=2)),
    "alone": (
        "`ECGDenoiser`, no template",
        lambda: ECGDenoiser(fs=FS).set_params(thresholder__borrow=False),
    ),
    "iceemdan": (
        "`ECGDenoiser`, `ICEEMDAN` modes",
        lambda: ECGDenoiser(fs=FS, decomposer=skemd.ICEEMDAN(random_state=0)),
    ),
    "butterworth": ("`ButterworthFilter`", lambda: ButterworthFilter(fs=FS)),
    "wavelet": ("`WaveletDenoiser`", WaveletDenoiser),
    "wavelet-high-pass": (
        "`WaveletDenoiser`, then a 0.5 Hz high-pass",
        lambda: make_pipeline(WaveletDenoiser(), ButterworthFilter(fs=FS, lowpass=None)),
    ),
    "xu": ("`ceemdan_wavelet`", lambda: recipes.ceemdan_wavelet(fs=FS, random_state=0)),
    "chang": ("`eemd_partial`", lambda: recipes.eemd_partial(random_state=0)),
    "zhao": ("`eemd_garrote`", lambda: recipes.eemd_garrote(random_state=0)),
    "mohguen": ("`eemd_custom`", lambda: recipes.eemd_custom(random_state=0)),
    "iterative": ("`emd_iterative`", lambda: recipes.emd_iterative(random_state=0)),
    "local": ("`eemd_local`", lambda: recipes.eemd_local(fs=FS, random_state=0)),
    "eemd": (
        "`EEMD`, thresholded",
        lambda: _thresholded(skemd.EEMD(n_trials=20, random_state=0), 0.4),
    ),
    "vmd": ("`VMD`, thresholded", lambda: _thresholded(skemd.VMD(dc=True), 0.6)),
    "memd": (
        "`MEMD`, thresholded",
        lambda: _thresholded(skemd.MEMD(n_noise_leads=2, n_directions=16, random_state=0), 0.6),
    ),
    "neurokit": ("NeuroKit2 `ecg_clean`", lambda: FunctionTransformer(_neurokit)),
}
_SAME_ENSEMBLE = ("zhao", "mohguen")


def make_denoisers(methods: Sequence[str], cache: str | None = None) -> dict[str, BaseEstimator]:
    """Return those methods by their names in the tables. Two share their modes in `cache`."""
    denoisers = {}
    for method in methods:
        name, make = METHODS[method]
        denoisers[name] = make()
        if method in _SAME_ENSEMBLE:
            denoisers[name].set_params(decompose__memory=cache)
    return denoisers
