"""Noisy leads as the gain network sees them, with what it should leave of each."""

from typing import NamedTuple

import numpy as np

from skemd._core.windows import Window
from skemd._ecg import bands, gains
from skemd._ecg.detection import Marks, mark_beats
from skemd._ecg.screening import bridge
from skemd._ecg.smoothing import Grid, stretch
from skemd._ecg.window import AnalysedWindow, Excerpt
from skemd._utils.typing import FloatArray
from training import hearts, recordings
from training.draws import Draws
from training.noises import draw_noise

BATCH_SIZE, _N_BLOCKS = 18, 576
_RATES = (100, 100, 100, 128, 200, 250, 250, 300, 360, 360, 360, 360, 400, 500, 500)
_NOISES = {
    "white": 21,
    "bw": 13,
    "em": 17,
    "ma": 14,
    "muscle": 8,
    "sway": 12,
    "steps": 13,
    "sine": 8,
    "clicks": 1,
}


class Example(NamedTuple):
    """One window, in units of its clean lead's standard deviation."""

    clean: FloatArray
    finding: FloatArray  # A part of the clean lead.
    noise: FloatArray
    usable: FloatArray
    in_qrs: FloatArray
    in_pause: FloatArray
    unmarked: FloatArray  # Where the beat network's marks are withheld, as if it had missed them.
    kind: int  # Of finding.


