"""distance="auto": a doubly stochastic neighbour graph."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fkmwc._types import Array, Matrix
from fkmwc.distances.anchors import adaptive_weights
from fkmwc.distances.forms import ConstantMinusSparse
from fkmwc.distances.geometry import DistanceOptions, Geometry, GraphExtension
from fkmwc.distances.neighbors import (
    find_twins,
    nearest_neighbors,
    query_neighbors,
    wants_approximate,
)


def build(X: Matrix, options: DistanceOptions) -> Geometry:
    n_samples = X.shape[0]
    k = options.n_neighbors
    if k == "auto":
        k = int(np.clip(n_samples // (2 * options.n_clusters), 7, 15))
    approximate = wants_approximate(X, options.approximate)
    found = min(k + 1, n_samples - 1)
    links = sparse.csr_array((n_samples, n_samples))
    if found:
        links = adaptive_weights(nearest_neighbors(X, found, approximate), n_samples)
        links = links + links.T
        for _ in range(20):
            scaling = sparse.diags_array(links.sum(axis=1) ** -0.5)
            links = scaling @ links @ scaling
    constant = float(links.max())
    info = {"name": "auto", "approximate": approximate, "n_neighbors": k}
    extension = GraphExtension(constant, _Linker(X, max(found, 1)))
    return Geometry(ConstantMinusSparse(constant, links), extension, info)


@dataclass(frozen=True)
class _Linker:
    X: Matrix
    k: int

    def __call__(self, queries: Matrix) -> tuple[Matrix, Array]:
        neighbors = query_neighbors(self.X, queries, self.k)
        return adaptive_weights(neighbors, self.X.shape[0]), find_twins(self.X, queries, neighbors)
