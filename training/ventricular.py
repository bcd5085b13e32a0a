"""Real ventricular beats of many patients, to be laid into other hearts alone or in runs."""

import numpy as np
from scipy import signal

from skemd._utils.typing import FloatArray
from training import recordings
from training.draws import Draws

_RATE = 360
_SINCE = np.arange(-0.16, 0.6, 1 / _RATE)  # s from the middle of the QRS complex.
_MOST_OF_A_LEAD = 40


class VentricularBeats:
    """The shapes of the labelled beats, by patient and lead, each with a range of one."""

    def __init__(self) -> None:
        paths = recordings.list_records("mitdb") + recordings.list_records("svdb")
        found = (shapes for path in paths for shapes in _cut_shapes(path))
        # A lead with one or two beats is drawn less often, so that they are not learned by heart.
        self.leads = [shapes for shapes in found for _ in range(min(len(shapes), 4))]

    def lay(self, draws: Draws, times: FloatArray, *, widest: float) -> FloatArray:
        """Return beats of one patient at `times`, up to `widest` times as wide as recorded."""
        shapes = draws.pick(self.leads)
        first, second = draws.pick(shapes), draws.pick(shapes)
        width, unrest = draws.spread(0.8, widest), draws.pick((0.02, 0.05, 0.15))
        # At a fast rate the T wave comes sooner, and the QRS complex stays as wide.
        interval = np.median(np.diff(times)) if len(times) > 1 else 1
        haste = np.clip(interval / 0.55, 0.4, 1) ** draws.uniform()
        since = np.where(_SINCE > 0.08, 0.08 + (_SINCE - 0.08) * haste, _SINCE) * width
        # The shape drifts from one beat's to another's, as in polymorphic tachycardia.
        drift = draws.pick((0, 0.3, 1)) * np.abs(np.sin(draws.uniform(0.2, 1.5) * times))
        heights = np.exp(unrest * draws.rng.normal(size=len(times)))
        lead = np.zeros(draws.n_times)
        for time, share, height in zip(times, drift, heights, strict=True):
            near = slice(*np.searchsorted(draws.time, time + since[[0, -1]]))
            shape = height * ((1 - share) * first + share * second)
            lead[near] += np.interp(draws.time[near] - time, since, shape)
        return draws.sign() * lead


def draw_rhythm(draws: Draws, slowest: float, fastest: float) -> FloatArray:
    """Return the seconds of a nearly regular rhythm's beats, at a rate a minute in this range."""
    interval = 60 / draws.spread(slowest, fastest)
    n_beats = int(1.3 * (draws.seconds + 2) / interval) + 2
    jitter = draws.pick((0.005, 0.02, 0.05, 0.1)) * draws.rng.normal(size=n_beats)
    trend = draws.uniform(-0.1, 0.1) * np.linspace(-1, 1, n_beats)
    times = np.cumsum(interval * np.exp(jitter + trend)) - interval * draws.uniform(1, 2)
    return times[times < draws.seconds + 0.1]


def draw_early_times(draws: Draws, beats: FloatArray) -> FloatArray:
    """Return times for ventricular beats between some of `beats`, with no pause after them."""
    starts, intervals = beats[:-1], np.diff(beats)
    waits = np.maximum(intervals * draws.uniform(0.38, 0.6), draws.uniform(0.26, 0.36))
    is_chosen = draws.rng.random(len(starts)) < draws.pick((0.1, 0.1, 0.25, 0.6))
    is_chosen[draws.rng.integers(len(starts))] = True
    return (starts + waits)[is_chosen & (intervals - waits > 0.27)]


def _cut_shapes(path: str) -> list[list[FloatArray]]:
    """Return for each lead the ventricular beats that stand clear of noise and of the next beat."""
    beats, symbols = recordings.read_beats(path, "atr")
    rests = np.diff(beats)
    chosen = np.flatnonzero((symbols[:-1] == "V") & (rests > 0.36) & (beats[:-1] > 1))
    chosen = np.random.default_rng(0).permutation(chosen[beats[chosen] < beats[-1] - 1])
    smooth = signal.butter(2, 25, fs=_RATE, output="sos")
    leads = []
    for lead in recordings.read(path, _RATE) if len(chosen) else []:
        shapes = []
        for i in chosen[:_MOST_OF_A_LEAD]:
            middle = _find_middle(lead, round(beats[i] * _RATE))
            shape = lead[middle + np.round(_SINCE * _RATE).astype(int)].astype(np.float64)
            end = min(rests[i] - 0.1, _SINCE[-1])
            shape -= np.interp(_SINCE, [-0.12, end], np.interp([-0.12, end], _SINCE, shape))
            shape *= np.clip(np.minimum((_SINCE + 0.16) / 0.06, (end - _SINCE) / 0.08), 0, 1)
            hiss = np.median(np.abs(shape - signal.sosfiltfilt(smooth, shape))[end > _SINCE])
            height = np.ptp(shape[np.abs(_SINCE) < 0.1])
            if height > max(0.4, 0.45 * np.ptp(shape), 150 * hiss):
                shapes.append(shape / np.ptp(shape))
        leads.append(shapes)
    return leads


def _find_middle(lead: FloatArray, label: int) -> int:
    """Return the centre of the slopes around a label, which may lie at the QRS complex's onset."""
    near = label + np.arange(-round(0.1 * _RATE), round(0.14 * _RATE))
    slopes = np.square(lead[near + 3] - lead[near - 3]) + 1e-12
    return round(float(np.average(near, weights=slopes)))
