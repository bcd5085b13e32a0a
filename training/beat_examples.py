"""Noisy leads with the times of their beats, for the beat network."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from skemd._ecg import detection
from skemd._utils.typing import FloatArray
from skemd.datasets import make_ecg
from training import recordings
from training.draws import Draws
from training.noises import draw_noise

FS, N_TIMES = int(detection.RATE), 1024
_MARK_REACH = 0.045  # s on each side of a beat, in which the network should mark it.
_SOURCES = {"mitdb": 30, "qtdb": 15, "twelve leads": 34, "simulated": 14, "vfdb": 3, "none": 4}
_NOISES = {
    "em": 30,
    "ma": 20,
    "bw": 6,
    "white": 8,
    "muscle": 10,
    "sway": 6,
    "steps": 9,
    "clicks": 14,
}


class Heart(NamedTuple):
    """A record's leads, the seconds of its beats, and which of those are ventricular."""

    leads: FloatArray
    beats: FloatArray
    is_ectopic: np.ndarray


class BeatExamples:
    """Batches of features and marks. Each depends on the seed and its own number alone."""

    def __init__(self, seed: int, batch_size: int) -> None:
        self.seed, self.batch_size = seed, batch_size
        self.retimed_share = 0.0
        self.noises = recordings.read_noises(FS)
        episodes = recordings.read_episodes(FS, ("VF", "VFIB", "VFL"), least=10)
        self.hearts = {
            "mitdb": [_labelled(path, "atr") for path in recordings.list_records("mitdb")],
            "qtdb": _steady_qt_records(),
            "twelve leads": _twelve_lead_records(),
            "simulated": [_simulate(Draws([seed, 0, i], FS, N_TIMES)) for i in range(3000)],
            "vfdb": [_unlabelled(leads) for leads in episodes],
            "none": [_unlabelled(np.zeros((1, N_TIMES)))],
        }

    def __getitem__(self, number: int) -> tuple[FloatArray, FloatArray]:
        draws = Draws([self.seed, 1, number], FS, N_TIMES)
        leads, beats = zip(*(self._draw(draws) for _ in range(self.batch_size)), strict=True)
        waves = detection.band_pass(np.array(leads), FS)
        features = detection.describe(waves, np.ones(waves.shape))
        features[::8] *= -1  # In noise, a lead may end up either way round.
        distances = [np.abs(draws.time[:, None] - each).min(axis=1, initial=1) for each in beats]
        targets = np.clip(0.5 + (_MARK_REACH - np.array(distances)) * FS / 2, 0, 1)
        return features, targets.astype(np.float32)

    def _draw(self, draws: Draws) -> tuple[FloatArray, FloatArray]:
        source = draws.weighted(_SOURCES)
        heart = draws.pick(self.hearts[source])
        lead, beats, is_ectopic = _cut(draws, heart, may_hurry=source != "vfdb")
        if len(beats) > 4 and self.retimed_share and draws.chance(self.retimed_share):
            lead, beats, is_ectopic = _retime(draws, lead, beats, is_ectopic)
        if len(beats) > 2:
            lead, beats = _vary(draws, lead, beats, is_ectopic)
        size = _size(lead) or 1.0
        for _ in range(max(draws.pick((0, 0, 1, 1, 1, 1, 2, 2, 2, 3)), source == "none")):
            noise = draw_noise(draws, draws.weighted(_NOISES), self.noises, FS)
            noise *= size / _size(noise) * draws.spread(0.12, 1.5)
            if draws.chance(0.35):
                noise *= draws.burst(0.3, 5) * draws.spread(1, 200 if draws.chance(0.1) else 5)
            lead = lead + noise
        if draws.chance(0.1):  # A device with a narrow band.
            lead = draws.band(lead, draws.spread(0.5, 5), draws.spread(15, 50))
        if draws.chance(0.04):  # An amplifier at its limits.
            lead = np.clip(lead, *np.quantile(lead, draws.uniform((0, 0.9), (0.1, 1))))
        if draws.chance(0.06):  # A gap, bridged by a line.
            is_known = draws.burst(0.3, 8) < 0.5
            lead = np.interp(draws.time, draws.time[is_known], lead[is_known])
            beats = beats[np.interp(beats, draws.time, is_known) > 0.5]
        return lead, beats


def _size(values: FloatArray) -> float:
    """Weigh fast waves most, because slow ones hide no QRS complex."""
    return 1.5 * np.diff(values).std() + 0.15 * values.std()


