"""What the reconstructors share."""

from skemd._core.inputs import Input
from skemd._core.scoring import DenoiserMixin
from skemd._core.step import Step


class BaseReconstructor(DenoiserMixin, Step):
    """A step from modes to signals."""

    _input = Input(modes=True)
