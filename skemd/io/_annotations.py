"""Notes on a recording's time axis."""

import math
from dataclasses import dataclass, field

from skemd.io._leads import printable


@dataclass(frozen=True)
class Annotation:
    """A beat label, event or comment, at its time in a recording.

    Parameters
    ----------
    onset : float
        Seconds after the first sample.
    text : str
        What it says. A WFDB label is its symbol, such as "V", or its rhythm, such as "(AFIB".
    duration : float, optional
        In seconds; None for an instant.

    Examples
    --------
    >>> from skemd.io import Annotation
    >>> Annotation(12.5, "stands up")
    Annotation(onset=12.5, text='stands up', duration=None)
    """

    onset: float
    text: str
    duration: float | None = field(default=None, kw_only=True)
    # What only WFDB holds: the type code, subtype, channel and number.
    _wfdb: tuple[int, int, int, int] | None = field(
        default=None, kw_only=True, repr=False, compare=False
    )

    # How its file defines a label of its own: the code, symbol and meaning, as in "42 k Knock".
    _definition: str = field(default="", kw_only=True, repr=False, compare=False)

    def __post_init__(self) -> None:
        if not isinstance(self.text, str) or isinstance(self.onset, str):
            raise TypeError("An Annotation takes its onset in seconds, and then its text.")
        if not math.isfinite(self.onset) or not 0 <= (self.duration or 0) < math.inf:
            raise ValueError("An annotation needs a finite onset, and a duration of at least 0.")
        object.__setattr__(self, "onset", float(self.onset))
        object.__setattr__(self, "text", printable(self.text))
        if self.duration is not None:
            object.__setattr__(self, "duration", float(self.duration))
