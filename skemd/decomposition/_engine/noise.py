"""The ensembles' noise and its modes, shared by all estimators of a process in bounded memory."""

import contextlib
import functools
import threading
from collections import OrderedDict, deque
from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from skemd._utils.typing import FloatArray
from skemd.decomposition._engine.job import Job
from skemd.decomposition._engine.sifter import Sifter, deviations

_Value = TypeVar("_Value")

BUDGET = 256 * 2**20  # Bytes.
_OVERHEAD = 2**18  # Charged per entry, which also bounds their number.
# Keeps the streams apart from `default_rng(seed)`, which may have made the noise in the input.
_STREAM = 0x656D64
_SAMPLES_PER_BLOCK = 2**21


class Stage(NamedTuple):
    """The realisations of the noise, each with its standard deviation."""

    noise: FloatArray
    deviations: FloatArray


class _Store:
    """Keeps the most recently used values that fit in `BUDGET`."""

    def __init__(self) -> None:
        self.entries: OrderedDict[Hashable, tuple[Any, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable, n_bytes: int, compute: Callable[[], _Value]) -> _Value:
        with self._lock:
            if key in self.entries:
                self.entries.move_to_end(key)
                return self.entries[key][0]
        value = compute()
        with self._lock:
            self.entries[key] = value, n_bytes + _OVERHEAD
            while sum(size for _, size in self.entries.values()) > BUDGET:
                self.entries.popitem(last=False)
        return value


STORE = _Store()


def white_blocks(seed: int, waveforms: range, sifter: Sifter) -> Iterator[tuple[range, FloatArray]]:
    """Yield waveforms of white noise with their numbers, as many at a time as are worth holding."""
    step = max(sifter.job.team.size, _SAMPLES_PER_BLOCK // sifter.n_times)
    keep = 8 * waveforms.stop * sifter.n_times < BUDGET // 2
    for start in range(0, len(waveforms), step):
        indices = waveforms[start : start + step]
        draw = functools.partial(white_noise, seed, indices, sifter.n_times, sifter.job)
        key = ("white", seed, indices, sifter.n_times)
        yield indices, STORE.get(key, 8 * len(indices) * sifter.n_times, draw) if keep else draw()


def noise_stages(seed: int, n_waveforms: int, n_stages: int, sifter: Sifter) -> Iterator[Stage]:
    """Yield white noise, then its first IMF, its second and so on: `n_stages` in all.

    Stages too large to keep are sifted as they are needed, each overwriting the one before.
    """
    n_bytes = 8 * n_stages * n_waveforms * sifter.n_times
    keep = n_bytes < BUDGET - _OVERHEAD
    stages = _sift_noise(seed, n_waveforms, n_stages, sifter, keep)
    if not keep:
        return stages
    key = ("modes", seed, n_waveforms, n_stages, sifter.n_times, sifter.rule)
    return iter(STORE.get(key, n_bytes, lambda: list(stages)))


def _sift_noise(
    seed: int, n_waveforms: int, n_stages: int, sifter: Sifter, keep: bool
) -> Iterator[Stage]:
    noise = white_noise(seed, range(n_waveforms), sifter.n_times, sifter.job)
    yield Stage(noise, deviations(noise))
    residues = noise.copy()
    for _ in range(1, n_stages):
        noise = np.empty_like(noise) if keep else noise
        sifter.extract(residues, noise[:, None], 1)
        yield Stage(noise, deviations(noise))


def white_noise(seed: int, indices: range, n_times: int, job: Job) -> FloatArray:
    """Draw each realisation from its own stream, so that it does not depend on their number."""
    noise = np.empty((len(indices), n_times))
    streams = (np.random.SeedSequence(seed, spawn_key=(_STREAM, index)) for index in indices)
    waiting = deque(zip(map(np.random.PCG64, streams), noise, strict=True))

    def draw(member: int) -> None:
        with contextlib.suppress(IndexError):
            while not job.cancel[0]:
                bits, row = waiting.pop()
                np.random.Generator(bits).standard_normal(out=row)

    job.team.run(draw)
    job.check_cancelled()
    return noise
