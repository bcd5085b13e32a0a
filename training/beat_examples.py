"""Noisy leads with the times of their beats, for the beat network."""

import numpy as np
from scipy import fft, signal

from skemd._ecg import detection
from skemd._utils.typing import FloatArray
from training import labelled, recordings, ventricular
from training.draws import Draws
from training.labelled import FS, Heart
from training.noises import draw_noise

N_TIMES = 1024
_MARK_REACH = 0.045  # s on each side of a beat, in which the network should mark it.
_FAST_INTERVAL = 0.45  # s
_SOURCES = {
    "holter": 25,
    "holter with ectopics": 12,
    "qtdb": 10,
    "twelve leads": 28,
    "simulated": 11,
    "ventricular rhythm": 6,
    "tachycardia": 1.5,
    "fibrillation": 3.5,
    "none": 3,
}
_RUNS = {"ventricular rhythm": 6, "tachycardia": 2, "fibrillation": 2}
_NOISES = {
    "em": 30,
    "ma": 20,
    "bw": 6,
    "white": 8,
    "muscle": 10,
    "sway": 6,
    "steps": 9,
    "clicks": 12,
}


class BeatExamples:
    """Batches of features and marks. Each depends on the seed and its own number alone."""

    def __init__(self, seed: int, batch_size: int, n_simulated: int = 3000) -> None:
        self.seed, self.batch_size = seed, batch_size
        self.noises, self.ectopics = recordings.read_noises(FS), ventricular.VentricularBeats()
        holters = labelled.read_holters("mitdb") + labelled.read_holters("svdb")
        with_ectopics = ([each for each in patient if each.is_ectopic.any()] for patient in holters)
        tachycardias, fibrillations = labelled.read_ventricular_rhythms(N_TIMES + 200)
        # Each source is a list of patients, and each patient a list of stretches.
        self.patients = {
            "holter": holters,
            "holter with ectopics": [patient for patient in with_ectopics if len(patient) > 3],
            "qtdb": labelled.read_holters("qtdb", "pu0"),
            "twelve leads": [[*labelled.read_twelve_leads("ptbxl", "ludb", "chapman", "cinc2011")]],
            "simulated": [
                [labelled.simulate(Draws([seed, 0, i], FS, N_TIMES)) for i in range(n_simulated)]
            ],
            "tachycardia": tachycardias,
            "fibrillation": fibrillations,
            "none": [[labelled.without_ectopics(np.zeros((1, N_TIMES)))]],
        }

    def __getitem__(self, number: int) -> dict[str, FloatArray]:
        """Return features, and for each row two series of marks, of which either is right."""
        draws = Draws([self.seed, 1, number], FS, N_TIMES)
        leads, beats = zip(*(self.draw(draws) for _ in range(self.batch_size)), strict=True)
        waves = detection.band_pass(np.array(leads), FS)
        features = detection.describe(waves, np.ones(waves.shape))
        targets = [[_mark(draws, each) for each in pair] for pair in beats]
        return {"features": features.astype(np.float16), "targets": np.array(targets, np.float16)}

    def draw(self, draws: Draws) -> tuple[FloatArray, list[FloatArray]]:
        """Return a noisy lead, and its beats at either of two phases."""
        source = draws.weighted(_SOURCES)
        lead, beats, is_ectopic = self._draw_heart(draws, source)
        if len(beats) > 4 and source not in _RUNS:
            lead, beats, is_ectopic = self._disturb_rhythm(draws, lead, beats, is_ectopic)
        is_paced = len(beats) > 2 and draws.chance(0.25 if source == "ventricular rhythm" else 0.06)
        is_paced = is_paced and np.median(np.diff(beats)) > _FAST_INTERVAL
        pulses = (
            np.ptp(lead) * draws.spread(0.15, 5) * _draw_pulses(draws, beats) if is_paced else 0
        )
        if len(beats) > 2:
            lead, beats = _vary(draws, lead, beats, is_ectopic, pauses=40 if is_paced else 5)
        phases = [beats, _other_phase(lead, beats)]
        lead = lead + pulses + self._draw_noise(draws, lead, source)
        if draws.chance(0.1):  # A device with a narrow band.
            lead = draws.band(lead, draws.spread(0.5, 5), draws.spread(30 if is_paced else 15, 50))
        if draws.chance(0.04):  # An amplifier at its limits.
            lead = np.clip(lead, *np.quantile(lead, draws.uniform((0, 0.9), (0.1, 1))))
        if draws.chance(0.06):  # A gap, bridged by a line.
            is_known = draws.burst(0.3, 8) < 0.5
            lead = np.interp(draws.time, draws.time[is_known], lead[is_known])
            phases = [each[np.interp(each, draws.time, is_known) > 0.5] for each in phases]
        return lead, phases

    def _draw_heart(self, draws: Draws, source: str) -> tuple[FloatArray, ...]:
        if source != "ventricular rhythm":
            heart = draws.pick(draws.pick(self.patients[source]))
            return _cut(draws, heart, may_hurry=source not in _RUNS)
        is_fast = draws.chance(0.65)
        beats = ventricular.draw_rhythm(draws, *((125, 280) if is_fast else (30, 125)))
        lead = self.ectopics.lay(draws, beats, widest=1.5 if is_fast else 2)
        return lead + 0.005 * draws.coloured(0.3, 40), beats, np.ones(len(beats), bool)

    def _disturb_rhythm(
        self, draws: Draws, lead: FloatArray, beats: FloatArray, is_ectopic: np.ndarray
    ) -> tuple[FloatArray, ...]:
        kind = draws.weighted({"none": 68, "retimed": 16, "interpolated": 10, "run": 6})
        if kind == "retimed":
            return _retime(draws, lead, beats, is_ectopic)
        if kind == "none":
            return lead, beats, is_ectopic
        height = np.ptp(draws.band(lead, 1, 50))
        if kind == "interpolated":
            times, is_kept = ventricular.draw_early_times(draws, beats), np.ones(len(beats), bool)
            lead = lead + height * draws.spread(0.5, 4) * self.ectopics.lay(
                draws, times, widest=1.4
            )
        else:
            run, times, _ = self._draw_heart(draws, draws.weighted(_RUNS))
            # The run begins after one beat's T wave, and ends before another's P wave.
            changes = beats[:-1] + 0.55 * np.diff(beats)
            start, stop = np.sort(draws.rng.choice([-1, *changes, draws.seconds + 1], 2, False))
            during = np.clip(np.minimum(draws.time - start, stop - draws.time) / 0.08, 0, 1)
            run = draws.band(run, 0.5, 100)
            lead = lead + during * (height * draws.spread(0.3, 3) * run / np.ptp(run) - lead)
            times = times[(times > start + 0.04) & (times < stop - 0.04)]
            is_kept = (beats < start) | (beats > stop)
        order = np.argsort(joined := np.append(beats[is_kept], times))
        return lead, joined[order], np.append(is_ectopic[is_kept], np.ones(len(times), bool))[order]

    def _draw_noise(self, draws: Draws, lead: FloatArray, source: str) -> FloatArray:
        total, size = np.zeros(draws.n_times), _size(lead) or 1.0
        # Footsteps on their own cannot be told from a ventricular tachycardia.
        kinds = _NOISES | {"steps": 0} if source == "none" or source in _RUNS else _NOISES
        for _ in range(max(draws.pick((0, 0, 1, 1, 1, 1, 2, 2, 2, 3)), source == "none")):
            noise = draw_noise(draws, draws.weighted(kinds), self.noises, FS)
            noise *= size / _size(noise) * draws.spread(0.12, 1.5) / (1 + (source in _RUNS))
            if draws.chance(0.35):
                noise *= draws.burst(0.3, 5) * draws.spread(1, 200 if draws.chance(0.1) else 5)
            total += noise
        return total


