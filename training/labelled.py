"""Recorded and simulated leads with the times of their beats, at the beat network's rate."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from skemd._ecg import detection
from skemd._utils.typing import FloatArray
from skemd.datasets import make_ecg
from training import recordings
from training.draws import Draws

FS = int(detection.RATE)
_SEGMENT = 24 * FS
_QRS_BAND = signal.butter(2, (6, 25), "band", fs=FS, output="sos")
_WAVE_BAND = signal.butter(2, (1.5, 25), "band", fs=FS, output="sos")
# The correlation of a ventricular rhythm with itself one period later: in fibrillation it lies
# below the first, and in tachycardia above the second.
_REGULARITY = (0.6, 0.8)
_SHORTEST_PERIOD, _LONGEST_PERIOD = 0.21, 0.7  # s, of tachycardia.


class Heart(NamedTuple):
    """Leads, the seconds of their beats, and which of those are ventricular."""

    leads: FloatArray
    beats: FloatArray
    is_ectopic: np.ndarray


def without_ectopics(leads: FloatArray, beats: FloatArray | tuple = ()) -> Heart:
    """Return a heart of which no beat is known to be ventricular."""
    return Heart(leads, np.array(beats), np.zeros(len(beats), bool))


def qrs_energy(leads: FloatArray) -> FloatArray:
    """Return the energy in the band of the QRS complexes, smoothed over the width of one."""
    return ndimage.gaussian_filter1d(signal.sosfiltfilt(_QRS_BAND, leads) ** 2, 0.03 * FS)


def read_holters(database: str, extension: str = "atr") -> list[list[Heart]]:
    """Return each patient's segments, with the leads in which the labelled beats can be seen."""
    patients = []
    for path in recordings.list_records(database):
        leads, (beats, symbols) = recordings.read(path, FS), recordings.read_beats(path, extension)
        # Labels by software may have missed a beat wherever an interval is long.
        if extension != "atr" and np.diff(beats).max() > 1.8 * np.median(np.diff(beats)):
            continue
        energies, segments = qrs_energy(leads), []
        places = _centre_labels(energies.sum(axis=0), beats)
        for start in range(0, leads.shape[1] - _SEGMENT, _SEGMENT):
            here, inside = slice(start, start + _SEGMENT), slice(*_between(places, start, 0))
            if inside.stop - inside.start > 4:
                at_beats = np.median(energies[:, places[inside]], axis=1)
                is_live = at_beats > 3 * np.quantile(energies[:, here], 0.3, axis=1)
                is_live &= np.ptp(leads[:, here], axis=1) > 0.1
                near = slice(*_between(places, start, FS))
                times = (places[near] - start) / FS
                segments += [Heart(leads[is_live, here], times, symbols[near] == "V")]
        patients.append([segment for segment in segments if len(segment.leads)])
    return [segments for segments in patients if segments]


def _between(places: np.ndarray, start: int, margin: int) -> np.ndarray:
    return np.searchsorted(places, [start - margin, start + _SEGMENT + margin])


def _centre_labels(energy: FloatArray, beats: FloatArray) -> np.ndarray:
    """Move labels to the middle of their QRS complexes, because each database has its own habit."""
    near = np.round(beats * FS).astype(int)[:, None] + np.arange(-5, 8)
    near = near.clip(0, len(energy) - 1)
    return np.sort(near[np.arange(len(near)), energy[near].argmax(axis=1)])


