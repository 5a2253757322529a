import numpy as np
import pytest
from scipy import sparse
from sklearn import datasets

from fkmwc import FKMWC


def _documents():
    """Word counts of three topics, in documents of very different lengths."""
    rng = np.random.default_rng(0)
    y = np.repeat(np.arange(3), 50)
    topics = rng.dirichlet(np.full(900, 0.1), 3) + rng.dirichlet(np.full(900, 0.3))
    lengths = np.exp(rng.uniform(3.2, 5.5, len(y)))
    return sparse.csr_array(rng.poisson(topics[y] * lengths[:, None] / 2).astype(float)), y


def _faces():
    """Twenty classes under three nuisance directions that are far stronger than they are."""
    rng = np.random.default_rng(0)
    y = np.repeat(np.arange(20), 12)
    lighting = rng.normal(0, 5, (len(y), 3)) @ rng.normal(size=(3, 120))
    return rng.normal(size=(20, 120))[y] + lighting + rng.normal(0, 0.6, (len(y), 120)), y


def _spirals():
    y, turn = np.repeat(np.arange(3), 104), np.tile(np.linspace(1, 3.2, 104) ** 0.7 * 4, 3)
    angle = turn + y * 2 * np.pi / 3
    return np.column_stack([turn * np.cos(angle), turn * np.sin(angle)]), y


def _digits():
    X, y = datasets.load_digits(return_X_y=True)
    return X[:700], y[:700]


_SETS = {
    "iris": lambda: datasets.load_iris(return_X_y=True),
    "wine": lambda: datasets.load_wine(return_X_y=True),
    "cancer": lambda: datasets.load_breast_cancer(return_X_y=True),
    "digits": _digits,
    "documents": _documents,
    "faces": _faces,
    "moons": lambda: datasets.make_moons(400, noise=0.07, random_state=0),
    "rings": lambda: datasets.make_circles(400, noise=0.05, factor=0.5, random_state=0),
    "spirals": _spirals,
    "unequal": lambda: datasets.make_blobs(
        [1000, 100, 20], centers=[(0, 0), (8, 0), (0, 8)], random_state=0
    ),
    "overlapping": lambda: datasets.make_blobs(
        600, centers=[(0, 0), (3, 0), (0, 3)], random_state=0
    ),
}


@pytest.fixture
def load():
    return lambda name: _SETS[name]()


@pytest.fixture(scope="session", params=["iris", "digits", "documents", "moons", "overlapping"])
def each_path(request):
    """One set for each route through the default, and its fit. Tests must change none of them."""
    X, y = _SETS[request.param]()
    return X, y, FKMWC(y.max() + 1).fit(X)
