"""Stage 8: the memberships, the predictor that carries them to any row, and `distance_`."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix
from fkmwc.consensus import constants
from fkmwc.consensus.average import Average, keep_clusters, matching, only_last
from fkmwc.consensus.candidates import Candidate
from fkmwc.consensus.fit import Fit, Solver
from fkmwc.consensus.graph import Graph, relative_cut, smooth
from fkmwc.consensus.network import BlockModel, undirected
from fkmwc.consensus.project import Projection
from fkmwc.consensus.space import Space
from fkmwc.fitted import predictor
from fkmwc.fitted.attributes import Clustering
from fkmwc.fitted.predictor import Predictor, Step
from fkmwc.neighbors.cells import build_cells
from fkmwc.neighbors.duplicates import distinct_rows, row_keys
from fkmwc.neighbors.search import wants_approximate
from fkmwc.solvers.count import CountChoice
from fkmwc.solvers.lam import uniform_threshold
from fkmwc.solvers.minimise import Minimum

# λ at the default fuzziness. At a lower one the average is sharpened.
_NEUTRAL_LAM = 1.8
# `distance_` has the same keys for every input.
_DEFAULT_INFO = {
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
    """The default's memberships of the rows that it clustered, and its predictor for any row."""

    predictor: Predictor
    # Row i of X has the memberships `membership[positions[i]]`, or if that is −1 must be predicted.
    membership: Array
    positions: Array
    # The fit of FKMWC with the highest score, and the rows of X that it is for.
    best: Fit
    rows: Array
    # The value of `distance_`.
    info: dict[str, Any]


def from_space(average: Average, spaces: list[Space], positions: Array) -> Consensus:
    """The result for features or dense distances.

    A row is predicted from its neighbours in the leading candidate's space, or in the whitened
    form of that space if there is one. The share of a convincing mixture is not interpolated: its
    posterior is computed for each row.
    """
    first, leader = spaces[0].projection, average.candidates[average.shares.argmax()].space
    space = spaces[-1] if leader is None or leader.projection is first else leader
    # A convincing mixture comes last. Any other candidate has a power of 0, and so adds nothing.
    mixture = average.candidates[-1]
    posterior_share = float(average.shares[-1] * mixture.power) if space.projection is first else 0
    # The mixture's clusters are renumbered as in the average.
    columns = matching(mixture.membership, average.leading, first.subsample.weights)
    exact = posterior_share * mixture.membership[:, columns]

    values = _with_uncertainty(average, space.graph.links, posterior_share) - exact
    graph = space.graph if positions.min() < 0 else None
    near = _interpolation(space.points, values, space.graph.n_neighbors, graph)
    steps: tuple[Step, ...] = (space.stretch, near)
    if mixture.posterior is not None and posterior_share:
        renumber = predictor.sharpen(columns=columns, n_clusters=len(columns), power=1)
        parts = Predictor(steps), Predictor((mixture.posterior, renumber))
        steps = (predictor.mix(parts=parts, shares=(1.0, posterior_share)),)

    membership = near.arrays["values"] + exact
    info = _projection_info(space.projection, positions) | _quality_info(
        average, space.graph.links, membership
    )
    info["n_neighbors"] = space.graph.n_neighbors
    info["projection"] = "whitened components" if space is spaces[-1] else "components"
    predict = Predictor((space.projection.step, *steps), first.scaling.step)
    return _assemble(average, predict, membership, positions, first.subsample.rows, info)


def without_graph(
    projection: Projection,
    positions: Array,
    fit: Candidate,
    mixture: Candidate | None,
    n_neighbors: int,
) -> Consensus:
    """The posterior of the mixture if there is one, or else the one fit, interpolated."""
    candidates = [fit] if mixture is None else [fit, mixture]
    step = candidates[-1].posterior or _interpolation(
        projection.points, fit.membership, n_neighbors
    )
    membership = step(projection.points)
    average = only_last(candidates, membership)
    predict = Predictor((projection.step, step), projection.scaling.step)
    return _assemble(
        average,
        predict,
        membership,
        positions,
        projection.subsample.rows,
        _projection_info(projection, positions),
    )


def from_neighbors(average: Average, graph: Graph, distances: Matrix) -> Consensus:
    """The result for sparse distances. A row is predicted from the samples that it lists."""
    values, rows = _with_uncertainty(average, graph.links), np.arange(distances.shape[0])
    step = predictor.interpolate_stored(
        values=values, n_neighbors=graph.n_neighbors, keys=row_keys(distances)
    )
    info = _quality_info(average, graph.links, values) | {"n_neighbors": graph.n_neighbors}
    return _assemble(average, Predictor((step,)), step(distances), rows, rows, info)


