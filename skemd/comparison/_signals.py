"""The clean signals of a comparison, and their noisy copies."""

import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from skemd._core.containers import unpack
from skemd._core.params import number
from skemd._core.validation import check_signal_axes
from skemd._utils.typing import FloatArray, IntArray
from skemd._utils.warnings import warn_caller
from skemd.datasets import add_noise
from skemd.datasets._random import stream
from skemd.metrics._waveform import check_beats

_TRAINING_SPAN, _TEST_SPAN = (0.0, 0.5), (0.5, 1.0)
_SPARE_NOISE = 6  # Stretches for each group. Only half are scored on.


@dataclass(frozen=True)
class Signals:
    """The clean recordings, with the group and the beats of each."""

    clean: list[FloatArray]
    groups: np.ndarray
    beats: list[IntArray] | None

    def as_input(self, recordings: list[FloatArray]) -> Any:
        """Return a copy for others' code: one array, or a list if the clean shapes differ."""
        if len({recording.shape for recording in self.clean}) == 1:
            return np.array(recordings)
        return [recording.copy() for recording in recordings]


class Condition(NamedTuple):
    """All recordings under one noise at one SNR: once to be scored on, and once to learn from."""

    noise: str
    snr: float
    test: list[FloatArray]
    training: list[FloatArray]  # Empty if no denoiser learns.


def read_signals(clean: Any, groups: Any, beats: Any) -> Signals:
    """Check the arguments of `compare` that have an entry for each recording."""
    batch = unpack(clean, name="clean")
    for block in batch.blocks:
        check_signal_axes(block, name="clean")
    batch.check_finite(name="clean")
    recordings = batch.recordings()
    labels = np.arange(len(recordings)) if groups is None else np.asarray(groups)
    if labels.shape != (len(recordings),) or any(each is None or each != each for each in labels):
        raise ValueError(
            f"groups must name the patient or record of each of the {len(recordings)} entries of "
            "clean, with none missing."
        )
    if beats is None:
        return Signals(recordings, labels, None)
    if not np.iterable(beats) or len(beats := list(beats)) != len(recordings):
        raise ValueError(
            f"beats must hold one array of sample positions for each of the {len(recordings)} "
            "entries of clean, as the datasets give them."
        )
    pairs = zip(beats, recordings, strict=True)
    return Signals(recordings, labels, [check_beats([at], 1, x.shape[-1])[0] for at, x in pairs])


def read_noises(noises: Any, fs: float) -> dict[str, Callable[..., Any]]:
    """Return, by name, functions that are called like `add_noise`."""
    if not isinstance(noises, Mapping):
        names = [noises] if isinstance(noises, str) or not np.iterable(noises) else list(noises)
        if not all(isinstance(name, str) for name in names):
            raise ValueError(
                "noises must be names such as ['white', 'ma']. Give a noise of your own a name, as "
                "in noises={'ward': samples}."
            )
        noises = {name: name for name in names}
    if not noises:
        raise ValueError("noises is empty. Name at least one, such as 'white'.")
    return {
        str(name): noise if callable(noise) else functools.partial(add_noise, kind=noise, fs=fs)
        for name, noise in noises.items()
    }


def warn_of_short_noises(noises: Any, signals: Signals) -> None:
    """Warn of a noise of the user's own from which the groups cannot get stretches of their own."""
    n_groups = len(np.unique(signals.groups))
    needed = _SPARE_NOISE * n_groups * max(recording.shape[-1] for recording in signals.clean)
    for name, noise in noises.items() if isinstance(noises, Mapping) else ():
        is_array = not (callable(noise) or isinstance(noise, str | Mapping))
        if is_array and n_groups > 1 and np.size(noise) < needed:
            warn_caller(
                f"The noise {name!r} has {np.size(noise):,} samples, so the groups share much of "
                "it. The intervals and p-values hold for this very stretch, and are too small for "
                f"noise of its kind. Give at least {needed:,} samples."
            )


def read_snrs(snrs: Any) -> list[float]:
    """Return the distinct SNRs, in their order."""
    values = [snrs] if not np.iterable(snrs) else list(snrs)
    if not values or not all(map(number().accepts, values)):
        raise ValueError(f"snrs must be finite numbers in dB, such as [0, 5, 10]; got {snrs!r}.")
    return list(dict.fromkeys(map(float, values)))


def make_conditions(
    signals: Signals,
    noises: Mapping[str, Callable[..., Any]],
    snrs: list[float],
    *,
    seed: int,
    for_training: bool,
) -> Iterator[Condition]:
    """Yield each noise at each SNR. Between SNRs, only the scale of the noise differs."""

    def draw(name: str, snr: float, span: tuple[float, float]) -> list[FloatArray]:
        own_seed = int(stream(seed, f"{name} {span}", 0).integers(2**32))
        clean = signals.as_input(signals.clean)
        noisy = noises[name](clean, snr=snr, span=span, random_state=own_seed)
        return read_like(noisy, signals.clean, name=f"The signals with noise {name!r}")

    for name in noises:
        for snr in snrs:
            training = draw(name, snr, _TRAINING_SPAN) if for_training else []
            yield Condition(name, snr, draw(name, snr, _TEST_SPAN), training)


def read_like(result: Any, like: list[FloatArray], *, name: str) -> list[FloatArray]:
    """Return what a denoiser or a noise gave as finite recordings of the right shapes."""
    batch = unpack(result, name=name)
    recordings = batch.recordings()
    if [np.shape(x) for x in recordings] != [x.shape for x in like]:
        raise ValueError(
            f"{name} must be {len(like)} recording(s) shaped like the input, but there are "
            f"{len(recordings)}, the first of shape {np.shape(recordings[0])} for {like[0].shape}. "
            "Modes need a Reconstructor."
        )
    if not all(np.isfinite(block).all() for block in batch.blocks):
        raise ValueError(f"{name} must be finite, but there is NaN or inf.")
    return recordings
