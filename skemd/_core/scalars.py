"""NumPy's small numbers, which overflow where Python's do not.

`scipy.io.loadmat` gives a rate of 250 as a uint8, and ten seconds at that rate have 196 samples.
"""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import numpy as np

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def as_python(value: Any) -> Any:
    """Return a NumPy number as an int or a float, and anything else as it is."""
    if isinstance(value, np.integer) and not isinstance(value, np.timedelta64):
        return int(value)
    return float(value) if isinstance(value, np.float16 | np.float32) else value


def python_numbers(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Let a public function see its arguments through `as_python`. Estimators do so unasked."""

    @functools.wraps(function)
    def converting(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        named = {name: as_python(value) for name, value in kwargs.items()}
        return function(*map(as_python, args), **named)

    return converting
