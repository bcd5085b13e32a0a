"""The recommended denoiser, assembled from public steps."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags, get_tags

from skemd._base import ArrayTransformer
from skemd._params import BOOLEAN, FS, NON_NEGATIVE, NONE, Rule, has_methods
from skemd._typing import FloatArray
from skemd.decomposition import WaveletDecomposer
from skemd.denoising._flat import find_flat_lines, level_flat_line
from skemd.filters import BaselineRemover, MainsCanceller
from skemd.reconstruction import Reconstructor
from skemd.thresholding import NonLocalThresholder

# Parameter: name of its step in the pipeline.
_STEPS = {
    "mains": "mains",
    "decomposer": "decompose",
    "thresholder": "threshold",
    "reconstructor": "reconstruct",
    "baseline": "baseline",
}
_SAMPLES_PER_BATCH = 2**18
_LOWEST_FS = 50.0
_RESIDUE_BELOW = 1.0  # Hz


def _step(example: str) -> Rule:
    return has_methods("fit", "transform", "get_params", wording=f"a step such as {example}")


class ECGDenoiser(ArrayTransformer):
    """Remove hum, broadband noise, muscle and motion artefacts and wander from ECG.

    It needs only the sampling rate: it measures the noise of each row itself, and changes a
    clean row very little. The steps are `MainsCanceller`, `WaveletDecomposer`,
    `NonLocalThresholder`, `Reconstructor` and `BaselineRemover`. Each can be replaced, or tuned
    through a nested parameter such as ``decomposer__wavelet``.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz, at least 50. It is tested from 100 to 2000.
    strength : float, default=1.0
        Multiplies the thresholder's `scale`. Try 0.7 to keep more detail, and 2 to 4 to remove
        faint noise too. With 0 only hum and wander are removed.
    mains : bool or transformer, default=True
        Whether to remove mains hum, or the step that does.
    decomposer : decomposer, optional
        By default Haar wavelet bands down to 1 Hz. `ICEEMDAN` and the others work too.
    thresholder : transformer, optional
        A step from modes to modes; by default `NonLocalThresholder`.
    reconstructor : transformer, optional
        A step from modes to signals; by default `Reconstructor`.
    baseline : bool or transformer, default=True
        Whether to remove baseline wander and the mean, or the step that does.

    Attributes
    ----------
    pipeline_ : Pipeline
        The fitted steps, named "mains", "decompose", "threshold", "reconstruct" and "baseline".

    See Also
    --------
    denoise : One call for a recording of any length, with gaps.

    Notes
    -----
    A second or more of equal samples, as from a loose lead, comes back as a flat line.

    Examples
    --------
    >>> from skemd import ECGDenoiser
    >>> from skemd.datasets import add_noise, make_ecg
    >>> ecg = make_ecg(2, fs=360, random_state=0).signals
    >>> noisy = add_noise(ecg, "composite", share=0.5, fs=360, random_state=0)
    >>> cleaned = ECGDenoiser(fs=360).fit_transform(noisy)
    >>> bool((cleaned - ecg).std() < 0.05 * (noisy - ecg).std())
    True
    """

    _rules: ClassVar[Mapping[str, Rule]] = {
        "fs": FS,
        "strength": NON_NEGATIVE,
        "mains": BOOLEAN | _step("MainsCanceller(fs=360, frequency=50)"),
        "decomposer": NONE | _step("ICEEMDAN()"),
        "thresholder": NONE | _step("ModeThresholder()"),
        "reconstructor": NONE | _step("Reconstructor()"),
        "baseline": BOOLEAN | _step("BaselineRemover(fs=360)"),
    }

    def __init__(
        self,
        *,
        fs: float,
        strength: float = 1.0,
        mains: Any = True,
        decomposer: Any = None,
        thresholder: Any = None,
        reconstructor: Any = None,
        baseline: Any = True,
    ) -> None:
        self.fs = fs
        self.strength = strength
        self.mains = mains
        self.decomposer = decomposer
        self.thresholder = thresholder
        self.reconstructor = reconstructor
        self.baseline = baseline

    def set_params(self, **params: Any) -> Self:
        """Set parameters. A nested one, such as ``mains__frequency``, also tunes a default step.

        Parameters
        ----------
        **params : dict
            Parameters and their values.

        Returns
        -------
        self
            The estimator.
        """
        nested = {key: value for key, value in params.items() if "__" in key}
        super().set_params(**{key: params[key] for key in params if key not in nested})
        for name in {key.partition("__")[0] for key in nested} & _STEPS.keys():
            step = self._resolve(name)
            if step is None:
                raise ValueError(
                    f"{name} is False, so that step has no parameters to set. Set {name}=True."
                )
            setattr(self, name, step)
        return super().set_params(**nested)

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Assemble the steps and fit them. The default steps learn nothing from the data.

        Parameters
        ----------
        X : array-like of shape (..., n_times)
            Noisy signals.
        y : array-like of shape (..., n_times), optional
            The clean signals, if you gave a step that learns from them. Otherwise ignored.

        Returns
        -------
        self
            The fitted estimator.
        """
        signals = self._validate(X, reset=True)
        pipeline = Pipeline([(label, self._build(name)) for name, label in _STEPS.items()])
        if all(_learns_nothing(getattr(self, name)) for name in _STEPS):
            # Fitting a pipeline runs it, and these steps need no more than the length.
            signals, y = np.zeros((1, signals.shape[-1])), None
        self.pipeline_ = pipeline.fit(signals, y)
        return self

    def _check_params(self) -> None:
        super()._check_params()
        if self.fs < _LOWEST_FS:
            raise ValueError(
                f"fs={self.fs!r} is too low for an ECG: ECGDenoiser needs at least "
                f"{_LOWEST_FS:g}. Give the sampling rate in Hz, not in kHz or as an interval."
            )

    def _resolve(self, name: str) -> Any:
        """Return the step that a parameter stands for, or None if it is turned off."""
        value = getattr(self, name)
        if value is not None and not BOOLEAN.accepts(value):
            return value
        if value is not None and not value:
            return None
        if name == "decomposer":
            FS.check("fs", self.fs, owner="ECGDenoiser")
            n_bands = max(math.floor(math.log2(self.fs / 2 / _RESIDUE_BELOW)), 1)
            return WaveletDecomposer(wavelet="haar", max_imfs=n_bands)
        if name == "reconstructor":
            return Reconstructor()
        kinds = {"mains": MainsCanceller, "thresholder": NonLocalThresholder}
        return kinds.get(name, BaselineRemover)(fs=self.fs)

    def _build(self, name: str) -> Any:
        step = self._resolve(name)
        if step is None:
            return "passthrough"
        step = clone(step)
        params = step.get_params(deep=False)
        if params.get("fs") not in (None, self.fs):
            raise ValueError(
                f"ECGDenoiser has fs={self.fs!r}, but its {name} has fs={params['fs']!r}. "
                f"Set {name}__fs to the same rate."
            )
        if name == "thresholder" and self.strength != 1:
            if "scale" not in params:
                raise ValueError(
                    f"strength multiplies the thresholder's scale, but {type(step).__name__} has "
                    "no such parameter. Leave strength at 1 and tune the thresholder itself."
                )
            NON_NEGATIVE.check("scale", params["scale"], owner=type(step).__name__)
            step.set_params(scale=params["scale"] * self.strength)
        return step

    def _transform(self, rows: FloatArray) -> FloatArray:
        # Modes take ten times the room of signals, so only a batch of them exists at a time.
        size = max(_SAMPLES_PER_BATCH // rows.shape[1], 1)
        result = np.empty_like(rows)
        for start in range(0, len(rows), size):
            result[start : start + size] = self._clean(rows[start : start + size])
        return result

    def _clean(self, rows: FloatArray) -> FloatArray:
        lines = [(i, line) for i, row in enumerate(rows) for line in find_flat_lines(row, self.fs)]
        levelled = rows.copy()
        for i, line in lines:
            level_flat_line(levelled[i], line, self.fs)
        cleaned = self.pipeline_.transform(levelled)
        keeps_level = self.pipeline_["baseline"] == "passthrough"
        for i, line in lines:
            cleaned[i, line] = np.median((rows if keeps_level else cleaned)[i, line])
        return cleaned

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        steps = [getattr(self, name) for name in _STEPS]
        tags.target_tags.required = any(
            get_tags(step).target_tags.required
            for step in steps
            if hasattr(step, "__sklearn_tags__") and not isinstance(step, type)
        )
        return tags


def _learns_nothing(step: Any) -> bool:
    """Tell whether a step is a default, or one of ours that does not learn from its input."""
    if step is None or BOOLEAN.accepts(step):
        return True
    return type(step).__module__.startswith("skemd.") and not get_tags(step).target_tags.required
