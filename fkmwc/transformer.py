"""AutoEmbedding: the default's memberships, as coordinates for any other method."""

from collections.abc import Callable
from typing import Any, Literal, Self

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from fkmwc._legacy import upgrade
from fkmwc._parameters import ALLOWED, check_metric
from fkmwc._utils.state import StoredEstimator
from fkmwc._utils.types import Array
from fkmwc._utils.validation import COUNT, check_parameters
from fkmwc.estimator import FKMWC
from fkmwc.inputs.prepare import set_input_tags

__all__ = ["AutoEmbedding"]


class AutoEmbedding(ClassNamePrefixFeaturesOutMixin, TransformerMixin, StoredEstimator):
    """The memberships that the default `FKMWC` finds, as coordinates for any other method.

    There is one for each cluster: how strongly the default's candidates, weighed by their scores,
    put the sample there. It takes every input that the default takes, and uses no randomness.

    Parameters
    ----------
    n_clusters : int, default=2
        The number of clusters that the coordinates should bring out.
    metric, n_neighbors, approximate
        As in `FKMWC`.

    Attributes
    ----------
    embedding_ : ndarray of shape (N, n_clusters)
        The coordinates of the training samples.
    distance_ : dict
        Every choice made in building them.
    n_features_in_ : int
    feature_names_in_ : ndarray of str
        Only when X has column names.

    Examples
    --------
    >>> from sklearn.cluster import KMeans
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.pipeline import make_pipeline
    >>> make_pipeline(AutoEmbedding(3), KMeans(3)).fit_predict(load_iris().data).shape
    (150,)
    """

    def __init__(
        self,
        n_clusters: int = 2,
        *,
        metric: str | Callable[..., float] = "euclidean",
        n_neighbors: int | Literal["auto"] = "auto",
        approximate: bool | Literal["auto"] = "auto",
    ) -> None:
        self.n_clusters = n_clusters
        self.metric = metric
        self.n_neighbors = n_neighbors
        self.approximate = approximate

    def check_params(self) -> None:
        """Raise `ParameterError` if a parameter is invalid whatever the data. `fit` calls this."""
        shared = {name: ALLOWED[name] for name in ("n_neighbors", "approximate")}
        check_parameters(self, {"n_clusters": COUNT, **shared})
        check_metric(self.metric)

    def fit(self, X: Any, y: object = None) -> Self:
        """Find the coordinates of X, which is as in `FKMWC.fit`. `y` is ignored."""
        self.check_params()
        model = FKMWC(**self.get_params()).fit(X)
        self.embedding_, self.distance_ = model.membership_, model.distance_
        self._reader, self._predictor = model._reader, model._predictor
        self.n_features_in_ = model.n_features_in_
        if hasattr(model, "feature_names_in_"):
            self.feature_names_in_ = model.feature_names_in_
        elif hasattr(self, "feature_names_in_"):
            del self.feature_names_in_
        return self

    def fit_transform(self, X: Any, y: object = None) -> Array:
        """Fit, and return a copy of `embedding_`."""
        return np.array(self.fit(X).embedding_)

    def transform(self, X: Any) -> Array:
        """The coordinates of new samples, which are given as to `FKMWC.predict`."""
        check_is_fitted(self, "embedding_")
        X = self._reader.check(self, X)
        blocks = [self._predictor(block) for block in self._reader.blocks(X)]
        return np.concatenate(blocks).astype(X.dtype, copy=False)

    @property
    def _n_features_out(self) -> int:
        return int(self.embedding_.shape[1])

    def _upgrade(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        return upgrade(state, version)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        set_input_tags(tags, self.metric)
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