def _mark(draws: Draws, beats: FloatArray) -> FloatArray:
    beats = np.concatenate([[-9], beats, [99]])
    after = np.searchsorted(beats, draws.time)
    distances = np.minimum(beats[after] - draws.time, draws.time - beats[after - 1])
    return np.clip(0.5 + (_MARK_REACH - distances) * FS / 2, 0, 1)


def _size(values: FloatArray) -> float:
    """Weigh fast waves most, because slow ones hide no QRS complex."""
    return 1.5 * np.diff(values).std() + 0.15 * values.std()


def _cut(draws: Draws, heart: Heart, *, may_hurry: bool) -> tuple[FloatArray, ...]:
    speed = draws.spread(0.65, 2.0 if may_hurry else 1.2) if draws.chance(0.6) else 1
    row = draws.pick(heart.leads)
    if draws.chance(0.3):  # Electrodes in other places.
        row = row + draws.rng.normal() * draws.pick(heart.leads)
    lead, offset, speed = draws.cut(row, speed)
    beats = (heart.beats + (0.5 - offset) / FS) / speed
    is_near = (beats > -0.5) & (beats < draws.seconds + 0.1)
    return lead - np.median(lead), beats[is_near], heart.is_ectopic[is_near]


def _retime(
    draws: Draws, lead: FloatArray, beats: FloatArray, is_ectopic: np.ndarray
) -> tuple[FloatArray, ...]:
    """Lay the beats out anew, with early ones and runs, so that rhythm alone cannot decide."""
    interval, irregularity = np.median(np.diff(beats)), draws.pick((0.02, 0.02, 0.1, 0.3))
    whole = np.flatnonzero((beats[1:-1] > 0.3) & (beats[1:-1] < draws.seconds - 0.6)) + 1
    ectopic = whole[is_ectopic[whole]]
    if not len(whole):
        return lead, beats, is_ectopic
    times, sources, unrest = [draws.uniform(-interval, 0)], [whole[0]], draws.uniform(0.05, 0.4)
    while times[-1] < draws.seconds:
        wait = interval * np.exp(irregularity * draws.rng.normal())
        if draws.chance(unrest):
            early = max(interval * draws.uniform(0.3, 0.75), draws.uniform(0.26, 0.36))
            source = draws.pick(ectopic if len(ectopic) and draws.chance(0.7) else whole)
            for _ in range(draws.pick((1, 1, 1, 1, 2, 2, 3, 6, 14))):
                times.append(times[-1] + early * draws.uniform(0.93, 1.07))
                sources.append(source)
            wait = draws.pick((wait - early, wait - early, wait, 2 * wait - early))
        times.append(times[-1] + max(wait, 0.28))
        sources.append(draws.pick(whole))
    rebuilt, lead = 0.01 * lead.std() * draws.coloured(0.3, 40), draws.band(lead, 0.5, 100)
    for time, source in zip(times, sources, strict=True):
        before = min(0.25, 0.35 * (beats[source] - beats[source - 1]))
        after = min(0.55, 0.68 * (beats[source + 1] - beats[source]))
        near = slice(*np.searchsorted(draws.time, [time - before, time + after]))
        since = draws.time[near] - time
        taper = np.clip(np.minimum(since + before, after - since) / 0.06, 0, 1)
        level = np.interp(beats[source] + [-before, after], draws.time, lead).mean()
        rebuilt[near] += taper * (np.interp(since + beats[source], draws.time, lead) - level)
    return rebuilt, np.array(times), is_ectopic[sources]


