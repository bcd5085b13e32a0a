"""The five slots of `ECGDenoiser`: their steps, which run as one or else in turn."""

import inspect
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from sklearn import config_context
from sklearn.base import clone
from sklearn.pipeline import Pipeline

from skemd._core.containers import Batch
from skemd._core.nested import is_foreign, learns_from_clean, run_inside, takes_records
from skemd._core.params import BOOLEAN, NON_NEGATIVE, Void
from skemd._core.step import Step
from skemd._ecg.screening import bridge
from skemd._utils.typing import FloatArray
from skemd.decomposition import WaveletDecomposer
from skemd.filters import BaselineRemover, MainsCanceller
from skemd.reconstruction import Reconstructor
from skemd.thresholding import NonLocalThresholder


class Slot(NamedTuple):
    """A place for a step: its name in `pipeline_`, and what stands there by default."""

    label: str
    kind: type[Step]
    arguments: Mapping[str, Any]

    def make_default(self) -> Any:
        """Return a new default step."""
        return self.kind(**self.arguments)


SLOTS = {
    "mains": Slot("mains", MainsCanceller, {"fs": None}),
    "decomposer": Slot("decompose", WaveletDecomposer, {"wavelet": "haar"}),
    "thresholder": Slot("threshold", NonLocalThresholder, {"fs": None}),
    "reconstructor": Slot("reconstruct", Reconstructor, {}),
    "baseline": Slot("baseline", BaselineRemover, {"fs": None}),
}
# The nested parameters of the default steps, and the field of `Settings` that each fills.
NESTED = {
    "mains__frequency": "mains_frequency",
    "mains__n_harmonics": "n_harmonics",
    "decomposer__wavelet": "wavelet",
    "decomposer__max_imfs": "n_bands",
    "thresholder__scale": "strength",
    "thresholder__borrow": "borrow",
    "thresholder__passthrough": None,  # A selector needs the modes, so the steps run in turn.
    "baseline__tolerance": "tolerance",
    "baseline__level": "level",
}
_INHERITED = ("fs", "heart_rate")  # A step that has None for one of these takes the denoiser's.
_RESIDUE_BELOW = 1.0  # Hz


def is_default(value: Any) -> bool:
    """Tell whether the value of a slot's parameter asks for the default step."""
    return value is None or (BOOLEAN.accepts(value) and bool(value))


def nested_default(name: str) -> Any:
    """Return the value that a nested parameter has in the default step."""
    slot, _, key = name.partition("__")
    return SLOTS[slot].make_default().get_params()[key]


def fill_slots(denoiser: Any) -> dict[str, Any]:
    """Return a new, unfitted step for each slot, or None where it is turned off."""
    steps = {slot: _make_step(denoiser, slot) for slot in SLOTS}
    if denoiser.decomposer is None:
        n_octaves = math.floor(math.log2(denoiser.fs / 2 / _RESIDUE_BELOW))
        steps["decomposer"].set_params(max_imfs=max(n_octaves, 1))
    if denoiser.strength != 1:
        _strengthen(steps["thresholder"], denoiser.strength)
    for step in steps.values():
        if isinstance(step, Step):
            step._check_params()
    return steps


def _make_step(denoiser: Any, slot: str) -> Any:
    value = getattr(denoiser, slot)
    if BOOLEAN.accepts(value) and not value:
        return None
    step = SLOTS[slot].make_default() if is_default(value) else clone(value)
    params = step.get_params(deep=False)
    if params.get("fs") not in (None, denoiser.fs):
        raise ValueError(
            f"ECGDenoiser has fs={denoiser.fs!r}, but its {slot} has fs={params['fs']!r}. "
            f"Set {slot}__fs to the same rate."
        )
    for name in _INHERITED:
        if isinstance(step, Step) and name in params and params[name] is None:
            setattr(step, name, getattr(denoiser, name))
    return step


def _strengthen(thresholder: Any, strength: float) -> None:
    owner, params = type(thresholder).__name__, thresholder.get_params(deep=False)
    if "scale" not in params:
        raise ValueError(
            f"strength multiplies the thresholder's scale, but {owner} has no such parameter. "
            "Leave strength at 1 and tune the thresholder itself."
        )
    NON_NEGATIVE.check("scale", params["scale"], owner=owner)
    thresholder.set_params(scale=params["scale"] * strength)


