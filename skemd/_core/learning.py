"""Steps that learn from clean signals."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.utils import Tags

from skemd._core.containers import Batch, unpack_clean
from skemd._core.inputs import Input
from skemd._core.step import Step
from skemd._utils.typing import FloatArray


class LearningStep(Step):
    """A step whose `fit` needs the clean signals as `y`. A subclass writes `_learn`."""

    def _learn(self, blocks: Sequence[FloatArray], clean_blocks: Sequence[FloatArray]) -> None:
        """Learn from blocks of rows, one for each length in `X`, and from their clean signals."""
        raise NotImplementedError

    def _fit_batch(self, batch: Batch, y: Any) -> None:
        clean = unpack_clean(y, batch, owner=type(self).__name__, of_modes=self._input.modes)
        self._learn(batch.map(self._input.as_rows).blocks, clean.map(Input().as_rows).blocks)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


def pool(blocks: Sequence[FloatArray]) -> FloatArray:
    """Return one block, for a step that learns sample by sample. Unequal rows go end to end."""
    if len(blocks) == 1:
        return blocks[0]
    return np.concatenate([row for block in blocks for row in block], axis=-1)[None]
