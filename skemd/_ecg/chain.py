"""The denoiser's stages in their order, over recordings of any length.

    screen -> hum -> time scale -> beats -> template -> bands -> gains -> sum -> level, relations

`window.py` runs the first five, and `removal.py` the next four.
"""

import functools
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from skemd._core.windows import fade_in, map_windows
from skemd._ecg import removal
from skemd._ecg.detection import MOST_LEADS
from skemd._ecg.hum import Mains
from skemd._ecg.quality import find_erased, seconds_of_heart
from skemd._ecg.relations import keep_relations
from skemd._ecg.screening import Screened, are_captured, restore, restore_flats, screen
from skemd._ecg.warnings import warn_of_erasure
from skemd._ecg.window import AnalysedWindow, Leads, resample
from skemd._utils.parallel import progress_bar
from skemd._utils.typing import BoolArray, FloatArray

Cleaner = Callable[[FloatArray, "Settings"], tuple[FloatArray, BoolArray]]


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
        return Mains(self.mains_frequency, self.n_harmonics) if self.mains else None


def clean_records(records: FloatArray, settings: Settings) -> tuple[FloatArray, BoolArray]:
    """Clean (n_records, n_leads, n_times), and tell which leads seem to have been erased."""
    screened = screen(records.reshape(-1, records.shape[2]), settings.fs)
    noise, beats, repeating = _find_noise(screened, records.shape[1], settings)
    if settings.baseline:
        cleaned = (screened.leads - noise) * screened.units
    else:
        cleaned = screened.mended - noise * screened.units
    return _finish(records, screened, cleaned, beats, repeating, settings)


def clean_recordings(
    recordings: Sequence[FloatArray],
    results: Sequence[FloatArray],
    settings: Settings,
    *,
    length: int | None,
    clean: Cleaner = clean_records,
    n_jobs: int | None = None,
    verbose: bool | int = False,
) -> None:
    """Fill `results` with the cleaned rows or records, and warn once if any seems to be no ECG.

    `length` is that of the windows. With None, rows are cleaned whole.
    """
    records = _as_records(recordings, whole=settings.share_beats)
    targets = _as_records(results, whole=settings.share_beats)
    balances = [np.zeros(len(record)) for record in records]  # Of erased windows over the others.
    task = functools.partial(_clean_each, clean, settings)
    n_samples = sum(record.size for record in records)
    with progress_bar(n_samples, verbose=verbose, label="Denoising") as bar:
        for i, window, (cleaned, is_erased) in map_windows(task, records, length, n_jobs=n_jobs):
            fade_in(targets[i], cleaned, window)
            balances[i] += is_erased - 0.5
            bar.update(len(cleaned) * window.n_new)
    if settings.strength:
        warn_of_erasure(np.concatenate(balances) > 0, settings.fs)


def _as_records(recordings: Iterable[FloatArray], *, whole: bool) -> list[FloatArray]:
    """Return views of (n_leads, n_times): of each row or record, or else of each lead alone."""
    records = []
    for record in map(np.atleast_2d, recordings):
        records += [record] if whole and len(record) <= MOST_LEADS else list(record[:, None])
    return records


def _clean_each(
    clean: Cleaner, settings: Settings, records: FloatArray
) -> list[tuple[FloatArray, FloatArray]]:
    return list(zip(*clean(records, settings), strict=True))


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
    leads = Leads(screened.leads, usable, fs, mains=settings.hum, heart_rate=settings.heart_rate)
    noise, seconds = np.zeros(usable.shape), np.zeros(len(usable))
    beats: dict[int, FloatArray] = {row: np.empty(0) for row in screened.faults}
    for window in leads.windows(n_leads, "related" if settings.share_beats else "none"):
        window.write(
            noise, _noise_in(window, leads.samples[window.rows, window.place.samples], settings)
        )
        seconds[window.rows] += seconds_of_heart(window)
        for row, times, count in zip(window.rows, *window.spans.beats[:2], strict=True):
            if row in beats:
                found = times[:count] / window.time_scale + window.place.start / fs
                beats[row] = np.append(beats[row], found[found * fs >= window.place.n_filled])
    return leads.hum + noise, beats, seconds / (usable.sum(axis=1) + 1) * fs


def _noise_in(window: AnalysedWindow, leads: FloatArray, settings: Settings) -> FloatArray:
    """Return the noise and baseline of a window, at the rate of the `leads` that it came from."""
    if not (settings.strength or settings.baseline):
        return np.zeros(leads.shape)
    slowest = (
        settings.fs / window.time_scale * 0.5 ** (settings.n_bands + 1) if settings.n_bands else 0.0
    )
    noise, wander = removal.find_noise(
        window if settings.borrow else window.alone(),
        strength=settings.strength,
        wavelet=settings.wavelet,
        slowest=slowest,
        tolerance=settings.tolerance,
    )
    if settings.baseline:
        noise += removal.find_baseline(
            window, noise, wander, tolerance=settings.tolerance, level=settings.level
        )
    if leads.shape == window.leads.shape:
        return noise
    if settings.strength and not window.usable.all():
        # At the lower rate a gap is wider, and filling it has cleaned the samples beside it.
        noise += resample(leads, noise.shape[1]) - window.leads
    noise = resample(noise, leads.shape[1])
    if settings.strength:
        noise += removal.find_noise_above(leads, window, settings.strength)
    return noise


def find_hum_alone(settings: Settings, records: FloatArray) -> FloatArray:
    """Return the hum in records. Flat lines have none."""
    screened = screen(records.reshape(-1, records.shape[2]), settings.fs)
    found = Leads(screened.leads, screened.usable, settings.fs, mains=settings.hum).hum
    return (found * screened.usable * screened.units).reshape(records.shape)
