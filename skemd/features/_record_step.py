"""Steps that sum up each record, however long, in an array of a fixed shape."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from skemd._core.containers import Batch
from skemd._core.inputs import Input
from skemd._core.params import FS, HEART_RATE, N_JOBS, check_ecg_rate
from skemd._core.step import Step
from skemd._ecg.measures import locate_beats
from skemd._utils.parallel import spread
from skemd._utils.typing import FloatArray, IntArray
from skemd._utils.warnings import warn_caller


class RecordStep(Step):
    """Finds each record's beats. A subclass writes `_summarise`."""

    fs: float
    heart_rate: float | None
    n_jobs: int | None

    _input = Input(records=True, gaps=True)
    _rules: ClassVar = {"fs": FS, "heart_rate": HEART_RATE, "n_jobs": N_JOBS}

    def _summarise(self, record: FloatArray, beats: IntArray) -> FloatArray:
        """Describe a float64 record of (n_leads, n_times), which may have no beats."""
        raise NotImplementedError

    def _check_params(self) -> None:
        super()._check_params()
        check_ecg_rate(self.fs)

    def _transform_batch(self, batch: Batch) -> Batch:
        # Not block by block, since a list of unequal recordings would leave the workers idle.
        summaries = list(spread(self._transform_recording, batch.recordings(), n_jobs=self.n_jobs))
        dtype = np.result_type(*{block.dtype for block in batch.blocks})
        return replace(batch, blocks=[np.array(summaries, dtype=dtype)], places=None)

    def _transform_recording(self, recording: FloatArray) -> FloatArray:
        record = np.atleast_2d(recording).astype(np.float64)
        (beats,), doubts = locate_beats([record], float(self.fs), self.heart_rate)
        if doubts.strangers:
            warn_caller(
                f"The rows of a record show different hearts, and {type(self).__name__} follows "
                "only one. They are read as leads: pass separate signals as separate records."
            )
        return self._summarise(record, beats)
