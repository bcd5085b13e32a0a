"""The container of a step's output, and the names of its columns."""

from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn import get_config
from sklearn.base import TransformerMixin
from sklearn.utils.validation import check_is_fitted

from skemd._core.containers import Batch
from skemd._core.inputs import was_fitted_on_list
from skemd._core.params import NONE, one_of

Names: TypeAlias = NDArray[np.object_]


class OutputMixin(TransformerMixin):
    """`set_output` and `get_feature_names_out` for arrays of any number of axes."""

    n_features_in_: int
    # With routing on, Pipeline.score hands its last step sample_weight=None, which it must know.
    __metadata_request__score: ClassVar = {"sample_weight": None}

    def __init_subclass__(cls, **kwargs: Any) -> None:
        # scikit-learn's wrapper would force modes into a table, and lose their index.
        super().__init_subclass__(auto_wrap_output_keys=None, **kwargs)

    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose the container of 2-D output. Modes and records stay arrays, and lists lists.

        Parameters
        ----------
        transform : {"default", "pandas", "polars"}, optional
            A pandas frame has the index of the frame that entered the pipeline. None changes
            nothing.

        Returns
        -------
        self
            The estimator.
        """
        (NONE | one_of("default", "pandas", "polars")).check("transform", transform)
        if transform is not None:
            self._sklearn_output_config = {"transform": transform}  # The name that clone copies.
        return self

    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Names:
        """Name the columns of the output, or its samples if it is no table.

        Parameters
        ----------
        input_features : array-like of str, optional
            One name for each sample of the input. By default they are the columns at `fit`, or
            else "x0", "x1" and so on.

        Returns
        -------
        ndarray of str
            The same names, from a step that keeps the samples where they are.
        """
        check_is_fitted(self)
        if input_features is None:
            input_features = getattr(self, "feature_names_in_", name_samples(self.n_features_in_))
        samples = np.asarray(input_features, dtype=object)
        if samples.shape == (self.n_features_in_,):
            return self._name_columns(samples)
        if was_fitted_on_list(self):  # They name columns whose cells hold whole recordings.
            return self._name_columns(name_samples(self.n_features_in_))
        raise ValueError(
            f"input_features should have length equal to number of features "
            f"({self.n_features_in_}), got {samples.size}. Give one name for each sample."
        )

    def _name_columns(self, samples: Names) -> Names:
        """Return the names of the output, given those of the input's samples."""
        return samples

    def _pack(self, result: Batch) -> Any:
        """Return the result in the container of the input, or in the one that was asked for."""
        library = getattr(self, "_sklearn_output_config", {}).get("transform")
        library = library or get_config()["transform_output"]
        if library == "default" or result.is_list or result.blocks[0].ndim != 2:
            return result.pack()
        if hasattr(self, "feature_names_in_") and result.columns is not None:
            names = self._name_columns(result.columns)
        else:
            names = self.get_feature_names_out()
        width = result.blocks[0].shape[1]
        return result.pack_table(library, names if len(names) == width else name_samples(width))


def name_samples(n_times: int) -> Names:
    """Return scikit-learn's default names for `n_times` columns."""
    return np.array([f"x{i}" for i in range(n_times)], dtype=object)
