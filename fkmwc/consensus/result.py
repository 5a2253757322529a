"""Stage 6: the memberships, the predictor that carries them to any row, and `distance_`."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fkmwc import predictor
from fkmwc._utils.types import Array, Matrix
from fkmwc.consensus import constants
from fkmwc.consensus.candidates import Candidate
from fkmwc.consensus.fit import Fit, Solver
from fkmwc.consensus.graph import Graph, relative_cut, smooth
from fkmwc.consensus.network import BlockModel, undirected
from fkmwc.consensus.space import Projection, Space
from fkmwc.consensus.vote import Average, keep_clusters, matching
from fkmwc.neighbors.cells import file_in_cells
from fkmwc.neighbors.duplicates import distinct_rows, row_keys
from fkmwc.neighbors.search import wants_approximate
from fkmwc.predictor import Predictor, Step

# λ at the default fuzziness. At a lower one the average is sharpened.
_NEUTRAL_LAM = 1.8
# `distance_` has the same keys for every input.
_NO_CHOICES = {
    "name": "auto",
    "approximate": False,
    "scaling": "none",
    "clipped": False,
    "columns": None,
    "projection": "none",
    "n_components": None,
    "n_neighbors": None,
    "clarity": None,
    "agreement": None,
}


class Consensus(NamedTuple):
    predictor: Predictor
    # Row i of X has the memberships `membership[places[i]]`, or if that is −1 must be predicted.
    membership: Array
    places: Array
    # The fit of FKMWC with the highest score, and the rows of X that it is for.
    best: Fit
    rows: Array
    # The value of `distance_`.
    info: dict[str, Any]


def place_in_space(found: Average, spaces: list[Space], places: Array) -> Consensus:
    """Interpolate among neighbours in the leading candidate's space, whitened if it can be.

    The share of a convincing mixture is not interpolated, but computed for each row.
    """
    first, leader = spaces[0].projection, found.candidates[found.shares.argmax()].space
    space = spaces[-1] if leader is None or leader.projection is first else leader
    mixture, share = found.candidates[-1], found.shares[-1]
    is_mixed = mixture.posterior is not None and space.projection is first
    trust = float(share * mixture.power) if is_mixed else 0.0
    # The mixture's clusters are renumbered as in the average.
    columns = matching(mixture.membership, found.leading, first.subsample.weights)
    exact = trust * mixture.membership[:, columns]
    values = _with_uncertainty(found, space.graph.links, trust) - exact
    near = _interpolation(
        space.points, values, space.graph.n_neighbors, space.graph if places.min() < 0 else None
    )
    steps: tuple[Step, ...] = (space.stretch, near)
    if mixture.posterior is not None and trust:
        parts = (
            Predictor(steps),
            Predictor(
                (
                    mixture.posterior,
                    predictor.sharpen(columns=columns, n_clusters=len(columns), power=1),
                )
            ),
        )
        steps = (predictor.mix(parts=parts, shares=(1.0, trust)),)
    membership = near.arrays["values"] + exact
    info = _describe(space.projection, places) | _outcome(found, space.graph.links, membership)
    info["n_neighbors"] = space.graph.n_neighbors
    info["projection"] = "whitened components" if space is spaces[-1] else "components"
    place = Predictor((space.projection.step, *steps), first.scaling.step)
    return _gather(found, place, membership, places, first.subsample.rows, info)


def place_without_graph(
    projection: Projection,
    places: Array,
    fit: Candidate,
    mixture: Candidate | None,
    n_neighbors: int,
) -> Consensus:
    """The posterior of the mixture if there is one, or else the one fit, interpolated."""
    candidates = [fit] if mixture is None else [fit, mixture]
    step = candidates[-1].posterior or _interpolation(
        projection.points, fit.membership, n_neighbors
    )
    membership, shares = step(projection.points), np.eye(len(candidates))[-1]
    found = Average(candidates, shares, shares, membership, membership, 1.0)
    place = Predictor((projection.step, step), projection.scaling.step)
    return _gather(
        found, place, membership, places, projection.subsample.rows, _describe(projection, places)
    )


def place_by_neighbors(found: Average, graph: Graph, distances: Matrix) -> Consensus:
    """Interpolate among the samples to which a row stores its distances."""
    values, rows = _with_uncertainty(found, graph.links), np.arange(distances.shape[0])
    step = predictor.interpolate_stored(
        values=values, n_neighbors=graph.n_neighbors, keys=row_keys(distances)
    )
    info = _outcome(found, graph.links, values) | {"n_neighbors": graph.n_neighbors}
    return _gather(found, Predictor((step,)), step(distances), rows, rows, info)


def place_in_network(
    found: Average, model: BlockModel, nodes: Array, network: Matrix, weights: Array
) -> Consensus:
    """Every node, fitted or new, gets the block model's posterior for its edges."""
    step = predictor.block_posterior(**model._asdict(), weights=weights)
    membership = step((network + network.T) / 2)  # with its loops, as a new node's edges would be
    info = _outcome(found, undirected(network), membership)
    return _gather(found, Predictor((step,)), membership, np.arange(len(weights)), nodes, info)