def runs_as_one(steps: Mapping[str, Any]) -> bool:
    """Tell whether all steps do what the default kinds do, so that they can share their work."""
    are_usual = all(
        step is None or _acts_as(step, SLOTS[slot].kind) for slot, step in steps.items()
    )
    return are_usual and steps["thresholder"].passthrough is None


def _acts_as(step: Any, kind: type[Step]) -> bool:
    """Tell whether a step is of that class, or of a subclass that computes the same."""
    methods = (name for name, _ in inspect.getmembers(kind, inspect.isfunction))
    return isinstance(step, kind) and all(
        getattr(type(step), name) is getattr(kind, name)
        for name in methods
        if not name.startswith(("__", "set_"))  # scikit-learn writes these for each subclass.
    )


def read_settings(denoiser: Any, steps: Mapping[str, Any]) -> dict[str, Any]:
    """Return the fields of `Settings` that a denoiser's steps decide."""
    settings: dict[str, Any] = {slot: steps[slot] is not None for slot in ("mains", "baseline")}
    if not runs_as_one(steps):
        return settings | {"strength": denoiser.strength, "heart_rate": denoiser.heart_rate}
    for name, field in NESTED.items():
        slot, _, key = name.partition("__")
        if field and steps[slot] is not None:
            settings[field] = getattr(steps[slot], key)
    if denoiser.decomposer is None:  # All bands count, and a slow heart has more than its step.
        settings["n_bands"] = None
    stated = (getattr(steps[slot], "heart_rate", None) for slot in ("thresholder", "baseline"))
    return settings | {"heart_rate": next(filter(None, stated), None)}


def find_void(steps: Mapping[str, Any], strength: float) -> Void:
    """Return the nested parameters that have no effect, because the steps run as one."""
    void: Void = {}
    thresholder = steps["thresholder"]
    if thresholder.scale == 0:
        cause = "strength=0 leaves the bands as they are. Raise strength."
        void |= dict.fromkeys(("decomposer__wavelet", "decomposer__max_imfs"), cause)
        if steps["baseline"] is None:
            void["thresholder__borrow"] = cause
        if strength == 0:
            void["thresholder__scale"] = cause
    rate = thresholder.heart_rate
    if rate and getattr(steps["baseline"], "heart_rate", None) not in (None, rate):
        void["baseline__heart_rate"] = (
            f"the default steps share their beats and the thresholder has heart_rate={rate!r}. "
            "Set the rate once, as the heart_rate of ECGDenoiser."
        )
    return void


def fit_pipeline(steps: Mapping[str, Any], X: Any, y: Any = None) -> Pipeline:
    """Return the steps of the slots as a fitted Pipeline."""
    named = [
        (SLOTS[slot].label, "passthrough" if step is None else step) for slot, step in steps.items()
    ]
    with config_context(transform_output="default"):
        return Pipeline(named).fit(X, y)


def fit_on_batch(steps: Mapping[str, Any], batch: Batch, y: Any, *, fs: float) -> Pipeline:
    """Fit the steps on the denoiser's input, with its gaps bridged."""
    may_learn = learns_from_clean([*steps.values()]) or is_foreign([*steps.values()])
    if not (may_learn or batch.is_list):  # Fitting runs the steps, and these need only the shapes.
        return fit_pipeline(steps, np.zeros((1, *batch.longest.shape[1:])))

    def bridge_block(block: FloatArray) -> FloatArray:
        rows = block.reshape(-1, block.shape[-1])
        return np.reshape([bridge(row, ~np.isnan(row), fs) for row in rows], block.shape)

    bridged = batch.map(bridge_block)
    return fit_pipeline(steps, bridged.recordings() if batch.is_list else bridged.longest, y)


def run_in_turn(pipeline: Pipeline, records: FloatArray) -> FloatArray:
    """Clean records: whole if the decomposer takes their leads together, else lead by lead."""
    is_joint = takes_records(pipeline["decompose"]) and records.shape[1] > 1
    return run_inside(pipeline, records if is_joint else records.reshape(-1, records.shape[2]))
