"""Noisy leads as the wave network sees them, with the phases that each moment may have."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from skemd._core.windows import Window
from skemd._ecg import waves
from skemd._ecg.screening import bridge
from skemd._ecg.waves import (
    P_OFFSET,
    P_ONSET,
    P_PEAK,
    QRS_OFFSET,
    QRS_ONSET,
    R_PEAK,
    T_OFFSET,
    T_PEAK,
    Phase,
)
from skemd._ecg.window import Excerpt
from skemd._utils.typing import FloatArray
from training import recordings, wave_labels
from training.draws import Draws
from training.noises import draw_noise
from training.wave_labels import Delineated

N_RECORDS, N_LEADS = 6, 3  # In a batch, and of each record.
FS, N_TIMES = int(waves.RATE), 1536
ANY = 2 ** len(Phase) - 1  # Phases are bits, so that a label can allow several.
_P_PHASES = 2**Phase.P_RISE + 2**Phase.P_FALL
_SOURCE_RATE = 1000
_NEAR = 8  # Samples.
_SOURCES = {"ludb": 63, "qtdb": 20, "fibrillation": 9, "simulated": 8}
_NOISES = {"bw": 22, "ma": 27, "em": 30, "white": 9, "muscle": 6, "sway": 4, "steps": 2}
# The marks between which each phase lies.
_BOUNDS = {
    Phase.P_RISE: (P_ONSET, P_PEAK),
    Phase.P_FALL: (P_PEAK, P_OFFSET),
    Phase.QRS: (QRS_ONSET, QRS_OFFSET),
    Phase.T_RISE: (QRS_OFFSET, T_PEAK),
    Phase.T_FALL: (T_PEAK, T_OFFSET),
}


class WaveExamples:
    """Batches of features and phases. Each depends on the seed and its own number alone."""

    def __init__(self, seed: int) -> None:
        self.seed, self.noises = seed, recordings.read_noises(FS)
        ludb, qtdb, chapman = map(recordings.list_records, ("ludb", "qtdb", "chapman"))
        no_marks = np.empty((0, len(waves.MARKS)))
        self.records = {
            "ludb": [wave_labels.read_ludb(path, _SOURCE_RATE) for path in ludb],
            "qtdb": [*filter(None, (wave_labels.read_qtdb(path, _SOURCE_RATE) for path in qtdb))],
            # All that is known of these is that they have no P waves.
            "fibrillation": [
                Delineated(recordings.read(path, _SOURCE_RATE), no_marks, fibrillates=True)
                for path in filter(wave_labels.lacks_p_waves, chapman)
            ],
        }

    def __getitem__(self, number: int) -> dict[str, np.ndarray]:
        """Return features, and phases of shape (row, time, head)."""
        draws = Draws([self.seed, number], FS, N_TIMES)
        examples = zip(*(self.draw(draws) for _ in range(N_RECORDS)), strict=True)
        leads, usable, phases = map(np.concatenate, examples)
        leads = (leads - leads.mean(axis=1, keepdims=True)) / np.ptp(leads, axis=1, keepdims=True)
        rows = np.arange(len(leads))
        excerpt = Excerpt(leads, usable, FS, rows, rows // N_LEADS, Window(0, N_TIMES, 0))
        window = excerpt.analyse("all" if draws.chance(0.3) else "none")
        features = waves.describe(window.alone() if draws.chance(0.08) else window)
        return {"features": features.astype(np.float16), "phases": phases}

    def draw(self, draws: Draws) -> tuple[FloatArray, FloatArray, np.ndarray]:
        """Return some leads of one record, where they are usable, and their phases."""
        source = draws.weighted(_SOURCES)
        record = _simulate(draws) if source == "simulated" else draws.pick(self.records[source])
        record = _choose_leads(draws, record)
        if len(record.marks) and source != "simulated":
            record = _change_p_waves(draws, record)
        leads, marks, own_marks, fibrillates = _retime(draws, record, gently=source == "simulated")
        phases = np.full((N_LEADS, N_TIMES, waves.N_HEADS), ANY, np.uint8)
        phases[..., 1] = _paint(draws, marks)
        if own_marks is None:  # A lead's own boundaries lie near those over all leads.
            near = sliding_window_view(np.pad(phases[0, :, 1], _NEAR, "edge"), 2 * _NEAR + 1)
            phases[..., 0] = np.bitwise_or.reduce(near, axis=1)
        else:
            phases[..., 0] = [_paint(draws, table) for table in own_marks]
        if fibrillates:
            phases &= ANY - _P_PHASES
        leads, usable = self._spoil(draws, leads)
        phases[usable == 0] = ANY
        return leads, usable, phases

    def _spoil(self, draws: Draws, leads: FloatArray) -> tuple[FloatArray, FloatArray]:
        usable, is_noisy = np.ones(leads.shape), draws.chance(0.6)
        for i, lead in enumerate(leads):
            size = lead.std() + 1e-4
            lead = lead + 0.004 * size * draws.rng.normal(size=N_TIMES)
            for _ in range(draws.pick((1, 1, 2)) * is_noisy):
                noise = draw_noise(draws, draws.weighted(_NOISES), self.noises, FS)
                snr = draws.uniform(2, 12) if draws.chance(0.6) else draws.uniform(-3, 28)
                lead = lead + size * noise * 10 ** (-snr / 20)
            if draws.chance(0.2):  # A monitor's band, or a low sampling rate.
                lead = draws.band(lead, draws.spread(0.05, 0.6), draws.spread(30, 100))
            if draws.chance(0.03):
                usable[i] = draws.burst(0.1, 2) < 0.5
            leads[i] = bridge(lead, usable[i] > 0, FS)
        return leads, usable


def _choose_leads(draws: Draws, record: Delineated) -> Delineated:
    leads, _, own_marks, _ = record
    if len(leads) < N_LEADS:  # Electrodes in other places.
        return record._replace(leads=np.vstack([leads, draws.rng.normal(size=len(leads)) @ leads]))
    chosen = draws.rng.choice(len(leads), N_LEADS, replace=False)
    own_marks = None if own_marks is None else own_marks[chosen]
    return record._replace(leads=leads[chosen], own_marks=own_marks)


def _change_p_waves(draws: Draws, record: Delineated) -> Delineated:
    """Move, scale or remove the P waves, so that their place cannot be guessed from the QRS's."""
    kind = draws.weighted({"same": 50, "earlier": 26, "later": 4, "varying": 5, "absent": 15})
    leads, marks, own_marks, fibrillates = record
    if kind == "same":
        return record
    leads, n_beats, rests = leads.copy(), len(marks), marks[:, QRS_ONSET] - marks[:, P_OFFSET]
    # A P wave may reach into the T wave before it, but not as far as its peak.
    room = marks[:, P_ONSET] - np.append(np.nan, marks[:-1, T_OFFSET]) + 0.04
    room = np.nan_to_num(room, nan=np.nanmedian(np.append(room, 0.2))).clip(0)
    shifts = {
        "earlier": -np.minimum(draws.uniform(0, 0.28), np.quantile(room, 0.2)) * np.ones(n_beats),
        "later": draws.uniform() * np.nanmedian(np.append(rests, 0)).clip(0) * np.ones(n_beats),
        "varying": -np.minimum(draws.uniform(0, 0.2) * draws.rng.random(n_beats), room),
        "absent": np.where(draws.rng.random(n_beats) < draws.pick((0.2, 1, 1, 1)), np.nan, 0),
    }[kind]
    height = draws.spread(0.7, 1.4) if kind != "absent" else 1
    bounds = marks[:, [P_ONSET, P_OFFSET]] + [-0.012, 0.012]
    for (onset, offset), shift in zip(bounds, shifts, strict=True):
        if np.isfinite(onset + offset):
            start, stop = round(onset * _SOURCE_RATE), round(offset * _SOURCE_RATE)
            wave = record.leads[:, start:stop]
            wave = wave - np.linspace(wave[:, :8].mean(1), wave[:, -8:].mean(1), stop - start).T
            wave = _smooth(wave) * signal.windows.tukey(stop - start, 0.1)
            leads[:, start:stop] -= wave
            if np.isfinite(shift) and (start := start + round(shift * _SOURCE_RATE)) >= 0:
                leads[:, start : start + wave.shape[1]] += height * wave
    moves = np.zeros(marks.shape)
    moves[:, :QRS_ONSET] = shifts[:, None]
    if np.isnan(shifts).all() and draws.chance(0.6):
        leads += _fibrillatory_waves(draws, leads)
        fibrillates = True
    return Delineated(
        leads, marks + moves, own_marks if own_marks is None else own_marks + moves, fibrillates
    )


