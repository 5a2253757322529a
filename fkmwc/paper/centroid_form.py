"""The measurement behind `record: [centroid_form]`."""

from typing import Any

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Matrix
from fkmwc.solvers.simplex import project_rows

COLUMNS = ("centroid_objective", "centroid_step")


def measure(X: Matrix, model: Any) -> dict[str, float]:
    """Judge a fit by regularised fuzzy k-means, computed from explicit centroids."""
    if getattr(model, "distance", None) != "sqeuclidean" or not hasattr(model, "lam_"):
        return {}
    Y, lam = np.asarray(model.membership_, dtype=float), float(model.lam_)
    Y = Y[:, Y.sum(axis=0) > 0]
    X = X.toarray() if sparse.issparse(X) else X
    X = X - X.mean(axis=0, dtype=float)
    centroids = Y.T @ X / Y.sum(axis=0)[:, None]
    distances = (X * X).sum(axis=1)[:, None] - 2 * X @ centroids.T + (centroids**2).sum(axis=1)
    if lam > 0:
        updated = project_rows(-distances / lam)
    else:
        updated = np.eye(Y.shape[1])[distances.argmin(axis=1)]
    return {
        "centroid_objective": float(2 * (Y * distances).sum() + lam * (Y * Y).sum()),
        "centroid_step": float(np.abs(updated - Y).max()),
    }
