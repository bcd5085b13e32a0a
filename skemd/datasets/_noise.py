"""Simulated and recorded noise, at a chosen level."""

import itertools
import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, signal

from skemd._core.containers import split_recordings, split_unequal
from skemd._core.layout import warn_if_transposed
from skemd._core.params import (
    BOOLEAN,
    FS,
    NON_NEGATIVE,
    NONE,
    POSITIVE,
    Rule,
    Void,
    draw_seed,
    number,
    one_of,
    unless_chosen,
    warn_of_void,
)
from skemd._core.scalars import python_numbers
from skemd._core.validation import as_floats, check_finite
from skemd._utils.typing import FloatArray, RandomState
from skemd._utils.warnings import warn_caller
from skemd.datasets._fetch import NOISE_RECORDS, RATE, fetch_nstdb
from skemd.datasets._physionet import Folder
from skemd.datasets._random import stream

_KINDS = ("white", "fgn", "emg", "mains", "wander", "composite", *NOISE_RECORDS)
_WHOLE = (0.0, 1.0)


def _is_span(value: Any) -> bool:
    is_pair = isinstance(value, tuple | list | np.ndarray) and np.shape(value) == (2,)
    return is_pair and all(map(number(0, 1).accepts, value)) and bool(value[0] < value[1])


def _or_one_for_each_row(rule: Rule) -> Rule:
    return Rule(
        lambda value: all(map(rule.accepts, np.asarray(value, dtype=object).flat)),
        f"{rule.wording}, or one for each row",
    )


_BLEND = Rule(
    lambda shares: len(shares) > 0 and all(map(POSITIVE.accepts, shares.values())),
    "a dict of kinds and their positive shares, such as {'bw': 2, 'ma': 1}",
)
_RULES = {
    "snr": NONE | _or_one_for_each_row(number()),
    "share": NONE | _or_one_for_each_row(NON_NEGATIVE),
    "span": Rule(_is_span, "two rising shares from 0 to 1, such as (0, 0.5)"),
    "fs": NONE | FS,
    "remove_mean": BOOLEAN,
    "hurst": number(0, 1, ends="()"),
    "frequency": NONE | POSITIVE,
}

# Chang's full levels, as multiples of the signal's peak-to-peak, and frequencies in Hz.
_GAUSSIAN_STD = 1 / 8
_MAINS_AMPLITUDE, _MAINS_FREQUENCY = 1 / 4, 50.0
_WANDER_AMPLITUDE, _WANDER_FREQUENCY = 1.0, 0.333

# Draws so many samples of noise, at the level that share=1 gives a signal of unit peak-to-peak.
_Source = Callable[[np.random.Generator, int], FloatArray]


