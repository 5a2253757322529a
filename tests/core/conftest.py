"""Small data, and each distance written out from its definition, to check the structured forms."""

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from sklearn.datasets import make_blobs

from fkmwc.distances.catalogue import DISTANCES


@pytest.fixture
def blobs():
    """Three overlapping blobs in ten dimensions, and their labels."""
    return make_blobs(150, 10, centers=3, cluster_std=3.0, random_state=0)


@pytest.fixture(scope="session")
def objective():
    def of(D, Y, lam, weights=None):
        weighted = Y if weights is None else Y * weights[:, None]
        scatters = (weighted * (D @ weighted)).sum(axis=0)
        return (scatters / weighted.sum(axis=0)).sum() + lam * (weighted * Y).sum()

    return of


@pytest.fixture(scope="session")
def given_as():
    """The input that a distance takes for samples X, seen from the training samples."""

    def convert(distance, X, training=None):
        training = X if training is None else training
        if distance == "precomputed":
            return cdist(X, training, "cityblock")
        if distance == "adjacency":
            squared = cdist(X, training, "sqeuclidean")
            return np.exp(-squared / 200) * (squared < 200)
        return X

    return convert


@pytest.fixture(params=list(DISTANCES))
def distance(request):
    return request.param


@pytest.fixture(params=[name for name, kind in DISTANCES.items() if kind.metric == "euclidean"])
def feature_distance(request):
    return request.param
