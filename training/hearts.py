"""Quiet ECG from the recordings, and the small findings that a denoiser must keep in it."""

import numpy as np
from scipy import ndimage, signal

from skemd._ecg.detection import mark_beats
from skemd._utils.typing import FloatArray
from skemd.datasets import make_ecg
from training import recordings, ventricular
from training.draws import Draws

SOURCE_RATE = 360
FINDINGS = {
    "none": 10,
    "lone P waves": 13,
    "atrial waves": 11,
    "missing P waves": 13,
    "QT changes": 13,
    "alternans": 4,
    "ST episode": 7,
    "second heart": 8,
    "square pulse": 2.5,
    "pacing pulses": 3.5,
    "odd beats": 9,
    "ventricular run": 6,
}
_SOURCES = {
    "mitdb": 25,
    "svdb": 9,
    "qtdb": 13,
    "ludb": 12,
    "chapman": 10,
    "ptbxl": 8,
    "simulated": 14,
    "ventricular": 9,
}
_TEN_SECONDS = ("ludb", "chapman", "ptbxl")
_FIRST_SAMPLE = 70_000  # Of MIT-BIH records. The minutes before it are for scoring.
_RHYTHMS = ("normal", "normal", *recordings.SIMULATED_RHYTHMS)


class Hearts:
    """The leads of the recordings, without what is slower than 0.3 Hz."""

    def __init__(self) -> None:
        def read(database: str, start: int = 0) -> list[FloatArray]:
            paths = recordings.list_records(database)
            records = (recordings.read(path, SOURCE_RATE, start=start) for path in paths)
            return [lead for record in records for lead in _filter(record, 0.3, "highpass")]

        self.leads = {name: read(name) for name in ("svdb", "qtdb", *_TEN_SECONDS)}
        self.leads["mitdb"] = read("mitdb", _FIRST_SAMPLE)
        self.ectopics = ventricular.VentricularBeats()
        # These old tapes are seldom quiet, so they are filtered instead of refused.
        self.episodes = [
            [
                lead
                for episode in recordings.read_episodes(path, SOURCE_RATE, least=12)
                for lead in _filter(episode, (0.7, 30), "bandpass")
            ]
            for path in recordings.list_records("vfdb")
        ]

    def draw(self, draws: Draws) -> tuple[FloatArray, bool]:
        """Return a lead with little noise of its own, and whether it is all ventricular."""
        source = draws.weighted(_SOURCES)
        if source in _TEN_SECONDS and draws.seconds > 13:
            source = draws.pick(("mitdb", "mitdb", "qtdb", "svdb"))
        if source == "simulated":
            return _simulate(draws), False
        if source == "ventricular":
            return self.draw_run(draws), True
        while True:
            lead = self.cut(draws, source, draws.spread(0.75, 1.5) if draws.chance(0.5) else 1)
            if _is_quiet(draws, lead):
                return lead, False

    def draw_run(self, draws: Draws) -> FloatArray:
        """Return a ventricular rhythm, from a slow escape to fibrillation."""
        if draws.chance(0.4):
            times = ventricular.draw_rhythm(draws, 30, 280)
            return draws.band(self.ectopics.lay(draws, times, widest=2.5), 0.3, draws.fs)
        leads, speed = draws.pick(self.episodes), draws.spread(0.5, 1.5)
        long = [lead for lead in leads if len(lead) > speed * draws.seconds * SOURCE_RATE]
        if not long:
            return self.draw_run(draws)
        return draws.cut(draws.pick(long), speed * SOURCE_RATE / draws.fs)[0]

    def cut(self, draws: Draws, source: str, speed: float) -> FloatArray:
        """Return any stretch of any lead."""
        return draws.cut(draws.pick(self.leads[source]), speed * SOURCE_RATE / draws.fs)[0]


def _filter(leads: FloatArray, edges: float | tuple[float, float], kind: str) -> FloatArray:
    sections = signal.butter(2, edges, kind, fs=SOURCE_RATE, output="sos")
    return signal.sosfiltfilt(sections, leads, padtype="even", padlen=3000).astype(np.float32)


def _is_quiet(draws: Draws, lead: FloatArray) -> bool:
    """Refuse a noisy reference, which would teach the network to keep noise."""
    hiss = ndimage.uniform_filter1d(draws.band(lead, 25, draws.fs) ** 2, int(0.1 * draws.fs))
    wander = draws.band(lead, 0.01, 0.55)
    return np.quantile(hiss, 0.6) < 0.005 * lead.var() and wander.var() < 0.04 * lead.var()


def _simulate(draws: Draws) -> FloatArray:
    waves = {
        "P": draws.uniform(0, 0.25),
        "R": draws.spread(0.2, 1.5),
        "S": -draws.spread(0.05, 1),
        "T": draws.uniform(-0.4, 0.7),
    }
    rate = draws.spread(35, 200)
    ecg = make_ecg(
        fs=draws.fs,
        duration=draws.seconds,
        rhythm=draws.pick(_RHYTHMS),
        heart_rate=rate if draws.chance(0.6) else None,
        waves=waves if draws.chance(0.6) else None,
        pvc_at=draws.uniform(0, draws.seconds, draws.pick((0, 0, 0, 1))),
        pvc_rate=min(draws.pick((0, 0, 6, 17)), rate / 2),
        dropped_at=draws.uniform(0, draws.seconds, draws.pick((0, 0, 0, 0, 1))),
        variability=draws.spread(0.01, 0.05),
        diversity=0.3,
        random_state=draws.rng,
    )
    return draws.sign() * ecg.signals[0]