def _vary(
    draws: Draws, lead: FloatArray, beats: FloatArray, is_ectopic: np.ndarray, *, pauses: float
) -> tuple[FloatArray, FloatArray]:
    """Add what the recordings hold too little of: tall T waves, unequal beats and pauses."""
    interval, height = np.median(np.diff(beats)), np.ptp(draws.band(lead, 3, 50))
    if draws.chance(0.1):
        delay = draws.uniform(0.22, 0.36) * min(interval, 1.2) ** 0.5
        width = draws.uniform(0.024, 0.06)
        lead = lead + draws.sign() * height * draws.uniform(0.3, 1.3) * draws.bumps(
            beats + delay, width
        )
    if draws.chance(0.04):  # P waves at their own rate.
        times = np.arange(draws.uniform(), draws.seconds, draws.uniform(0.2, 1))
        size = draws.sign() * height * draws.uniform(0.05, 0.25)
        lead = lead + size * draws.bumps(times, draws.uniform(0.02, 0.035))
    gains = np.ones(len(beats))
    kind = draws.weighted(
        {"even": 56, "random": 16, "ectopic": 12, "alternate": 4, "step": 7, "pause": pauses}
    )
    if kind == "random":
        gains = np.exp(draws.rng.normal(size=len(beats)) * draws.uniform(0, 0.5))
    elif kind == "ectopic":
        gains[is_ectopic] = draws.spread(0.5, 6)
    elif kind == "alternate":
        gains[:: draws.pick((2, 2, 3))] = draws.spread(0.15, 0.8) ** draws.sign()
    elif kind == "step":
        gains[draws.rng.integers(len(beats)) :][: draws.rng.integers(2, 12)] = draws.spread(0.12, 8)
    elif kind == "pause":
        gains[draws.rng.integers(len(beats)) :][: draws.rng.integers(1, 7)] = 0
    # The gain changes between a T wave and the next QRS complex.
    changes = beats[:-1, None] + np.diff(beats)[:, None] * [0.6, 0.8]
    envelope = np.interp(draws.time, changes.ravel(), np.repeat(gains, 2)[1:-1])
    if kind != "even":
        lead = envelope * draws.band(lead, 0.5, 100) + 0.003 * height * draws.coloured(0.3, 40)
    return lead, beats[gains > 0]


