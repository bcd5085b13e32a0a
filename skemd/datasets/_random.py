"""Independent random streams from one seed."""

import zlib

import numpy as np


def stream(seed: int, purpose: str, row: int) -> np.random.Generator:
    """Return the generator for one purpose in one row.

    People give one seed to the simulator, the noise and the ensemble. Keyed like this, the three
    share no numbers, and drawing more for one purpose moves nothing else.
    """
    key = (zlib.crc32(purpose.encode()), row)
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
