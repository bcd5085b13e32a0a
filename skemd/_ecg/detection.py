"""Where the beats are: a small network marks the QRS complexes, and leads pool their marks."""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import maximum_filter1d

from skemd._ecg.network import load_weights, run_network, to_chances
from skemd._ecg.smoothing import local_mean, project, stretch
from skemd._ecg.statistics import TINY, mean, quantile
from skemd._ecg.templates import QRS
from skemd._kernels.ecg.beats import find_peaks
from skemd._utils.typing import BoolArray, FloatArray, IntArray

RATE = 100.0  # Hz, at which the network reads a lead and marks it.
FRAME = 4  # Samples that the network takes at a time.
_BAND = (1.5, 40.0)  # Hz
_BLOCK = 1.5  # s; it holds a beat.
_NEAR, _AROUND = 0.4, 2.0  # s, over which the level of a lead is measured.
_SILENCE = 1e-9  # Of a lead's range. Below it lies rounding.
_MARK_WIDTH = 0.06  # s, over which a mark is averaged to find its middle.
_LEAST_CHANCE = 0.45  # Of that average, which reaches about 0.85 on a sure beat.
_HEDGE = 0.25  # A mark so near to that limit is in doubt.
_REFRACTORY = 0.16  # s
_TRUST_WIDTH = 2.5  # s
MOST_LEADS = 256  # More rows than this are a batch, not a record.
_FEWEST_BEATS = 3
_LARGEST_DELAY, _LARGEST_JITTER = 0.08, 0.006  # s, between the peaks of two leads.
_CLEAR_BEATS = 3.0  # Mean QRS energy over noise, from which a lead's own peaks can be trusted.
_LEAST_CORRELATION = 0.25
_SURE = 0.72  # Sureness of a lead's marks, from which it can be told to show another heart.


