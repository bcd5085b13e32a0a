"""Rules that arguments must meet, and the warning of those that other settings make void."""

import functools
import inspect
import math
import numbers
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from skemd._utils.typing import RandomState
from skemd._utils.warnings import warn_caller

# For each argument that has no effect, words that follow "because": the cause, then the remedy.
Void: TypeAlias = dict[str, str]


@dataclass(frozen=True)
class Rule:
    """A test for a value and its wording in an error. `a | b` accepts either."""

    accepts: Callable[[Any], bool]
    wording: str

    def __or__(self, other: "Rule") -> "Rule":
        return Rule(
            lambda value: self.accepts(value) or other.accepts(value),
            f"{self.wording} or {other.wording}",
        )

    def check(self, name: str, value: object, *, owner: str | None = None) -> None:
        """Raise a ValueError that names the argument unless the rule accepts `value`."""
        if not self.accepts(value):
            where = f" of {owner}" if owner else ""
            raise ValueError(
                f"The {name!r} parameter{where} must be {self.wording}; got {value!r}."
            )


def _is(value: object, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def integer(minimum: int) -> Rule:
    """Accept whole numbers from `minimum` up."""
    return Rule(
        lambda value: _is(value, numbers.Integral) and value >= minimum,
        f"an integer of at least {minimum}",
    )


def number(low: float = -math.inf, high: float = math.inf, *, ends: str = "[]") -> Rule:
    """Accept finite numbers in an interval; `ends` is "[]", "(]", "[)" or "()"."""

    def accepts(value: Any) -> bool:
        if not _is(value, numbers.Real) or not math.isfinite(value):
            return False
        above = value >= low if ends[0] == "[" else value > low
        return bool(above and (value <= high if ends[1] == "]" else value < high))

    if math.isfinite(high):
        return Rule(accepts, f"a number in {ends[0]}{low:g}, {high:g}{ends[1]}")
    if math.isfinite(low):
        return Rule(accepts, f"a number {'of at least' if ends[0] == '[' else 'above'} {low:g}")
    return Rule(accepts, "a finite number")


def one_of(*options: str) -> Rule:
    """Accept the given strings."""
    return Rule(
        lambda value: isinstance(value, str) and value in options,
        "one of " + ", ".join(map(repr, options)),
    )


def has_methods(*methods: str, wording: str) -> Rule:
    """Accept instances that have all of `methods`."""
    return Rule(
        lambda value: not isinstance(value, type) and all(hasattr(value, m) for m in methods),
        wording,
    )


NONE = Rule(lambda value: value is None, "None")
BOOLEAN = Rule(lambda value: isinstance(value, bool | np.bool_), "True or False")
POSITIVE = number(0, ends="()")
NON_NEGATIVE = number(0)
FS = Rule(POSITIVE.accepts, "the sampling rate in Hz, a positive number such as fs=360")
_LOWEST_ECG_RATE = 50.0
HEART_RATE = NONE | Rule(number(10, 1500).accepts, "beats a minute, from 10 to 1500")
N_JOBS = NONE | Rule(
    lambda value: _is(value, numbers.Integral) and value != 0, "a non-zero integer"
)
NAMES = Rule(
    lambda value: (
        isinstance(value, list | tuple | np.ndarray)
        and getattr(value, "ndim", 1) == 1
        and all(isinstance(name, str) for name in value)
        and 0 < len(value) == len(set(value))
    ),
    "a list of distinct names",
)
VERBOSE = BOOLEAN | integer(0)
RANDOM_STATE = (
    NONE
    | integer(0)
    | Rule(
        lambda value: isinstance(value, np.random.RandomState | np.random.Generator),
        "a NumPy random generator",
    )
)


@functools.lru_cache(maxsize=256)
def defaults_of(owner: Callable[..., Any]) -> dict[str, Any]:
    """Return the arguments of a class or function by name, each with its default."""
    arguments = inspect.signature(owner).parameters.values()
    return {each.name: each.default for each in arguments if each.kind != each.VAR_KEYWORD}


def draw_seed(random_state: RandomState) -> int:
    """Turn any `random_state` into one integer; an integer stays as it is."""
    RANDOM_STATE.check("random_state", random_state)
    if isinstance(random_state, np.random.RandomState):
        return int(random_state.randint(2**31 - 1))
    if random_state is None or isinstance(random_state, np.random.Generator):
        return int(np.random.default_rng(random_state).integers(2**63))
    return int(random_state)


def check_ecg_rate(fs: float) -> None:
    """Refuse a sampling rate that no ECG has."""
    if fs < _LOWEST_ECG_RATE:
        raise ValueError(
            f"fs={fs!r} is too low for an ECG, which needs at least {_LOWEST_ECG_RATE:g}. Give the "
            "sampling rate in Hz, not in kHz or as an interval."
        )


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

    A search over such an argument is flat, and still names a winner.
    The `defaults` are those of its signature, unless they are given.
    """
    defaults = defaults or defaults_of(owner)
    for name, cause in void.items():
        value = values[name]
        default = defaults.get(name, value)  # A subclass may have fixed it.
        if value is not default and not np.array_equal(value, default):
            warn_caller(f"{name}={value!r} has no effect on {owner.__name__}, because {cause}")
