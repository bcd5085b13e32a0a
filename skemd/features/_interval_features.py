"""Recordings to a table of their intervals and wave heights."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from skemd._core.containers import Batch
from skemd._core.output import Names
from skemd._core.params import NAMES, NONE, Rule, number, one_of
from skemd._ecg.analysis import Analysis
from skemd._ecg.heartbeats import Heartbeats, measure_beats, median_beat, most_often, usual_marks
from skemd._ecg.statistics import nanmean, nanquantile
from skemd._ecg.waves import INTERVALS, P_OFFSET, P_ONSET, QRS_OFFSET, QRS_ONSET, T_OFFSET, T_PEAK
from skemd._utils.typing import FloatArray
from skemd.features._record_step import RecordStep

_COLUMNS = ("heart_rate", "p_duration", "pr", "qrs", "qt", "qtc")
_HEIGHTS = ("st", "r_height", "t_height")
# From the QT interval in ms and the mean interval between beats in s.
_QTC = {
    "fridericia": lambda qt, rr: qt / rr ** (1 / 3),
    "bazett": lambda qt, rr: qt / rr**0.5,
    "framingham": lambda qt, rr: qt + 154 * (1 - rr),
    "hodges": lambda qt, rr: qt + 1.75 * (60 / rr - 60),
}
# Each limb lead's direction in degrees, and its gain in Einthoven's triangle.
_LIMB_LEADS = {
    **{name: (degrees, 1.0) for name, degrees in (("i", 0), ("ii", 60), ("iii", 120))},
    **{name: (degrees, 0.75**0.5) for name, degrees in (("avr", -150), ("avl", -30), ("avf", 90))},
}
# In seconds of an adult human's beat.
_STEADY_PR = 0.05  # The interquartile range of PR intervals, if the P waves drive the beats.
_BEFORE_QRS = 0.012  # To the middle of the stretch that sets the level.
_AROUND_T_PEAK = 0.06


class IntervalFeatures(RecordStep):
    """Measure the intervals and wave heights of each recording, of any length, in one table row.

    The waves are those of `find_waves`, from a record's leads together. The rows of a 2-D `X` are
    separate recordings. Each value is a median over the beats of the dominant kind, so ectopic
    beats do not count, and it is NaN if fewer than half of those beats show it.

    =====================  ======  ==========================================================
    ``heart_rate``         bpm     60 over the mean interval between all beats
    ``p_duration``         ms      from the onset of the P wave to its end
    ``pr``                 ms      from the onset of the P wave to that of the QRS complex
    ``qrs``                ms      from the onset of the QRS complex to its end
    ``qt``                 ms      from the onset of the QRS complex to the end of the T wave
    ``qtc``                ms      ``qt`` as it would be at 60 beats a minute
    ``qrs_axis``           degree  direction of the QRS complex's area, from -180 to 180
    ``st_<lead>``          signal  level `st_delay` after the end of the QRS complex
    ``r_height_<lead>``    signal  highest point of the QRS complex, or 0 if it is all below
    ``t_height_<lead>``    signal  peak of the T wave, with its sign
    =====================  ======  ==========================================================

    Levels and heights are in the unit of the signal, from the level just before the QRS complex.
    For one lead without a name, they have no suffix.

    Parameters
    ----------
    fs : float
        Sampling rate in Hz, at least 50.
    leads : list of str, optional
        The names of the leads, in their order in `X`. By default they are numbered from 0. There
        is a ``qrs_axis`` only if two or more are among I, II, III, aVR, aVL and aVF, in any case.
    qtc_formula : {"fridericia", "bazett", "framingham", "hodges"}, default="fridericia"
        How to correct the QT interval for the heart rate. All four are for humans.
    st_delay : float, default=0.06
        Seconds from the end of the QRS complex, the J point, to where the ST level is read.
    heart_rate : float, optional
        Beats a minute, roughly, for the beat finder. By default it is measured.
    n_jobs : int, optional
        Recordings to work on at once. -1 uses all cores.

    Attributes
    ----------
    n_features_in_ : int
        Samples per signal at `fit`.
    n_leads_ : int
        Leads per record at `fit`.
    weights_version_ : int
        The version of the trained networks at `fit`.

    Notes
    -----
    ``pr`` is also NaN if its interquartile range exceeds 50 ms, as in a complete heart block. The
    values are for research, and conform to no standard for electrocardiographs.

    Examples
    --------
    >>> from skemd import IntervalFeatures
    >>> from skemd.datasets import make_ecg
    >>> X = make_ecg(2, fs=500, heart_rate=60, random_state=0).signals
    >>> features = IntervalFeatures(fs=500)
    >>> features.fit_transform(X)[:, 0].round(-1)
    array([60., 60.])
    >>> features.get_feature_names_out()[2:].tolist()
    ['pr', 'qrs', 'qt', 'qtc', 'st', 'r_height', 't_height']
    """

    _needs_waves = True
    _rules: ClassVar = {
        **RecordStep._rules,
        "leads": NONE | NAMES,
        "qtc_formula": one_of(*_QTC),
        "st_delay": Rule(number(0, 0.2).accepts, "a time in seconds, from 0 to 0.2"),
    }

    def __init__(
        self,
        *,
        fs: float,
        leads: Sequence[str] | None = None,
        qtc_formula: str = "fridericia",
        st_delay: float = 0.06,
        heart_rate: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.fs = fs
        self.leads = leads
        self.qtc_formula = qtc_formula
        self.st_delay = st_delay
        self.heart_rate = heart_rate
        self.n_jobs = n_jobs

    def _fit_batch(self, batch: Batch, y: Any) -> None:
        super()._fit_batch(batch, y)
        first = np.atleast_2d(batch.blocks[0][0])
        self.n_leads_ = len(first if self.leads is None else self.leads)
        self._check_leads(batch)

    def _transform_batch(self, batch: Batch) -> Batch:
        self._check_leads(batch)
        return super()._transform_batch(batch)

    def _check_leads(self, batch: Batch) -> None:
        for n_leads in (len(np.atleast_2d(block[0])) for block in batch.blocks):
            if n_leads != self.n_leads_:
                raise ValueError(
                    f"A record in X has {n_leads} lead(s), but IntervalFeatures has columns for "
                    f"{self.n_leads_}. Pass the same leads for each, with NaN for a missing one. "
                    "One record of several leads is X[None]."
                )

    def _summarise(self, analysis: Analysis) -> FloatArray:
        columns: dict[str, Any] = {}
        if len(analysis.beats):
            heartbeats = measure_beats(analysis)
            columns = self._measure_intervals(analysis, heartbeats)
            columns |= self._measure_heights(analysis, heartbeats)
        return np.array([columns.get(name, np.nan) for name in self._columns()])

    def _measure_intervals(self, analysis: Analysis, heartbeats: Heartbeats) -> dict[str, Any]:
        waves, rr = 1000 * analysis.waves[heartbeats.is_usual] / analysis.fs, heartbeats.intervals
        bounds = {"p_duration": (P_ONSET, P_OFFSET), **INTERVALS}
        each = {name: waves[:, stop] - waves[:, start] for name, (start, stop) in bounds.items()}
        columns = {name: most_often(values) for name, values in each.items()}
        spread = nanquantile(each["pr"], 0.75) - nanquantile(each["pr"], 0.25)
        if spread > 1000 * _STEADY_PR / analysis.time_scale:
            del columns["pr"]
        qtc = _QTC[self.qtc_formula](columns["qt"], nanmean(rr))
        return columns | {"heart_rate": 60 / nanmean(rr), "qtc": qtc}

    def _measure_heights(self, analysis: Analysis, heartbeats: Heartbeats) -> dict[str, Any]:
        marks, slowed = usual_marks(analysis, heartbeats), analysis.fs / analysis.time_scale
        onset, offset = marks[[QRS_ONSET, QRS_OFFSET]]
        if not onset < offset:
            return {}
        # Whole samples from a whole place, since interpolation would lower a sharp R wave.
        in_qrs, in_t_wave = np.arange(np.floor(onset), offset), np.empty(0)
        if offset < marks[T_PEAK]:
            first, last = marks[T_PEAK] + np.array([-_AROUND_T_PEAK, _AROUND_T_PEAK]) * slowed
            in_t_wave = np.arange(max(first, offset), np.fmin(last, marks[T_OFFSET]))
        offsets = np.concatenate([[offset + self.st_delay * analysis.fs], in_qrs, in_t_wave])
        places = heartbeats.places[heartbeats.is_usual]
        beat = median_beat(analysis, places, offsets, onset - _BEFORE_QRS * slowed)
        st, qrs, t_wave = np.split(beat, [1, 1 + len(in_qrs)], axis=1)
        heights = {"st": st[:, 0], "r_height": np.maximum(qrs.max(axis=1), 0)}
        if len(in_t_wave):
            heights["t_height"] = t_wave[np.arange(len(beat)), np.abs(t_wave).argmax(axis=1)]
        columns = {
            name + suffix: value
            for name, values in heights.items()
            for suffix, value in zip(self._suffixes(), values, strict=True)
        }
        return columns | {"qrs_axis": self._find_axis(qrs.sum(axis=1))}

    def _find_axis(self, areas: FloatArray) -> float:
        """Fit one direction to the areas of the limb leads that are neither missing nor flat."""
        limbs = {i: lead for i, lead in self._limb_leads().items() if abs(areas[i]) > 0}
        if len(limbs) < 2:
            return np.nan
        degrees, gains = np.transpose(list(limbs.values()))
        directions = gains * [np.cos(np.radians(degrees)), np.sin(np.radians(degrees))]
        leftward, downward = np.linalg.lstsq(directions.T, areas[list(limbs)], rcond=None)[0]
        return float(np.degrees(np.arctan2(downward, leftward)))

    def _limb_leads(self) -> dict[int, tuple[int, float]]:
        names = [] if self.leads is None else [name.lower() for name in self.leads]
        return {i: _LIMB_LEADS[name] for i, name in enumerate(names) if name in _LIMB_LEADS}

    def _suffixes(self) -> list[str]:
        if self.leads is None:
            return [f"_{i}" for i in range(self.n_leads_)] if self.n_leads_ > 1 else [""]
        return [f"_{name}" for name in self.leads]

    def _columns(self) -> list[str]:
        axis = ["qrs_axis"] if len(self._limb_leads()) > 1 else []
        return [*_COLUMNS, *axis, *(name + lead for name in _HEIGHTS for lead in self._suffixes())]

    def _name_columns(self, samples: Names) -> Names:
        return np.array(self._columns(), dtype=object)
