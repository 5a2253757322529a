"""Stage 4: a few standard clusterings of the sample, each as N×K memberships under its name."""

from fkmwc._utils.types import Array
from fkmwc.embedding import constants
from fkmwc.embedding.graph import View, smooth
from fkmwc.embedding.kmeans import partition
from fkmwc.embedding.linkage import cut_tree, spanning_tree
from fkmwc.embedding.mixture import fit_mixture
from fkmwc.embedding.space import Space
from fkmwc.embedding.spectral import diffusion_coordinates, laplacian_spectrum
from fkmwc.solvers.objective import one_hot


def propose(space: Space, n_clusters: int) -> dict[str, Array]:
    """Candidates for any data, and those that work only in a few dimensions."""
    shorten, walk, whitened = space.angular.shorten, space.view.walk, space.whitened_view
    smoothed = smooth(walk, smooth(walk, shorten(space.sample.points)))
    candidates = {
        "k-means": space.k_means,
        "smoothed k-means": partition(shorten(smoothed), n_clusters),
        "diffusion": _diffusion(space.view, n_clusters, space.view.points),
        "whitened diffusion": _diffusion(whitened, n_clusters, whitened.points),
    }
    if space.narrowness:
        second = fit_mixture(space.points, candidates["diffusion"], "full", space.rounding)
        candidates |= {"mixture": space.mixture, "mixture from diffusion": second(space.points)}
    return candidates | propose_from_graph(space.view, n_clusters, space.angular.angularity)


def propose_from_graph(view: View, n_clusters: int, angularity: float = 0.0) -> dict[str, Array]:
    """The candidates that need only the neighbours."""
    spectral = {"spectral": _diffusion(view, n_clusters)} if angularity < 1 else {}
    return spectral | propose_linkages(view, [n_clusters], angularity)[n_clusters]


def propose_linkages(
    view: View, counts: list[int], angularity: float = 0.0
) -> dict[int, dict[str, Array]]:
    """For each K: thin clusters, and dense ones that lie in noise or differ much in size."""
    thin_share, dense_share = constants.THIN_AND_DENSE_SHARES
    # In wide data a small group that stands apart is seldom a cluster, but near copies of one row.
    dense_share += angularity * (thin_share - dense_share)
    # Two neighbours make a chain; five is HDBSCAN's default.
    cuts = {
        "thin linkage": (spanning_tree(view.neighbors, 2), thin_share),
        "dense linkage": (spanning_tree(view.neighbors, 5), dense_share),
    }
    return {
        count: {
            name: one_hot(cut_tree(tree, count, least_share), count)
            for name, (tree, least_share) in cuts.items()
        }
        for count in counts
    }


def _diffusion(view: View, n_clusters: int, features: Array | None = None) -> Array:
    spectrum = laplacian_spectrum(view.graph, n_clusters, features)
    return partition(diffusion_coordinates(spectrum, n_clusters), n_clusters)
