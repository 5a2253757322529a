"""Stage 5: the clusterings that are averaged.

To add a distance, write a function like `features` and enter it in `DISTANCES`.
"""

from collections.abc import Callable, Container
from typing import NamedTuple

import numpy as np

from fkmwc._utils.types import Array
from fkmwc.consensus import constants
from fkmwc.consensus.fit import Fit, Solver, hard_labels
from fkmwc.consensus.graph import Graph, smooth
from fkmwc.consensus.linkage import cut_tree, spanning_tree
from fkmwc.consensus.mixture import Mixture, Observations, best_mixture, fit_mixture
from fkmwc.consensus.project import Projection
from fkmwc.consensus.space import Space, whiten
from fkmwc.consensus.spectral import diffusion_coordinates, laplacian_spectrum
from fkmwc.fitted import predictor
from fkmwc.fitted.predictor import Step, normalize_rows
from fkmwc.solvers.objective import one_hot

_MIXTURE_ROWS = 4000


class Candidate(NamedTuple):
    """One clustering of the subsample."""

    name: str
    # Shape (n, K), and the column of each row's largest membership.
    membership: Array
    labels: Array
    # What it clusters: "features", the "diffusion" map, or the graph by a "cut".
    family: str
    # The run of the solver, if this is a fit of FKMWC.
    fit: Fit | None = None
    # None if it needed no space.
    space: Space | None = None
    # For a mixture that passed the two-sample test: its posterior, and the test's power.
    posterior: Step | None = None
    power: float = 0.0


def features(space: Space, n_clusters: int) -> Array:
    """The principal components, under which FKMWC is a soft k-means."""
    return space.projection.points


def smoothed_features(space: Space, n_clusters: int) -> Array | None:
    """In wide data, each sample's mean over two walks in a row, which averages out the noise."""
    if space.narrowness == 1:
        return None
    walk, points = space.graph.walk, normalize_rows(space.projection.points, space.normalization)
    return normalize_rows(smooth(walk, smooth(walk, points)), space.normalization)


def diffusion(space: Space, n_clusters: int) -> Array:
    """The diffusion map of the graph, which follows clusters of any shape."""
    # The features join the graph only if angular or whitened: plain ones would split thin clusters.
    share = constants.FEATURE_SHARE * (1 if space.name == "whitened" else space.normalization)
    spectrum = laplacian_spectrum(space.graph.links, n_clusters, space.points, share)
    return diffusion_coordinates(spectrum, n_clusters)


# FKMWC is fitted under the squared distances of each one's N×m coordinates, unless it gives None.
DISTANCES: dict[str, Callable[[Space, int], Array | None]] = {
    "features": features,
    "smoothed features": smoothed_features,
    "diffusion": diffusion,
}
# Those that are also fitted in the whitened space.
WHITENED_DISTANCES = ("diffusion",)
# The fits from which a Gaussian mixture is started, in a space of few dimensions.
MIXTURE_STARTS = ("features", "diffusion")


def propose(
    spaces: list[Space], solver: Solver, mixture: Candidate | None
) -> tuple[list[Candidate], list[Space]]:
    """Cluster each space in every way that suits it, and whiten the first space.

    Returns
    -------
    candidates : list of Candidate
        `mixture`, if given, is the last.
    spaces : list of Space
        Those given, then the whitened one.
    """
    found = _propose_in(spaces[0], solver, "")
    guide = next((one for one in found if one.name.startswith("mixture")), found[0])
    whitened = whiten(spaces[0], guide.membership)
    for space in spaces[1:]:
        found += _propose_in(space, solver, f" ({space.name})")
    found += _fits(whitened, WHITENED_DISTANCES, solver, " (whitened)").values()
    return found + ([mixture] if mixture else []), [*spaces, whitened]


def fit_candidate(
    name: str, coordinates: Array, solver: Solver, family: str | None = None
) -> Candidate:
    """FKMWC under the squared distances of `coordinates`."""
    fit = solver.fit(coordinates)
    membership = np.ascontiguousarray(fit.solution.state.membership, np.float32)
    return Candidate(name, membership, membership.argmax(axis=1), family or name, fit)


def linkages(
    graph: Graph, weights: Array, counts: list[int], normalization: float = 0
) -> dict[int, list[Candidate]]:
    """For each K in `counts`, a hard candidate from each of `constants.LINKAGES`."""
    found: dict[int, list[Candidate]] = {count: [] for count in counts}
    for name, (n_core, share) in constants.LINKAGES.items():
        tree = spanning_tree(graph.neighbors, weights, n_core)
        # In wide data a small group that stands apart is more often near copies than a cluster.
        share += normalization * (max(least for _, least in constants.LINKAGES.values()) - share)
        for count in counts:
            labels = cut_tree(tree, count, share)
            found[count].append(Candidate(name, one_hot(labels, count, np.float32), labels, "cut"))
    return found


def mixture_candidate(projection: Projection, n_clusters: int) -> Candidate | None:
    """The best Gaussian mixture. It is convincing if a two-sample test cannot tell it from X."""
    points, subsample = projection.points, projection.subsample
    is_testable = len(points) >= constants.TEST_ROWS_PER_DIMENSION * points.shape[1]
    if not is_testable or projection.scaling.name == "tfidf":
        return None
    pilot = projection.head(max(_MIXTURE_ROWS, constants.ROWS_PER_CLUSTER * n_clusters))
    start = hard_labels(pilot.points, pilot.subsample.boosted_weights, n_clusters)
    data = Observations(points, subsample.counts, projection.rounding)
    mixture, is_convincing = best_mixture(data, start, projection.dithered[subsample.draws])
    if not is_convincing and constants.wideness(points.shape[1]) < 1:
        return None  # the mixtures of `propose` are better there
    step = predictor.posterior(**mixture._asdict())
    membership = step(points)
    found = Candidate("mixture", membership, membership.argmax(axis=1), "features")
    if not is_convincing:
        return found
    power = len(points) / (len(points) + constants.HALF_POWER_ROWS)
    return found._replace(name="convincing mixture", posterior=step, power=power)


def is_well_separated(mixture: Candidate) -> bool:
    """Whether the components stand apart. The test also passes a mixture that splits one group."""
    step = mixture.posterior
    return step is not None and Mixture(**step.arrays).min_separation() > constants.MIN_SEPARATION


def _propose_in(space: Space, solver: Solver, suffix: str) -> list[Candidate]:
    fits, data = _fits(space, DISTANCES, solver, suffix), space.observations
    n_clusters = solver.n_clusters
    others = linkages(space.graph, data.counts, [n_clusters], space.normalization)[n_clusters]
    for name in MIXTURE_STARTS if space.narrowness else ():
        if name in fits:
            Y = data.expect(fit_mixture(data, fits[name].membership, "full"))[0]
            others.append(Candidate(f"mixture from {name}", Y, Y.argmax(axis=1), "features"))
    return [*fits.values(), *(one._replace(name=one.name + suffix, space=space) for one in others)]


def _fits(space: Space, names: Container[str], solver: Solver, suffix: str) -> dict[str, Candidate]:
    found = {}
    for name, build in DISTANCES.items():
        if name in names and (coordinates := build(space, solver.n_clusters)) is not None:
            family = "diffusion" if build is diffusion else "features"
            found[name] = fit_candidate(name + suffix, coordinates, solver, family)._replace(
                space=space
            )
    return found