@python_numbers
def add_noise(
    signals: ArrayLike,
    kind: str | Mapping[str, float] | ArrayLike = "white",
    *,
    snr: ArrayLike | None = None,
    share: ArrayLike | None = None,
    span: tuple[float, float] = _WHOLE,
    fs: float | None = None,
    remove_mean: bool = True,
    hurst: float = 0.8,
    frequency: float | None = None,
    data_home: Folder = None,
    download: bool = True,
    random_state: RandomState = None,
) -> Any:
    """Return the signals plus noise, drawn and scaled for each row and lead on its own.

    Parameters
    ----------
    signals : array-like of shape (..., n_times)
        Clean signals; one 1-D signal is fine, and so is a list of unequal recordings.
    kind : str, dict or array-like, default="white"
        "white"; "fgn" (fractional Gaussian); Chang's "emg" (which is white too), "mains",
        "wander" (sinusoids of random phase) and "composite", half of the first two plus the
        third; a random stretch of the recorded "bw", "em" or "ma" (see `fetch_nstdb`); or your
        own noise, at the signals' rate. If that is shaped like `signals` or like one row, it is
        added as it is. If it is longer, of shape (n_samples,) or (n_channels, n_samples), each row
        gets a random stretch of it. A dict blends named kinds in the given shares of the power,
        as in ``{"bw": 2, "ma": 1}``.
    snr : float or array-like, optional
        Signal-to-noise ratio in dB, met exactly in every row. Give this or `share`. Either may
        have one value for each row or record, or one for each lead of each record.
    share : float or array-like, optional
        Level as a share of each row's peak-to-peak, Vpp. Chang's 25, 50 and 100 % are 0.25, 0.5
        and 1. At 1, Gaussian noise has a standard deviation of Vpp/8, mains an amplitude of
        Vpp/4, wander one of Vpp, and recorded or given noise a peak-to-peak of Vpp.
    span : (float, float), default=(0.0, 1.0)
        The part of a recorded noise, or of your own long one, that stretches come from. Use
        ``(0, 0.5)`` for training and ``(0.5, 1)`` for testing, or the two will share noise.
        Simulated noise is independent between spans, even under one seed.
    fs : float, optional
        Sampling rate in Hz. Required for all named kinds but the Gaussian ones.
    remove_mean : bool, default=True
        Whether `snr` compares variances, or mean squares. With False, a signal's offset counts
        as signal, so more noise is added. `skemd.metrics.ser` gives `snr` back when it is passed
        the same `remove_mean`; its own default is False.
    hurst : float, default=0.8
        Hurst exponent of "fgn": 0.5 is white, and more is slower.
    frequency : float, optional
        In Hz: of the hum in "mains" and "composite" (50), or of "wander" (0.333).
    data_home : path, optional
        Where recorded noise is kept, as in `fetch_nstdb`.
    download : bool, default=True
        Whether to download recorded noise that is missing.
    random_state : int, Generator or RandomState, optional
        Seed. With one seed, different kinds are independent.

    Returns
    -------
    ndarray or list
        Noisy signals of the same shape; float32 for float32, else float64.

    Notes
    -----
    Chang (2010) multiplies the hum by a random amplitude; here it is steady. Recorded noise has its
    mean removed, is resampled to `fs`, and is mirrored past 30 minutes unless `span` is set.

    Examples
    --------
    >>> import numpy as np
    >>> from skemd.datasets import add_noise, make_ecg
    >>> clean = make_ecg(fs=360, random_state=0).signals
    >>> noisy = add_noise(clean, "mains", snr=5, fs=360, random_state=0)
    >>> print(f"{10 * np.log10(clean.var() / (noisy - clean).var()):.1f} dB")
    5.0 dB
    """
    arguments = locals()
    for name, rule in _RULES.items():
        rule.check(name, arguments[name], owner="add_noise")
    if (snr is None) == (share is None):
        raise ValueError("Set the noise level with either snr (in dB) or share, and not both.")
    unequal = split_unequal(signals)
    recordings = [as_floats(x, name="signals") for x in unequal or [signals]]
    for clean in recordings:
        check_finite(clean, name="signals")
    warn_if_transposed(recordings[0], name="signals")
    warn_of_void(add_noise, arguments, _void_arguments(kind, snr))
    name, level = ("share", share) if snr is None else ("snr", snr)
    levels = _level_of_each_row(name, level, recordings, is_list=bool(unequal))
    seed, span = draw_seed(random_state), (float(span[0]), float(span[1]))

    longest = max(clean.shape[-1] for clean in recordings)

    def draw(name: str) -> list[FloatArray]:
        one_of(*_KINDS).check("kind", name, owner="add_noise")
        source = _source(name, longest, span, fs, hurst, frequency, data_home, download)
        return _draw_rows(source, recordings, seed, name, span)

    if isinstance(kind, str):
        noises = draw(kind)
    elif isinstance(kind, Mapping):
        _BLEND.check("kind", kind, owner="add_noise")
        parts = [[power**0.5 * _unit_power(x) for x in draw(name)] for name, power in kind.items()]
        noises = [_unit_range(np.sum(each, axis=0)) for each in zip(*parts, strict=True)]
    elif (channels := _as_long_noise(kind, longest)) is not None:
        noises = _draw_rows(_stretches(channels, longest, span), recordings, seed, "own", span)
    else:
        noises = _match_given(kind, recordings, span, is_list=bool(unequal))

    mixed = [
        _mix(*each, is_snr=snr is not None, remove_mean=remove_mean)
        for each in zip(recordings, noises, levels, strict=True)
    ]
    if n_silent := sum(count for _, count in mixed):
        warn_caller(
            f"{n_silent} row(s) got no noise: its level is relative, and the signal or the noise "
            "is flat there."
        )
    return [noisy for noisy, _ in mixed] if unequal else mixed[0][0]


