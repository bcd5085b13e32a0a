"""What a denoiser does to the small waves of real records, and whether it draws any of its own.

Each measure takes a denoiser and a record's name, and returns a value for each case in that record.
"""

import functools
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb
from numpy.lib.stride_tricks import sliding_window_view
from scipy import io, signal, stats

import skemd
from benchmarks.quality.records import (
    Denoiser,
    band_pass,
    butterworth,
    draw_noise,
    folder,
    held_out,
    list_records,
)
from benchmarks.tables import table
from training.recordings import read_splits

_MITDB_FS, _LUDB_FS, _FETAL_FS, _EDB_FS = 360, 500, 1000, 250
_LEAD_II, _LEAD_V1 = 1, 6
# Each added noise with its record in the Noise Stress Test Database, and its RMS in mV.
_NOISES = {"wander": ("bw", 0.2), "motion": ("em", 0.1)}
# The samples of the P waves in LUDB 111, a complete heart block, that touch no QRS or T wave.
# They are model-labelled: the database labels no P wave that lacks a QRS complex.
_LONE_P_WAVES = {"111": (770, 1175, 2365, 2780, 3185, 4870)}
_ST_EPISODES = {"e0103": 38}  # The minute at which six minutes with an episode begin.


@functools.cache
def _read_mitdb(record: str) -> tuple[np.ndarray, np.ndarray]:
    """Return both leads in mV, and the samples of the normal beats."""
    path = str(folder("mitdb") / record)
    notes = wfdb.rdann(path, "atr")
    return wfdb.rdrecord(path).p_signal.T, notes.sample[np.equal(notes.symbol, "N")]


def _cut_mitdb(record: str, minutes: int) -> tuple[np.ndarray, np.ndarray]:
    """Return a copy of the leads from the second minute on, and the beats 2 s or more inside."""
    leads, beats = _read_mitdb(record)
    start, length, margin = 60 * _MITDB_FS, minutes * 60 * _MITDB_FS, 2 * _MITDB_FS
    beats = beats - start
    return leads[:, start:][:, :length].copy(), beats[(beats > margin) & (beats < length - margin)]


def _read_ludb(record: str) -> np.ndarray:
    """Return twelve leads in mV. The headers' gains cannot be used, but the integers are µV."""
    return wfdb.rdrecord(str(folder("ludb") / record), physical=False).d_signal.T / 1000


def _noise_for(leads: np.ndarray, fs: int, name: str, seed: int) -> np.ndarray:
    kind, rms = _NOISES[name]
    noise = rms * draw_noise(kind, leads.shape, fs, np.random.default_rng(seed))
    if len(leads) == 12:  # Four limb leads are sums of the other two, and so is their noise.
        one, two = noise[:2]
        noise[2:6] = two - one, -(one + two) / 2, one - two / 2, two - one / 2
    return noise


def _respond(
    denoise: Denoiser, leads: np.ndarray, fs: int, noise: str | None, seed: int
) -> np.ndarray:
    """Return the output under a noise, averaged with that under its negative.

    Noise that merely passes through cancels, so what differs from `leads` is the denoiser's doing.
    """
    if noise is None:
        return denoise(leads, fs)
    added = _noise_for(leads, fs, noise, seed)
    return np.mean([denoise(leads + sign * added, fs) for sign in (1, -1)], axis=0)


def _around(lead: np.ndarray, marks: Sequence[int], fs: int, span: tuple) -> np.ndarray:
    """Return a row for each mark, with the samples of `span`, which is in seconds from it."""
    first, last = (round(seconds * fs) for seconds in span)
    return lead[np.add.outer(marks, np.arange(first, last + 1))]


def _percent_kept(recorded: np.ndarray, cleaned: np.ndarray) -> float:
    """Project short pieces of the output onto those of the input, without their straight lines."""
    recorded, cleaned = signal.detrend(recorded), signal.detrend(cleaned)
    return float(100 * np.vdot(recorded, cleaned) / np.vdot(recorded, recorded))


def lone_p_waves(denoise: Denoiser, record: str, noise: str | None = None) -> list[float]:
    """Return the percent kept of the P waves of a complete heart block, in leads II and V1."""
    leads = _read_ludb(record)
    cleaned = _respond(denoise, leads, _LUDB_FS, noise, int(record))
    smooth = band_pass(np.array([leads, cleaned]), _LUDB_FS, None, 25)
    cut = functools.partial(_around, marks=_LONE_P_WAVES[record], fs=_LUDB_FS, span=(-0.09, 0.09))
    return [_percent_kept(*map(cut, smooth[:, lead])) for lead in (_LEAD_II, _LEAD_V1)]


