"""Other devices, rates and hearts than MIT-BIH's."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import wfdb

import skemd
from benchmarks.quality.records import (
    VENTRICULAR_RHYTHMS,
    Denoiser,
    band_pass,
    butterworth,
    draw_noise,
    folder,
    held_out,
    list_records,
)
from benchmarks.tables import table
from skemd.metrics import ser

# Name: the kind of noise and its signal-to-noise ratio in dB.
_ELECTRODE_NOISES = {
    "white": ("white", 5),
    "muscle": ("ma", 5),
    "motion": ("em", 5),
    "one loose electrode": ("em", 5),
    "wander": ("bw", 0),
}


def share_kept(x: np.ndarray, output: np.ndarray, fs: float, band: tuple[float, float]) -> float:
    before, after = band_pass(np.array([x, output]), fs, *band)
    return float(np.vdot(before, after) / np.vdot(before, before))


def ventricular_stretches(paths: Sequence[str] = ()) -> np.ndarray:
    """Return 30 s at 250 Hz around 10 s of ventricular tachycardia, flutter or fibrillation.

    They cover the first minute of each episode, in the first lead; by default of all records.
    """
    stretches = []
    for path in paths or list_records("vfdb"):
        lead, notes = np.nan_to_num(wfdb.rdrecord(path).p_signal[:, 0]), wfdb.rdann(path, "atr")
        stops = np.append(notes.sample[1:], len(lead) - 2500)
        for start, stop, note in zip(notes.sample, stops, notes.aux_note, strict=True):
            if note.strip("(\0") in VENTRICULAR_RHYTHMS:
                starts = range(max(start, 2500), stop - 2500, 2500)
                stretches += [lead[at - 2500 : at + 5000] for at in starts[:6]]
    return np.array(stretches)


def score_ventricular(denoise: Denoiser, stretches: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the share kept of each stretch as recorded, and the SER in white noise at 5 dB."""
    middle, clean = slice(2500, 5000), band_pass(stretches, 250, 1)
    noise = np.random.default_rng(0).normal(size=clean.shape) * 10 ** (-5 / 20)
    noisy = clean + noise * clean[:, middle].std(axis=1, keepdims=True)
    outputs, denoised = (denoise(x[:, None], 250)[:, 0, middle] for x in (stretches, noisy))
    shares = [
        share_kept(*pair, 250, (2, 15)) for pair in zip(stretches[:, middle], outputs, strict=True)
    ]
    return np.array(shares), float(ser(clean[:, middle], denoised, remove_mean=True))


def score_animal(denoise: Denoiser, path: str) -> tuple[float, float]:
    """Return the share kept of 30 s as recorded, and the SER in white noise at 5 dB."""
    record = wfdb.rdrecord(path)
    x = record.p_signal[200 * record.fs : 230 * record.fs, 0]
    clean = band_pass(x, record.fs, 1)
    noise = np.random.default_rng(0).normal(size=len(x)) * clean.std() * 10 ** (-5 / 20)
    kept = share_kept(x, denoise(x, record.fs), record.fs, (10, 100))
    return kept, float(ser(clean, denoise(clean + noise, record.fs), remove_mean=True))


def _derive_leads(electrodes: np.ndarray) -> np.ndarray:
    """Return the twelve leads from the right arm, left arm, left leg and six chest electrodes."""
    limbs, centre = electrodes[:3], electrodes[:3].mean(axis=0)
    return np.vstack(
        [limbs[[1, 2, 2]] - limbs[[0, 0, 1]], 1.5 * (limbs - centre), electrodes[3:] - centre]
    )


def _score_records(denoise: Denoiser, paths: Sequence[str]) -> tuple[float, float]:
    """Return the SER under noise that enters at the electrodes, and I + III − II in µV."""
    rng, scores = np.random.default_rng(0), []
    for path in paths:
        # Both databases store microvolts, and LUDB's gains cannot be used.
        record = wfdb.rdrecord(path, physical=False)
        leads = band_pass(record.d_signal.T / 1000, record.fs, 0.5)
        chest = leads[6:] + (leads[0] + leads[1]) / 3
        clean = _derive_leads(np.vstack([0 * leads[0], leads[:2], chest]))
        power = clean.var(axis=1).sum()
        for name, (kind, snr) in _ELECTRODE_NOISES.items():
            electrodes = draw_noise(kind, (9, clean.shape[1]), record.fs, rng)
            if "loose" in name:
                electrodes[rng.integers(9)] *= 10
            noise = _derive_leads(electrodes)
            noise *= np.sqrt(power / noise.var(axis=1).sum()) * 10 ** (-snr / 20)
            output = denoise(clean + noise, record.fs)
            ratio = 10 * np.log10(power / (output - clean).var(axis=1).sum())
            scores.append([ratio, 1000 * np.std(output[0] + output[2] - output[1])])
    return tuple(np.mean(scores, axis=0))


def score_twelve_leads(denoise: Denoiser, database: str, count: int) -> tuple[float, float]:
    """Score every fifth record of LUDB, or the first of PTB-XL."""
    step = 5 if database == "ludb" else 1
    return _score_records(denoise, list_records(database)[::step][:count])


def _held_out_paths(database: str, part: str = "test") -> list[str]:
    return [str(folder(database) / name) for name in held_out(database, part)]


def _figures(denoise: Denoiser) -> Iterator[tuple[str, str]]:
    _, in_noise = score_ventricular(denoise, ventricular_stretches(_held_out_paths("vfdb")))
    yield "VT and VF of the held-out records, in white noise: SER, dB", f"{in_noise:.1f}"
    for path in list_records("animals"):
        kept, in_noise = score_animal(denoise, path)
        yield f"{Path(path).name.partition('_')[0]}: % kept", f"{100 * kept:.0f}"
        yield "The same in white noise: SER, dB", f"{in_noise:.1f}"
    unseen = _held_out_paths("ludb")
    records = {
        "10 LUDB records for validation": _score_records(
            denoise, _held_out_paths("ludb", "validation")
        ),
        f"{len(unseen)} held-out LUDB records": _score_records(denoise, unseen),
        "20 held-out PTB-XL records": _score_records(denoise, _held_out_paths("ptbxl")[:20]),
    }
    for title, (mean_ser, _) in records.items():
        yield f"Twelve leads, {title}: SER, dB", f"{mean_ser:.1f}"
    yield "Twelve leads: I + III − II, µV", f"{max(broken for _, broken in records.values()):.0f}"


def tables() -> Iterator[tuple[str, str]]:
    pairs = zip(_figures(skemd.denoise), _figures(butterworth), strict=True)
    rows = [[*ours, theirs[1]] for ours, theirs in pairs]
    yield "hearts", table(["measure", "`denoise`", "Butterworth"], rows)
