"""Sequential sweeps at the speed of matrix products.

A sweep needs each sample's dot products with the clusters' sums as they stand when its turn
comes. One matrix product gives them for a block of samples, and a move within the block
corrects the later samples' products from the block's own Gram matrix.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from fkmwc._utils.arrays import as_dense, squared_norms
from fkmwc._utils.types import Array
from fkmwc.baselines._samples import CentredSamples

# A rule visits the B samples of one block in turn, and may move each. Its arguments are:
#   labels     (B,)    each sample's cluster
#   products   (B, K)  x_i·s_l, where s_l is the vector sum of cluster l
#   gram       (B, B)  x_i·x_j
#   sizes      (K,)    n_l
#   sum_norms  (K,)    ‖s_l‖²
#   norm_sums  (K,)    Σ ‖x_j‖² over the members of cluster l
# After a move it updates, in place, the labels and whichever of the others it reads.
Rule: TypeAlias = Callable[[Array, Array, Array, Array, Array, Array], None]

_BLOCK_SAMPLES = 128
_MAX_CACHED_BYTES = 2**27


class ClusterSums:
    """Labels, with each cluster's size, vector sum and sum of squared norms."""

    def __init__(self, samples: CentredSamples, labels: Array, n_clusters: int) -> None:
        self.labels = labels
        self.sums = samples.sums(labels, n_clusters)
        self.sum_norms = squared_norms(self.sums)
        self._samples = samples
        self._products = np.empty((len(samples), n_clusters))
        self._grams: dict[int, Array] = {}
        # Visits to blocks are numbered. A block's products with a cluster are stale if the
        # cluster has changed since that block's last visit.
        self._changed_at = np.zeros(n_clusters, dtype=np.int64)
        self._visit = 0
        self._recount()

    def scatters(self) -> Array:
        """Each cluster's sum of squared distances from its mean."""
        return np.asarray(
            np.maximum(self.norm_sums - self.sum_norms / np.maximum(self.sizes, 1), 0)
        )

    def sweep(self, rule: Rule) -> int:
        """Offer each sample in turn to `rule`, and return how many it moved."""
        starts = range(0, len(self.labels), _BLOCK_SAMPLES)
        n_moves = sum(self._visit_block(start, len(starts), rule) for start in starts)
        self._recount()  # afresh, so that rounding does not build up
        return n_moves

    def _recount(self) -> None:
        n_clusters = len(self.sums)
        self.sizes = np.bincount(self.labels, minlength=n_clusters)
        self.norm_sums = np.bincount(self.labels, self._samples.norms, n_clusters)

    def _visit_block(self, start: int, n_blocks: int, rule: Rule) -> int:
        rows = slice(start, start + _BLOCK_SAMPLES)
        X, labels, products = self._samples.X[rows], self.labels[rows], self._products[rows]
        stale = np.flatnonzero(self._changed_at >= self._visit - n_blocks)
        sums = self.sums if len(stale) == len(self.sums) else self.sums[stale]
        products[:, stale] = X @ sums.T
        gram = self._grams.get(start)
        if gram is None:
            gram = np.ascontiguousarray(as_dense(X @ X.T))
            if len(self._grams) * gram.nbytes < _MAX_CACHED_BYTES:
                self._grams[start] = gram

        before = labels.copy()
        rule(labels, products, gram, self.sizes, self.sum_norms, self.norm_sums)
        moved = np.flatnonzero(labels != before)
        if moved.size:
            changed = np.union1d(before[moved], labels[moved])
            signs = (changed[:, None] == labels[moved]) * 1.0 - (changed[:, None] == before[moved])
            self.sums[changed] = sums = self.sums[changed] + signs @ X[moved]
            self.sum_norms[changed] = squared_norms(sums)
            self._changed_at[changed] = self._visit
        self._visit += 1
        return len(moved)