def _cut(draws: Draws, heart: Heart, *, may_hurry: bool) -> tuple[FloatArray, ...]:
    speed = draws.spread(0.65, 2.0 if may_hurry else 1.3) if draws.chance(0.6) else 1
    leads, start = heart.leads, 0
    if leads.shape[1] > 3 * N_TIMES:
        start = draws.rng.integers(leads.shape[1] - 3 * N_TIMES)
        leads = leads[:, start : start + 3 * N_TIMES]
    row = draws.pick(leads)
    if draws.chance(0.3):  # Electrodes in other places.
        row = row + draws.rng.normal() * draws.pick(leads)
    lead, offset, speed = draws.cut(row, speed)
    beats = (heart.beats + (0.5 - start - offset) / FS) / speed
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
        since = draws.time - time
        taper = np.clip(np.minimum(since + before, after - since) / 0.06, 0, 1)
        level = np.interp(beats[source] + [-before, after], draws.time, lead).mean()
        rebuilt += taper * (np.interp(since + beats[source], draws.time, lead) - level)
    return rebuilt, np.array(times), is_ectopic[sources]


def _vary(
    draws: Draws, lead: FloatArray, beats: FloatArray, is_ectopic: np.ndarray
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
        {"even": 56, "random": 16, "ectopic": 12, "alternate": 4, "step": 7, "pause": 5}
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


def _labelled(path: str, extension: str) -> Heart:
    beats, symbols = recordings.read_beats(path, extension)
    return Heart(recordings.read(path, FS), beats, symbols == "V")


def _unlabelled(leads: FloatArray, beats: FloatArray | tuple = ()) -> Heart:
    return Heart(leads, np.array(beats), np.zeros(len(beats), bool))


def _steady_qt_records() -> list[Heart]:
    """Return the records whose automatic labels can have missed no beat."""
    hearts = [_labelled(path, "pu0") for path in recordings.list_records("qtdb")]
    return [h for h in hearts if np.diff(h.beats).max() < 1.8 * np.median(np.diff(h.beats))]


def _twelve_lead_records() -> list[Heart]:
    """Label records by the median energy of their leads, and keep those that leave no doubt.

    Single leads of these are often noisy or faint, which makes them real examples of both.
    """
    paths = recordings.list_records("ptbxl") + recordings.list_records("ludb")
    hearts, qrs_band = [], signal.butter(2, (6, 25), "band", fs=FS, output="sos")
    for path in paths + recordings.list_records("cinc2011", "*.txt.gz"):
        leads = recordings.read(path, FS)
        energies = ndimage.gaussian_filter1d(signal.sosfiltfilt(qrs_band, leads) ** 2, 0.03 * FS)
        levels = np.quantile(energies, 0.95, axis=1, keepdims=True)
        envelope = np.sqrt(np.median(energies / (levels + 1e-9), axis=0))
        peaks, found = signal.find_peaks(np.pad(envelope, 1), height=0.36, distance=0.2 * FS)
        is_inside = (peaks > 0.1 * FS) & (peaks < 9.9 * FS)
        if len(peaks) > 4 and (found["peak_heights"][is_inside] > 0.55).all():
            # A lead that is off, and holds no trace of the beats, would teach the network to guess.
            is_live = [
                np.ptp(row) > 0.05 and np.corrcoef(np.sqrt(energy), envelope)[0, 1] > 0.2
                for row, energy in zip(leads, energies, strict=True)
            ]
            if any(is_live):
                hearts.append(_unlabelled(leads[is_live], (peaks - 1) / FS))
    return hearts


def _simulate(draws: Draws) -> Heart:
    rate = draws.spread(22, 290) if draws.chance(0.5) else draws.uniform(50, 130)
    waves = {
        "P": draws.uniform(-0.1, 0.3),
        "Q": -draws.spread(0.02, 0.6),
        "R": draws.spread(0.5, 1.5),
        "S": -draws.spread(0.05, 1.5),
        "T": (draws.uniform(-0.8, 1.4), draws.uniform(0.22, 0.36), draws.uniform(0.027, 0.06)),
    }
    ecg = make_ecg(
        fs=2 * FS,
        duration=16,
        rhythm=draws.pick(recordings.SIMULATED_RHYTHMS),
        heart_rate=rate,
        waves=waves if draws.chance(0.7) else None,
        pvc_rate=rate * draws.pick((0, 0, 0, 0.1, 0.25, 0.5)),
        dropped_at=draws.uniform(0, 16, draws.pick((0, 0, 0, 1, 3))),
        variability=draws.spread(0.01, 0.1),
        diversity=0.3,
        random_state=draws.rng,
    )
    leads = signal.resample_poly(ecg.signals, 1, 2, axis=1)
    return Heart(leads, ecg.beats[0] / (2 * FS), np.asarray(ecg.labels[0]) == "V")
