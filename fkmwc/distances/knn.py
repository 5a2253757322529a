"""The neighbour distance: squared Euclidean between linked samples, σ between all others."""

import warnings
from dataclasses import dataclass

import numpy as np

from fkmwc._utils.cache import shared, sharing
from fkmwc._utils.state import stored
from fkmwc._utils.types import Array, Matrix
from fkmwc.distances.diameter import squared_diameter
from fkmwc.distances.geometry import DistanceOptions, Geometry, GraphExtension
from fkmwc.distances.graph import ConstantMinusSparse
from fkmwc.neighbors.duplicates import find_duplicates
from fkmwc.neighbors.graphs import Neighbors, as_graph, symmetric_graph
from fkmwc.neighbors.search import (
    MAX_EXACT_SAMPLES,
    nearest_neighbors,
    query_neighbors,
    wants_approximate,
)

# n_neighbors="auto" is N/K while the graph stays within this many links, and at least 15 after.
_AUTO_LINKS = 3_000_000


@sharing()  # the neighbours and σ come from the same distances
def build(X: Matrix, options: DistanceOptions) -> Geometry:
    """D as σ less a sparse graph, with k and σ chosen from X where they are "auto"."""
    n_samples = X.shape[0]
    if options.n_neighbors == "auto":
        k = min(n_samples // options.n_clusters, max(15, _AUTO_LINKS // n_samples))
    else:
        k = options.n_neighbors
    k = min(k, n_samples - 1)
    approximate = wants_approximate(X, options.approximate)
    neighbors = nearest_neighbors(X, k, approximate)
    longest_link = float(neighbors.distances.max(initial=0))

    estimated = False
    if options.sigma == "neighbors":
        sigma = longest_link
    elif options.sigma == "auto":
        estimated = n_samples > MAX_EXACT_SAMPLES and options.approximate is not False
        sigma = max(squared_diameter(X, not estimated), longest_link)
    else:
        sigma = options.sigma
    sigma *= options.sigma_scale

    distance = _distance(neighbors, sigma, options.mutual)
    if options.mutual:
        _warn_if_fragmented(distance, k, options.n_clusters)
    radii = neighbors.distances.max(axis=1, initial=0) if options.mutual else None
    info = {
        "name": "knn",
        "approximate": approximate,
        "n_neighbors": k,
        "mutual": options.mutual,
        "sigma": sigma,
        "sigma_estimated": estimated,
    }
    return Geometry(distance, GraphExtension(sigma, _Linker(X, max(k, 1), sigma, radii)), info)


def _warn_if_fragmented(distance: ConstantMinusSparse, k: int, n_clusters: int) -> None:
    """With far fewer neighbours than cluster members, J prefers dense cores to whole clusters."""
    unlinked = np.mean(np.diff(distance.links.indptr) == 0)
    if unlinked > 0.02 and 0 < 10 * k < distance.n_samples / n_clusters:
        warnings.warn(
            f"{unlinked:.0%} of the samples have no mutual neighbour among their {k} nearest, so "
            "one cluster may absorb the fringes of all the others. Pass mutual=False.",
            stacklevel=2,
        )


@shared
def _distance(neighbors: Neighbors, sigma: float, mutual: bool) -> ConstantMinusSparse:
    links = symmetric_graph(neighbors, neighbors.distances, mutual)
    links.data = sigma - links.data.astype(np.float64)
    return ConstantMinusSparse(sigma, links)


@stored("knn links")
@dataclass(frozen=True)
class _Linker:
    """Links new samples to their nearest training samples."""

    X: Matrix
    k: int
    sigma: float
    # With mutual links, how far each training sample's own neighbours reach.
    radii: Array | None

    def __call__(self, queries: Matrix) -> tuple[Matrix, Array]:
        neighbors = query_neighbors(self.X, queries, self.k)
        weights = self.sigma - neighbors.distances.astype(np.float64)
        linked = np.ones(weights.shape, dtype=bool)
        if self.radii is not None:
            linked = neighbors.distances <= self.radii[neighbors.indices]
        # A sample with no link, or none shorter than σ, follows its nearest neighbour.
        is_unlinked = ~(linked & (weights > 0)).any(axis=1)
        weights[~linked] = 0
        weights[is_unlinked] = 0
        weights[is_unlinked, 0] = self.sigma
        links = as_graph(neighbors, weights, self.X.shape[0])
        return links, find_duplicates(self.X, queries, neighbors)
