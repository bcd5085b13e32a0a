"""Recordings to their median beat."""

from typing import ClassVar

import numpy as np
from scipy.ndimage import uniform_filter1d

from skemd._core.containers import Batch
from skemd._core.output import Names, name_samples
from skemd._core.params import Rule, number
from skemd._ecg.analysis import Analysis
from skemd._ecg.heartbeats import RATE, TIMES, measure_beats, median_beat
from skemd._ecg.statistics import nanrms, ratio
from skemd._utils.typing import FloatArray, IntArray
from skemd.features._record_step import RecordStep

_SECONDS = Rule(number(0, 5, ends="(]").accepts, "a time in seconds, above 0 and at most 5")
# In seconds of an adult human's beat.
_QRS_REACH = 0.12
_PQ_SEARCH = (-0.14, -0.03)  # From the middle of the QRS complex.
_PQ_WIDTH = 0.02
_FLAT = 0.02  # Of the steepest slope.


class MedianBeat(RecordStep):
    """Reduce each recording, of any length, to the median of its dominant kind of beat.

    The beats are those of `find_beats`. Ectopic beats and artefacts are left out, and the rest are
    aligned on a record's leads together, so the delays between leads stay as they were. The level
    of each PQ segment, the isoelectric line, is set to zero, which also takes wander out. Nothing
    else is filtered, and the unit stays that of the signal.

    The result has shape (n_records, n_samples), or (n_records, n_leads, n_samples) for records
    with leads; `Flattener` makes a table of those. The middle of the QRS complex lies at sample
    ``round(before * fs)``. A recording without beats, or a lead that is all gap, gives NaN.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz, at least 50.
    before, after : float, default=0.25 and 0.4
        Seconds to keep on either side of the middle of the QRS complex. The defaults suit an
        adult human; raise `after` for a long QT interval, and lower both for a small animal.
    heart_rate : float, optional
        Beats a minute, roughly, for the beat finder. By default it is measured.
    n_jobs : int, optional
        Recordings to work on at once. -1 uses all cores.

    Attributes
    ----------
    n_features_in_ : int
        Samples per signal at `fit`.
    weights_version_ : int
        The version of the trained networks at `fit`; 0 for skemd 0.2 and earlier.

    Notes
    -----
    The dominant kind is the one that fills the most time, so in bigeminy it is not the premature
    one. Beats are aligned between samples by linear interpolation, which lowers a sharp R wave
    at a low rate such as 100 Hz.

    Examples
    --------
    >>> from skemd import MedianBeat
    >>> from skemd.datasets import make_ecg
    >>> ecg = make_ecg(3, fs=200, rhythm="pvc", random_state=0)
    >>> beats = MedianBeat(fs=200).fit_transform(ecg.signals)
    >>> beats.shape, beats.argmax(axis=1)
    ((3, 130), array([50, 50, 50]))
    """

    _rules: ClassVar = {**RecordStep._rules, "before": _SECONDS, "after": _SECONDS}

    def __init__(
        self,
        *,
        fs: float,
        before: float = 0.25,
        after: float = 0.4,
        heart_rate: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.fs = fs
        self.before = before
        self.after = after
        self.heart_rate = heart_rate
        self.n_jobs = n_jobs

    def _transform_batch(self, batch: Batch) -> Batch:
        leads = {block.shape[1:-1] for block in batch.blocks}
        if len(leads) > 1:
            raise ValueError(
                f"The records in X have from {min(leads)[0]} to {max(leads)[0]} leads, but "
                "MedianBeat returns one array. Pass the same leads for each, with NaN for a "
                "missing one."
            )
        shape = (-1, *leads.pop(), len(self._offsets()))
        return super()._transform_batch(batch).map(lambda block: block.reshape(shape))

    def _summarise(self, analysis: Analysis) -> FloatArray:
        record, offsets = analysis.record, self._offsets()
        if len(analysis.beats) == 0:
            return np.full((len(record), len(offsets)), np.nan)
        heartbeats, slowed = measure_beats(analysis), analysis.fs / analysis.time_scale
        middle, pq_segment = _find_landmarks(heartbeats.usual)
        middles = heartbeats.places[heartbeats.is_usual] + middle * slowed
        return median_beat(analysis, middles, offsets, (pq_segment - middle) * slowed)

    def _offsets(self) -> IntArray:
        fs = float(self.fs)
        return np.arange(-round(self.before * fs), max(round(self.after * fs), 1))

    def _name_columns(self, samples: Names) -> Names:
        self._check_params()
        return name_samples(len(self._offsets()))


def _find_landmarks(usual: FloatArray) -> tuple[float, float]:
    """Return the times of the middle of the QRS complex, and of the PQ segment."""
    slopes = nanrms(np.gradient(usual, axis=1))
    # The highest peak may be an R wave in one patient and an S wave in the next. This is steadier.
    weights = np.nan_to_num(slopes**2) * (np.abs(TIMES) <= _QRS_REACH)
    middle = float(np.nan_to_num(ratio(weights @ TIMES, weights.sum())))

    steepest = np.sqrt(weights.max())
    width = round(_PQ_WIDTH * RATE) + 1
    first, last = np.add(middle, _PQ_SEARCH)
    searched = (first <= TIMES) & (last >= TIMES)
    roughness = uniform_filter1d(np.nan_to_num(slopes, nan=steepest), width)[searched]
    # The last flat stretch, since the top of the P wave is flat too.
    is_flat = roughness <= roughness.min() + _FLAT * steepest
    return middle, float(TIMES[searched][is_flat][-1])
