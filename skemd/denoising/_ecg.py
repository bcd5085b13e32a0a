"""The recommended denoiser."""

import functools
from collections.abc import Mapping
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.pipeline import Pipeline
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from skemd._core.containers import Batch
from skemd._core.inputs import Input, was_fitted_on_list
from skemd._core.nested import learns_from_clean
from skemd._core.params import (
    BOOLEAN,
    FS,
    HEART_RATE,
    N_JOBS,
    NON_NEGATIVE,
    NONE,
    VERBOSE,
    Rule,
    check_ecg_rate,
    has_methods,
    warn_of_void,
)
from skemd._core.scoring import DenoiserMixin
from skemd._ecg.chain import Settings, clean_recordings, clean_with_steps
from skemd._ecg.versioned import NetworkStep
from skemd._ecg.window import window_samples
from skemd.denoising._slots import (
    NESTED,
    SLOTS,
    fill_slots,
    find_void,
    fit_on_batch,
    fit_pipeline,
    is_default,
    nested_default,
    read_settings,
    run_in_turn,
    runs_as_one,
)


def _step(example: str) -> Rule:
    return has_methods("fit", "transform", "get_params", wording=f"a step such as {example}")


class ECGDenoiser(DenoiserMixin, NetworkStep):
    """Remove hum, broadband noise, muscle and motion artefacts and wander from ECG.

    It needs only the sampling rate. It splits each row into a template of its beats and a residual,
    and those into wavelet bands, and a small trained network turns down the parts that hold noise.
    It follows hearts from a mouse's to a human's, and changes a clean row very little.

    The rows of a 2-D `X` are separate recordings, and a 3-D `X` holds the leads of records. Gaps
    (NaN) stay where they are.

    The steps are `MainsCanceller`, `WaveletDecomposer`, `NonLocalThresholder`, `Reconstructor` and
    `BaselineRemover`. Each can be tuned through a nested parameter such as ``decomposer__wavelet``;
    `get_params` lists them. Each can be replaced too, but then the steps run one after another,
    which is slower, and leads no longer share their beats.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz, at least 50. It is tested from 100 to 48,000.
    strength : float, default=1.0
        Multiplies the thresholder's `scale`. Small changes do little: try 0.2 to keep more detail,
        and 5 to remove more noise. With 0 only hum and wander are removed.
    mains : bool or transformer, default=True
        Whether to remove mains hum, or the step that does.
    decomposer : decomposer, optional
        By default Haar wavelet bands down to 1 Hz. `ICEEMDAN` and the others work too.
    thresholder : transformer, optional
        A step from modes to modes; by default `NonLocalThresholder`.
    reconstructor : transformer, optional
        A step from modes to signals; by default `Reconstructor`.
    baseline : bool or transformer, default=True
        Whether to remove baseline wander and offset, or the step that does.
    heart_rate : float, optional
        Beats a minute, roughly. By default it is measured; state it for a small animal whose
        rhythm is irregular or buried in noise.
    share_beats : bool, default=True
        Whether the leads of a record share their beats and keep their linear relations, such as
        II = I + III. Leads that prove unrelated are cleaned apart in any case.
    n_jobs : int, optional
        Threads, or workers of the joblib backend in use; -1 is all. It never changes the result.
    verbose : bool, default=False
        Show a progress bar on stderr.

    Attributes
    ----------
    n_features_in_ : int
        Samples per signal at `fit`.
    weights_version_ : int
        The version of the trained networks at `fit`; 0 for skemd 0.2 and earlier.

    See Also
    --------
    denoise : One call for a recording of any length, with gaps.

    Notes
    -----
    A flat line or a saturated stretch comes back flat, at the baseline. Glitches and jumps in level
    are removed, and pacing pulses stay. A signal in which no heartbeat is found, and of which most
    is removed, gets a warning.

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

    _input = Input(records=True, gaps=True)
    _rules: ClassVar[Mapping[str, Rule]] = {
        "fs": FS,
        "strength": NON_NEGATIVE,
        "mains": BOOLEAN | _step("MainsCanceller(fs=360, frequency=50)"),
        "decomposer": NONE | _step("ICEEMDAN()"),
        "thresholder": NONE | _step("ModeThresholder()"),
        "reconstructor": NONE | _step("Reconstructor()"),
        "baseline": BOOLEAN | _step("BaselineRemover(fs=360)"),
        "heart_rate": HEART_RATE,
        "share_beats": BOOLEAN,
        "n_jobs": N_JOBS,
        "verbose": VERBOSE,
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
        heart_rate: float | None = None,
        share_beats: bool = True,
        n_jobs: int | None = None,
        verbose: bool | int = False,
    ) -> None:
        self.fs = fs
        self.strength = strength
        self.mains = mains
        self.decomposer = decomposer
        self.thresholder = thresholder
        self.reconstructor = reconstructor
        self.baseline = baseline
        self.heart_rate = heart_rate
        self.share_beats = share_beats
        self.n_jobs = n_jobs
        self.verbose = verbose

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Get the parameters.

        Parameters
        ----------
        deep : bool, default=True
            Whether to list those of the steps too, default steps included.

        Returns
        -------
        dict
            Parameters and their values.
        """
        params = super().get_params(deep=deep)
        for name in NESTED if deep else ():
            if is_default(getattr(self, name.partition("__")[0])):
                params[name] = nested_default(name)
        return params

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
        nested = {name: value for name, value in params.items() if "__" in name}
        super().set_params(**{name: params[name] for name in params if name not in nested})
        for name, value in nested.items():
            self._set_nested(name, value)
        return self

    def _set_nested(self, name: str, value: Any) -> None:
        slot = name.partition("__")[0]
        if slot in SLOTS and is_default(getattr(self, slot)):
            is_plain = value is None or np.isscalar(value)
            if name in NESTED and is_plain and value == self.get_params()[name]:
                return
            setattr(self, slot, SLOTS[slot].make_default())
        elif slot in SLOTS and BOOLEAN.accepts(getattr(self, slot)):
            raise ValueError(
                f"{slot} is False, so that step has no parameters to set. Set {slot}=True."
            )
        super().set_params(**{name: value})

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Check the settings, and fit any steps of your own. The default steps learn nothing.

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
        return super().fit(X, y)

    @property
    def pipeline_(self) -> Pipeline:
        """The fitted steps, named "mains", "decompose", "threshold", "reconstruct" and "baseline".

        The default steps run as one, so their pipeline is made anew each time that you ask for it.
        It gives a slightly different result, because each of its steps screens the signal and
        finds the beats for itself.
        """
        check_is_fitted(self)
        if self._own_steps is not None:
            return self._own_steps
        silence = np.zeros((1, self.n_features_in_))
        like_input = [silence[0], silence[0, :1]] if was_fitted_on_list(self) else silence
        return fit_pipeline(fill_slots(self), like_input)

    def _check_params(self) -> None:
        super()._check_params()
        check_ecg_rate(self.fs)

    def _warn_of_void(self) -> None:
        steps = fill_slots(self)
        if runs_as_one(steps) and (
            void := find_void(steps, self.strength)
        ):  # Steps that run in turn say it.
            defaults = {name: nested_default(name) for name in void}
            warn_of_void(type(self), self.get_params(), void, defaults)

    def _fit_batch(self, batch: Batch, y: Any) -> None:
        super()._fit_batch(batch, y)
        steps = fill_slots(self)
        self._own_steps: Pipeline | None = None
        if not runs_as_one(steps):
            self._own_steps = fit_on_batch(steps, batch, y, fs=self.fs)
        self._settings = read_settings(self, steps)

    def _transform_batch(self, batch: Batch) -> Batch:
        settings = Settings(float(self.fs), share_beats=bool(self.share_beats), **self._settings)
        result = batch.map(lambda block: np.empty(block.shape, block.dtype))
        clean_all = functools.partial(
            clean_recordings,
            batch.recordings(),
            result.recordings(),
            settings,
            n_jobs=self.n_jobs,
            verbose=self.verbose,
        )
        if self._own_steps is None:
            clean_all(length=window_samples(settings.fs))
        else:  # They were fitted on whole rows, so they get no windows.
            steps = functools.partial(run_in_turn, self._own_steps)
            clean_all(length=None, clean=functools.partial(clean_with_steps, steps))
        return result

    def _migrate(self, saved_format: int) -> None:
        super()._migrate(saved_format)
        pipeline = self.__dict__.pop("pipeline_", None)
        if pipeline is not None:  # Format 1 kept the settings in a pipeline of the steps.
            fitted = (None if step == "passthrough" else step for _, step in pipeline.steps)
            steps = dict(zip(SLOTS, fitted, strict=True))
            self._own_steps = None if runs_as_one(steps) else pipeline
            self._settings = read_settings(self, steps)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = learns_from_clean([getattr(self, slot) for slot in SLOTS])
        return tags
