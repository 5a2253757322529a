"""Runs the stages in order, for features, distances, neighbour graphs and networks."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy import sparse

from fkmwc._utils.cache import shared
from fkmwc._utils.parallel import threads_for_blocks
from fkmwc._utils.types import Array, Matrix
from fkmwc.embedding import constants
from fkmwc.embedding.candidates import propose, propose_from_graph
from fkmwc.embedding.consensus import (
    Consensus,
    combine,
    fills_every_cluster,
    keep_clusters,
    merit,
    with_doubt,
)
from fkmwc.embedding.graph import View, count_neighbors, relative_cut, stored_neighbors
from fkmwc.embedding.kmeans import partition
from fkmwc.embedding.mixture import Mixture, convincing_mixture
from fkmwc.embedding.network import fit_network, refine, undirected
from fkmwc.embedding.placement import FeaturePlacement, Interpolation, NeighborPlacement
from fkmwc.embedding.space import EmbeddingOptions, Sample, choose_space, draw_sample
from fkmwc.embedding.words import refine_on_counts

Progress: TypeAlias = Callable[[str], object]

_MIXTURE_ROWS = 4000
_MIN_SAMPLES, MIN_SAMPLES_PER_CLUSTER = 12, 3


class Embedding(NamedTuple):
    """A row for every sample, the map that gives it for any other, and the choices made."""

    # Each cluster's probability if `is_consensus`; else, with too few samples, the features.
    rows: Array
    is_consensus: bool
    place: Any
    info: dict[str, Any]


@dataclass(frozen=True)
class _Listener:
    """Wraps `progress`, so that fits that differ only in it can share their embedding."""

    progress: Progress = field(compare=False)


def embed(X: Matrix, n_clusters: int, options: EmbeddingOptions, progress: Progress) -> Embedding:
    """The embedding of X, whose rows must be in random order."""
    mask = None if options.categorical is None else tuple(options.categorical)
    return _embed(X, n_clusters, options._replace(categorical=mask), _Listener(progress))


@shared
def _embed(X: Matrix, n_clusters: int, options: EmbeddingOptions, listener: _Listener) -> Embedding:
    progress = listener.progress
    if options.metric == "adjacency":
        return embed_network(X, n_clusters, progress)
    if options.metric == "precomputed" and sparse.issparse(X):
        return embed_neighbors(X, n_clusters, options, progress)
    progress("scaling and projecting")
    return embed_sample(X, draw_sample(X, n_clusters, options), n_clusters, options, progress)


def embed_sample(
    X: Matrix, sample: Sample, n_clusters: int, options: EmbeddingOptions, progress: Progress
) -> Embedding:
    model: Mixture | Interpolation | None = None
    info = {
        "approximate": sample.is_partial or options.approximate is True,
        "projection": "components",
        "n_components": sample.points.shape[1],
        **sample.scaler.describe(),
    }
    if has_enough(sample.n_distinct, n_clusters):
        progress("fitting a mixture")
        model = _convincing_mixture(sample, n_clusters)
        if model is not None and sample.is_partial:  # on so many rows, a graph would add nothing
            info["candidates"] = {"convincing mixture": 1.0}
        else:
            progress("comparing candidates")
            model, choices = _fit_consensus(sample, model, n_clusters, options)
            info |= choices
    progress("placing the samples")
    place = FeaturePlacement(sample.scaler, sample.projection, model)
    return Embedding(place(X), model is not None, place, _describe(**info))


def embed_neighbors(
    distances: Matrix, n_clusters: int, options: EmbeddingOptions, progress: Progress
) -> Embedding:
    progress("comparing candidates")
    view = view_of_neighbors(distances, n_clusters, options)
    n_neighbors = view.neighbors.indices.shape[1] - 1
    values, info = np.ones((distances.shape[0], 1)), {}
    if n_clusters > 1:
        candidates = propose_from_graph(view, n_clusters)
        merits = {
            name: -np.log(relative_cut(view.graph, one.argmax(axis=1)))
            for name, one in candidates.items()
        }
        consensus = combine(candidates, merits)
        values, info = with_doubt(consensus, view.graph), _outcome(consensus, view.graph)
    place = NeighborPlacement(values, n_neighbors)
    return Embedding(
        place.values, n_clusters > 1, place, _describe(n_neighbors=n_neighbors, **info)
    )


def embed_network(network: Matrix, n_clusters: int, progress: Progress) -> Embedding:
    progress("comparing candidates")
    graph = undirected(network)
    if n_clusters == 1:
        model = refine(graph, np.ones((graph.shape[0], 1)))
        return Embedding(model(graph), False, model, _describe())
    model, consensus = fit_network(graph, n_clusters)
    rows = model((network + network.T) / 2)  # with its loops, as a new node's edges would be
    info = _outcome(consensus._replace(leading=rows), graph)
    return Embedding(rows, True, model, _describe(**info))


def view_of_neighbors(distances: Matrix, n_clusters: int, options: EmbeddingOptions) -> View:
    n_neighbors = count_neighbors(distances.shape[0], n_clusters, options.n_neighbors)
    neighbors = stored_neighbors(distances, n_neighbors, skip_self=True)
    # A sample with no entry is its own neighbour.
    own = np.arange(distances.shape[0])[:, None]
    return View(neighbors._replace(indices=np.where(neighbors.indices < 0, own, neighbors.indices)))


def has_enough(n_distinct: int, n_clusters: int) -> bool:
    """Whether there are enough distinct samples for a graph or a mixture to mean anything."""
    return n_clusters > 1 and n_distinct >= max(_MIN_SAMPLES, MIN_SAMPLES_PER_CLUSTER * n_clusters)


@threads_for_blocks()
def _convincing_mixture(sample: Sample, n_clusters: int) -> Mixture | None:
    """A Gaussian mixture that cannot be told from the data's source, if the test has any power."""
    n_samples, n_dimensions = sample.points.shape
    if n_samples < 5 * n_dimensions or sample.counts is not None:
        return None
    start = partition(sample.points[: max(_MIXTURE_ROWS, 50 * n_clusters)], n_clusters)
    return convincing_mixture(sample.points, sample.dithered, start, sample.rounding)


