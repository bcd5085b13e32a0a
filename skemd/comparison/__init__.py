"""Several denoisers on the same signals and noise, with the statistics to tell them apart."""

from skemd.comparison._compare import compare
from skemd.comparison._result import Comparison

__all__ = ["Comparison", "compare"]