class Marks(NamedTuple):
    """For each row and moment, the chance that a QRS complex lies there."""

    chances: FloatArray
    usable: FloatArray
    rate: float

    def sureness(self) -> FloatArray:
        """Return for each row about 0.85 if its marks are sharp, and less if they hedge."""
        return mean(np.square(self.chances), self.usable) / (mean(self.chances, self.usable) + 3e-3)

    def of(self, rows: IntArray) -> "Marks":
        """Return some rows."""
        return Marks(self.chances[rows], self.usable[rows], self.rate)

    def pooled(self, first_rows: IntArray) -> "Marks":
        """Average the rows from each of `first_rows` to the next, trusting those that are sure."""
        if len(first_rows) == len(self.chances):
            return self
        squares, chances = np.abs(
            local_mean(np.array([np.square(self.chances), self.chances]), _TRUST_WIDTH * self.rate)
        )
        # In a pause no lead is sure of a beat, so how sure it is elsewhere counts too.
        trust = (0.7 * squares / (chances + 3e-3) + 0.3 * self.sureness()) ** 6 * self.usable + TINY
        shares = trust / np.repeat(
            np.add.reduceat(trust, first_rows), np.diff(first_rows, append=len(trust)), axis=0
        )
        pooled = np.add.reduceat(shares * self.chances, first_rows)
        return Marks(pooled, np.maximum.reduceat(self.usable, first_rows), self.rate)

    def times(self) -> FloatArray:
        """Return the seconds of each row's beats, padded with zeros."""
        smooth = local_mean(self.chances, _MARK_WIDTH * self.rate)
        reach = max(round(_REFRACTORY * self.rate), 1)
        places = np.zeros((len(smooth), smooth.shape[1] // reach + 2))
        find_peaks(smooth, _LEAST_CHANCE, reach, places)
        most = max(np.count_nonzero(places, axis=1).max(), 1)
        return np.where(places > 0, (places + 0.5) / self.rate, 0)[:, :most].copy()


def find_hedges(chances: FloatArray, rate: float) -> FloatArray:
    """Return the seconds of the marks in one row that may or may not be beats."""
    smooth = local_mean(chances, _MARK_WIDTH * rate)
    peaks = np.flatnonzero((smooth[1:-1] > smooth[:-2]) & (smooth[1:-1] >= smooth[2:])) + 1
    return (peaks[np.abs(smooth[peaks] - _LEAST_CHANCE) < _HEDGE] + 0.5) / rate


def mark_beats(leads: FloatArray, usable: FloatArray, fs: float) -> Marks:
    """Run the beat network on each lead."""
    waves = band_pass(leads, fs)
    usable = stretch(usable, waves.shape[1])
    log_odds = run_network(load_weights("beats"), describe(waves, usable)).reshape(waves.shape)
    chances = to_chances(log_odds).astype(np.float64)
    return Marks(chances, usable, fs * waves.shape[1] / leads.shape[1])


def band_pass(leads: FloatArray, fs: float) -> FloatArray:
    """Return the band of the QRS complexes, at about `RATE`, in whole frames."""
    seconds = leads.shape[1] / fs
    n_samples = FRAME * max(round(seconds * RATE / FRAME), 1)
    spectra = fft.dct(leads, norm="forward")[:, :n_samples]
    hertz = np.arange(spectra.shape[1]) / (2 * seconds)
    above_low, above_high = (hertz / _BAND[0]) ** 4, (hertz / _BAND[1]) ** 12
    gains = above_low / (1 + above_low) / (1 + above_high)
    return fft.idct(spectra * gains, n=n_samples, norm="forward")


def describe(waves: FloatArray, usable: FloatArray) -> FloatArray:
    """Return frames of each band-passed lead over three of its own levels.

    So units do not count, and a burst of noise does not hide the beats beside it.

    =======  ====================================================
    typical  a quarter of the height of the window's typical beat
    near     the mean magnitude within 0.4 s
    around   the mean magnitude within 2 s
    =======  ====================================================
    """
    magnitudes = np.abs(waves)
    n_blocks = math.ceil(waves.shape[1] / (_BLOCK * RATE))
    starts = np.arange(n_blocks) * waves.shape[1] // n_blocks
    sizes = np.diff(starts, append=waves.shape[1])
    is_usable = np.add.reduceat(usable, starts, axis=1) > 0.3 * sizes
    typical = quantile(np.maximum.reduceat(magnitudes, starts, axis=1), 0.6, is_usable)
    near, around = (np.abs(local_mean(magnitudes, width * RATE)) for width in (_NEAR, _AROUND))
    levels = np.stack(np.broadcast_arrays(typical / 4, 2 * near + 0.2 * around, 2 * around), -1)
    features = np.arcsinh((waves[..., None] / (levels + _SILENCE)).astype(np.float32))
    # Each lead is turned so that its tallest waves point up. Then its sign does not count either.
    tallest = features[..., 2]
    features[mean(tallest * tallest * tallest)[:, 0] < 0] *= -1
    return features.reshape(len(waves), -1, FRAME * features.shape[-1])


def group_leads(qrs: QRS, marks: Marks, records: IntArray) -> IntArray:
    """Label each lead with the first row of those in its record that beat in step with it."""
    labels = np.arange(len(records))
    places = marks.times()
    for record in np.unique(records):
        rows = np.flatnonzero(records == record)
        found = np.arange(len(rows))
        is_free = np.ones(len(rows), bool)
        clarity = qrs.of(rows).clarity()
        for leader in np.argsort(-clarity, kind="stable"):
            if is_free[leader] and is_free.sum() > 1:
                joins = is_free & _are_in_step(places[rows[leader]], places[rows])
                if joins.sum() > 1:
                    # A lead that is too noisy to tell joins a heart that two others agree on.
                    is_akin = _correlate(qrs.energies[rows], joins) > _LEAST_CORRELATION
                    joins |= is_free & is_akin & (clarity < _CLEAR_BEATS)
                    found[joins], is_free[joins] = joins.argmax(), False
        labels[rows] = rows[found]
    return labels


def find_other_heart(marks: Marks) -> BoolArray:
    """Tell which leads of one record plainly show another heart than most of the clear ones."""
    is_other = np.zeros(len(marks.chances), bool)
    clear = np.flatnonzero(marks.sureness() > _SURE)
    if len(clear) < 2:
        return is_other
    chances, usable = marks.chances[clear] * marks.usable[clear], marks.usable[clear]
    nearby = maximum_filter1d(chances, 2 * round(_LARGEST_DELAY * marks.rate) + 1)
    # Of lead i's marks, what lead j could have seen, and what it has a mark beside.
    visible, matched = project(chances, usable), project(chances, nearby)
    differ = (matched < 0.6 * visible) & (visible > _FEWEST_BEATS * _LARGEST_DELAY * marks.rate)
    differ &= differ.T  # A lead that lacks some of the beats still shows the same heart.
    is_other[clear] = differ[differ.sum(axis=1).argmin()]
    return is_other


def _are_in_step(beats: FloatArray, others: FloatArray) -> BoolArray:
    """Tell which rows of padded times follow most of `beats` at a short, steady delay."""
    beats = beats[beats > 0]
    if len(beats) < _FEWEST_BEATS:
        return np.zeros(len(others), bool)
    delays = np.where(others > 0, others, -1.0)[:, None] - beats[:, None]
    delays = np.take_along_axis(delays, np.abs(delays).argmin(axis=2)[..., None], axis=2)[..., 0]
    usual = quantile(delays, 0.5)
    jitter = quantile(np.abs(delays - usual), 0.6)
    has_as_many = (others > 0).sum(axis=1) < 1.7 * len(beats)
    return ((np.abs(usual) < _LARGEST_DELAY) & (jitter < _LARGEST_JITTER))[:, 0] & has_as_many


def _correlate(energies: FloatArray, is_member: BoolArray) -> FloatArray:
    """Return the correlation of each lead's envelope with that of the members together."""
    envelopes = np.sqrt(np.vstack([energies, energies[is_member].sum(axis=0)]))
    envelopes -= mean(envelopes)
    sizes = np.sqrt(mean(np.square(envelopes))) + TINY
    return (mean(envelopes * envelopes[-1]) / sizes / sizes[-1])[:-1, 0]