def _void_arguments(kind: Any, snr: ArrayLike | None) -> Void:
    names = {kind} if isinstance(kind, str) else set(kind) if isinstance(kind, Mapping) else set()
    void = {} if "fgn" in names else unless_chosen("kind", None, {"hurst": "fgn"})
    if not names & {"mains", "wander", "composite"}:
        void["frequency"] = "it belongs to 'mains', 'wander' and 'composite'. Set kind to one."
    if snr is None:
        void["remove_mean"] = "it says how snr is measured. Give snr in place of share."
    return void


def _level_of_each_row(
    name: str, level: Any, recordings: list[FloatArray], *, is_list: bool
) -> list[FloatArray]:
    """Return, for each recording, a level for each of its rows or one for all."""
    levels = np.asarray(level, dtype=np.float64)
    rows = (len(recordings),) if is_list else recordings[0].shape[:-1]
    if levels.shape != rows[: levels.ndim]:
        raise ValueError(
            f"{name} has shape {levels.shape}, but must be one number or have one for each row of "
            f"signals: shape {rows}."
        )
    # Transposed, because NumPy would match the values with the leads, not with the records.
    each = np.broadcast_to(levels.T, rows[::-1]).T
    return list(each) if is_list else [each.ravel()]


def _draw_rows(
    draw: _Source, recordings: list[FloatArray], seed: int, kind: str, span: tuple[float, float]
) -> list[FloatArray]:
    purpose = kind if span == _WHOLE else f"{kind} {span}"
    streams = (stream(seed, purpose, row) for row in itertools.count())
    return [
        np.array([draw(next(streams), clean.shape[-1]) for _ in np.ndindex(clean.shape[:-1])])
        for clean in recordings
    ]


def _mix(
    clean: FloatArray, noise: FloatArray, level: FloatArray, *, is_snr: bool, remove_mean: bool
) -> tuple[FloatArray, int]:
    """Return the noisy signals, and how many rows were too flat to set a level by."""
    rows = clean.reshape(-1, clean.shape[-1]).astype(np.float64, copy=False)
    noise = noise.reshape(rows.shape)
    if is_snr:
        if remove_mean:
            noise = noise - noise.mean(axis=1, keepdims=True)
        # Measured from the first sample, a constant row has a spread of exactly zero.
        size = (rows - rows[:, :1]).std(axis=1) if remove_mean else _rms(rows)
        silent = (size == 0) | (_rms(noise) == 0)
        gain = size / np.where(silent, np.inf, _rms(noise)) * 10 ** (-level / 20)
    else:
        gain = np.ptp(rows, axis=1) * level
        silent = np.ptp(rows, axis=1) == 0
    noisy = (rows + gain[:, None] * noise).reshape(clean.shape)
    return noisy.astype(clean.dtype, copy=False), int(silent.sum())


def _source(
    kind: str,
    longest: int,
    span: tuple[float, float],
    fs: float | None,
    hurst: float,
    frequency: float | None,
    data_home: Folder,
    download: bool,
) -> _Source:
    def white(rng: np.random.Generator, n_times: int) -> FloatArray:
        return _GAUSSIAN_STD * rng.standard_normal(n_times)

    if kind in ("white", "emg"):
        return white
    if kind == "fgn":
        return partial(_fractional_gaussian, hurst)
    if fs is None:
        raise ValueError(f"{kind!r} noise needs the sampling rate in Hz, such as fs=360.")
    if kind in NOISE_RECORDS:
        data = fetch_nstdb(kind, duration=None, lead=None, data_home=data_home, download=download)
        return _recorded(data.signals[0], longest, span, fs)

    sinusoid = partial(_sinusoid, fs)
    if kind == "wander":
        return sinusoid(_WANDER_AMPLITUDE, frequency or _WANDER_FREQUENCY)
    mains = sinusoid(_MAINS_AMPLITUDE, frequency or _MAINS_FREQUENCY)
    if kind == "mains":
        return mains
    wander = sinusoid(_WANDER_AMPLITUDE, _WANDER_FREQUENCY)
    return lambda rng, n: 0.5 * (white(rng, n) + mains(rng, n)) + wander(rng, n)


def _sinusoid(fs: float, amplitude: float, frequency: float) -> _Source:
    if frequency > fs / 2:
        raise ValueError(
            f"Noise at {frequency:g} Hz cannot be sampled at fs={fs:g}. Lower frequency to "
            f"{fs / 2:g} Hz or less, or raise fs."
        )
    return lambda rng, n: (
        amplitude * np.sin(2 * np.pi * (frequency * np.arange(n) / fs + rng.uniform()))
    )


