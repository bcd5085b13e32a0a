"""Recordings to a table of their rhythm."""

from dataclasses import replace

import numpy as np

from skemd._core.output import Names
from skemd._ecg.analysis import Analysis
from skemd._ecg.heartbeats import measure_beats
from skemd._utils.typing import FloatArray
from skemd.features import _rhythm_measures as measures
from skemd.features._record_step import RecordStep

_FEWEST_TO_COMPARE = 3  # Beats. Fewer have no usual kind.


class RhythmFeatures(RecordStep):
    """Describe the rhythm of each recording, of any length, in one table row.

    The beats are those of `find_beats`, from a record's leads together. The rows of a 2-D `X` are
    separate recordings. What cannot be measured is NaN: a recording without beats has only its
    quality. No interval spans a gap, a flat line, or a long stretch without QRS complexes, and the
    step warns of such stretches as `find_beats` does. An interval that differs from its neighbours
    is left out if the beat finder was in doubt there. No column depends on the unit or the sign of
    the signal.

    =======================  ====  ==========================================================
    ``heart_rate``           bpm   60,000 over ``mean_nn``
    ``mean_nn``              ms    mean interval between beats
    ``median_nn``            ms    median interval
    ``min_nn``, ``max_nn``   ms    shortest and longest interval
    ``sdnn``                 ms    standard deviation of the intervals
    ``rmssd``                ms    RMS of the changes from one interval to the next
    ``sdsd``                 ms    standard deviation of those changes
    ``pnn20``, ``pnn50``     %     changes of over 20 and 50 ms, per interval
    ``cvnn``, ``cvsd``             ``sdnn`` and ``rmssd`` over ``mean_nn``
    ``nn_spread``                  interquartile range of the intervals, over their median
    ``nn_change_low``              lower quartile of the changes' sizes, over that median
    ``nn_change_median``           median of those sizes, likewise
    ``nn_change_usual``            RMS of those that involve usual beats only, likewise
    ``nn_entropy``                 sample entropy of the intervals, with m = 1 and r = 4 %
    ``premature_beats``      %     beats whose timing is under 0.85
    ``earliest_beat``              least timing
    ``earliest_usual_beat``        least timing of a usual beat after another
    ``latest_usual_beat``          greatest such timing
    ``largest_rebound``            greatest rise in timing across a beat between usual ones
    ``unusual_beats``        %     beats that are not of the dominant kind
    ``qrs_likeness``               median correlation of the QRS complexes with the usual one
    ``qrs_likeness_low``           tenth percentile of those correlations
    ``beat_likeness``              median correlation of the whole beats with the usual one
    ``qrs_core_width``       ms    time in which the usual QRS travels the middle 70 % of its way
    ``t_height``                   height of the usual T wave, over that of the QRS complex
    ``p_height``                   height of the usual P wave, likewise
    ``p_to_qrs``             ms    time from that wave's peak to the QRS complex's
    ``p_likeness``                 median correlation of the P waves with the usual one
    ``p_likeness_low``             lower quartile of those correlations
    ``p_clarity``                  the P wave's height, over itself plus the residual
    ``atrial_residual``            RMS of what the usual P wave leaves, over the QRS's height
    ``quality``                    `signal_quality`, as the mean over the leads
    ``quality_min``                the same in the worst 2 s
    =======================  ====  ==========================================================

    A beat is *usual* if it is of the recording's dominant kind. Its *timing* is the interval
    before it, over the median of the eleven nearest intervals.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz, at least 50.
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
    The columns from ``mean_nn`` to ``cvsd`` are defined as in NeuroKit2's ``hrv_time``. As there,
    they take the intervals of all beats, ectopic ones too. A study of heart rate variability
    should leave out recordings with premature or unusual beats, and compare equal lengths.

    The P and T waves are those of `find_waves`. If most usual beats have no P wave, ``p_to_qrs`` is
    NaN, the other ``p_`` columns are 0, and ``atrial_residual`` is measured between the T wave and
    the next QRS complex. For the QRS duration and the PR interval, see `IntervalFeatures`.

    Examples
    --------
    >>> from skemd import RhythmFeatures
    >>> from skemd.datasets import make_ecg
    >>> X = [
    ...     make_ecg(fs=250, duration=10, heart_rate=60, random_state=0).signals[0],
    ...     make_ecg(fs=250, duration=30, heart_rate=90, random_state=0).signals[0],
    ... ]
    >>> features = RhythmFeatures(fs=250)
    >>> features.fit_transform(X)[:, 0].round(-1)
    array([60., 90.])
    >>> features.get_feature_names_out()[:3].tolist()
    ['heart_rate', 'mean_nn', 'median_nn']
    """

    _needs_waves = True
    _quality_seconds = 2.0

    def __init__(
        self, *, fs: float, heart_rate: float | None = None, n_jobs: int | None = None
    ) -> None:
        self.fs = fs
        self.heart_rate = heart_rate
        self.n_jobs = n_jobs

    def _summarise(self, analysis: Analysis) -> FloatArray:
        quality, length = analysis.quality.mean(axis=0), round(self._quality_seconds * self.fs)
        lengths = np.diff(length * np.arange(len(quality)), append=analysis.record.shape[1])
        columns = {"quality": np.average(quality, weights=lengths), "quality_min": quality.min()}
        intervals = analysis.sure_intervals()
        if len(analysis.beats) > 1:
            columns |= measures.measure_variability(intervals)
        if len(analysis.beats) >= _FEWEST_TO_COMPARE:
            heartbeats = replace(measure_beats(analysis), intervals=intervals)
            columns |= measures.measure_irregularity(heartbeats)
            columns |= measures.measure_prematurity(heartbeats)
            columns |= measures.measure_likeness(heartbeats)
            columns |= measures.measure_waves(analysis, heartbeats)
        return np.array([columns.get(name, np.nan) for name in measures.COLUMNS])

    def _name_columns(self, samples: Names) -> Names:
        return np.array(measures.COLUMNS, dtype=object)