def finish(found: Consensus, solver: Solver) -> Consensus:
    """Number the clusters as a warm start did, and sharpen the memberships if λ is low."""
    options, columns = solver.options, np.arange(found.membership.shape[1])
    if not isinstance(options.init, str) and len(columns) == solver.n_clusters:
        known = found.places >= 0
        membership = found.membership[found.places[known]]
        columns = matching(membership, options.init[known], solver.weights[known])
    power = max(_NEUTRAL_LAM / float(options.lam), 1.0) if options.lam else np.inf
    step = predictor.sharpen(columns=columns, n_clusters=solver.n_clusters, power=power)
    place = found.predictor._replace(steps=(*found.predictor.steps, step))
    return found._replace(predictor=place, membership=step(found.membership))


def _with_uncertainty(found: Average, graph: Matrix, trust: float = 0.0) -> Array:
    """The leading memberships, blended with what all plausible candidates say of the neighbours.

    `trust` is how far the leading memberships are probabilities already.
    """
    share = (1 - trust) * constants.NEIGHBOR_SHARE
    blend = (1 - share) * found.leading + share * smooth(graph, found.broad)
    return keep_clusters(blend, found.leading)


def _interpolation(
    points: Array, values: Array, n_neighbors: int, graph: Graph | None = None
) -> Step:
    """Samples that coincide get their mean value. Given their `graph`, the search goes by cells."""
    _, groups = distinct_rows(points)
    sums = sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups))))) @ values
    values = (sums / np.bincount(groups)[:, None])[groups].astype(np.float32)
    cells = None if graph is None else tuple(file_in_cells(points, graph.neighbors.indices))
    return predictor.interpolate(
        samples=points, values=values, n_neighbors=n_neighbors, cells=cells
    )


def _describe(projection: Projection, places: Array) -> dict[str, Any]:
    arrays = projection.scaling.step.arrays
    return {
        "approximate": bool(
            places.min() < 0 or wants_approximate(projection.points, projection.approximate)
        ),
        "scaling": projection.scaling.name,
        "clipped": arrays.get("limits") is not None,
        "columns": np.unique(arrays["columns"]) if "columns" in arrays else None,
        "projection": "components",
        "n_components": projection.points.shape[1],
    }


def _outcome(found: Average, graph: Matrix, membership: Array) -> dict[str, Any]:
    clarity = 1 / relative_cut(graph, membership.argmax(axis=1))
    return {"clarity": clarity, "agreement": found.agreement}


def _gather(
    found: Average,
    place: Predictor,
    membership: Array,
    places: Array,
    rows: Array,
    info: dict[str, Any],
) -> Consensus:
    ranked = [found.candidates[at] for at in np.argsort(-found.scores, kind="stable")]
    best, fit = next((one, one.fit) for one in ranked if one.fit)
    names = (one.name for one in found.candidates)
    outcome = {
        "candidates": dict(zip(names, found.shares.round(3).tolist(), strict=True)),
        "coordinates": ranked[0].family,
        "best_fit": best.name,
    }
    return Consensus(place, membership, places, fit, rows, _NO_CHOICES | info | outcome)