def _smooth(wave: FloatArray) -> FloatArray:
    """Leave the hiss behind, so that a patch without any does not betray a P wave's old place."""
    return signal.oaconvolve(wave, signal.windows.hann(17)[None] / 8, "same", axes=1)


def _fibrillatory_waves(draws: Draws, leads: FloatArray) -> FloatArray:
    long = Draws([draws.rng.integers(2**31)], 50, leads.shape[1] // 20 + 1)
    angle = long.phase(long.uniform(4, 8), long.uniform(0.03, 0.25))
    rows = []
    for lead in leads:
        ripple = sum(np.sin(k * angle + long.uniform(0, 6)) / k**1.5 for k in (1, 2, 3))
        ripple = ripple * (1 + 0.4 * long.coloured(0.1, 1.5)) + 0.6 * long.coloured(3.5, 12)
        ripple = signal.resample_poly(ripple, 20, 1)[: len(lead)]
        rows.append(ripple * long.spread(0.005, 0.05))
    return np.array(rows)


def _retime(draws: Draws, record: Delineated, *, gently: bool) -> Delineated:
    """Cut a window around marked beats, with each part of a beat at a speed of its own."""
    leads, marks, own_marks, fibrillates = record
    seconds = leads.shape[1] / _SOURCE_RATE
    stretches = np.ones(
        (len(marks), 4)
    )  # Of the QRS complex, the ST segment, the T wave, the rest.
    if not gently and draws.chance(0.6):
        stretches *= [
            draws.spread(*r) for r in ((0.88, 1.25), (0.7, 1.9), (0.8, 1.45), (0.55, 1.4))
        ]
    if fibrillates:
        stretches[:, 3] *= np.exp(0.25 * draws.rng.normal(size=len(marks)))
    knots = marks[:, [QRS_ONSET, QRS_OFFSET, T_PEAK, T_OFFSET]].ravel()
    is_known = np.isfinite(knots)
    old, factors = np.concatenate([[0], knots[is_known], [seconds]]), stretches.ravel()[is_known]
    old = np.maximum.accumulate(old)
    # The rest between beats holds the next P wave, which must keep its shape.
    steps = np.diff(old) * np.append(1, factors)
    if len(marks):
        old, steps = _spare_p_waves(old, steps, marks)
    new = np.append(0, steps.cumsum()) * (1 if gently else draws.spread(0.85, 1.15))
    new *= max(draws.seconds / new[-1], 1)

    def move(times: FloatArray) -> FloatArray:
        return np.interp(times, old, new) - start

    start = 0.0
    first, last = move([np.nanmin(marks), np.nanmax(marks)]) if len(marks) else (0, new[-1])
    latest = last - draws.seconds
    start = np.clip(draws.uniform(*sorted([first - 0.2, latest + 0.2])), 0, new[-1] - draws.seconds)
    places = np.interp(draws.time + start, new, old) * _SOURCE_RATE
    leads = leads[:, np.round(places).astype(int).clip(0, leads.shape[1] - 1)].astype(np.float64)
    return Delineated(
        leads, move(marks), None if own_marks is None else move(own_marks), fibrillates
    )


def _spare_p_waves(old: FloatArray, steps: FloatArray, marks: FloatArray) -> tuple[FloatArray, ...]:
    """Add a knot at each P wave's onset, and keep the speed from there to the QRS complex."""
    speeds = steps / (np.diff(old) + 1e-9)
    onsets = marks[np.isfinite(marks[:, P_ONSET]), P_ONSET].clip(0)
    knots = np.sort(np.append(old, onsets))
    middles = (knots[:-1] + knots[1:]) / 2
    speeds = speeds[(np.searchsorted(old, middles) - 1).clip(0)]
    is_pr = ((middles[:, None] > marks[:, P_ONSET]) & (middles[:, None] < marks[:, QRS_ONSET])).any(
        1
    )
    return knots, np.diff(knots) * np.where(is_pr, 1, speeds)


def _paint(draws: Draws, marks: FloatArray) -> np.ndarray:
    """Return the phases that each sample may have: one where a cardiologist looked, else any."""
    phases, marks = np.full(draws.n_times, ANY, np.uint8), marks[np.isfinite(marks[:, R_PEAK])]

    def fill(start: float, stop: float, value: int) -> None:
        phases[slice(*np.searchsorted(draws.time, [start, stop]))] = value

    firsts, lasts = np.fmin.reduce(marks, axis=1), np.fmax.reduce(marks, axis=1)
    intervals = np.diff(marks[:, R_PEAK])
    for i, interval in enumerate(intervals):
        # After a long interval, the cardiologist may have skipped a beat.
        is_next = interval < 1.7 * np.sort(intervals)[len(intervals) // 4]
        fill(firsts[i], firsts[i + 1] if is_next else lasts[i] + 0.04, 2**Phase.REST)
    for i, beat in enumerate(marks):
        if np.isnan(beat[T_OFFSET]):
            fill(lasts[i], firsts[i + 1] if i + 1 < len(marks) else np.inf, ANY - 2**Phase.QRS)
        if np.isnan(beat[[QRS_ONSET, QRS_OFFSET]]).any():
            fill(beat[R_PEAK] - 0.12, np.fmax(beat[R_PEAK] + 0.12, beat[T_PEAK]), ANY)
        if np.isfinite(beat[P_PEAK]) and np.isnan(beat[[P_ONSET, P_OFFSET]]).any():
            fill(beat[P_PEAK] - 0.08, beat[P_PEAK] + 0.08, ANY)
        for phase, (start, stop) in _BOUNDS.items():
            if np.isfinite(beat[start] + beat[stop]):
                fill(beat[start], beat[stop], 2**phase)
    if len(marks):
        fill(lasts[-1] + 0.02, np.inf, ANY)
    return phases


def _simulate(draws: Draws) -> Delineated:
    """Return Gaussian waves, for rates and intervals that the recordings lack."""
    interval = 60 / draws.spread(35, 190)
    jitter = draws.pick((0, 0.01, 0.04)) * draws.rng.normal(size=int(8 / interval) + 1)
    beats = np.cumsum(interval * np.exp(jitter)) - draws.uniform(0, interval)
    haste, width = min(interval, 1.3) ** 0.5, draws.pick((1, 1, 1, 2)) * draws.spread(0.007, 0.014)
    t_width, p_width = draws.uniform(0.035, 0.065) * haste, draws.uniform(0.018, 0.032) * haste**0.5
    t_peak = max(draws.uniform(0.24, 0.42) * haste, 4 * width + 1.5 * t_width)
    latest, earliest = 4.3 * width + 2.3 * p_width, min(interval - t_peak - 1.8 * t_width, 0.45)
    has_p = draws.chance(0.8) and earliest > latest
    p_peak = (
        -draws.uniform(latest, np.clip(draws.pick((0.22, 1)), latest, earliest))
        if has_p
        else np.nan
    )
    qrs = [-4.2 * width, 0, 4.4 * width]
    offsets = [p_peak - 2.2 * p_width, p_peak, p_peak + 2.2 * p_width, *qrs, t_peak]
    marks = beats[:, None] + [*offsets, min(t_peak + 2.2 * t_width, interval - 5 * width)]
    since = np.arange(-600, 1000) / _SOURCE_RATE
    centres = np.array([np.nan_to_num(p_peak), -2.4 * width, 0, 2.5 * width, t_peak, p_peak / 2])
    widths = np.array([p_width, 0.8 * width, width, 0.9 * width, t_width, 0.03])
    shapes = np.exp(-0.5 * ((since - np.nan_to_num(centres)[:, None]) / widths[:, None]) ** 2)
    pulses = np.bincount(np.round(beats * _SOURCE_RATE).astype(int).clip(0), minlength=8000)
    leads = []
    for _ in range(N_LEADS):
        heights = draws.uniform(
            [0.05, -0.25, 0.4, -0.8, 0.1, -0.04], [0.22, -0.03, 1.4, -0.05, 0.6, 0]
        )
        heights *= [has_p * draws.pick((1, 1, -1)), 1, 1, 1, draws.pick((1, 1, -1)), has_p]
        leads.append(signal.oaconvolve(pulses, heights @ shapes)[600:8600])
    marks = marks[(beats > 0.6) & (beats < 7.2)]
    return Delineated(np.array(leads), marks, np.array([marks] * N_LEADS))
