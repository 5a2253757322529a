"""Single linkage on mutual reachability distances, with a smallest cluster size.

The distance is that of HDBSCAN (Campello, Moulavi and Sander, 2013). It finds thin and very
unequal clusters, wherever a dip in the density lies between them.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from fkmwc._utils.types import Array
from fkmwc.neighbors.graphs import Neighbors, as_graph


class SpanningTree(NamedTuple):
    """The edges from shortest to longest, each with the weight of the smaller group that it joins.

    Weights are in units of the mean one.
    """

    ends: Array
    smaller_sides: Array


def spanning_tree(neighbors: Neighbors, weights: Array, n_core: int) -> SpanningTree:
    """The minimum spanning tree of the neighbour graph, under mutual reachability.

    That distance is max(d_ij, core_i, core_j), where core_i is the distance from sample i to its
    neighbour number `n_core`.
    """
    n_samples, lengths = len(neighbors.indices), neighbors.distances.astype(np.float64)
    core = lengths[:, min(n_core, lengths.shape[1]) - 1]
    reach = np.maximum(lengths, np.maximum(core[:, None], core[neighbors.indices]))
    # The true length breaks ties, and the constant keeps a length of 0 from being no edge.
    graph = as_graph(neighbors, reach + 1e-3 * lengths + 1e-30, n_samples)
    tree = minimum_spanning_tree(graph).tocoo()
    ends = np.column_stack([tree.row, tree.col])[np.argsort(tree.data, kind="stable")]
    # Components that no neighbour links are joined last.
    roots = np.unique(connected_components(tree, directed=False)[1], return_index=True)[1]
    ends = np.vstack([ends, np.column_stack([roots[:-1], roots[1:]])])
    return SpanningTree(ends, _smaller_sides(ends, weights / weights.mean()))


def cut_tree(tree: SpanningTree, n_clusters: int, least_share: float) -> Array:
    """Cut the longest edges that part groups of at least `least_share` of the mean size."""
    n_samples, n_cuts = len(tree.ends) + 1, n_clusters - 1
    least = min(least_share * n_samples / n_clusters, np.sort(tree.smaller_sides)[-n_cuts])
    kept = np.delete(tree.ends, np.flatnonzero(tree.smaller_sides >= least)[-n_cuts:], axis=0)
    forest = sparse.coo_array((np.ones(len(kept)), kept.T), shape=(n_samples, n_samples))
    return np.asarray(connected_components(forest, directed=False)[1])


def _smaller_sides(ends: Array, weights: Array) -> Array:
    """The weight of the lighter of the two groups that each edge joins, by union-find."""
    parents, sizes, smaller = list(range(len(ends) + 1)), weights.tolist(), []
    for large, small in ends.tolist():
        while parents[large] != large:
            large = parents[large]
        while parents[small] != small:
            small = parents[small]
        if sizes[large] < sizes[small]:
            large, small = small, large
        smaller.append(sizes[small])
        parents[small] = large
        sizes[large] += sizes[small]
    return np.array(smaller)
