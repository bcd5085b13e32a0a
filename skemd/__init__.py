"""Empirical mode decomposition and ECG denoising as scikit-learn estimators."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

__version__ = "0.3.0"

if TYPE_CHECKING:
    from skemd.beats import find_beats, find_waves, signal_quality
    from skemd.classification import BeatClassifier
    from skemd.comparison import compare
    from skemd.decomposition import (
        CEEMDAN,
        EEMD,
        EMD,
        ICEEMDAN,
        MEMD,
        VMD,
        MaskEMD,
        WaveletDecomposer,
        decompose,
    )
    from skemd.denoising import DenoiserStream, ECGDenoiser, Windowed, denoise
    from skemd.features import IntervalFeatures, MedianBeat, ModeFeatures, RhythmFeatures
    from skemd.filters import (
        BaselineRemover,
        ButterworthFilter,
        MainsCanceller,
        WaveletDenoiser,
        WienerFilter,
    )
    from skemd.preprocessing import FixedLength, Flattener, Resampler
    from skemd.reconstruction import LearnedReconstructor, Reconstructor, WeightedReconstructor
    from skemd.selection import (
        AutocorrelationSelector,
        CMSESelector,
        EnergySelector,
        MSESelector,
        RangeSelector,
        ZCRSelector,
    )
    from skemd.thresholding import ModeThresholder, NonLocalThresholder, WaveletThresholder

# Names load on first use, so that `skemd --help` does not wait for scikit-learn and Numba.
_PACKAGES = {
    "base": (),
    "beats": ("find_beats", "find_waves", "signal_quality"),
    "classification": ("BeatClassifier",),
    "comparison": ("compare",),
    "datasets": (),
    "decomposition": (
        "CEEMDAN",
        "EEMD",
        "EMD",
        "ICEEMDAN",
        "MEMD",
        "VMD",
        "MaskEMD",
        "WaveletDecomposer",
        "decompose",
    ),
    "denoising": ("DenoiserStream", "ECGDenoiser", "Windowed", "denoise"),
    "features": ("IntervalFeatures", "MedianBeat", "ModeFeatures", "RhythmFeatures"),
    "filters": (
        "BaselineRemover",
        "ButterworthFilter",
        "MainsCanceller",
        "WaveletDenoiser",
        "WienerFilter",
    ),
    "io": (),
    "metrics": (),
    "plotting": (),
    "preprocessing": ("FixedLength", "Flattener", "Resampler"),
    "recipes": (),
    "reconstruction": ("LearnedReconstructor", "Reconstructor", "WeightedReconstructor"),
    "selection": (
        "AutocorrelationSelector",
        "CMSESelector",
        "EnergySelector",
        "MSESelector",
        "RangeSelector",
        "ZCRSelector",
    ),
    "thresholding": ("ModeThresholder", "NonLocalThresholder", "WaveletThresholder"),
}

__all__ = [
    "CEEMDAN",
    "EEMD",
    "EMD",
    "ICEEMDAN",
    "MEMD",
    "VMD",
    "AutocorrelationSelector",
    "BaselineRemover",
    "BeatClassifier",
    "ButterworthFilter",
    "CMSESelector",
    "DenoiserStream",
    "ECGDenoiser",
    "EnergySelector",
    "FixedLength",
    "Flattener",
    "IntervalFeatures",
    "LearnedReconstructor",
    "MSESelector",
    "MainsCanceller",
    "MaskEMD",
    "MedianBeat",
    "ModeFeatures",
    "ModeThresholder",
    "NonLocalThresholder",
    "RangeSelector",
    "Reconstructor",
    "Resampler",
    "RhythmFeatures",
    "WaveletDecomposer",
    "WaveletDenoiser",
    "WaveletThresholder",
    "WeightedReconstructor",
    "WienerFilter",
    "Windowed",
    "ZCRSelector",
    "compare",
    "decompose",
    "denoise",
    "find_beats",
    "find_waves",
    "signal_quality",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name in _PACKAGES:
            return _import_module(f"skemd.{name}")
        for package, names in _PACKAGES.items():
            if name in names:
                return getattr(_import_module(f"skemd.{package}"), name)
        raise AttributeError(f"module 'skemd' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted([*__all__, *_PACKAGES, "__version__"])
