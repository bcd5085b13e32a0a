"""Sharing a kernel's items among threads: each takes the next number from one counter."""

from typing import Any

import numpy as np
from numba.core import types
from numba.extending import intrinsic
from numpy.typing import NDArray


def new_tickets() -> NDArray[np.int64]:
    """Return a counter at zero, to pass to every thread that runs the kernel."""
    return np.zeros(1, np.int64)


@intrinsic
def take_ticket(_: Any, tickets: Any) -> Any:
    """Return the counter's value and advance it, atomically."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        counter = context.make_array(tickets)(context, builder, args[0]).data
        return builder.atomic_rmw("add", counter, context.get_constant(types.int64, 1), "monotonic")

    return types.int64(tickets), generate