def _fractional_gaussian(hurst: float, rng: np.random.Generator, n_times: int) -> FloatArray:
    """Give exact covariances by circulant embedding (Davies and Harte 1987)."""
    half = fft.next_fast_len(n_times, real=True)
    powers = np.abs(np.arange(-1.0, half + 2)) ** (2 * hurst)
    covariance = np.diff(powers, 2) / 2
    spectrum = fft.rfft(np.concatenate([covariance, covariance[-2:0:-1]])).real
    gain = _GAUSSIAN_STD * np.sqrt(spectrum.clip(min=0))
    return fft.irfft(gain * fft.rfft(rng.standard_normal(2 * half)))[:n_times]


def _recorded(channels: FloatArray, n_times: int, span: tuple[float, float], fs: float) -> _Source:
    ratio = Fraction(fs / RATE).limit_denominator(1000)
    channels = signal.resample_poly(
        channels, ratio.numerator, ratio.denominator, axis=1, padtype="mean"
    )
    if span == _WHOLE:
        channels = np.pad(channels, [(0, 0), (0, max(n_times - channels.shape[1], 0))], "reflect")
    return _stretches(channels, n_times, span)


def _stretches(channels: FloatArray, n_times: int, span: tuple[float, float]) -> _Source:
    """Draw random stretches that lie wholly inside `span`, from random channels."""
    start, stop = (share * channels.shape[1] for share in span)
    inside = channels[:, math.ceil(start) : math.floor(stop)]
    if inside.shape[1] < n_times:
        raise ValueError(
            f"span={span} holds {inside.shape[1]:,} samples of the noise, but a signal has "
            f"{n_times:,}. Widen span, or cut the signals into shorter windows."
        )

    def draw(rng: np.random.Generator, length: int) -> FloatArray:
        first = rng.integers(inside.shape[1] - length + 1)
        return _unit_range(inside[rng.integers(len(inside)), first : first + length])

    return draw


def _as_long_noise(noise: ArrayLike, n_times: int) -> FloatArray | None:
    """Return the user's noise as (n_channels, n_samples) if it is longer than any signal."""
    if split_unequal(noise) is not None:
        return None
    channels = np.atleast_2d(as_floats(noise, name="kind"))
    if channels.ndim > 2 or channels.shape[1] <= n_times:
        return None
    check_finite(channels, name="kind")
    return channels.astype(np.float64, copy=False)


def _match_given(
    noise: ArrayLike, recordings: list[FloatArray], span: tuple[float, float], *, is_list: bool
) -> list[FloatArray]:
    """Return the user's noise for each recording, to be added sample by sample."""
    if span != _WHOLE:
        raise ValueError(
            f"span={span} needs a noise to draw stretches from, but the noise given as kind is no "
            "longer than the signals. Give a longer one, with time as its last axis."
        )
    given = split_recordings(noise) if is_list else [noise]
    if given is None or len(given) != len(recordings):
        raise ValueError(
            "For a list of recordings, give as kind one array of noise for each, or one that is "
            "longer than all."
        )
    pairs = zip(given, recordings, strict=True)
    return [_unit_range(_check_given(each, clean.shape)) for each, clean in pairs]


def _check_given(noise: ArrayLike, shape: tuple[int, ...]) -> FloatArray:
    given = as_floats(noise, name="kind")
    check_finite(given, name="kind")
    if given.shape not in (shape, shape[-1:], (1, shape[-1])):
        raise ValueError(
            f"The noise given as kind has shape {given.shape}; it must be {shape}, like the "
            f"signals, or one row of {shape[-1]} samples or more."
        )
    return np.broadcast_to(given if given.shape == shape else given.ravel(), shape).astype(float)


def _unit_range(noise: FloatArray) -> FloatArray:
    spread = np.ptp(noise, axis=-1, keepdims=True)
    return (noise - noise.mean(axis=-1, keepdims=True)) / np.where(spread > 0, spread, np.inf)


def _unit_power(noise: FloatArray) -> FloatArray:
    spread = noise.std(axis=-1, keepdims=True)
    return noise / np.where(spread > 0, spread, np.inf)


def _rms(rows: FloatArray) -> FloatArray:
    return np.sqrt(np.mean(rows**2, axis=1))