def from_network(
    average: Average, model: BlockModel, nodes: Array, network: Matrix, weights: Array
) -> Consensus:
    """The result for a network. Every node, fitted or new, gets the block model's posterior."""
    step = predictor.block_posterior(**model._asdict(), weights=weights)
    membership = step((network + network.T) / 2)  # with its loops, as a new node's edges would be
    info = _quality_info(average, undirected(network), membership)
    return _assemble(average, Predictor((step,)), membership, np.arange(len(weights)), nodes, info)


def apply_settings(consensus: Consensus, solver: Solver) -> Consensus:
    """Number the clusters as `init` did, and raise the memberships to 1.8/λ if that is above 1."""
    options, columns = solver.options, np.arange(consensus.membership.shape[1])
    if not isinstance(options.init, str) and len(columns) == solver.n_clusters:
        known = consensus.positions >= 0
        membership = consensus.membership[consensus.positions[known]]
        columns = matching(membership, options.init[known], solver.weights[known])
    power = max(_NEUTRAL_LAM / float(options.lam), 1.0) if options.lam else np.inf
    step = predictor.sharpen(columns=columns, n_clusters=solver.n_clusters, power=power)
    predict = consensus.predictor._replace(steps=(*consensus.predictor.steps, step))
    return consensus._replace(predictor=predict, membership=step(consensus.membership))


def as_clustering(consensus: Consensus, choice: CountChoice, lam: float) -> Clustering:
    """The consensus in the form that a fit under a named distance also gives."""
    (problem, solution), positions = consensus.best, consensus.positions
    known = np.flatnonzero(positions >= 0)
    solved = consensus.membership[positions[consensus.rows]]
    return Clustering(
        membership=consensus.membership[positions[known]],
        rows=known,
        predictor=consensus.predictor,
        info=consensus.info,
        choice=choice,
        minimum=Minimum(solution, lam, uniform_threshold(problem, solution.state)),
        solved_rows=consensus.rows,
        solved_weights=problem.weights,
        products=problem.distance.dot(solved * problem.weights[:, None]),
    )


def _with_uncertainty(average: Average, graph: Matrix, posterior_share: float = 0.0) -> Array:
    """(1 − s)·leading + s·(the mean of `broad` over a short walk).

    A sample is then unsure if plausible candidates differ on it, or its neighbours lie in other
    clusters. s = `NEIGHBOR_SHARE`·(1 − `posterior_share`), since a posterior shows its own
    uncertainty.
    """
    share = (1 - posterior_share) * constants.NEIGHBOR_SHARE
    blend = (1 - share) * average.leading + share * smooth(graph, average.broad)
    return keep_clusters(blend, average.leading)


def _interpolation(
    points: Array, values: Array, n_neighbors: int, graph: Graph | None = None
) -> Step:
    """The step that interpolates `values` among `points`. Equal points get their mean value.

    If the points' `graph` is given, the step searches approximately, which large data need.
    """
    _, groups = distinct_rows(points)
    sums = sparse.csr_array((np.ones(len(groups)), (groups, np.arange(len(groups))))) @ values
    values = (sums / np.bincount(groups)[:, None])[groups].astype(np.float32)
    cells = None if graph is None else tuple(build_cells(points, graph.neighbors.indices))
    return predictor.interpolate(
        samples=points, values=values, n_neighbors=n_neighbors, cells=cells
    )


def _projection_info(projection: Projection, positions: Array) -> dict[str, Any]:
    arrays = projection.scaling.step.arrays
    return {
        "approximate": bool(
            positions.min() < 0 or wants_approximate(projection.points, projection.approximate)
        ),
        "scaling": projection.scaling.name,
        "clipped": arrays.get("limits") is not None,
        "columns": np.unique(arrays["columns"]) if "columns" in arrays else None,
        "projection": "components",
        "n_components": projection.points.shape[1],
    }


def _quality_info(average: Average, graph: Matrix, membership: Array) -> dict[str, Any]:
    clarity = 1 / relative_cut(graph, membership.argmax(axis=1))
    return {"clarity": clarity, "agreement": average.agreement}


def _assemble(
    average: Average,
    predict: Predictor,
    membership: Array,
    positions: Array,
    rows: Array,
    info: dict[str, Any],
) -> Consensus:
    ranked = [average.candidates[at] for at in np.argsort(-average.scores, kind="stable")]
    best, fit = next((one, one.fit) for one in ranked if one.fit)
    names = (one.name for one in average.candidates)
    outcome = {
        "candidates": dict(zip(names, average.shares.round(3).tolist(), strict=True)),
        "coordinates": ranked[0].family,
        "best_fit": best.name,
    }
    return Consensus(predict, membership, positions, fit, rows, _DEFAULT_INFO | info | outcome)
