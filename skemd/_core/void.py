"""Arguments that are set, but that the other settings leave without effect.

A search over such an argument is flat, and still names a winner.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from skemd._core.params import defaults_of
from skemd._utils.warnings import warn_caller

# For each argument that has no effect, words that follow "because": the cause, then the remedy.
Void: TypeAlias = dict[str, str]


def unless_chosen(switch: str, choice: object, needs: Mapping[str, str]) -> Void:
    """Return the arguments that need another `choice` of the argument `switch` than was made."""
    return {
        name: f"it belongs to {switch}={needed!r}. Set that, or leave {name} out."
        for name, needed in needs.items()
        if choice != needed
    }


def warn_of_void(
    owner: Callable[..., Any],
    values: Mapping[str, Any],
    void: Void,
    defaults: Mapping[str, Any] | None = None,
) -> None:
    """Warn of each void argument of a class or function whose value is not its default.

    The `defaults` are those of its signature, unless they are given.
    """
    defaults = defaults or defaults_of(owner)
    for name, cause in void.items():
        value = values[name]
        default = defaults.get(name, value)  # A subclass may have fixed it.
        if value is not default and not np.array_equal(value, default):
            warn_caller(f"{name}={value!r} has no effect on {owner.__name__}, because {cause}")