def _draw_pulses(draws: Draws, beats: FloatArray) -> FloatArray:
    """Return a pacemaker's pulses, as they are left after filtering, with a height of about one."""
    pulses, width = np.zeros(draws.n_times), draws.uniform(0.0003, 0.0045)
    paced = beats[draws.rng.random(len(beats)) < draws.pick((0.4, 0.8, 1, 1, 1))]
    ventricular, atrial = paced - draws.uniform(0.03, 0.11), paced - draws.uniform(0.15, 0.3)
    unsensed = np.arange(draws.uniform(), draws.seconds, draws.uniform(0.55, 1.2))
    both = [ventricular, atrial]
    for times in draws.pick(([ventricular], [ventricular], both, both, [atrial], [unsensed])):
        heights = 1 + draws.pick((0, 0.1, 0.4)) * draws.rng.normal(size=len(times))
        height = draws.sign() * draws.spread(0.4, 1)
        pulses += height * heights @ np.sinc((draws.time - times[:, None]) * FS)
    pulses = fft.idct(fft.dct(pulses) * np.exp(-2 * (np.pi * width * draws.hertz) ** 2))
    if draws.chance(0.5):  # The electrode discharges.
        decay = np.exp(-1 / (FS * draws.spread(0.008, 0.08)))
        pulses -= draws.uniform(0, 1.2) * signal.lfilter([0, 1 - decay], [1, -decay], pulses)
    return pulses


def _other_phase(lead: FloatArray, beats: FloatArray) -> FloatArray:
    """Return the beats, with those of a tachycardia half a cycle later if that serves as well.

    A wave that is nearly a sine has no QRS complex to tell. Any phase will do, but only one.
    """
    intervals = np.diff(beats)
    is_fast = intervals < _FAST_INTERVAL
    if is_fast.sum() < 4:
        return beats
    starts, middles = beats[:-1][is_fast], (beats[:-1] + intervals / 2)[is_fast]
    energy, time = labelled.qrs_energy(lead), (np.arange(len(lead)) + 0.5) / FS
    on, between = (np.median(np.interp(each, time, energy)) for each in (starts, middles))
    return np.append(beats[:-1] + is_fast * intervals / 2, beats[-1]) if between > on / 2 else beats
