"""What the thresholders share: the choice of function, and modes that pass untouched."""

from collections.abc import Callable
from functools import partial
from typing import Any, Self

from numpy.typing import ArrayLike
from sklearn.base import clone
from sklearn.utils import Tags

from skemd._core.inputs import Input
from skemd._core.nested import learns_from_clean, run_inside
from skemd._core.params import NON_NEGATIVE, NONE, Rule, Void, has_methods, one_of, unless_chosen
from skemd._core.step import Step
from skemd._utils.typing import FloatArray
from skemd.thresholding import _curves

FUNCTION_RULES = {
    "function": one_of("hard", "soft", "garrote", "generalized", "custom", "improved")
    | Rule(callable, "a function of (x, threshold)"),
    "scale": NON_NEGATIVE,
    **_curves.SHAPE_RULES,
}
PASSTHROUGH = NONE | has_methods("fit", "get_support", wording="a selector such as RangeSelector()")
_FUNCTION_OF_ARGUMENT = {"alpha": "custom", "gamma": "custom", "m": "generalized", "c": "improved"}


def void_threshold_arguments(step: Any) -> Void:
    """Return the arguments of a step that its threshold `function` and `scale` make void."""
    void = unless_chosen("function", step.function, _FUNCTION_OF_ARGUMENT)
    if step.function == "custom" and step.alpha == 0:
        void["gamma"] = "alpha=0 is the soft threshold, which has no lower cut-off. Raise alpha."
    if step.scale == 0 and isinstance(step.function, str):
        others = (name for name in step._rules if name not in ("scale", "random_state"))
        void |= dict.fromkeys(others, "scale=0 leaves the signal as it is. Raise scale.")
    return {name: cause for name, cause in void.items() if name in step._rules}


class ThresholdFunctionMixin:
    """Turns the parameters of `FUNCTION_RULES` into a curve."""

    function: str | Callable[..., Any]
    scale: float
    alpha: float
    gamma: float
    m: float
    c: float

    def _void_arguments(self) -> Void:
        return void_threshold_arguments(self)

    def _curve(self, n_times: int) -> _curves.Curve:
        function = self.function
        if not isinstance(function, str):
            return partial(_curves.own, function=function)
        curves: dict[str, _curves.Curve] = {
            "hard": _curves.hard,
            "soft": _curves.soft,
            "garrote": _curves.garrote,
            "generalized": partial(_curves.generalized, m=self.m),
            "custom": partial(_curves.custom, alpha=self.alpha, gamma=self.gamma),
            "improved": partial(_curves.improved, c=self.c, n_times=n_times),
        }
        return curves[function]


class Thresholder(Step):
    """Shrinks the IMFs of each row, but not its trend nor the modes that `passthrough` keeps."""

    _input = Input(modes=True)
    passthrough: Any

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Check the parameters, and fit a clone of the `passthrough` selector.

        Parameters
        ----------
        X : array-like of shape (..., n_modes, n_times)
            Modes.
        y : array-like of shape (..., n_times), optional
            The clean signals, if the selector learns from them. Otherwise ignored.

        Returns
        -------
        self
            The fitted estimator.
        """
        super().fit(X)
        self.passthrough_ = None if self.passthrough is None else clone(self.passthrough).fit(X, y)
        return self

    def _transform(self, rows: FloatArray) -> FloatArray:
        result = rows.copy()
        if rows.shape[1] > 1:
            # One row at a time stays in the processor's cache.
            for modes in result:
                self._shrink(modes)
        if self.passthrough_ is not None:
            untouched = run_inside(self.passthrough_, rows, "get_support")
            result[untouched] = rows[untouched]
        return result

    def _shrink(self, modes: FloatArray) -> None:
        """Denoise the modes of one signal, of shape (n_modes, n_times), in place."""
        raise NotImplementedError

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = learns_from_clean(self.passthrough)
        return tags
