"""Steps whose results depend on the trained networks."""

from typing import Any

from skemd._core.containers import Batch
from skemd._core.step import Step

WEIGHTS_VERSION = 1  # Raise it whenever a network is trained again. skemd 0.2 had none: 0.


class NetworkStep(Step):
    """Notes its weights at `fit`, since what is fitted behind it learns their errors."""

    def _fit_batch(self, batch: Batch, y: Any) -> None:
        self.weights_version_ = WEIGHTS_VERSION

    def _migrate(self, saved_format: int) -> None:
        if hasattr(self, "n_features_in_"):
            self.weights_version_ = 0