def find_beats(draws: Draws, lead: FloatArray) -> FloatArray:
    """Return the seconds of a quiet lead's beats."""
    scaled = lead[None] / (np.ptp(lead) + 1e-9)
    times = mark_beats(scaled, np.ones(scaled.shape), draws.fs).times()[0]
    return times[times > 0]


def draw_finding(
    draws: Draws, kind: str, lead: FloatArray, beats: FloatArray, hearts: Hearts
) -> FloatArray:
    """Return what a finding adds to the lead."""
    size = draws.sign() * np.ptp(lead)
    if kind == "lone P waves":
        times = np.arange(draws.uniform(), draws.seconds, draws.uniform(0.45, 1.1))
        width, second_half = draws.uniform(0.014, 0.04), draws.pick((0, 0, 0.5, 1))
        waves = draws.bumps(times, width) - second_half * draws.bumps(times + 2 * width, width)
        return size * draws.spread(0.02, 0.25) * waves
    if kind == "atrial waves":
        angle = draws.phase(draws.uniform(3.5, 9), draws.uniform(0, 0.25))
        saw = sum(np.sin(k * angle + draws.uniform(0, 1)) / k**1.5 for k in (1, 2, 3))
        waves = (1 + draws.uniform(0, 0.4) * draws.coloured(0.1, 1.5)) * saw
        waves += draws.uniform(0, 0.8) * draws.coloured(3.5, 12)
        return size * draws.spread(0.008, 0.1) * waves
    if kind == "missing P waves":
        return _cancel_p_waves(draws, lead, beats)
    if kind == "QT changes":
        delays = draws.rng.normal(size=len(beats)) * draws.uniform(0.002, 0.008)
        warp = draws.bumps(beats + 0.3, 0.09, delays)
        return warp * np.gradient(draws.band(lead, 0.01, 20), draws.time)
    if kind == "alternans":
        signs = (-1.0) ** np.arange(len(beats))
        return size * draws.spread(0.01, 0.06) * draws.bumps(beats + 0.28, 0.05, signs)
    if kind == "ST episode":
        shifted = beats[draws.rng.integers(len(beats)) :][: draws.rng.integers(2, 9)]
        return size * draws.uniform(0.05, 0.25) * draws.bumps(shifted + 0.16, 0.07)
    if kind == "second heart":  # As of a fetus: small, fast and narrow.
        other = hearts.cut(draws, draws.pick(("mitdb", "qtdb")), draws.uniform(1.7, 2.6))
        other = draws.band(other, 8, draws.fs)
        return size * draws.spread(0.06, 0.7) * other / (np.ptp(other) + 1e-9)
    if kind == "pacing pulses":
        return size * _draw_pulses(draws, beats)
    if kind == "ventricular run":
        waves = hearts.draw_run(draws)
        return lead.std() * draws.spread(0.2, 3) * waves / (waves.std() + 1e-9)
    if kind == "square pulse":  # As for calibration.
        middle = draws.uniform(0.2, draws.pick((0.5, draws.seconds)))
        return (
            size * draws.spread(0.4, 3) * (np.abs(draws.time - middle) < draws.uniform(0.04, 0.12))
        )
    return np.zeros(draws.n_times)


def _cancel_p_waves(draws: Draws, lead: FloatArray, beats: FloatArray) -> FloatArray:
    since = np.linspace(-0.27, -0.07, 60)
    before_beats = np.interp(beats[:, None] + since, draws.time, lead)
    usual = before_beats.mean(axis=0)
    usual -= np.linspace(usual[:4].mean(), usual[-4:].mean(), len(usual))
    usual *= signal.windows.tukey(len(usual), 0.2) * draws.uniform(1, 1.4)
    chosen = beats[draws.rng.integers(3) :: draws.rng.integers(4, 9)]
    return -sum(np.interp(draws.time - beat, since, usual) for beat in chosen)


def _draw_pulses(draws: Draws, beats: FloatArray) -> FloatArray:
    """Return pacing pulses, whose heights vary with how they meet the samples."""
    pulses, width = np.zeros(draws.n_times), max(draws.spread(0.0005, 0.004), 0.6 / draws.fs)
    for delays in draws.pick(([(0.03, 0.1)], [(0.03, 0.2)], [(0.03, 0.1), (0.17, 0.28)])):
        times = beats[draws.rng.random(len(beats)) < draws.pick((0.3, 1, 1))]
        times = times - draws.uniform(*delays)
        heights = draws.sign() * draws.spread(0.08, 2) * draws.uniform(0.5, 1.5, len(times))
        pulses += draws.bumps(times, width, heights)
        pulses -= draws.pick((0, 0, 0.3, 1)) * draws.bumps(times + 2 * width, width, heights)
    return pulses


def draw_odd_beats(
    draws: Draws, lead: FloatArray, beats: FloatArray, hearts: Hearts
) -> tuple[FloatArray, FloatArray]:
    """Return beats of another shape to add to the lead, and their times."""
    times = ventricular.draw_early_times(draws, beats)
    if draws.chance(0.75):
        shapes = hearts.ectopics.lay(draws, times, widest=1.6)
        return np.ptp(lead) * draws.spread(0.3, 4) * shapes, times
    # One of the lead's own beats, early, and of another height and width.
    source, width = draws.pick(beats[1:-1]), draws.spread(0.7, 1.6)
    since = np.linspace(-0.1, 0.4, 200)
    shape = signal.detrend(np.interp(source + since, draws.time, lead), type="constant")
    shape = (shape - shape[0]) * signal.windows.tukey(len(since), 0.2) * draws.spread(0.4, 2.5)
    shapes = [np.interp(draws.time - time, width * since, shape) for time in times]
    return draws.sign() * sum(shapes, np.zeros(draws.n_times)), times
