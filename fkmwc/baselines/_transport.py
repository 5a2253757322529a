"""The exact assignment of samples to clusters under a convex cost on each cluster's size.

This is a minimum-cost flow, solved by successive shortest paths (Ahuja, Magnanti and Orlin,
"Network Flows", 1993). Samples are not nodes: the graph has the K clusters and a sink. The edge
from cluster a to cluster b is the cheapest move of one of a's samples to b, and the edges to and
from the sink raise and lower a cluster's capacity by one.

Each cluster has a price, its dual variable. Every sample is always in the cluster where cost plus
price is least, and a cluster's capacity counts the marginal size costs that are at most its price.
These are the conditions for a minimum, once each cluster is filled to its capacity. Any prices
will do as a start, and those of a similar problem leave few samples to move.
"""

import numpy as np

from fkmwc._utils.jit import compiled
from fkmwc._utils.types import Array


@compiled
def assign(costs: Array, size_costs: Array, prices: Array) -> Array:
    """The labels that minimise Σ_i costs[i, label_i] + Σ_l Σ_{s < size_l} size_costs[s].

    Parameters
    ----------
    costs : ndarray of shape (n_samples, n_clusters)
    size_costs : ndarray of shape (n_samples + 1,)
        What a cluster of s members pays for one more. It never falls with s. −∞ marks a size
        that every cluster must exceed, and +∞, which the last entry is, a size that none may.
    prices : ndarray of shape (n_clusters,)
        The dual variables to start from. They are overwritten with the optimal ones.

    Returns
    -------
    labels : ndarray of shape (n_samples,)
    """
    n_samples, n_clusters = costs.shape
    sink = n_clusters
    labels = np.empty(n_samples, dtype=np.intp)
    # Each cluster's members, as a doubly linked list.
    first = np.full(n_clusters, -1)
    following, preceding = np.full(n_samples, -1), np.full(n_samples, -1)
    # The cheapest move from one cluster to another, and the sample that makes it.
    edges = np.full((n_clusters, n_clusters), np.inf)
    movers = np.full((n_clusters, n_clusters), -1)
    # Each cluster's members less its capacity. The sink's entry makes the total 0.
    surplus = np.zeros(n_clusters + 1, dtype=np.int64)
    for i in range(n_samples):
        best = 0
        for cluster in range(1, n_clusters):
            if costs[i, cluster] + prices[cluster] < costs[i, best] + prices[best]:
                best = cluster
        labels[i] = best
        surplus[best] += 1
        _join(i, best, costs, first, following, preceding, edges, movers)

    capacities = np.empty(n_clusters, dtype=np.int64)
    for cluster in range(n_clusters):
        fewest = np.searchsorted(size_costs, prices[cluster], side="left")
        most = np.searchsorted(size_costs, prices[cluster], side="right")
        capacities[cluster] = min(max(surplus[cluster], fewest), most)
        surplus[cluster] -= capacities[cluster]
    surplus[sink] = capacities.sum() - n_samples

    potentials = np.append(prices, 0.0)
    parents = np.empty(n_clusters + 1, dtype=np.int64)
    for source in range(n_clusters + 1):
        while surplus[source] > 0:
            node = _shortest_path(
                source, surplus, edges, size_costs, capacities, potentials, parents
            )
            surplus[source] -= 1
            surplus[node] += 1
            # Walking backwards, no cluster gains a sample before it has given up its own.
            while node != source:
                parent = parents[node]
                if node == sink:
                    capacities[parent] += 1
                elif parent == sink:
                    capacities[node] -= 1
                else:
                    i = movers[parent, node]
                    _leave(i, parent, costs, first, following, preceding, edges, movers)
                    _join(i, node, costs, first, following, preceding, edges, movers)
                    labels[i] = node
                node = parent
    prices[:] = potentials[:sink] - potentials[sink]
    return labels


@compiled
def _shortest_path(
    source: int,
    surplus: Array,
    edges: Array,
    size_costs: Array,
    capacities: Array,
    potentials: Array,
    parents: Array,
) -> int:
    """Dijkstra's search for the nearest node that lacks a sample; raises the prices on the way."""
    sink = len(edges)
    lengths = np.full(sink + 1, np.inf)
    done = np.zeros(sink + 1, dtype=np.bool_)
    lengths[source], node = 0.0, source
    while surplus[node] >= 0:
        done[node] = True
        base = lengths[node] - potentials[node]
        nearest = -1
        for other in range(sink + 1):
            if done[other]:
                continue
            if other == sink:
                edge = size_costs[capacities[node]]
            elif node == sink:
                edge = -size_costs[capacities[other] - 1] if capacities[other] else np.inf
            else:
                edge = edges[node, other]
            length = base + edge + potentials[other]
            if length < lengths[other]:
                lengths[other], parents[other] = length, node
            if nearest < 0 or lengths[other] < lengths[nearest]:
                nearest = other
        node = nearest
        if not lengths[node] < np.inf:
            raise OverflowError("The costs of the assignment are not finite.")
    for other in range(sink + 1):
        if done[other]:
            potentials[other] += lengths[node] - lengths[other]
    return node


@compiled
def _join(
    i: int,
    cluster: int,
    costs: Array,
    first: Array,
    following: Array,
    preceding: Array,
    edges: Array,
    movers: Array,
) -> None:
    """Add sample i to the cluster's list, and lower the cluster's `edges` where i is cheaper."""
    following[i], preceding[i] = first[cluster], -1
    if first[cluster] >= 0:
        preceding[first[cluster]] = i
    first[cluster] = i
    for other in range(len(edges)):
        change = costs[i, other] - costs[i, cluster]
        if change < edges[cluster, other]:
            edges[cluster, other], movers[cluster, other] = change, i


@compiled
def _leave(
    i: int,
    cluster: int,
    costs: Array,
    first: Array,
    following: Array,
    preceding: Array,
    edges: Array,
    movers: Array,
) -> None:
    """Take sample i off the cluster's list, and recompute the `edges` that it was the mover of."""
    if preceding[i] >= 0:
        following[preceding[i]] = following[i]
    else:
        first[cluster] = following[i]
    if following[i] >= 0:
        preceding[following[i]] = preceding[i]
    for other in range(len(edges)):
        if movers[cluster, other] != i or other == cluster:
            continue
        cheapest, mover, member = np.inf, -1, first[cluster]
        while member >= 0:
            change = costs[member, other] - costs[member, cluster]
            if change < cheapest:
                cheapest, mover = change, member
            member = following[member]
        edges[cluster, other], movers[cluster, other] = cheapest, mover
