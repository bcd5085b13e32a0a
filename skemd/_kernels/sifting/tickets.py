"""Sharing a kernel's items among threads: each takes the next number from one counter."""

import numpy as np
from numpy.typing import NDArray

from skemd._kernels.lanes import fetch_and_increment

take_ticket = fetch_and_increment


def new_tickets() -> NDArray[np.int64]:
    """Return a counter at zero, to pass to every thread that runs the kernel."""
    return np.zeros(1, np.int64)
