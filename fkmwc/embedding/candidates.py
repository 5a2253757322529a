"""Stage 4: a few standard clusterings of the sample, each as N×K memberships under its name."""

import numpy as np
from scipy.special import softmax

from fkmwc._utils.arrays import squared_norms
from fkmwc._utils.types import Array, Matrix
from fkmwc.embedding.graph import View, smooth, weigh_by_density
from fkmwc.embedding.kmeans import partition
from fkmwc.embedding.linkage import cut_tree, spanning_tree
from fkmwc.embedding.mixture import fit_mixture
from fkmwc.embedding.space import Space
from fkmwc.embedding.spectral import diffusion_coordinates, laplacian_spectrum
from fkmwc.solvers.objective import one_hot

_REFINEMENTS, _CONCENTRATION = 8, 8


def propose(space: Space, n_clusters: int) -> dict[str, Array]:
    """Candidates for any data, and those that work only in a few dimensions."""
    candidates = {"k-means": space.k_means}
    for prefix, view in (("", space.view), ("whitened ", space.whitened_view)):
        spectrum = laplacian_spectrum(view.graph, n_clusters, view.points)
        coordinates = diffusion_coordinates(spectrum, n_clusters)
        candidates[f"{prefix}diffusion"] = partition(coordinates, n_clusters)
        points = view.points if prefix else space.angular.shorten(space.sample.points)
        assert points is not None
        smoothed = space.angular.shorten(smooth(view.graph, points))
        candidates[f"{prefix}smoothed k-means"] = partition(smoothed, n_clusters)
    if space.narrowness:
        second = fit_mixture(space.points, candidates["diffusion"], "full", space.rounding)
        candidates |= {"mixture": space.mixture, "mixture from diffusion": second(space.points)}
    if space.angular.angularity < 1:
        return candidates | propose_from_graph(space.view, n_clusters)
    # In wide data a small group that stands apart is seldom a cluster, but near copies of one row.
    linkages = propose_linkages(space.view, [n_clusters])[n_clusters]
    return candidates | {name: linkages[name] for name in ("thin linkage", "linkage")}


def propose_from_graph(view: View, n_clusters: int) -> dict[str, Array]:
    """Candidates that follow gaps and dips in the density, from the neighbours alone."""
    candidates = {}
    for name, graph in (
        ("spectral", view.graph),
        ("spectral by density", weigh_by_density(view.graph, view.neighbors)),
    ):
        coordinates = diffusion_coordinates(laplacian_spectrum(graph, n_clusters), n_clusters)
        candidates[name] = partition(coordinates, n_clusters)
    return candidates | propose_linkages(view, [n_clusters])[n_clusters]


def propose_linkages(view: View, counts: list[int]) -> dict[int, dict[str, Array]]:
    """For each K: thin clusters, clusters among noise, and clusters of very unequal size."""
    thin, robust = spanning_tree(view.neighbors, 2), spanning_tree(view.neighbors, 5)
    cuts = {
        "thin linkage": (thin, 0.25),
        "linkage": (robust, 0.25),
        "uneven linkage": (robust, 0.05),
    }
    return {
        count: {
            name: one_hot(cut_tree(tree, count, least_share), count)
            for name, (tree, least_share) in cuts.items()
        }
        for count in counts
    }


def refine_on_counts(counts: Matrix, graph: Matrix, membership: Array) -> Array:
    """Soft spherical k-means on all the columns, as principal components miss the rare words.

    Each row is left out of the centres that it is compared with, or it would never move.
    """
    own = squared_norms(counts)[:, None]
    for _ in range(_REFINEMENTS):
        centres = counts.T @ membership
        products = counts @ centres
        lengths = np.square(centres).sum(axis=0) - membership * (2 * products - membership * own)
        cosines = (products - membership * own) / np.sqrt(np.maximum(lengths, 1e-9))
        cosines -= cosines.mean(axis=1, keepdims=True)
        usual_lead = cosines.max(axis=1).mean() or 1
        membership = softmax(cosines * (_CONCENTRATION / usual_lead), axis=1)
        membership = (membership + graph @ membership) / 2
    return np.asarray(membership / membership.sum(axis=1, keepdims=True))
