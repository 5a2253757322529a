"""What a fitted model keeps in order to predict: a few named operations and their arrays.

An operation's name, its arguments and its result are part of the stored format. To change one,
add another beside it. An operation takes M rows as its first argument, and returns M rows.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import softmax
from sklearn.impute import KNNImputer
from sklearn.preprocessing import normalize

from fkmwc._utils.arrays import as_dense, rows_per_block, squared_norms
from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.scaling import indicators
from fkmwc._utils.state import stored
from fkmwc._utils.types import Array, Matrix
from fkmwc.exceptions import InputError
from fkmwc.neighbors.cells import search_cells
from fkmwc.neighbors.duplicates import row_keys
from fkmwc.neighbors.graphs import TIE, Neighbors, as_graph, stored_neighbors
from fkmwc.neighbors.search import query_neighbors
from fkmwc.solvers.objective import one_hot
from fkmwc.solvers.simplex import project_costs

_OPERATIONS: dict[str, Callable[..., Matrix]] = {}


@stored("step")
class Step(NamedTuple):
    """A map from rows to rows: the name of an operation, and the arguments that follow X."""

    name: str
    arrays: dict[str, Any]

    def __call__(self, X: Matrix) -> Matrix:
        return _OPERATIONS[self.name](X, **self.arrays)


@stored("predictor")
class Predictor(NamedTuple):
    """Takes M rows to their M×K memberships, by applying its steps in turn."""

    steps: tuple[Step, ...]
    # Puts features in the space in which they are scored and drawn; None leaves them as they are.
    scale: Step | None = None
    # Whether each row's result depends on that row alone, so that X may be taken in blocks.
    is_rowwise: bool = True

    def __call__(self, X: Matrix) -> Array:
        for step in self.steps:
            X = step(X)
        return np.asarray(X)

    def scaled(self, X: Matrix) -> Matrix:
        return X if self.scale is None else self.scale(X)


def operation(function: Callable[..., Matrix]) -> Callable[..., Step]:
    """Register `function(X, **arrays)`. Calling the result with `arrays` alone gives its `Step`."""
    _OPERATIONS[function.__name__] = function
    return lambda **arrays: Step(function.__name__, arrays)


def in_blocks(convert: Callable[[Matrix], Array], X: Matrix, width: int) -> Array:
    """Convert the rows of X on all threads, given `width` numbers of working memory a row."""
    return np.concatenate(map_blocks(lambda at: convert(X[at]), X.shape[0], rows_per_block(width)))


# Scalings: from X as it was given to features.


@operation
def scale_columns(
    X: Matrix,
    columns: Array,
    levels: Array,
    origin: Array,
    spans: Array,
    limits: Array | None,
    log_scales: Array,
    factors: Array,
    donors: Array | None = None,
) -> Array:
    """Output h is factor·asinh(c·u)/asinh(c), for u = (x − origin)/span kept within `limits`.

    x is column `columns[h]` of X or, if `levels[h]` is not −1, the indicator of that level in it.
    c is `log_scales[h]`. A missing value gets the mean of the nearest rows of `donors`.
    """
    if len(columns) == X.shape[1] and (levels < 0).all():
        values = as_dense(X)
    else:
        values = as_dense(X[:, columns]) if sparse.issparse(X) else X.take(columns, axis=1)
        values[:, levels >= 0] = indicators(values[:, levels >= 0], levels[levels >= 0])
    scaled = values - origin
    scaled /= spans
    if limits is not None:
        np.clip(scaled, *limits, out=scaled)
    scaled = compress(scaled.astype(np.float32, copy=False), log_scales)
    scaled *= factors
    if donors is not None and np.isnan(scaled.sum()):
        rows = np.isnan(scaled).any(axis=1)
        scaled[rows] = KNNImputer(keep_empty_features=True).fit(donors).transform(scaled[rows])
    return np.asarray(scaled)


def compress(unit: Array, log_scales: Array) -> Array:
    """Overwrite each column u by asinh(c·u)/asinh(c): linear for c = 0, a logarithm for large c."""
    some = np.flatnonzero(log_scales)
    unit[:, some] = np.arcsinh(unit[:, some] * log_scales[some]) / np.arcsinh(log_scales[some])
    return unit


@operation
def weigh_words(X: Matrix, columns: Array, origin: Array, factors: Array) -> Matrix:
    """TF-IDF with square-rooted counts and unit rows, as a sparse matrix."""
    X = X[:, columns]
    counts = sparse.csr_array(as_dense(X) - origin if origin.any() else X)
    counts.sum_duplicates()
    data = np.nan_to_num(counts.data)
    data = np.sign(data) * np.sqrt(np.abs(data)) * factors[counts.indices]
    counts.data = data.astype(np.float32)
    return normalize(counts)


@operation
def log_shares(X: Matrix, columns: Array, total: float) -> Array:
    """log(1 + total·x/Σx), for the counts x in `columns`."""
    X = X if sparse.issparse(X) else np.nan_to_num(X)
    sums = np.asarray(X.sum(axis=1, dtype=np.float64)).reshape(-1, 1)
    shares = as_dense(X[:, columns]).clip(min=0) * (total / np.where(sums > 0, sums, 1))
    return np.asarray(np.log1p(shares, dtype=np.float32))


@operation
def triangulate(
    distances: Matrix, unit: float, power: int, means: Array, axes: Array, landmarks: Array
) -> Array:
    """Coordinates from the distances to the samples `landmarks` (de Silva and Tenenbaum, 2004)."""
    if sparse.issparse(distances):
        raise InputError(
            "This model was fitted to dense distances, and needs all of a new sample's. "
            "Pass them as a dense array, or fit to a sparse neighbour graph."
        )
    squared = (distances[:, landmarks] / unit) ** power
    return np.asarray((means - squared) @ axes, dtype=np.float32)


# Projections: from X to points, and from points to points.


@operation
def project(X: Matrix, scale: Step, axes: Array, centre: Array) -> Array:
    """scale(X) @ axes − centre, in the precision of X."""
    # Single precision would do, but a row's result would then depend on its place in X.
    dtype = np.float32 if X.dtype == np.float32 else np.float64

    def convert(rows: Matrix) -> Array:
        scaled = scale(rows)
        scaled = scaled if sparse.issparse(scaled) else scaled.astype(dtype, copy=False)
        return np.asarray(scaled @ axes - centre, dtype=dtype)

    return in_blocks(convert, X, len(axes))


@operation
def stretch(points: Array, matrix: Array, normalization: float) -> Array:
    """points @ matrix, with each row divided by its length to the power `normalization`."""
    return normalize_rows(points @ matrix, normalization)


def normalize_rows(points: Array, normalization: float) -> Array:
    """Each row over its length to the power `normalization`: 0 leaves it, 1 makes a unit row."""
    if not normalization:
        return points
    squares = np.maximum(squared_norms(points), 1e-20).astype(points.dtype)
    return np.asarray(points * squares[:, None] ** np.float32(-normalization / 2))


# Memberships.


@operation
def cheapest_memberships(
    X: Matrix, products: Callable[[Matrix], Array], sizes: Array, scatters: Array, lam: float
) -> Array:
    """The rows that minimise J with the fitted samples held fixed; `products` gives their DY.

    Each minimises Σ_j y_j·(2c_j/p_j − a_j/p_j²) + λ‖y‖² on the simplex.
    """
    found = np.ascontiguousarray(products(X), dtype=np.float64)
    membership = np.empty(found.shape)
    project_costs(found, sizes, scatters, lam, membership)
    return membership


@operation
def posterior(points: Array, means: Array, whiteners: Array, offsets: Array) -> Array:
    """The probabilities of a Gaussian mixture's components; see `gaussian_posterior`."""
    width = points.shape[1] + len(means)
    return in_blocks(lambda at: gaussian_posterior(at, means, whiteners, offsets)[0], points, width)


