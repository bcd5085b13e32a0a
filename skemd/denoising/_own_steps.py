"""`ECGDenoiser` with steps of the user's own, which run one after another as a Pipeline."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn import config_context
from sklearn.pipeline import Pipeline

from skemd._core.containers import Batch
from skemd._core.nested import is_foreign, learns_from_clean, run_inside, takes_records
from skemd._ecg.screening import bridge
from skemd._utils.typing import FloatArray
from skemd.denoising._slots import SLOTS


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


def run(pipeline: Pipeline, records: FloatArray) -> FloatArray:
    """Clean records: whole if the decomposer takes their leads together, else lead by lead."""
    is_joint = takes_records(pipeline["decompose"]) and records.shape[1] > 1
    return run_inside(pipeline, records if is_joint else records.reshape(-1, records.shape[2]))
