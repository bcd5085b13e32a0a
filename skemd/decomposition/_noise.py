"""The ensembles' noise and its modes, shared by all estimators of a process in bounded memory."""

import functools
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple, TypeVar

import numpy as np

from skemd._typing import FloatArray
from skemd.decomposition._sifter import Sifter, deviations

_Value = TypeVar("_Value")

BUDGET = 256 * 2**20  # Bytes.
# Keeps the streams apart from `default_rng(seed)`, which may have made the noise in the input.
_STREAM = 0x656D64
_SAMPLES_PER_BLOCK = 2**18


class Stage(NamedTuple):
    """One realisation per pair of trials, with its standard deviation."""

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
            # Small arrays cost more than their samples.
            self.entries[key] = value, n_bytes + 2**14
            while sum(size for _, size in self.entries.values()) > BUDGET:
                self.entries.popitem(last=False)
        return value


STORE = _Store()


def white_blocks(
    seed: int, pairs: slice, n_pairs: int, n_times: int
) -> Iterator[tuple[int, FloatArray]]:
    """Yield the white noise of `pairs`, out of `n_pairs`, in blocks with their first pair."""
    step = max(1, _SAMPLES_PER_BLOCK // n_times)
    keep = 8 * n_pairs * n_times < BUDGET // 2
    for start in range(pairs.start, pairs.stop, step):
        size = min(step, pairs.stop - start)
        draw = functools.partial(_white, seed, start, size, n_times)
        yield start, STORE.get(("white", *draw.args), 8 * size * n_times, draw) if keep else draw()


def noise_stages(seed: int, n_pairs: int, n_stages: int, sifter: Sifter) -> Iterator[Stage]:
    """Yield white noise, then its first IMF, its second and so on: `n_stages` in all.

    Stages too large to keep are sifted as they are needed, each overwriting the one before.
    """
    n_bytes = 8 * n_stages * n_pairs * sifter.n_times
    keep = n_bytes < BUDGET
    stages = _sift_noise(seed, n_pairs, n_stages, sifter, keep)
    if not keep:
        return stages
    key = ("modes", seed, n_pairs, n_stages, sifter.n_times, sifter.rule)
    return iter(STORE.get(key, n_bytes, lambda: list(stages)))


def _sift_noise(
    seed: int, n_pairs: int, n_stages: int, sifter: Sifter, keep: bool
) -> Iterator[Stage]:
    residues = np.empty((n_pairs, sifter.n_times))
    table = np.empty((n_stages if keep else 1, *residues.shape))

    def draw(stage: Stage, member: int, pairs: slice) -> None:
        for pair in range(pairs.start, pairs.stop):
            sifter.job.check_cancelled()
            stage.noise[pair] = residues[pair] = _white(seed, pair, 1, sifter.n_times)[0]
        stage.deviations[pairs] = deviations(stage.noise[pairs])

    def sift(stage: Stage, member: int, pairs: slice) -> None:
        stage.noise[pairs] = 0.0
        sifter.extract(residues[pairs], stage.noise[pairs, None], member)
        stage.deviations[pairs] = deviations(stage.noise[pairs])

    for index in range(n_stages):
        stage = Stage(table[index % len(table)], np.empty(n_pairs))
        sifter.share_out(n_pairs, functools.partial(sift if index else draw, stage))
        yield stage


def _white(seed: int, first_pair: int, n_pairs: int, n_times: int) -> FloatArray:
    """Each pair has its own stream, so its noise does not depend on the size of the ensemble."""
    noise = np.empty((n_pairs, n_times))
    for pair, row in enumerate(noise, first_pair):
        stream = np.random.SeedSequence(seed, spawn_key=(_STREAM, pair))
        np.random.Generator(np.random.PCG64(stream)).standard_normal(out=row)
    return noise