def gaussian_posterior(
    points: Array, means: Array, whiteners: Array, offsets: Array
) -> tuple[Array, Array]:
    """The N×K posterior probabilities and the N log-likelihoods, up to one constant.

    Component j has the log density offsets[j] − ‖(x − means[j]) @ whiteners[j]‖²/2, its share
    included. A single whitener serves all components.
    """
    if len(whiteners) == 1:
        points, means = points @ whiteners[0], means @ whiteners[0]
        squares = -2 * means @ points.T
        squares += squared_norms(points)
        squares += squared_norms(means)[:, None]
    else:
        pairs = zip(means, whiteners, strict=True)
        squares = np.array([squared_norms((points - mean) @ matrix) for mean, matrix in pairs])
    logs = offsets[:, None] - squares / 2
    highest = logs.max(axis=0)
    # The floor keeps the products that follow away from denormal numbers.
    densities = np.exp(np.maximum(logs - highest, -30))
    totals = densities.sum(axis=0)
    return (densities / totals).T, highest + np.log(totals)


@operation
def interpolate(
    points: Array, samples: Array, values: Array, n_neighbors: int, cells: tuple | None = None
) -> Array:
    """The `values` of the nearest `samples`, sought in the point's own cell if there are `cells`.

    A point that equals a sample, to rounding, gets that sample's value exactly.
    """
    samples, count = samples.astype(points.dtype, copy=False), min(n_neighbors + 1, len(samples))
    if cells is None:
        neighbors = query_neighbors(samples, points, count)
    else:
        neighbors = search_cells(samples, points, count, *cells)
    found, nearest = shepard(neighbors, values), neighbors.indices[:, 0]
    is_equal = squared_norms(points - samples[nearest]) <= 1e-6 * neighbors.distances[:, -1]
    found[is_equal] = values[nearest[is_equal]]
    return found


