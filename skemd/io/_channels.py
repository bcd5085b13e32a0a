"""What every reader hands back, and how that becomes a Recording."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from skemd._utils.typing import FloatArray
from skemd.io._annotations import Annotation
from skemd.io._leads import ecg_positions, find_leads, names_codes, tidy_names
from skemd.io._limits import check_size
from skemd.io._messages import listing, option, warn
from skemd.io._recording import Calibration, Recording, fingerprint
from skemd.io._source import Options
from skemd.io._times import StartTime
from skemd.io._units import millivolts_in

# A rate measured from a time column is this close to the nominal one.
SAME_RATE = 2e-3


@dataclass
class Channel:
    """One signal as the file has it. Its samples are ours to change in place."""

    name: str
    unit: str
    samples: FloatArray
    fs: float | None = None
    calibration: Calibration | None = None


@dataclass
class Contents:
    """What a file holds."""

    channels: list[Channel]
    start_time: StartTime = None
    annotations: list[Annotation] = field(default_factory=list)


def missing_rate(cause: str) -> ValueError:
    """Return the error for a file whose rate is not known."""
    return ValueError(f"{cause} Give the sampling rate in Hz with {option('fs')}.")


def assemble(contents: Contents, options: Options, sources: Sequence[Path]) -> Recording:
    """Put the wanted channels on one time axis, with voltages in mV. It empties `contents`."""
    channels = contents.channels
    names = tidy_names(channel.name for channel in channels)
    wanted = find_leads(names, options.leads)
    channels[:], names = [channels[i] for i in wanted], [names[i] for i in wanted]
    if not channels or not all(channel.samples.size for channel in channels):
        raise ValueError("The file holds no samples.")
    ecg = ecg_positions(names, [channel.unit for channel in channels])
    units = _units(channels, ecg, options.units)
    if not all(c.fs is None or 0 < c.fs < math.inf for c in channels):
        raise ValueError("The file states an impossible sampling rate. Export it again.")
    pace = max((channels[i] for i in ecg or range(len(names))), key=lambda c: c.fs or 0).fs
    fs = _rate(pace, options.fs)
    ratios = [
        Fraction(pace / c.fs if pace and c.fs else 1).limit_denominator(10**4) for c in channels
    ]
    n_times = _common_length([channel.samples.size for channel in channels], ratios)
    check_size(len(names), n_times)
    calibrations = {n: c.calibration for n, c in zip(names, channels, strict=True) if c.calibration}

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
        at_pace = _resample(samples, ratios[i], names[i], i in ecg)[:n_times]
        row[: at_pace.size], row[at_pace.size :] = at_pace, np.nan
        own_length = n_times / ratios[i]
        if ratios[i] != 1 and own_length.denominator == 1 and own_length <= samples.size:
            originals[fingerprint(row)] = samples[: int(own_length)]
    _warn_of_other_rates(names, ratios, fs)
    return Recording(
        signals,
        fs,
        names,
        units,
        sources=tuple(path.resolve() for path in sources),
        start_time=contents.start_time,
        annotations=_retimed(contents.annotations, (pace or fs) / fs),
        _calibrations=calibrations,
        _originals=originals,
    )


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


def _common_length(sizes: list[int], ratios: list[Fraction]) -> int:
    """Return the length of the longest channel, in whole samples at the common rate."""
    if not all(1e-4 <= ratio <= 1e8 for ratio in ratios):
        raise ValueError(f"The channels' rates are too far apart. Choose with {option('leads')}.")
    return max(
        math.floor((size - 1) * r + min(r, Fraction(1)))
        for size, r in zip(sizes, ratios, strict=True)
    )


def _retimed(annotations: list[Annotation], factor: float) -> list[Annotation]:
    """Keep annotations at their samples when the user overrides the rate."""
    if factor == 1:
        return annotations
    return [
        replace(a, onset=a.onset * factor, duration=a.duration and a.duration * factor)
        for a in annotations
    ]


def _warn_of_other_rates(names: list[str], ratios: list[Fraction], fs: float) -> None:
    others = [
        f"{name} ({fs / ratio:g} Hz)"
        for name, ratio in zip(names, ratios, strict=True)
        if ratio != 1
    ]
    if others:
        warn(
            f"Channels differ in rate, so these are resampled to {fs:g} Hz: {', '.join(others)}. "
            "Only EDF and BDF output can keep them at their own rates."
        )


def _resample(samples: FloatArray, ratio: Fraction, name: str, is_ecg: bool) -> FloatArray:
    if ratio == 1:
        return samples
    places = np.arange(math.ceil(samples.size * ratio)) * ratio.denominator / ratio.numerator
    if names_codes(name):
        # No value may lie between two codes, and a short pulse must not fall between samples.
        return np.fmax.reduceat(samples, places.astype(np.int64))
    if ratio > 1 and not is_ecg:
        # Straight lines keep every original value, and do not ring at a step in a slow channel.
        return np.interp(places, np.arange(samples.size), samples)
    from scipy.signal import resample_poly

    # The phases of the filter differ a little in gain, which would turn an offset into a tone.
    level = np.nansum(samples) / max(np.isfinite(samples).sum(), 1)
    return level + resample_poly(samples - level, *ratio.as_integer_ratio(), padtype="edge")