# Products on a sample are small, and NumPy's and SciPy's BLAS threads would hinder each other.
@threads_for_blocks()
def _fit_consensus(
    sample: Sample, mixture: Mixture | None, n_clusters: int, options: EmbeddingOptions
) -> tuple[Interpolation, dict[str, Any]]:
    space = choose_space(sample, n_clusters, options)
    graph, candidates = space.whitened_view.graph, propose(space, n_clusters)
    merits = {name: merit(space, one) for name, one in candidates.items()}
    posterior, trust = np.zeros((len(sample.points), n_clusters)), 0.0
    if mixture is not None:
        posterior = mixture(sample.points)
        # The test has little power on few samples. At best, passing it counts as halving the cut.
        power = len(posterior) / (len(posterior) + constants.HALF_TRUST_SAMPLES)
        bonus, best = power * np.log(2), max(merits.values())
        if fills_every_cluster(posterior) and merit(space, posterior) + bonus > best:
            candidates["convincing mixture"], trust = posterior, power
            merits["convincing mixture"] = best + np.log(2)
    consensus = combine(candidates, merits)
    if sample.counts is not None:
        refined = refine_on_counts(sample.counts, consensus.leading)
        refined = keep_clusters(refined, consensus.leading)
        consensus = consensus._replace(leading=refined, broad=refined)
    # The mixture's share is computed for each row, and only the rest is interpolated.
    values = with_doubt(consensus, graph, trust) - trust * posterior
    assert space.whitened_view.points is not None
    model = Interpolation(
        space.whitened,
        space.whitened_view.points,
        values.astype(np.float32),
        space.n_neighbors,
        options.approximate,
        mixture if trust else None,
        trust,
    )
    projection = "whitened components" if space.angular.angularity else "components"
    return model, {"projection": projection, "n_neighbors": space.n_neighbors} | _outcome(
        consensus, graph
    )


def _outcome(consensus: Consensus, graph: Matrix) -> dict[str, Any]:
    leader = max(consensus.weights, key=consensus.weights.__getitem__)
    family = "cut" if "linkage" in leader else "diffusion"
    return {
        "coordinates": "features" if "k-means" in leader or "mixture" in leader else family,
        "candidates": consensus.weights,
        "clarity": 1 / relative_cut(graph, consensus.leading.argmax(axis=1)),
    }


def _describe(**choices: Any) -> dict[str, Any]:
    """`distance_`, which has the same keys for every input."""
    return {
        "name": "auto",
        "approximate": False,
        "scaling": "none",
        "clipped": False,
        "columns": None,
        "projection": "none",
        "n_components": None,
        "n_neighbors": None,
        "clarity": None,
        "coordinates": "features",
        "candidates": {},
    } | choices
