"""AutoEmbedding: the default's memberships, as coordinates for any other method."""

from collections.abc import Callable
from typing import Any, Literal, Self

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags

from fkmwc._utils.types import Array
from fkmwc._utils.validation import COUNT
from fkmwc.estimator import FKMWC
from fkmwc.fitted.base import PredictingEstimator
from fkmwc.inputs.prepare import set_input_tags

__all__ = ["AutoEmbedding"]


class AutoEmbedding(ClassNamePrefixFeaturesOutMixin, TransformerMixin, PredictingEstimator):
    """The memberships that the default `FKMWC` finds, as coordinates for any other method.

    There is one coordinate for each cluster: the sample's membership in it. The transformer
    takes every input that the default takes, and uses no randomness.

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
        COUNT.check("n_clusters", self.n_clusters)  # FKMWC also takes "auto"
        FKMWC(**self.get_params()).check_params()

    def fit(self, X: Any, y: object = None) -> Self:
        """Find the coordinates of X, which is as in `FKMWC.fit`. `y` is ignored."""
        self.check_params()
        model = FKMWC(**self.get_params()).fit(X)
        self.embedding_, self.distance_ = model.membership_, model.distance_
        self._predict_like(model)
        return self

    def fit_transform(self, X: Any, y: object = None) -> Array:
        """Fit, and return a copy of `embedding_`."""
        return np.array(self.fit(X).embedding_)

    def transform(self, X: Any) -> Array:
        """The coordinates of new samples, which are given as to `FKMWC.predict`."""
        return self._predict_all(X)

    @property
    def _n_features_out(self) -> int:
        return int(self.embedding_.shape[1])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        set_input_tags(tags, self.metric)
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
