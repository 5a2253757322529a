"""AutoEmbedding: the default's coordinates, for any other method."""

from collections.abc import Callable
from typing import Any, Literal, Self

import numpy as np
from sklearn.base import ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from fkmwc._parameters import ALLOWED, check_metric
from fkmwc._utils.state import StoredEstimator
from fkmwc._utils.types import Array
from fkmwc._utils.validation import COUNT, check_cluster_count, check_parameters
from fkmwc.embedding.pipeline import embed
from fkmwc.embedding.space import EmbeddingOptions
from fkmwc.inputs.prepare import prepare, set_input_tags

__all__ = ["AutoEmbedding"]


class AutoEmbedding(ClassNamePrefixFeaturesOutMixin, TransformerMixin, StoredEstimator):
    """The coordinates that ``FKMWC(distance="auto")`` clusters, for any other method.

    There is one for each cluster: how strongly the default's candidates, weighed by their merit,
    put the sample there. With ``lam`` given, their squared distances are the default's D. It takes
    every input that the default takes, and uses no randomness.

    Parameters
    ----------
    n_clusters : int, default=2
        The number of clusters that the coordinates should bring out.
    metric, n_neighbors, approximate
        As in `FKMWC`.

    Attributes
    ----------
    embedding_ : ndarray of shape (N, m)
        The coordinates of the training samples. m is `n_clusters`, unless they are very few.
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
        data = prepare(self, X, self.metric)
        check_cluster_count(self.n_clusters, len(data.order))
        options = EmbeddingOptions(
            data.metric, data.categorical, self.n_neighbors, self.approximate
        )
        embedding = embed(data.X, self.n_clusters, options, lambda stage: None)
        self.embedding_ = embedding.rows[np.argsort(data.order)].astype(data.given.dtype)
        self.distance_ = dict(embedding.info)
        self._reader, self._place = data.reader, embedding.place
        return self

    def fit_transform(self, X: Any, y: object = None) -> Array:
        """Fit, and return a copy of `embedding_`."""
        return np.array(self.fit(X).embedding_)

    def transform(self, X: Any) -> Array:
        """The coordinates of new samples, which are given as to `FKMWC.predict`."""
        check_is_fitted(self, "embedding_")
        X = self._reader.check(self, X)
        blocks = [self._place(block) for block in self._reader.blocks(X)]
        return np.concatenate(blocks).astype(X.dtype, copy=False)

    @property
    def _n_features_out(self) -> int:
        return int(self.embedding_.shape[1])

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        set_input_tags(tags, self.metric)
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
