"""The entry points.

Several threads may run one sifting kernel on the same arguments, each with its own workspace and
totals; `tickets` shares the work out. Each is told whether any of its IMFs hit the stop rule's cap.
"""

import numpy as np
from numpy.typing import NDArray

from skemd._kernels.compilation import kernel
from skemd._kernels.sifting.extrema import find_extrema
from skemd._kernels.sifting.lanes import address
from skemd._kernels.sifting.sift import CAPPED, NO_IMF, sift
from skemd._kernels.sifting.stopping import StopRule
from skemd._kernels.sifting.tickets import take_ticket
from skemd._kernels.sifting.workspace import buffers_of
from skemd._typing import FloatArray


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
    imfs: FloatArray,
    rule: StopRule,
    workspace: FloatArray,
    tickets: NDArray[np.int64],
    cancel: NDArray[np.uint8],
) -> bool:
    """Move the leading IMFs of each signal into `imfs`, leaving the residue in `signals`.

    `imfs` has shape (n_signals, n_imfs, n_times); slots without an IMF become zero.
    """
    n_signals, n_imfs, n_times = imfs.shape
    buffers, capped = buffers_of(workspace), False
    residue = buffers.residue
    while not cancel[0]:
        row = take_ticket(tickets)
        if row >= n_signals:
            break
        signal = address(signals, row * n_times)
        for i in range(n_times):
            residue[i] = signal[i]
        for slot in range(n_imfs):
            imf, outcome = sift(buffers, n_times, rule, address(cancel, 0))
            capped |= outcome == CAPPED
            out = address(imfs, (row * n_imfs + slot) * n_times)
            for i in range(n_times):
                out[i] = 0.0 if outcome == NO_IMF else imf[i]
            for i in range(n_times):
                residue[i] -= out[i]
        for i in range(n_times):
            signal[i] = residue[i]
    return capped


@kernel
def add_trials(
    signal: FloatArray,
    noise: FloatArray,
    gains: FloatArray,
    totals: NDArray[np.int64],
    unit: float,
    rule: StopRule,
    workspace: FloatArray,
    tickets: NDArray[np.int64],
    cancel: NDArray[np.uint8],
) -> bool:
    """Add the leading IMFs of `signal + gains[i] * noise[i // 2]`, for each i, to `totals`.

    `totals` has shape (n_imfs, n_times) and counts in multiples of `unit`. Sums of integers do not
    depend on their order, so trials can be shared among threads in any way.
    """
    n_imfs, n_times = totals.shape
    buffers, capped = buffers_of(workspace), False
    residue, source, per_unit = buffers.residue, address(signal, 0), 1.0 / unit
    while not cancel[0]:
        trial = take_ticket(tickets)
        if trial >= len(gains):
            break
        added, gain = address(noise, trial // 2 * n_times), gains[trial]
        for i in range(n_times):
            residue[i] = source[i] + gain * added[i]
        for slot in range(n_imfs):
            imf, outcome = sift(buffers, n_times, rule, address(cancel, 0))
            if outcome == NO_IMF:
                break
            capped |= outcome == CAPPED
            total = address(totals, slot * n_times)
            for i in range(n_times):
                total[i] += np.int64(imf[i] * per_unit)
            if slot + 1 < n_imfs:
                for i in range(n_times):
                    residue[i] -= imf[i]
    return capped
