"""The entry points.

Several threads may run one sifting kernel on the same arguments, each with its own workspace and
totals; `tickets` shares the work out. Each is told how many of its IMFs hit the stop rule's cap.
"""

import numpy as np
from numpy.typing import NDArray

from skemd._kernels.compilation import kernel
from skemd._kernels.lanes import address
from skemd._kernels.sifting.extrema import find_extrema
from skemd._kernels.sifting.sift import CAPPED, NO_IMF, sift
from skemd._kernels.sifting.stopping import StopRule
from skemd._kernels.sifting.tickets import take_ticket
from skemd._kernels.sifting.workspace import buffers_of
from skemd._utils.typing import FloatArray


@kernel
def count_extrema(signal: FloatArray, workspace: FloatArray) -> int:
    """Count the interior extrema."""
    buffers = buffers_of(workspace)
    for i in range(len(signal)):
        buffers.residue[i] = signal[i]
    return find_extrema(buffers.residue, len(signal), buffers.time, buffers.value)


@kernel
def extract_imfs(
    signals: FloatArray,
    modes: FloatArray,
    n_imfs: int,
    rule: StopRule,
    workspace: FloatArray,
    tickets: NDArray[np.int64],
    cancel: NDArray[np.uint8],
) -> int:
    """Move the leading IMFs of each signal into `modes`, leaving the residue in `signals`.

    `modes` has shape (n_signals, n_slots, n_times). Its first `n_imfs` slots are written, with
    zeros where there is no IMF.
    """
    n_signals, n_slots, n_times = modes.shape
    buffers, n_capped = buffers_of(workspace), 0
    residue = buffers.residue
    while not cancel[0]:
        row = take_ticket(tickets)
        if row >= n_signals:
            break
        signal = address(signals, row * n_times)
        for i in range(n_times):
            residue[i] = signal[i]
        max_swing = np.inf
        for slot in range(n_imfs):
            imf, outcome, max_swing = sift(buffers, n_times, rule, max_swing, address(cancel, 0))
            n_capped += outcome == CAPPED
            out = address(modes, (row * n_slots + slot) * n_times)
            for i in range(n_times):
                out[i] = 0.0 if outcome == NO_IMF else imf[i]
            for i in range(n_times):
                residue[i] -= out[i]
        for i in range(n_times):
            signal[i] = residue[i]
    return n_capped


@kernel
def add_trials(
    signal: FloatArray,
    noise: FloatArray,
    gains: FloatArray,
    n_uses: int,
    totals: NDArray[np.int64],
    unit: float,
    rule: StopRule,
    workspace: FloatArray,
    tickets: NDArray[np.int64],
    cancel: NDArray[np.uint8],
) -> int:
    """Add the leading IMFs of `signal + gains[i] * noise[i // n_uses]`, for each i, to `totals`.

    `totals` has shape (n_imfs, n_times) and counts in multiples of `unit`. Sums of integers do not
    depend on their order, so trials can be shared among threads in any way.
    """
    n_imfs, n_times = totals.shape
    buffers, n_capped = buffers_of(workspace), 0
    residue, source, per_unit = buffers.residue, address(signal, 0), 1.0 / unit
    while not cancel[0]:
        trial = take_ticket(tickets)
        if trial >= len(gains):
            break
        added, gain = address(noise, trial // n_uses * n_times), gains[trial]
        for i in range(n_times):
            residue[i] = source[i] + gain * added[i]
        max_swing = np.inf
        for slot in range(n_imfs):
            imf, outcome, max_swing = sift(buffers, n_times, rule, max_swing, address(cancel, 0))
            if outcome == NO_IMF:
                break
            n_capped += outcome == CAPPED
            total = address(totals, slot * n_times)
            for i in range(n_times):
                total[i] += np.int64(imf[i] * per_unit)
            if slot + 1 < n_imfs:
                for i in range(n_times):
                    residue[i] -= imf[i]
    return n_capped
