"""The denoiser's stages in their order, on one batch of windows.

    screen -> hum -> time scale -> beats -> template -> bands -> gains -> sum -> level, relations

`analysis.py` runs the first five, and `removal.py` the next four.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from skemd._ecg import removal
from skemd._ecg.analysis import Mains, Piece, Sharing, find_pieces, prepare, resample
from skemd._ecg.erasure import find_erased, seconds_of_heart
from skemd._ecg.hum import SEARCH
from skemd._ecg.relations import keep_relations
from skemd._ecg.screening import Screened, are_captured, restore, restore_flats, screen
from skemd._utils.typing import BoolArray, FloatArray


@dataclass(frozen=True)
class Settings:
    """What to remove. False, or a strength of 0, turns a stage off."""

    fs: float
    heart_rate: float | None = None
    share_beats: bool = False

    mains: bool = False
    mains_frequency: float | None = None
    n_harmonics: int = 7

    strength: float = 0.0
    borrow: bool = True
    wavelet: str = "haar"
    n_bands: int | None = None  # The fastest octaves to shrink; by default all.

    baseline: bool = False
    tolerance: float = removal.USUAL_TOLERANCE
    level: Literal["isoelectric", "mean"] = "isoelectric"

    @property
    def hum(self) -> Mains | None:
        """The hum to look for."""
        stated = self.mains_frequency
        searches = ((float(stated), SEARCH),) if stated else Mains.searches
        return Mains(searches, self.n_harmonics) if self.mains else None


def clean_records(records: FloatArray, settings: Settings) -> tuple[FloatArray, BoolArray]:
    """Clean (n_records, n_leads, n_times), and tell which leads seem to have been erased."""
    screened = screen(records.reshape(-1, records.shape[2]), settings.fs)
    noise, beats, repeating = _find_noise(screened, records.shape[1], settings)
    if settings.baseline:
        cleaned = (screened.leads - noise) * screened.units
    else:
        cleaned = screened.mended - noise * screened.units
    return _finish(records, screened, cleaned, beats, repeating, settings)


def clean_with_steps(
    steps: Callable[[FloatArray], FloatArray], records: FloatArray, settings: Settings
) -> tuple[FloatArray, BoolArray]:
    """Like `clean_records`, with the user's `steps` for all between screen and relations."""
    screened = screen(records.reshape(-1, records.shape[2]), settings.fs)
    # The user's steps find their own beats. Ours only tell a heart, and paced beats.
    listening = Settings(settings.fs, settings.heart_rate, mains=True)
    _, beats, repeating = _find_noise(screened, 1, listening)
    cleaned = np.array(steps(screened.mended.reshape(records.shape)), dtype=np.float64)
    cleaned = cleaned.reshape(screened.leads.shape)
    return _finish(records, screened, cleaned, beats, repeating, settings)


def _finish(
    records: FloatArray,
    screened: Screened,
    cleaned: FloatArray,
    beats: dict[int, FloatArray],
    repeating: FloatArray,
    settings: Settings,
) -> tuple[FloatArray, BoolArray]:
    """Put back what screening set aside, and the relations among the leads."""
    rows, fs, keeps_level = records.reshape(cleaned.shape), settings.fs, not settings.baseline
    is_good = np.ones(rows.shape, bool)
    for i, faults in screened.faults.items():
        is_good[i] = faults.is_good
        if faults.is_paced or not settings.strength or are_captured(faults, beats[i], fs):
            for pulse in faults.pulses:
                cleaned[i, pulse] += (rows[i] - faults.steps - screened.mended[i])[pulse]
        restore(cleaned[i], rows[i], faults, fs, keeps_level=keeps_level)
    is_erased = find_erased(rows, cleaned, repeating, fs).reshape(records.shape[:2])
    result = cleaned.reshape(records.shape)
    if settings.share_beats and records.shape[1] > 1:
        for record in zip(result, records, is_good.reshape(records.shape), strict=True):
            keep_relations(*record, fs, keeps_level=keeps_level)
        for i, faults in screened.faults.items():
            restore_flats(cleaned[i], rows[i], faults, keeps_level=keeps_level)
    return result, is_erased


def _find_noise(
    screened: Screened, n_leads: int, settings: Settings
) -> tuple[FloatArray, dict[int, FloatArray], FloatArray]:
    """Return what to remove, the times of the beats in rows with faults, and how much repeats."""
    fs, usable = settings.fs, screened.usable
    prepared = prepare(screened.leads, usable, fs, settings.hum, settings.heart_rate)
    noise, seconds = np.zeros(usable.shape), np.zeros(len(usable))
    beats: dict[int, FloatArray] = {row: np.empty(0) for row in screened.faults}
    sharing: Sharing = "related" if settings.share_beats else "none"
    for piece in find_pieces(prepared, usable, fs, n_leads=n_leads, sharing=sharing):
        piece.write(
            noise, _noise_in(piece, prepared.leads[piece.rows, piece.window.samples], settings)
        )
        seconds[piece.rows] += seconds_of_heart(piece)
        for row, times, count in zip(piece.rows, *piece.frames.beats[:2], strict=True):
            if row in beats:
                found = times[:count] / piece.pace + piece.window.start / fs
                beats[row] = np.append(beats[row], found[found * fs >= piece.window.n_filled])
    return prepared.hum + noise, beats, seconds / (usable.sum(axis=1) + 1) * fs


def _noise_in(piece: Piece, leads: FloatArray, settings: Settings) -> FloatArray:
    """Return the noise and baseline of a piece, at the rate of the `leads` that it came from."""
    if not (settings.strength or settings.baseline):
        return np.zeros(leads.shape)
    slowest = settings.fs / piece.pace * 0.5 ** (settings.n_bands + 1) if settings.n_bands else 0.0
    noise, wander = removal.find_noise(
        piece if settings.borrow else piece.alone(),
        strength=settings.strength,
        wavelet=settings.wavelet,
        slowest=slowest,
        tolerance=settings.tolerance,
    )
    if settings.baseline:
        noise += removal.find_baseline(
            piece, noise, wander, tolerance=settings.tolerance, level=settings.level
        )
    if leads.shape == piece.leads.shape:
        return noise
    if settings.strength and not piece.usable.all():
        # At the lower rate a gap is wider, and filling it has cleaned the samples beside it.
        noise += resample(leads, noise.shape[1]) - piece.leads
    noise = resample(noise, leads.shape[1])
    if settings.strength:
        noise += removal.find_noise_above(leads, piece, settings.strength)
    return noise


def find_hum_alone(settings: Settings, records: FloatArray) -> FloatArray:
    """Return the hum in records. Flat lines have none."""
    screened = screen(records.reshape(-1, records.shape[2]), settings.fs)
    found = prepare(screened.leads, screened.usable, settings.fs, settings.hum, None).hum
    return (found * screened.usable * screened.units).reshape(records.shape)