class GainExamples:
    """Batches that depend on the seed and their own number alone."""

    def __init__(self, seed: int) -> None:
        self.seed, self.hearts = seed, hearts.Hearts()
        self.noises = recordings.read_noises(hearts.SOURCE_RATE)

    def draw_batch(self, number: int) -> tuple[Draws, Example]:
        """Make windows with one rate and one length."""
        choices = Draws([self.seed, 0, number], 1, 1)
        fs = choices.pick(_RATES) if choices.chance(0.55) else choices.spread(70, 560)
        hop = Grid(np.ones((1, 1)), fs, gains.BLOCK_RATE).hop
        # Long windows have more beats to borrow from. They are stored as two or three rows.
        n_cuts = choices.pick((1, 1, 1, 1, 2, 3))
        is_short = n_cuts == 1 and choices.chance(0.1)
        n_blocks = choices.pick((48, 96, 192)) if is_short else n_cuts * _N_BLOCKS
        draws = Draws([self.seed, 1, number], fs, hop * n_blocks)
        examples = [self._draw(draws) for _ in range(BATCH_SIZE // n_cuts)]
        return draws, Example(*map(np.array, zip(*examples, strict=True)))

    def __getitem__(self, number: int) -> dict[str, np.ndarray]:
        """Return the network's inputs for a batch, and what the loss needs."""
        draws, batch = self.draw_batch(number)
        (window, units), fs = analyse(draws, batch), draws.fs
        template, residual, uncertainty, grid = gains.take_apart(window)
        features = gains.describe(bands.split(template, residual, uncertainty, grid), window, grid)
        layers = np.array(
            [batch.clean - np.median(batch.clean, axis=1, keepdims=True), batch.finding]
        )
        repeating, _ = window.spans.average(
            layers, window.usable, fs, window.spans.beats.similarity
        )
        rows = {
            "templates": np.stack([units * template, *repeating]),
            "residuals": np.stack([units * residual, *(layers - repeating)]),
            "noise": batch.noise,
            "uncertainty": uncertainty,
        }
        rows = {name: values.astype(np.float16) for name, values in rows.items()}
        rows |= {name: getattr(batch, name) > 0 for name in ("usable", "in_qrs", "in_pause")}
        return {
            "fs": np.array(fs),
            "kinds": batch.kind.repeat(BATCH_SIZE // len(batch.kind)),
            "features": features.reshape(BATCH_SIZE, -1, features.shape[2]).astype(np.float16),
            **{name: x.reshape(*x.shape[:-2], BATCH_SIZE, -1) for name, x in rows.items()},
        }

    def _draw(self, draws: Draws) -> Example:
        lead, is_ventricular = self.hearts.draw(draws)
        beats = np.empty(0) if is_ventricular else hearts.find_beats(draws, lead)
        kind = draws.weighted(hearts.FINDINGS) if len(beats) > 4 else "none"
        finding = hearts.draw_finding(draws, kind, lead, beats, self.hearts)
        # In the finding, marks are often withheld. Elsewhere that is rare, and for single beats.
        unmarked = _near(draws, beats[draws.rng.random(len(beats)) < 0.01], 0.15)
        if is_ventricular:
            kind, lead, finding = "ventricular run", 0 * lead, lead
            unmarked = (draws.burst(1, 3 * draws.seconds) > 0.5) * draws.chance(0.4)
        elif kind == "ventricular run":  # It takes the place of the beats.
            during = draws.burst(1.5, draws.seconds + 1.5)
            lead, finding = lead * (1 - during), finding * during
            beats = beats[np.interp(beats, draws.time, during) < 0.5]
            unmarked = (during > 0.5) * draws.chance(0.4)
        elif kind == "odd beats":
            finding, times = hearts.draw_odd_beats(draws, lead, beats, self.hearts)
            unmarked = _near(draws, times[draws.rng.random(len(times)) < draws.uniform(0.2)], 0.15)
        in_qrs = _near(draws, beats, 0.025)
        rows = np.array([lead + finding, finding, in_qrs, unmarked, np.zeros(draws.n_times)])
        if len(beats) > 4 and draws.chance(0.2):
            rows = _insert_pause(draws, rows, beats)
        clean, finding, in_qrs, unmarked, in_pause = rows
        size = clean.std() + 1e-6
        noise = self._draw_noise(draws, in_pause)
        rows = np.array([clean / size, finding / size, noise])
        if draws.chance(0.015):  # Nothing but noise.
            rows[:2], rows[2], kind = 0, 3 * draw_noise(draws, "white", {}, draws.fs), "none"
        if draws.chance(0.1):  # As from a device with a narrow band, or after upsampling.
            highest = draws.fs / 2 * draws.spread(0.25, 0.9)
            for _ in range(draws.pick((1, 4))):
                rows = draws.band(rows, 1e-3, max(highest, 35))
        usable = draws.burst(0.1, draws.seconds / 2) < 0.5 if draws.chance(0.06) else draws.time > 0
        return Example(*rows, usable, in_qrs, in_pause, unmarked, list(hearts.FINDINGS).index(kind))

    def _draw_noise(self, draws: Draws, in_pause: FloatArray) -> FloatArray:
        def noise_of(kind: str) -> FloatArray:
            return draw_noise(draws, kind, self.noises, hearts.SOURCE_RATE)

        total = np.zeros(draws.n_times)
        for _ in range(draws.pick((0, 1, 1, 1, 1, 2, 2, 3))):
            kind = draws.weighted(_NOISES)
            if kind in ("bw", "sway", "sine"):
                snr = draws.uniform(-22, 26) if draws.chance(0.45) else draws.uniform(-6, 12)
            else:
                snr = draws.uniform(-6, 24) if draws.chance(0.6) else draws.uniform(0, 10)
            noise = noise_of(kind) * 10 ** (-snr / 20)
            total += noise * (1.5 * draws.burst(0.7, 6) if draws.chance(0.1) else 1)
        if draws.chance(0.03):
            total += (
                noise_of(draws.pick(("white", "muscle", "ma")))
                * draws.burst(0.5, 6)
                * draws.spread(3, 150)
            )
        if in_pause.any() and draws.chance(0.7):
            around = np.abs(draws.time - draws.time[in_pause > 0].mean()) < draws.uniform(1, 3)
            burst = draws.band(noise_of("ma"), 5, draws.fs)
            total += burst / burst.std() * draws.spread(0.7, 8) * draws.band(1.0 * around, 1e-3, 1)
        return total


def _near(draws: Draws, times: FloatArray, reach: float) -> FloatArray:
    return np.abs(draws.time[:, None] - times).min(axis=1, initial=reach) < reach


def _insert_pause(draws: Draws, rows: FloatArray, beats: FloatArray) -> FloatArray:
    """Hold the clean lead still after one beat. The last of the rows marks where."""
    i = draws.rng.integers(len(beats) - 2)
    start = int((0.38 * beats[i] + 0.62 * beats[i + 1]) * draws.fs)
    pause = np.zeros((len(rows), int(draws.uniform(0.6, 3.5) * draws.fs)))
    pause[0] = rows[0, start] + 0.02 * rows[0].std() * draws.rng.normal(size=pause.shape[1])
    pause[-1] = 1
    return np.hstack([rows[:, :start], pause, rows[:, start:]])[:, : draws.n_times]


def analyse(draws: Draws, batch: Example) -> tuple[AnalysedWindow, FloatArray]:
    """Find the beats as the denoiser does: in a lead alone, or with the help of a quieter one."""
    n_leads = 2 if draws.chance(0.2) else 1
    helpers = batch.clean + 0.15 * draws.rng.normal(size=batch.clean.shape)
    leads = np.stack([batch.clean + batch.noise, helpers][:n_leads], axis=1).reshape(
        -1, draws.n_times
    )
    usable = batch.usable.repeat(n_leads, axis=0)
    leads = np.array([bridge(*each, draws.fs) for each in zip(leads, usable, strict=True)])
    units = np.ptp(leads, axis=1, keepdims=True) + 1e-9
    leads = (leads - leads.mean(axis=1, keepdims=True)) / units
    all_rows, place = np.arange(len(leads)), Window(0, draws.n_times, 0)
    excerpt = Excerpt(leads, 1.0 * usable, draws.fs, all_rows, all_rows // n_leads, place)

    def mark(leads: FloatArray, usable: FloatArray, fs: float) -> Marks:
        marks = mark_beats(leads, usable, fs)
        kept = 1 - stretch(batch.unmarked, marks.chances.shape[1]).repeat(n_leads, axis=0)
        return marks._replace(chances=marks.chances * kept)

    window = excerpt.analyse("all" if n_leads > 1 else "none", mark)
    rows = slice(None, None, n_leads)
    window = window.of(rows)
    return window.alone() if draws.chance(0.06) else window, units[rows]
