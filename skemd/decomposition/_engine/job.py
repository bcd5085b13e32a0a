"""What the work on rows needs from the call that started it."""

from collections.abc import Callable
from concurrent.futures import CancelledError
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from skemd._utils.parallel import Team


def new_cancel_flag() -> NDArray[np.uint8]:
    """Return a flag that compiled code can poll while another thread sets it."""
    return np.zeros(1, np.uint8)


@dataclass
class Job:
    """The threads, progress and cancellation of some rows, and how often sifting hit its cap."""

    team: Team
    cancel: NDArray[np.uint8] = field(default_factory=new_cancel_flag)
    on_progress: Callable[[float], object] | None = None
    n_capped: int = 0
    _done: float = 0.0

    def report(self, done: float) -> None:
        """Say how many rows are done: 0.5 is half of one."""
        if self.on_progress is not None and done > self._done:
            self.on_progress(done - self._done)
            self._done = done

    def check_cancelled(self) -> None:
        """Raise after an interrupted kernel, so that its partial result reaches no cache."""
        if self.cancel[0]:
            raise CancelledError
