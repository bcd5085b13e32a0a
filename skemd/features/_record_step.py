"""Steps that sum up each record, however long, in an array of a fixed shape."""

from dataclasses import replace
from typing import ClassVar

import numpy as np

from skemd._core.containers import Batch
from skemd._core.inputs import Input
from skemd._core.params import FS, HEART_RATE, N_JOBS, check_ecg_rate
from skemd._ecg.analysis import Analysis, analyse
from skemd._ecg.versioned import NetworkStep
from skemd._ecg.warnings import warn_of_unread
from skemd._utils.parallel import spread
from skemd._utils.typing import FloatArray


class RecordStep(NetworkStep):
    """Analyses each record. A subclass writes `_summarise`."""

    fs: float
    heart_rate: float | None
    n_jobs: int | None

    _input = Input(records=True, gaps=True)
    _needs_waves: ClassVar[bool] = False
    _quality_seconds: ClassVar[float] = 0  # Of the parts to rate, if the subclass needs that.
    _rules: ClassVar = {"fs": FS, "heart_rate": HEART_RATE, "n_jobs": N_JOBS}

    def _summarise(self, analysis: Analysis) -> FloatArray:
        """Describe a record, which may have no beats."""
        raise NotImplementedError

    def _check_params(self) -> None:
        super()._check_params()
        check_ecg_rate(self.fs)

    def _transform_batch(self, batch: Batch) -> Batch:
        records, fs = list(map(np.atleast_2d, batch.recordings())), float(self.fs)
        length = round(self._quality_seconds * fs)
        found = analyse(
            records,
            fs,
            self.heart_rate,
            waves=self._needs_waves,
            quality=length,
            n_jobs=self.n_jobs,
        )
        warn_of_unread(found, fs)
        summaries = list(spread(self._summarise, found, n_jobs=self.n_jobs))
        dtype = np.result_type(*{block.dtype for block in batch.blocks})
        return replace(batch, blocks=[np.array(summaries, dtype=dtype)], places=None)
