"""The sampling rate and the lost samples that a column of times implies.

Times are of two kinds. A sensor's own clock says when each sample was taken, so any long step is
a loss. A computer's says when samples arrived: in bursts, late, and catching up after a stall.
There, only a delay that never goes away is a loss.
"""

import math
from dataclasses import dataclass

import numpy as np

from skemd._utils.typing import FloatArray, IntArray

# A clock that was reset must not fill the memory: it may add this many gaps, or ten for each row.
_MOST_LOST = 1_000_000
_NEIGHBOURS = 16
_BURSTS_COMPARED = 32
# A clock that would lose this many samples for each that it keeps is stamping bursts.
_IMPLAUSIBLE_LOSS = 20
_UNSTEADY = "does not advance at a steady rate"


class UnsteadyClockError(ValueError):
    """The times do not describe samples taken at one rate. The text completes "The column ..."."""


@dataclass(frozen=True)
class Timing:
    """Row i is sample `places[i]`; `places` is None when no sample was lost."""

    period: float
    uncertainty: float
    places: IntArray | None = None
    rows_per_burst: float = 1

    def rate(self, unit: float) -> float:
        """Return the rate in Hz, for times counted in `unit` seconds."""
        return simplest(1 / (self.period * unit), self.uncertainty)


def simplest(value: float, uncertainty: float) -> float:
    """Return the number with the fewest decimals within a relative `uncertainty` of `value`."""
    for decimals in range(13):
        if abs(round(value, decimals) - value) <= uncertainty * value:
            return float(round(value, decimals))
    return value


def measure(times: FloatArray) -> Timing:
    """Fit a steady rate to times that may be rounded, jittery, blank or broken by dropouts."""
    known = np.isfinite(times)
    rows: IntArray = np.flatnonzero(known)
    stamps = times[known]
    if rows.size < 2 or stamps.min() == stamps.max():
        raise UnsteadyClockError("does not advance")
    stamps -= stamps[0]
    period, stray = _fit_line(rows, stamps)
    # One lost sample would put some row half a period off the line.
    if stray < 0.4 * period and np.diff(stamps).max() < 1.6 * period * np.diff(rows).max():
        return Timing(period, _uncertainty(stray, stamps))

    usual = _usual_step(rows, stamps)
    _check_order(rows, stamps, times, usual)
    if _are_arrivals(rows, stamps, usual):
        rows, stamps = _one_of_each_burst(rows, stamps, usual)
        lost, is_prompt = _count_lost_arrivals(rows, stamps)
    else:
        lost, is_prompt = _count_lost(rows, stamps), np.ones(rows.size, dtype=bool)
    if lost.sum() > max(_MOST_LOST, 10 * times.size):
        before = rows[lost.argmax()]
        raise UnsteadyClockError(f"leaps ahead by {lost.max():,} samples after row {before + 1}")
    samples = rows + np.concatenate([[0], np.cumsum(lost)])
    period, stray = _fit_line(samples[is_prompt], stamps[is_prompt])
    if stray > max(0.02 * stamps[-1], 2 * np.median(np.diff(stamps))):
        raise UnsteadyClockError(_UNSTEADY)
    places = None
    if lost.any():
        steps = np.ones(times.size, dtype=np.int64)
        steps[rows[:-1] + 1] += lost
        places = np.cumsum(steps) - 1
    return Timing(period, _uncertainty(stray, stamps), places, float(np.median(np.diff(rows))))


def spread_out(samples: FloatArray, places: IntArray | None) -> FloatArray:
    """Put each sample at its place, with NaN for those that were lost."""
    if places is None:
        return samples
    filled = np.full(places[-1] + 1, np.nan)
    filled[places] = samples
    return filled


def _fit_line(rows: IntArray, stamps: FloatArray) -> tuple[float, float]:
    """Return the least-squares step per row, and the farthest that a stamp lies from the line."""
    centred = rows - rows.mean()
    period = float(centred @ stamps / (centred @ centred))
    centred *= -period
    centred += stamps
    return period, float(np.ptp(centred)) / 2


def _uncertainty(stray: float, stamps: FloatArray) -> float:
    return min(2 * stray / stamps[-1] + 1e-12, 2e-3)


def _median_slope(rows: IntArray, stamps: FloatArray, reach: int) -> float:
    return float(np.median((stamps[reach:] - stamps[:-reach]) / (rows[reach:] - rows[:-reach])))


