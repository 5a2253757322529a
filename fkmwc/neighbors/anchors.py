"""The choice of the samples that serve as an anchor graph's anchors."""

import numpy as np

from fkmwc._utils.arrays import as_dense
from fkmwc._utils.jit import compiled
from fkmwc._utils.types import Array, Matrix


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
    """Take the top score, turn each share s of it into s(1 − s), and repeat. Writes to `scores`."""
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
