"""The extra measurements that a config's `record` asks for."""

import time
from typing import Any

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix
from fkmwc.metrics import SCORES
from fkmwc.solvers.simplex import project_rows

TRACE_COLUMNS = ("iteration", "objective", "acc", "nmi", "purity")
_MAX_POINTS = 100
_GROWTH = 1.07  # keeps each of the first 15 iterations, and about 90 of 2,000


class Tracer:
    """A monitor that keeps the labels of ever fewer iterations. It never sees the true classes."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._starts: list[list[tuple[int, float, Array]]] = []

    def __call__(self, iteration: int, membership: Array, objective: float) -> None:
        began = time.perf_counter()
        if iteration == 0 or not self._starts:
            self._starts.append([])
        points = self._starts[-1]
        if len(points) > 1 and points[-1][0] < points[-2][0] * _GROWTH:
            points.pop()  # it was kept only in case it was the last
        points.append((int(iteration), float(objective), membership.argmax(axis=1)))
        self.seconds += time.perf_counter() - began

    def trace(self, objective: float, classes: Array, rows: Array) -> list[list[float]]:
        """Rows of TRACE_COLUMNS for the start that ended at `objective`."""
        points = min(self._starts, key=lambda start: abs(start[-1][1] - objective), default=[])
        kept = np.linspace(0, len(points) - 1, min(len(points), _MAX_POINTS)).round().astype(int)
        trace = []
        for iteration, value, labels in (points[at] for at in kept):
            scores = (SCORES[name](classes, labels[rows]) for name in TRACE_COLUMNS[2:])
            trace.append([iteration, value, *scores])
        return trace


def centroid_form(X: Matrix, model: Any) -> dict[str, float]:
    """Judge a fit by regularised fuzzy k-means, computed from explicit centroids."""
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
