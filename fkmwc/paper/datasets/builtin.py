"""Datasets that need no file: scikit-learn's bundled ones, and three generated shapes."""

from typing import Any

from fkmwc.io.dataset import Dataset

# The function of sklearn.datasets behind each, and its arguments.
BUILTIN: dict[str, tuple[str, dict[str, Any]]] = {
    "iris": ("load_iris", {}),
    "wine": ("load_wine", {}),
    "breast_cancer": ("load_breast_cancer", {}),
    "digits": ("load_digits", {}),
    "moons": ("make_moons", {"n_samples": 600, "noise": 0.06, "random_state": 0}),
    "rings": ("make_circles", {"n_samples": 600, "noise": 0.05, "factor": 0.5, "random_state": 0}),
    "unequal_blobs": (
        "make_blobs",
        {
            "n_samples": [800, 150, 40],
            "centers": [(0, 0), (7, 0), (3, 6)],
            "cluster_std": [1.3, 0.8, 0.5],
            "random_state": 0,
        },
    ),
}


def load_builtin(name: str) -> Dataset:
    from sklearn import datasets

    function, arguments = BUILTIN[name]
    made = getattr(datasets, function)(**arguments)
    X, y = made if isinstance(made, tuple) else (made.data, made.target)
    names = tuple(map(str, getattr(made, "feature_names", ())))
    notes = ("Built in, with labels.",)
    return Dataset(name, X.astype(float), y, notes=notes, feature_names=names)
