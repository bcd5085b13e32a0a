"""The rules that end the sifting of one IMF."""

from typing import NamedTuple

from skemd._kernels.compilation import helper
from skemd._kernels.lanes import Pointer
from skemd._kernels.sifting.extrema import FLAT

STOP_RULES = ("fixed", "sd", "s_number", "rilling")
FIXED, SD, S_NUMBER, RILLING = range(len(STOP_RULES))


class StopRule(NamedTuple):
    """A rule's index in `STOP_RULES`, the most sifts it may take, and the rules' settings."""

    kind: int
    n_sifts: int
    sd_threshold: float
    s_number: int
    typical_ratio: float
    largest_ratio: float
    share_allowed: float


@helper
def changed_little(before: Pointer, after: Pointer, n_times: int, rule: StopRule) -> bool:
    """Test whether a sift removed less than `sd_threshold` of the energy."""
    change = energy = 0.0
    for i in range(n_times):
        removed = before[i] - after[i]
        change += removed * removed
        energy += before[i] * before[i]
    return change < rule.sd_threshold * energy


@helper
def count_crossings(signal: Pointer, n_times: int) -> int:
    """Count changes of sign; touching zero is none."""
    count = side = 0
    for i in range(n_times):
        now = int(signal[i] > FLAT) - int(signal[i] < -FLAT)
        count += now * side < 0
        side = now if now else side
    return count


@helper
def is_symmetric(
    signal: Pointer, less_mean: Pointer, less_amplitude: Pointer, n_times: int, rule: StopRule
) -> bool:
    """Test whether the envelopes' mean is small against their amplitude (Rilling et al. 2003)."""
    n_large = n_too_large = 0
    for i in range(n_times):
        mean = abs(signal[i] - less_mean[i]) - FLAT
        amplitude = abs(signal[i] - less_amplitude[i])
        n_large += mean > rule.typical_ratio * amplitude
        n_too_large += mean > rule.largest_ratio * amplitude
    return n_too_large == 0 and n_large <= rule.share_allowed * n_times
