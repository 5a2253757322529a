"""The anchor graph: each sample is a mixture of its nearest anchors."""

import numpy as np

from fkmwc._utils.jit import compiled
from fkmwc._utils.types import Array, Matrix
from fkmwc.distances.forms import as_dense
from fkmwc.neighbors.search import Neighbors, as_graph


def adaptive_weights(neighbors: Neighbors, n_columns: int) -> Matrix:
    """Rows that sum to 1 over the first k of k + 1 neighbours, falling to 0 at the last."""
    distances = neighbors.distances
    if distances.shape[1] == 1:
        return as_graph(neighbors, np.ones_like(distances), n_columns)
    margins = distances[:, -1:] - distances[:, :-1]
    margins[margins[:, 0] <= 0] = 1  # all are equally far
    weights = as_graph(neighbors, margins / margins.sum(axis=1, keepdims=True), n_columns)
    weights.eliminate_zeros()
    return weights


def choose_anchors(X: Matrix, n_anchors: int) -> Array:
    """The rows that directly alternate sampling picks; it uses no randomness."""
    lowest = as_dense(X.min(axis=0)).ravel()
    if isinstance(X, np.ndarray):
        scores = (X - lowest).sum(axis=1, dtype=np.float64)
    else:
        scores = np.asarray(X.sum(axis=1), dtype=np.float64).ravel() - lowest.sum()
    return _alternate(np.maximum(scores, 0), n_anchors)


@compiled
def _alternate(scores: Array, n_anchors: int) -> Array:
    anchors = np.empty(n_anchors, dtype=np.int64)
    for count in range(n_anchors):
        anchors[count] = top = np.argmax(scores)
        largest = scores[top]
        # A negative score marks an anchor, so none is picked twice once all scores are 0.
        scores[top] = -1
        for i in range(len(scores)):
            if scores[i] > 0:
                share = scores[i] / largest
                scores[i] = share * (1 - share)
    return anchors
