"""Estimators whose results depend on the trained networks."""

from typing import Any

from skemd._core.containers import Batch
from skemd._core.estimator import Estimator
from skemd._core.step import Step
from skemd._utils.warnings import warn_once_per_call

WEIGHTS_VERSION = 2  # Raise it whenever a network is trained again.
_WEIGHTS_OF_FORMAT = {1: 0, 2: 1}  # For estimators that did not note them. skemd 0.2 had none.


class NetworkEstimator(Estimator):
    """Notes its weights at `fit`, since what is fitted behind it learns their errors."""

    def _note_weights(self) -> None:
        self.weights_version_ = WEIGHTS_VERSION

    def _migrate(self, saved_format: int) -> None:
        if hasattr(self, "n_features_in_") and not hasattr(self, "weights_version_"):
            self.weights_version_ = _WEIGHTS_OF_FORMAT[saved_format]

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if getattr(self, "weights_version_", WEIGHTS_VERSION) != WEIGHTS_VERSION:
            warn_once_per_call(
                "This model was fitted with other weights of skemd's networks than are installed, "
                "so its results differ a little from those that it was fitted and scored on. Fit "
                "it again, with anything that learned from its output, or install the release of "
                "skemd that saved it.",
                self,
            )


class NetworkStep(NetworkEstimator, Step):
    """A step that runs the networks."""

    def _fit_batch(self, batch: Batch, y: Any) -> None:
        self._note_weights()