@operation
def interpolate_stored(
    distances: Matrix, values: Array, n_neighbors: int, keys: Array | None = None
) -> Array:
    """The `values` of the samples to which each row stores the least distances.

    A fitted sample need not list itself, so its row is recognised by its entry of `keys`.
    """
    neighbors = stored_neighbors(distances, n_neighbors, skip_self=False)
    # A row with no entry points at one more row of values, their mean.
    padded = np.vstack([values, values.mean(axis=0)])
    found = shepard(neighbors._replace(indices=neighbors.indices % len(padded)), padded)
    if keys is not None:
        asked, order = row_keys(distances), np.argsort(keys)
        nearest = order[np.searchsorted(keys[order], asked).clip(max=len(keys) - 1)]
        is_fitted = keys[nearest] == asked
        found[is_fitted] = values[nearest[is_fitted]]
    return found


def shepard(neighbors: Neighbors, values: Array) -> Array:
    """Inverse-distance interpolation (Shepard, 1968): a row that equals a sample gets its value."""
    squares = neighbors.distances
    reach = np.maximum(squares[:, -1:], 1e-30)
    weights = np.maximum(1 - squares / reach, TIE) / np.maximum(squares / reach, TIE / 10)
    weights /= weights.sum(axis=1, keepdims=True)
    return np.asarray(as_graph(neighbors, weights, len(values)) @ values)


@operation
def block_posterior(
    edges: Matrix,
    membership: Array,
    unit: float,
    gain: float,
    costs: Array,
    weights: Array | None = None,
) -> Array:
    """The memberships of nodes with these edges, by `block_log_odds`; equal ones if they have none.

    An edge counts as often as the weight of the fitted node that it reaches. Edges are far from
    independent evidence, so n of them count as √n.
    """
    edges = edges if weights is None else edges @ sparse.diags_array(weights)
    counts = np.maximum(edges.sum(axis=1)[:, None] / unit, 1)
    log_odds = block_log_odds(edges, membership, unit, gain, costs)
    return np.asarray(softmax(log_odds / np.sqrt(counts), axis=1))


def block_log_odds(
    edges: Matrix, membership: Array, unit: float, gain: float, costs: Array
) -> Array:
    """The M×K log-likelihoods of nodes with these M×N edges, up to a constant for each node.

    For cluster j that is (gain·(the weight of its edges into j) − costs_j·degree)/unit.
    """
    return np.asarray((gain * (edges @ membership) - edges.sum(axis=1)[:, None] * costs) / unit)


@operation
def mix(X: Matrix, parts: tuple[Predictor, ...], shares: tuple[float, ...]) -> Array:
    """The sum of what the `parts` give, each times its share."""
    return np.asarray(sum(share * part(X) for share, part in zip(shares, parts, strict=True)))


@operation
def sharpen(membership: Array, columns: Array, n_clusters: int, power: float) -> Array:
    """The `columns` raised to `power`, in rows that sum to 1; one-hot if `power` is infinite.

    Empty clusters are added to make `n_clusters`.
    """
    sharp = np.zeros((len(membership), n_clusters), membership.dtype)
    sharp[:, : len(columns)] = membership[:, columns].clip(min=0)
    if power == np.inf:
        return one_hot(sharp.argmax(axis=1), n_clusters, sharp.dtype.type)
    if power != 1:
        sharp = (sharp / sharp.max(axis=1, keepdims=True)) ** power
    return np.asarray(sharp / sharp.sum(axis=1, keepdims=True))