def read_twelve_leads(*databases: str) -> Iterator[Heart]:
    """Label records by the median energy of their leads, and keep those that leave no doubt.

    Single leads of these are often noisy or faint, which makes them real examples of both.
    """
    for path in (path for name in databases for path in recordings.list_records(name)):
        leads = recordings.read(path, FS)
        energies = qrs_energy(leads)
        levels = np.quantile(energies, 0.95, axis=1, keepdims=True)
        envelope = np.sqrt(np.median(energies / (levels + 1e-9), axis=0))
        peaks, found = signal.find_peaks(np.pad(envelope, 1), height=0.36, distance=0.15 * FS)
        is_inside = (peaks > 0.1 * FS) & (peaks < 9.9 * FS)
        is_plain = len(peaks) > 4 and (found["peak_heights"][is_inside] > 0.55).all()
        # A peak just before another is a pacing pulse.
        if is_plain and np.diff(peaks).min() > 0.28 * FS:
            # A lead that is off, and holds no trace of the beats, would teach the network to guess.
            is_live = [
                np.ptp(row) > 0.05 and np.corrcoef(np.sqrt(energy), envelope)[0, 1] > 0.2
                for row, energy in zip(leads, energies, strict=True)
            ]
            if any(is_live):
                yield without_ectopics(leads[is_live], (peaks - 1) / FS)


def read_ventricular_rhythms(n_times: int) -> tuple[list[list[Heart]], list[list[Heart]]]:
    """Return each patient's stretches of tachycardia, and those of fibrillation, without beats.

    The database labels rhythms only, and loosely, so they are told apart by how well they repeat.
    """
    tachycardias, fibrillations = [], []
    for path in recordings.list_records("vfdb"):
        regular, irregular = [], []
        for episode in recordings.read_episodes(path, FS, least=n_times / FS):
            for start in range(0, episode.shape[1] - n_times + 1, n_times // 3):
                leads = episode[:, start : start + n_times]
                waves = signal.sosfiltfilt(_WAVE_BAND, leads)
                period, regularity = _find_period(waves)
                if regularity.min() > _REGULARITY[1] and period >= _SHORTEST_PERIOD * FS:
                    regular.append(without_ectopics(leads, _mark_cycles(waves, period)))
                elif np.median(regularity) < _REGULARITY[0]:
                    irregular.append(without_ectopics(leads))
        tachycardias += [regular] if regular else []
        fibrillations += [irregular] if irregular else []
    return tachycardias, fibrillations


def _find_period(waves: FloatArray) -> tuple[int, FloatArray]:
    """Return the samples after which the leads repeat, and how well they do in each fifth."""
    lags = np.arange(round(0.12 * FS), round(_LONGEST_PERIOD * FS))
    now = waves[:, : (waves.shape[1] - lags[-1]) // 5 * 5]
    later = np.array([waves[:, lag : lag + now.shape[1]] for lag in lags])
    products, energies = (
        each.sum(axis=1).reshape(len(lags), 5, -1).sum(axis=2)
        for each in (2 * now * later, now**2 + later**2 + 1e-12)
    )
    overall = (products / energies).mean(axis=1)
    peaks = [*signal.find_peaks(overall, height=0.85 * overall.max())[0], overall.argmax()]
    near = slice(max(peaks[0] - 2, 0), peaks[0] + 3)
    return lags[peaks[0]], (products / energies)[near].max(axis=0)


def _mark_cycles(waves: FloatArray, period: int) -> FloatArray:
    """Return the second of each cycle at which, on average, the leads change fastest."""
    main = np.linalg.svd(waves, full_matrices=False)[2][0]
    fundamental = signal.butter(2, np.array([0.7, 1.35]) * FS / period, "band", fs=FS, output="sos")
    turns = np.unwrap(np.angle(signal.hilbert(signal.sosfiltfilt(fundamental, main)))) / (2 * np.pi)
    energy, samples = qrs_energy(waves).sum(axis=0), np.arange(waves.shape[1])
    phase = np.angle(energy @ np.exp(2j * np.pi * turns)) / (2 * np.pi)
    marked = np.arange(np.ceil(turns[0] - phase), turns[-1] - phase) + phase
    return np.interp(marked, turns, samples) / FS


def simulate(draws: Draws) -> Heart:
    """Return 16 s of any rhythm, with waves of any proportions."""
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
