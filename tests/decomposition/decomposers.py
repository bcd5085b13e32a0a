"""Every decomposer, set up to run quickly."""

import pytest

from skemd import CEEMDAN, EEMD, EMD, ICEEMDAN, MaskEMD, WaveletDecomposer

# An odd number of trials leaves one noise realisation unpaired.
ENSEMBLES = [kind(n_trials=5, random_state=0) for kind in (EEMD, CEEMDAN, ICEEMDAN)]
SIFTING = [EMD(), MaskEMD(), *ENSEMBLES]
DECOMPOSERS = [*SIFTING, WaveletDecomposer()]


def each(decomposers):
    return pytest.mark.parametrize("decomposer", decomposers, ids=lambda d: type(d).__name__)
