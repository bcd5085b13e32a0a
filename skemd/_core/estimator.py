"""Estimators whose arguments are checked against rules."""

from collections.abc import Mapping
from typing import ClassVar

from skemd._core.params import Rule
from skemd._core.saving import SavedEstimator


class Estimator(SavedEstimator):
    """The base of all our estimators. `_rules` has one entry per constructor argument."""

    _rules: ClassVar[Mapping[str, Rule]] = {}

    def _check_params(self) -> None:
        """Refuse invalid values by name. Extend it for rules that span parameters."""
        for name, rule in self._rules.items():
            rule.check(name, getattr(self, name), owner=type(self).__name__)
