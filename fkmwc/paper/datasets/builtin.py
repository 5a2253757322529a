"""Datasets that need no file: scikit-learn's bundled ones, and three generated shapes."""

from collections.abc import Callable
from typing import Any

from fkmwc._utils.types import Array


def _from_sklearn(function: str, **arguments: Any) -> Callable[[], tuple[Array, Array]]:
    def load() -> tuple[Array, Array]:
        from sklearn import datasets

        X, y = getattr(datasets, function)(**arguments)
        return X, y

    return load


BUILTIN = {
    "iris": _from_sklearn("load_iris", return_X_y=True),
    "wine": _from_sklearn("load_wine", return_X_y=True),
    "breast_cancer": _from_sklearn("load_breast_cancer", return_X_y=True),
    "digits": _from_sklearn("load_digits", return_X_y=True),
    "moons": _from_sklearn("make_moons", n_samples=600, noise=0.06, random_state=0),
    "rings": _from_sklearn("make_circles", n_samples=600, noise=0.05, factor=0.5, random_state=0),
    "unequal_blobs": _from_sklearn(
        "make_blobs",
        n_samples=[800, 150, 40],
        centers=[(0, 0), (7, 0), (3, 6)],
        cluster_std=[1.3, 0.8, 0.5],
        random_state=0,
    ),
}
