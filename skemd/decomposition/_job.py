"""What the work on a row needs from the call that started it."""

from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from skemd._parallel import Team


def new_cancel_flag() -> NDArray[np.uint8]:
    """Return a flag that compiled code can poll while another thread sets it."""
    return np.zeros(1, np.uint8)


@dataclass
class Job:
    """One row's threads, progress and cancellation. `capped` is set when sifting hits its cap."""

    team: Team
    cancel: NDArray[np.uint8] = field(default_factory=new_cancel_flag)
    on_progress: Callable[[float], object] | None = None
    capped: bool = False
    _done: float = 0.0

    def report(self, done: float) -> None:
        """Say what share of the row is done."""
        if self.on_progress is not None and done > self._done:
            self.on_progress(done - self._done)
            self._done = done

    def check_cancelled(self) -> None:
        """Raise after an interrupted kernel, so that its partial result reaches no cache."""
        if self.cancel[0]:
            raise CancelledError