def _usual_step(rows: IntArray, stamps: FloatArray) -> float:
    """Return the time per row, roughly: over enough rows to span bursts, but few dropouts."""
    near = _median_slope(rows, stamps, min(max(rows.size // 8, 1), 256))
    far = _median_slope(rows, stamps, min(max(rows.size // 3, 1), 8192))
    if near <= 0:
        return far if far > 0 else stamps[-1] / (rows[-1] - rows[0])
    if far > _IMPLAUSIBLE_LOSS * near:
        # Long bursts come about as regularly as their samples; pauses in a recording do not.
        ends = np.flatnonzero(np.diff(stamps) > _IMPLAUSIBLE_LOSS * far)
        slopes = np.diff(stamps[ends]) / np.diff(rows[ends])
        if ends.size >= 3 and np.median(np.abs(slopes / np.median(slopes) - 1)) < 0.1:
            return far
    return near


def _check_order(rows: IntArray, stamps: FloatArray, times: FloatArray, usual: float) -> None:
    steps = np.diff(stamps)
    # Jitter may swap neighbours.
    if stamps[-1] <= 0 or steps.min() < -2 * max(float(np.median(steps[steps > 0])), usual):
        before, after = rows[steps.argmin()], rows[steps.argmin() + 1]
        raise UnsteadyClockError(
            f"goes back from {times[before]:.15g} to {times[after]:.15g} at row {after + 1}"
        )


def _are_arrivals(rows: IntArray, stamps: FloatArray, usual: float) -> bool:
    """Tell whether rows ever come faster than samples are taken, which no dropout explains."""
    steps = np.diff(stamps) / np.diff(rows)
    if np.mean(steps < usual / 4) > 0.2:
        return True
    for reach, share in ((3, 0.25), (_NEIGHBOURS, 0.85)):
        if rows.size > 4 * reach:
            spans = (stamps[reach:] - stamps[:-reach]) / (rows[reach:] - rows[:-reach])
            if spans.min() < share * min(np.median(steps), np.quantile(spans, 0.25)):
                return True
    return False


def _one_of_each_burst(
    rows: IntArray, stamps: FloatArray, usual: float
) -> tuple[IntArray, FloatArray]:
    """Return the last row of each burst, with the best guess at its time."""
    ends = np.flatnonzero(np.diff(stamps) > usual / 2)
    if ends.size < 3:
        raise UnsteadyClockError("is too coarse to give a rate")
    ends = np.append(ends, rows.size - 1)
    last, sizes = rows[ends], np.diff(rows[ends], prepend=rows[0] - 1)
    # A stamp is that of a burst's arrival, after its last sample, or that of its first sample.
    # A coarse clock is of the second kind. Bursts of unequal size tell which fits.
    steps = np.diff(stamps[ends])
    by_last, by_first = (np.abs(steps - np.median(steps / n) * n) for n in (sizes[1:], sizes[:-1]))
    if np.minimum(by_first, by_last).sum() < by_last.sum() / 2 and np.sum(
        by_first < by_last / 2
    ) > np.sum(by_last < by_first / 2):
        period = np.median(steps / sizes[:-1])
        return last, stamps[ends] + (sizes - 1) * period
    return last, stamps[ends]


def _count_lost_arrivals(rows: IntArray, stamps: FloatArray) -> tuple[IntArray, np.ndarray]:
    """Return how many samples are missing after each burst, and which bursts came without delay."""
    # While catching up, each row may come on its own, so bursts count by their rows.
    even = np.searchsorted(rows, np.linspace(rows[0], rows[-1], rows.size))
    marks = np.unique(even[:: max(math.isqrt(rows.size) // 2, 1)])
    period = _median_slope(rows[marks], stamps[marks], 1) if marks.size > 1 else 0
    if period <= 0:
        raise UnsteadyClockError(_UNSTEADY)
    sizes = np.diff(rows)
    burst = float(np.median(sizes))
    lost: IntArray = np.zeros(sizes.size, dtype=np.int64)
    # The first round's rate is rough, and so are the lengths of its dropouts.
    for _ in range(2):
        delays = stamps / period - rows
        jitter = float(np.quantile(np.abs(np.diff(delays) - lost), 0.8, method="lower"))
        lost = _lasting_delays(rows, delays, clear=max(0.6 * burst, 0.5) + 3 * jitter)
        if np.mean(sizes == burst) > 0.9:  # Packets are lost whole.
            packets = np.rint(lost / burst) * burst
            lost = np.where(np.abs(packets - lost) <= jitter + 0.5, packets, lost).astype(np.int64)
        pauses = np.concatenate([[0], np.cumsum(lost)])
        delays -= pauses
        delays -= rows * _median_slope(rows[marks], delays[marks], max(marks.size // 8, 1))
        excess = np.abs(delays - np.median(delays[even]))
        is_prompt = excess <= max(4 * np.median(excess[even]), 1e-6)
        # A slope that all stretches share does not depend on the lengths of the dropouts.
        stretch = np.unique(pauses[is_prompt], return_inverse=True)[1]
        prompt = rows[is_prompt]
        centred = prompt - (np.bincount(stretch, prompt) / np.bincount(stretch))[stretch]
        if centred.any():
            period = float(centred @ stamps[is_prompt] / (centred @ centred))
        if period <= 0 or is_prompt.sum() < 2:
            raise UnsteadyClockError(_UNSTEADY)
    if np.mean(lost > 0) > 0.3:
        raise UnsteadyClockError(_UNSTEADY)
    return lost, is_prompt


def _lasting_delays(rows: IntArray, delays: FloatArray, clear: float) -> IntArray:
    """Return, for each step, by how many samples the least delay rises there for good."""
    lost = np.zeros(rows.size - 1, dtype=np.int64)
    jumps = np.diff(delays)
    since = 0
    for edge in np.flatnonzero(jumps > clear) + 1:
        if not 2 <= edge <= rows.size - 2:  # The first and last bursts wait for the software.
            continue
        # Catching up may take several times as long as the stall did.
        reach = np.searchsorted(rows, rows[edge] + 8 * jumps[edge - 1])
        before = delays[max(edge - _BURSTS_COMPARED, since) : edge].min()
        soon = delays[edge : edge + _BURSTS_COMPARED].min()
        least = min(soon, delays[edge : max(reach, edge + 1)].min())
        # Over that reach, the drift of a rough rate must not pass for catching up.
        rise = (soon if soon - least < 0.1 * (soon - before) else least) - before
        if rise > max(clear, 0.1 * jumps[edge - 1]):
            lost[edge - 1], since = min(round(rise), 2**40), int(edge)
    return lost


def _count_lost(rows: IntArray, stamps: FloatArray) -> IntArray:
    """Return how many samples are missing after each stamp but the last."""
    steps, counts = np.diff(stamps), np.diff(rows)
    period = float(np.median(steps / counts))
    usual_step = float(np.median(steps))
    if period <= 0:
        raise UnsteadyClockError(_UNSTEADY)
    late = steps - counts * period
    # Jitter and rounding make steps short as well as long; dropouts only make them long.
    slack = max(0.5 * usual_step, -1.5 * float(np.quantile(late, 2e-4, method="higher")))
    jumps = late > slack
    if _is_rounding(late, jumps, usual_step):
        jumps = late > 1.5 * usual_step
    if jumps.mean() > 0.3:
        raise UnsteadyClockError(_UNSTEADY)
    period = steps.sum(where=~jumps) / counts.sum(where=~jumps)

    # A dropout shifts all later stamps. Compare several on each side, to see through jitter.
    lost = np.zeros(steps.size, dtype=np.int64)
    edges = np.concatenate([[0], np.flatnonzero(jumps) + 1, [stamps.size]])
    for start, edge, stop in zip(edges, edges[1:], edges[2:], strict=False):
        before = slice(max(start, edge - _NEIGHBOURS), edge)
        after = slice(edge, min(stop, edge + _NEIGHBOURS))
        offsets = [(stamps[side] / period - rows[side]).mean() for side in (before, after)]
        # A shift within the jitter is no evidence.
        if (shift := offsets[1] - offsets[0]) * period > slack:
            lost[edge - 1] = min(round(shift), 2**40)
    return lost


def _is_rounding(late: FloatArray, jumps: np.ndarray, usual_step: float) -> bool:
    """Tell 900 Hz in whole milliseconds, whose double steps are evenly spaced, from dropouts."""
    exponent = math.log10(usual_step)
    doubles = np.flatnonzero(jumps & (late < 1.5 * usual_step))
    if abs(exponent - round(exponent)) > 1e-3 or doubles.size < 4:
        return False
    spacing = np.diff(doubles)
    return bool(np.mean(np.abs(spacing - np.median(spacing)) <= 1) > 0.9)