def _between_beats(record: str) -> list[tuple[int, int]]:
    """Return the stretches from a T wave's end to 40 ms before a QRS, by LUDB's own labels."""
    notes = wfdb.rdann(str(folder("ludb") / record), "ii")
    symbols = "".join(notes.symbol)
    t_ends, qrs_onsets = (
        notes.sample[[at + offset for at in range(len(symbols)) if symbols.startswith(wave, at)]]
        for wave, offset in (("(t)", 2), ("(N)", 0))
    )
    t_ends = t_ends[t_ends < qrs_onsets[-1]]
    stops = qrs_onsets[np.searchsorted(qrs_onsets, t_ends, side="right")] - 20
    return list(zip(t_ends, stops, strict=True))


def fibrillatory_waves(denoise: Denoiser, record: str, noise: str | None = None) -> list[float]:
    """Return the percent kept of the fibrillatory waves in V1, if three stretches show them."""
    length, longest = round(0.16 * _LUDB_FS), round(1.2 * _LUDB_FS)
    stretches = [(a, b) for a, b in _between_beats(record) if length <= b - a <= longest]
    if len(stretches) < 3:
        return []
    leads = _read_ludb(record)
    cleaned = _respond(denoise, leads, _LUDB_FS, noise, int(record))
    smooth = band_pass(np.array([leads[_LEAD_V1], cleaned[_LEAD_V1]]), _LUDB_FS, None, 20)
    starts = np.concatenate([np.arange(a, b - length + 1, length // 2) for a, b in stretches])
    return [_percent_kept(*sliding_window_view(smooth, length, axis=1)[:, starts])]


def fetal_qrs(denoise: Denoiser, record: str) -> list[float]:
    """Return the percent kept of the fetal QRS, in each abdominal lead that shows single ones."""
    path, length, margin = str(folder("cinc2013") / record), 30 * _FETAL_FS, _FETAL_FS // 2
    leads = np.nan_to_num(wfdb.rdrecord(path, sampto=length).p_signal.T) / 1000
    beats = wfdb.rdann(path, "fqrs").sample
    beats, shares = beats[(beats > margin) & (beats < length - margin)], []
    for pair in zip(leads, denoise(leads, _FETAL_FS), strict=True):
        complexes = [_around(lead, beats, _FETAL_FS, (-0.03, 0.03)) for lead in pair]
        recorded, cleaned = signal.detrend(complexes)
        usual = np.median(recorded, axis=0)
        before, after = (each @ usual / (usual @ usual) for each in (recorded, cleaned))
        if stats.median_abs_deviation(before, scale="normal") < 0.33:
            shares.append(100 * np.median(after) / np.median(before))
    return shares


def calibration_pulse(denoise: Denoiser, record: str) -> list[float]:
    """Return the percent kept of the fall of a 1 mV pulse, which is put before a real lead II."""
    lead, width = _read_ludb(record)[_LEAD_II], round(0.2 * _LUDB_FS)
    pulse = np.random.default_rng(int(record)).normal(np.repeat([0, 1, 0], width), 0.005)
    cleaned = denoise(np.concatenate([pulse, lead - np.median(lead[:_LUDB_FS])]), _LUDB_FS)
    top, after = (
        _around(cleaned, [2 * width], _LUDB_FS, span) for span in ((-0.12, -0.08), (0.04, 0.1))
    )
    return [100 * (top.mean() - after.mean())]


def pacing_spikes(denoise: Denoiser, record: str) -> list[float]:
    """Return the percent kept of each pacing spike of 0.2 mV or more, in each lead."""
    leads = _read_ludb(record)
    recorded, cleaned = (x - signal.medfilt(x, (1, 9)) for x in (leads, denoise(leads, _LUDB_FS)))
    # A spike is a sharp bend in four leads or more at once.
    bends = np.sort(np.abs(np.diff(leads, 2)), axis=0)[-4]
    spikes, shares = 1 + signal.find_peaks(bends, height=0.3, distance=50)[0], []
    for spike in spikes[(spikes > 100) & (spikes < leads.shape[1] - 100)]:
        peaks = np.arange(12), spike - 3 + np.abs(recorded[:, spike - 3 : spike + 4]).argmax(axis=1)
        is_clear = np.abs(recorded[peaks]) >= 0.2
        shares += list(100 * cleaned[peaks][is_clear] / recorded[peaks][is_clear])
    return shares


def _t_wave_shifts(lead: np.ndarray, recorded: np.ndarray, beats: np.ndarray) -> np.ndarray:
    """Return how far each T wave has moved since the beat before, by the mean wave's slope."""
    waves, usual = (
        _around(band_pass(x, _MITDB_FS, None, 20), beats, _MITDB_FS, (0.16, 0.46))
        for x in (lead, recorded)
    )
    usual = usual.mean(axis=0)
    line = np.vander(np.linspace(-1, 1, len(usual)), 2)
    return np.diff(np.linalg.pinv(np.column_stack([-np.gradient(usual), usual, line]))[0] @ waves.T)


def qt_changes(denoise: Denoiser, record: str, noise: str | None = None) -> list[float]:
    """Return the percent kept of the beat-to-beat changes in the T wave's timing.

    Some of the recorded changes are noise, which ought to go. The second lead has other noise, so
    only what it shares with the first counts, and a record whose leads share little is left out.
    """
    leads, beats = _cut_mitdb(record, minutes=2)
    recorded, shared = (_t_wave_shifts(lead, lead, beats) for lead in leads)
    if np.corrcoef(recorded, shared)[0, 1] <= 0.4:
        return []
    cleaned = _respond(denoise, leads, _MITDB_FS, noise, int(record))[0]
    left = _t_wave_shifts(cleaned, leads[0], beats)
    return [100 * np.cov(left, shared)[0, 1] / np.cov(recorded, shared)[0, 1]]


def st_trend_error(denoise: Denoiser, record: str, noise: str) -> list[float]:
    """Return for each lead the 95th centile of the error in the median ST level of 15 beats, µV."""
    minute = _ST_EPISODES[record]
    counts = io.loadmat(folder("edb") / f"{record}m.mat")["val"]
    leads = counts[:, minute * 60 * _EDB_FS :][:, : 6 * 60 * _EDB_FS] / 200
    # The file has no labels, and the beats must not come from the denoiser's own finder.
    energy = np.square(band_pass(leads, _EDB_FS, 8, 25)).sum(axis=0)
    energy = signal.convolve(energy, signal.windows.hann(21), "same")
    beats = signal.find_peaks(energy, np.quantile(energy, 0.97) / 4, distance=90)[0][2:-2]

    def trend(lead: np.ndarray) -> np.ndarray:
        st, pr = (_around(lead, beats, _EDB_FS, span) for span in ((0.11, 0.13), (-0.08, -0.06)))
        return np.median(sliding_window_view(st.mean(axis=1) - pr.mean(axis=1), 15), axis=1)

    cleaned = denoise(leads + _noise_for(leads, _EDB_FS, noise, minute), _EDB_FS)
    errors = [trend(after) - trend(before) for before, after in zip(leads, cleaned, strict=True)]
    return list(1000 * np.quantile(np.abs(errors), 0.95, axis=1))


def drawn_p_waves(denoise: Denoiser, record: str, noise: str | None = None) -> list[float]:
    """Take the P wave out of every eighth beat, and return the percent of it that comes back."""
    leads, beats = _cut_mitdb(record, minutes=1)
    smooth = band_pass(leads[0], _MITDB_FS, None, 25)
    before_qrs = signal.detrend(_around(smooth, beats, _MITDB_FS, (-0.25, -0.08)).mean(axis=0))
    peak = before_qrs.argmax() - round(0.25 * _MITDB_FS)
    offsets = np.arange(peak - 27, min(peak + 27, -18) + 1)  # 75 ms each way, short of the QRS.
    everywhere, emptied = beats[:, None] + offsets, beats[4::8, None] + offsets
    p_wave = signal.detrend(smooth[everywhere].mean(axis=0))
    for lead in leads:
        usual = lead[everywhere].mean(axis=0)
        lead[emptied] -= usual - np.linspace(usual[0], usual[-1], len(usual))
    added = _respond(denoise, leads, _MITDB_FS, noise, int(record))[0] - leads[0]
    return list(100 * band_pass(added, _MITDB_FS, None, 25)[emptied] @ p_wave / (p_wave @ p_wave))


def _likeness_to_a_beat(stretch: np.ndarray, beat: np.ndarray) -> float:
    """Return the highest correlation with a beat of anything that is over half as large."""
    candidates = signal.detrend(sliding_window_view(stretch, len(beat))[::2])
    overlaps = candidates @ beat
    is_large = overlaps > beat @ beat / 2
    lengths = np.linalg.norm(candidates[is_large], axis=1) * np.linalg.norm(beat)
    return float(np.max(overlaps[is_large] / lengths, initial=0))


def beats_in_pauses(denoise: Denoiser, record: str) -> list[float]:
    """Put eight pauses under two bursts of muscle noise; return how like a beat each comes out."""
    leads, beats = _read_mitdb(record)
    lead, half = band_pass(leads[0], _MITDB_FS, 0.3, 170), 15 * _MITDB_FS
    usual = np.median(signal.detrend(_around(lead, beats[5:400], _MITDB_FS, (-0.1, 0.4))), axis=0)
    rng, likenesses = np.random.default_rng(int(record)), []
    for last, following in zip(beats[100:900:100], beats[101:901:100], strict=True):
        rest = last + int(0.62 * (following - last))  # Between the T wave and the next P wave.
        stillness = rng.normal(lead[rest], 0.008, int(rng.uniform(1.8, 3) * _MITDB_FS))
        paused = np.concatenate([lead[last - half : rest], stillness, lead[rest:]])[: 2 * half]
        resumes = half + following - last + len(stillness)
        covered = slice(half - _MITDB_FS, resumes + _MITDB_FS)
        muscle = band_pass(draw_noise("ma", (1, 2 * half), _MITDB_FS, rng)[0], _MITDB_FS, 5, 160)
        burst = np.zeros(2 * half)
        burst[covered] = muscle[covered] * signal.windows.tukey(covered.stop - covered.start, 0.3)
        for rms in (0.5, 1):
            cleaned = denoise(paused + burst * rms / burst[covered].std(), _MITDB_FS)
            # From the end of the last T wave to the next QRS complex.
            likenesses.append(_likeness_to_a_beat(cleaned[half + 200 : resumes - 60], usual))
    return likenesses


def _median_and_least(values: np.ndarray) -> str:
    return f"{np.median(values):z.0f} ({values.min():z.0f})"


def _median_and_most(values: np.ndarray) -> str:
    return f"{np.median(values):z.0f} ({values.max():z.0f})"


class Finding(NamedTuple):
    """A row of the table."""

    title: str
    measure: Callable[..., list[float]]
    database: str
    records: Sequence[str]  # If empty, all that are there.
    noise: str | None = None
    show: Callable[[np.ndarray], object] = _median_and_least

    def score(self, denoise: Denoiser) -> dict[str, list[float]]:
        """Return the values of each record. LUDB is often at hand only in part."""
        present = [Path(path).name for path in list_records(self.database)]
        records = self.records or present
        if self.database == "ludb":
            records = [record for record in records if record in present]
        options = {"noise": self.noise} if self.noise else {}
        return {record: self.measure(denoise, record, **options) for record in records}


def _names(*numbers: int) -> list[str]:
    return [str(number) for number in numbers]


LIKE_A_BEAT = 0.85
FIBRILLATING = _names(8, 38, 44, 51, 83, 88, 93, 95, 96, 101, 109, 110, 112, 129, 173)
PACED = _names(8, 34, 45, 74, 90, 93, 95, 104, 111)
WITH_PAUSES = _names(100, 101, 103, 112, 113, 115, 122, 220)
WITH_P_WAVES = _names(100, 101, 103, 112, 115, 116, 122, 205, 220)
WITH_T_WAVES = _names(101, 103, 106, 112, 113, 115, 116, 122, 220)
FINDINGS = [
    *(
        Finding("P waves of a complete heart block, % kept", lone_p_waves, "ludb", ["111"], noise)
        for noise in (None, "wander")
    ),
    *(
        Finding("Fibrillatory waves, % kept", fibrillatory_waves, "ludb", FIBRILLATING, noise)
        for noise in (None, "wander")
    ),
    Finding("Fetal QRS complexes, % kept", fetal_qrs, "cinc2013", ()),
    Finding("Calibration pulse, % kept", calibration_pulse, "ludb", _names(*range(1, 41))),
    Finding("Beat-to-beat QT changes, % kept", qt_changes, "mitdb", WITH_T_WAVES, "motion"),
    Finding(
        "Pacing spikes that lose over half, count",
        pacing_spikes,
        "ludb",
        PACED,
        show=lambda kept: np.sum(kept < 50),
    ),
    Finding("ST trend, error in µV", st_trend_error, "edb", ["e0103"], "motion", _median_and_most),
    Finding(
        "P wave drawn where there was none, %",
        drawn_p_waves,
        "mitdb",
        WITH_P_WAVES,
        "motion",
        _median_and_most,
    ),
    Finding(
        "Pauses that a muscle burst fills with a beat, count",
        beats_in_pauses,
        "mitdb",
        WITH_PAUSES,
        show=lambda likenesses: np.sum(likenesses > LIKE_A_BEAT),
    ),
]


def _row(finding: Finding) -> list[object]:
    ours, filtered = finding.score(skemd.denoise), finding.score(butterworth)
    # Nothing of a database that is not listed there was trained on.
    unseen = held_out(finding.database) if finding.database in read_splits() else list(ours)
    every, held, theirs = (
        np.array([value for record in records for value in scores.get(record, [])])
        for scores, records in ((ours, ours), (ours, unseen), (filtered, filtered))
    )
    cells = [finding.title, finding.noise or "", len(every), *map(finding.show, (every, theirs))]
    if 0 < len(held) < len(every):
        return [*cells, f"{finding.show(held)} in {len(held)} cases"]
    return [*cells, "all cases" if len(held) else "no case"]


def tables() -> Iterator[tuple[str, str]]:
    header = ["finding", "added noise", "cases", "`denoise`", "Butterworth", "held out"]
    yield "findings", table(header, map(_row, FINDINGS))
