"""What every reader hands back, and how that becomes a Recording."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import numpy as np

from skemd._typing import FloatArray
from skemd.io._leads import ecg_positions, find_leads, tidy_names
from skemd.io._limits import check_size
from skemd.io._messages import listing, option, warn
from skemd.io._recording import Recording, fingerprint
from skemd.io._units import millivolts_in

# A rate measured from a time column is this close to the nominal one.
SAME_RATE = 2e-3


@dataclass(frozen=True)
class Options:
    """The arguments of `read`."""

    fs: float | None = None
    leads: Sequence[str] | None = None
    units: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    variable: str | None = None


@dataclass
class Channel:
    """One signal as the file has it. Its samples are ours to change in place."""

    name: str
    unit: str
    samples: FloatArray
    fs: float | None = None


def missing_rate(cause: str) -> ValueError:
    """Return the error for a file whose rate is not known."""
    return ValueError(f"{cause} Give the sampling rate in Hz with {option('fs')}.")


def assemble(channels: list[Channel], options: Options, sources: Sequence[Path]) -> Recording:
    """Put the wanted channels on one time axis, with voltages in mV. It empties `channels`."""
    names = tidy_names(channel.name for channel in channels)
    wanted = find_leads(names, options.leads)
    channels[:], names = [channels[i] for i in wanted], [names[i] for i in wanted]
    if not channels or not all(channel.samples.size for channel in channels):
        raise ValueError("The file holds no samples.")
    ecg = ecg_positions(names, [channel.unit for channel in channels])
    units = _units(channels, ecg, options.units)
    pace = max((channels[i] for i in ecg or range(len(names))), key=lambda c: c.samples.size)
    fs, n_times = _rate(pace.fs, options.fs), pace.samples.size
    del pace
    check_size(len(names), n_times)
    _warn_of_other_rates(names, channels, fs, n_times)

    # Each channel is let go once it is copied, so the recording is never held twice.
    signals = np.empty((len(names), n_times))
    originals = {}
    for i, row in enumerate(signals):
        samples = channels.pop(0).samples
        if np.isinf(samples).any():
            warn(f"{names[i]!r} has infinite values, which are read as gaps.")
            samples[np.isinf(samples)] = np.nan
        if factor := millivolts_in(units[i]):
            to_millivolts(samples, factor)
            units[i] = "mV"
        if samples.size == n_times:
            row[:] = samples
        else:
            row[:] = _resample(samples, n_times, i in ecg)
            originals[fingerprint(row)] = samples
    files = tuple(path.resolve() for path in sources)
    return Recording(signals, fs, names, units, sources=files, _originals=originals)


def to_millivolts(samples: FloatArray, factor: float) -> None:
    """Scale in place. Dividing by 1000 rounds correctly, and multiplying by 0.001 does not."""
    if factor < 1:
        samples /= round(1 / factor)
    elif factor > 1:
        samples *= factor


def _rate(stated: float | None, given: float | None) -> float:
    if given is None:
        if stated is None:
            raise missing_rate("The file states no sampling rate and has no time column.")
        return stated
    if stated is not None and not math.isclose(stated, given, rel_tol=SAME_RATE):
        warn(f"The file says {stated:g} Hz, but is read at the {given:g} Hz that you gave.")
    return given


def _units(channels: list[Channel], ecg: list[int], given: str | None) -> list[str]:
    units = [channel.unit for channel in channels]
    if given is not None:
        for i in ecg or range(len(units)):
            units[i] = units[i] or given
        kept = {units[i] for i in ecg if millivolts_in(units[i]) != millivolts_in(given)}
        if kept:
            warn(
                f"The file states its own unit, {listing(sorted(kept))}, used in place of {given}."
            )
    return units


def _warn_of_other_rates(names: list[str], channels: list[Channel], fs: float, n: int) -> None:
    others = [
        f"{name} ({fs * channel.samples.size / n:g} Hz)"
        for name, channel in zip(names, channels, strict=True)
        if channel.samples.size != n
    ]
    if others:
        warn(
            f"Channels differ in rate, so these are resampled to {fs:g} Hz: {', '.join(others)}. "
            "Only EDF and BDF output keeps them at their own rates."
        )


def _resample(samples: FloatArray, n_times: int, is_ecg: bool) -> FloatArray:
    ratio = Fraction(n_times, samples.size)
    if ratio > 1 and not is_ecg:
        # Straight lines keep every original value, and do not ring at a step in a slow channel.
        places = np.arange(n_times) * ratio.denominator / ratio.numerator
        return np.interp(places, np.arange(samples.size), samples)
    from scipy.signal import resample_poly

    return resample_poly(samples, ratio.numerator, ratio.denominator, padtype="edge")
