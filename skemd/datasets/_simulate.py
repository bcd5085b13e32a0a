"""Simulated ECG with known beats."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from skemd._core.params import (
    FS,
    NON_NEGATIVE,
    NONE,
    POSITIVE,
    Rule,
    draw_seed,
    integer,
    number,
    one_of,
)
from skemd._core.scalars import python_numbers
from skemd._utils.typing import BoolArray, FloatArray, RandomState
from skemd.datasets import _rhythms, _waves
from skemd.datasets._random import stream


@python_numbers
def make_ecg(
    n_signals: int = 1,
    *,
    fs: float,
    duration: float = 10.0,
    rhythm: str = "normal",
    heart_rate: float | None = None,
    waves: Mapping[str, float | Sequence[float]] | None = None,
    st_level: float = 0.0,
    st_episodes: Sequence[tuple[float, float]] | None = None,
    t_alternans: float = 0.0,
    f_waves: float | None = None,
    pvc_rate: float | None = None,
    pvc_at: ArrayLike = (),
    dropped_at: ArrayLike = (),
    variability: float = 0.02,
    diversity: float = 0.15,
    random_state: RandomState = None,
) -> Bunch:
    """Simulate noise-free, single-lead ECG with known beats.

    With one seed, changing `waves`, `st_level`, `st_episodes`, `t_alternans`, `f_waves`,
    `pvc_rate`, `pvc_at` or `dropped_at` changes that feature and nothing else, so subtracting two
    signals isolates it. A row depends on neither `n_signals`, `duration` nor `fs`.

    Parameters
    ----------
    n_signals : int, default=1
        Number of rows, each a different simulated person.
    fs : float
        Sampling rate in Hz.
    duration : float, default=10.0
        Length in seconds.
    rhythm : str, default="normal"
        One of "normal", "pvc" (premature ventricular contractions of one shape),
        "multifocal_pvc" (of three shapes), "atrial_tachycardia", "sinus_arrhythmia",
        "bundle_branch_block" (left), "av_block" (complete: P waves unrelated to the QRS) and
        "atrial_fibrillation".
    heart_rate : float, optional
        Mean beats a minute, from 20 to 300. By default 72, but 160 in atrial tachycardia, 42 in
        AV block and 90 in atrial fibrillation.
    waves : dict, optional
        Maps "P", "Q", "R", "S" or "T" to a height in mV, or to (height, offset, width): the
        offset from the R peak and the standard deviation, in seconds at 60 beats a minute.
        A height of 0 removes the wave. PVCs keep their own shapes.
    st_level : float, default=0.0
        Shift of the ST segment in mV.
    st_episodes : sequence of (start, stop), optional
        Seconds between which beats have that shift. By default all beats have it.
    t_alternans : float, default=0.0
        Difference in mV between the T waves of successive beats.
    f_waves : float, optional
        Height in mV of fibrillatory waves. By default 0.06 in atrial fibrillation, else 0.
    pvc_rate : float, optional
        PVCs a minute. By default 6 for "pvc", 18 for "multifocal_pvc", else 0.
    pvc_at : float or sequence of float, default=()
        Times in seconds; a PVC replaces the beat nearest to each.
    dropped_at : float or sequence of float, default=()
        Times in seconds; the beat nearest to each loses its QRS and T, and keeps its P wave.
    variability : float, default=0.02
        Relative spread, from beat to beat, of intervals and heights. At most 0.3.
    diversity : float, default=0.15
        How much shapes differ between rows: heights by up to twice this share, widths by up to
        half of it. With 0, waves are exactly as given.
    random_state : int, Generator or RandomState, optional
        Seed.

    Returns
    -------
    Bunch
        ``signals``, of shape (n_signals, n_times) in mV; ``fs``; ``groups``, the row numbers;
        and, as lists with one array per row, ``beats`` (sample of each R peak), ``labels``
        (MIT-BIH symbols: N, V, L, A or j) and ``p_waves`` (sample of each P peak).

    Notes
    -----
    The rhythms are those that Chang (2010) took from a hardware simulator, and two more. Here each
    wave is a Gaussian, so the shapes are not Chang's.

    Examples
    --------
    >>> from skemd.datasets import make_ecg
    >>> ecg = make_ecg(2, fs=360, duration=5, heart_rate=60, pvc_at=2.5, random_state=0)
    >>> ecg.signals.shape
    (2, 1800)
    >>> "".join(ecg.labels[0])
    'NNVNN'
    """
    arguments = locals()
    for name, rule in _RULES.items():
        rule.check(name, arguments[name], owner="make_ecg")
    n_times = round(duration * fs)
    if n_times < 1:
        raise ValueError(f"duration={duration} s holds no sample at fs={fs}; make it longer.")

    chosen = {"heart_rate": heart_rate, "pvc_rate": pvc_rate, "f_waves": f_waves}
    usual = _rhythms.RHYTHMS[rhythm]
    given: dict = {name: value for name, value in chosen.items() if value is not None}
    heart = _Heart(
        rhythm=usual._replace(shape=_waves.override(usual.shape, waves or {}), **given),
        st_level=st_level,
        st_episodes=_check_episodes(st_episodes),
        t_alternans=t_alternans,
        pvc_at=_check_times("pvc_at", pvc_at, duration),
        dropped_at=_check_times("dropped_at", dropped_at, duration),
        variability=variability,
        diversity=diversity,
        seed=draw_seed(random_state),
    )
    if heart.rhythm.pvc_rate > heart.rhythm.heart_rate / 2:
        raise ValueError(
            f"pvc_rate={heart.rhythm.pvc_rate:g} is more than every second beat at "
            f"heart_rate={heart.rhythm.heart_rate:g}; lower it."
        )
    rows = [heart.record(row, n_times, fs) for row in range(n_signals)]
    return Bunch(
        signals=np.array([row.signal for row in rows]),
        fs=float(fs),
        groups=np.arange(n_signals),
        **{key: [row[key] for row in rows] for key in ("beats", "labels", "p_waves")},
    )


_RULES = {
    "n_signals": integer(1),
    "fs": FS,
    "duration": POSITIVE,
    "rhythm": one_of(*_rhythms.RHYTHMS),
    "heart_rate": NONE | number(20, 300),
    "waves": NONE | Rule(lambda value: isinstance(value, Mapping), "a dict such as {'T': 0.5}"),
    "st_level": number(),
    "t_alternans": number(),
    "f_waves": NONE | NON_NEGATIVE,
    "pvc_rate": NONE | NON_NEGATIVE,
    "variability": number(0, 0.3),
    "diversity": number(0, 1),
}


def _check_times(name: str, times: ArrayLike, duration: float) -> FloatArray:
    values = np.ravel(times).tolist()
    for value in values:
        number(0, duration).check(name, value, owner="make_ecg (seconds)")
    return np.array(values, dtype=float)


def _check_episodes(episodes: Sequence[tuple[float, float]] | None) -> FloatArray:
    if episodes is None:
        return np.array([[-np.inf, np.inf]])
    try:
        spans = np.array([(start, stop) for start, stop in episodes], dtype=float).reshape(-1, 2)
    except (TypeError, ValueError):
        spans = np.full((1, 2), np.nan)
    if not (spans[:, 0] < spans[:, 1]).all():
        raise ValueError(
            f"st_episodes must be (start, stop) pairs in seconds, as in [(2, 5)]; got {episodes!r}."
        )
    return spans


@dataclass(frozen=True)
class _Heart:
    """The checked settings of `make_ecg`."""

    rhythm: _rhythms.Rhythm
    st_level: float
    st_episodes: FloatArray
    t_alternans: float
    pvc_at: FloatArray
    dropped_at: FloatArray
    variability: float
    diversity: float
    seed: int

    def record(self, row: int, n_times: int, fs: float) -> Bunch:
        """Simulate one row."""
        duration, interval = n_times / fs, 60 / self.rhythm.heart_rate
        spread = max(self.variability, self.rhythm.irregularity)
        times = _rhythms.beat_times(
            duration, interval, spread, self.rhythm.breathing, stream(self.seed, "beats", row)
        )
        swings = stream(self.seed, "gains", row).standard_normal(times.size)
        gains = np.maximum(1 + self.variability * swings, 0.1)
        shape, *foci = self._shapes(row, interval)
        ectopic = self._ectopic(row, times, duration)
        conducted = ~ectopic
        conducted[_rhythms.nearest(times, self.dropped_at, duration)] = False

        signal = np.zeros(n_times)
        for index in np.flatnonzero(conducted):
            self._add_beat(signal, fs, times[index], shape, gains[index], odd=index % 2 == 1)
        peaks = times.copy()
        for count, index in enumerate(np.flatnonzero(ectopic)):
            peaks[index] = _rhythms.premature(times, int(index))
            for wave in foci[count % self.rhythm.n_foci].values():
                _waves.add_wave(signal, fs, peaks[index], wave, gains[index])

        atrial = times[~ectopic]
        if self.rhythm.dissociation:
            rng = stream(self.seed, "atria", row)
            atrial_interval = max(interval / self.rhythm.dissociation, 0.43)
            atrial = _rhythms.beat_times(duration, atrial_interval, self.variability, 0, rng)
        for time in atrial:
            _waves.add_wave(signal, fs, time, shape["P"])
        if self.rhythm.f_waves:
            rng = stream(self.seed, "fibrillation", row)
            signal += self.rhythm.f_waves * _waves.fibrillation(np.arange(n_times) / fs, rng)

        beats = np.rint(peaks * fs).astype(int)
        shown = (conducted | ectopic) & (beats >= 0) & (beats < n_times)
        p_waves = np.rint((atrial + shape["P"].offset) * fs).astype(int)
        return Bunch(
            signal=signal,
            beats=beats[shown],
            labels=np.where(ectopic, "V", self.rhythm.label)[shown],
            p_waves=p_waves[(p_waves >= 0) & (p_waves < n_times) & (shape["P"].height != 0)],
        )

    def _shapes(self, row: int, interval: float) -> list[_waves.Shape]:
        """Return this person's ordinary beat, then their ventricular ones."""
        rng = stream(self.seed, "shapes", row)
        return [
            _waves.at_interval(_waves.personalise(shape, self.diversity, rng), interval)
            for shape in (self.rhythm.shape, *_waves.VENTRICULAR_FOCI)
        ]

    def _ectopic(self, row: int, times: FloatArray, duration: float) -> BoolArray:
        phase = stream(self.seed, "ectopy", row).uniform()
        ectopic = np.zeros(times.size, dtype=bool)
        ectopic[_rhythms.recurring(times, self.rhythm.pvc_rate, phase)] = True
        # Matched on when each PVC would fire, so that none falls before the signal begins.
        early = np.array([times[0], *(_rhythms.premature(times, i) for i in range(1, times.size))])
        ectopic[_rhythms.nearest(early, self.pvc_at, duration)] = True
        return ectopic

    def _add_beat(
        self,
        signal: FloatArray,
        fs: float,
        time: float,
        shape: _waves.Shape,
        gain: float,
        *,
        odd: bool,
    ) -> None:
        for name in "QRST":
            _waves.add_wave(signal, fs, time, shape[name], gain)
        if self.t_alternans:
            swing = shape["T"]._replace(height=self.t_alternans / 2)
            _waves.add_wave(signal, fs, time, swing, -1 if odd else 1)
        starts, stops = self.st_episodes.T
        if self.st_level and ((starts <= time) & (time < stops)).any():
            _waves.add_st_shift(signal, fs, time, shape, self.st_level)
