"""Estimators whose arguments are checked against rules."""

from collections.abc import Mapping
from typing import Any, ClassVar

from skemd._core.params import Rule, Void, defaults_of, warn_of_void
from skemd._core.saving import SavedEstimator
from skemd._core.scalars import as_python


class Estimator(SavedEstimator):
    """The base of all our estimators. `_rules` has one entry per constructor argument.

    An argument that is a NumPy number reads as a Python number, so that it cannot overflow.
    `get_params` returns it as it was given, which `clone` requires.
    """

    _rules: ClassVar[Mapping[str, Rule]] = {}

    def _check_params(self) -> None:
        """Refuse invalid values by name. Extend it for rules that span parameters."""
        for name, rule in self._rules.items():
            rule.check(name, getattr(self, name), owner=type(self).__name__)

    def _void_arguments(self) -> Void:
        """Name the arguments that the other settings leave without effect.

        Seeds and `fs` are never named, because callers rightly give them to every step.
        """
        return {}

    def _warn_of_void(self) -> None:
        """Warn of the void arguments that are set. `fit` calls this after `_check_params`."""
        warn_of_void(type(self), vars(self), self._void_arguments())

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self._rules:
            given, value = value, as_python(value)
            self.__dict__.pop(f"_given_{name}", None)
            if given is not value:
                self.__dict__[f"_given_{name}"] = given
        super().__setattr__(name, value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        for name, value in state.items():
            if as_python(value) is not value:  # Releases up to 0.2 saved it as it was given.
                setattr(self, name, value)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Get the parameters.

        Parameters
        ----------
        deep : bool, default=True
            Whether to list those of the estimators inside this one too.

        Returns
        -------
        dict
            Parameters and their values.
        """
        # scikit-learn's own reads the signature at each call, which is a tenth of a cached search.
        params: dict[str, Any] = {}
        for name in sorted(defaults_of(type(self))):  # type: ignore[arg-type]
            value = vars(self).get(f"_given_{name}", getattr(self, name))
            if deep and hasattr(value, "get_params") and not isinstance(value, type):
                params |= {f"{name}__{key}": inner for key, inner in value.get_params().items()}
            params[name] = value
        return params
