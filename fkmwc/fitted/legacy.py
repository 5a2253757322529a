"""Opens the models of earlier formats, and predicts as their defaults did.

Format 0 is the first release's unversioned pickle. Constants here are part of those models.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.neighbors import NearestNeighbors
from sklearn.preprocessing import normalize

from fkmwc._utils.state import from_plain, plain_part, split_part, stored, tag_of
from fkmwc._utils.types import Array, Matrix
from fkmwc.fitted import predictor
from fkmwc.fitted.predictor import Predictor, Step, operation
from fkmwc.neighbors.search import query_neighbors, wants_approximate

# The holders in `auto`, and the tags of the parts with the same fields.
_HOLDERS = {
    "_PlacedProducts": "0.1.0 products",
    "_Placer": "0.1.0 placer",
    "FeatureMap": "0.1.0 projection",
    "Scaling": "0.1.0 scaling",
}
# The parts of format 1 whose fields are the arguments of one operation.
_SAME_FIELDS = {
    "tf-idf scaler": predictor.weigh_words,
    "gaussian mixture": predictor.posterior,
    "neighbour placement": predictor.interpolate_stored,
    "block model": predictor.block_posterior,
}


def upgrade(state: dict[str, Any], version: int) -> dict[str, Any]:
    """The state of an FKMWC or an AutoEmbedding of format `version`, in the present format."""
    if version == 0:
        state = _from_format_0(state)
    return _from_format_1(state) if version < 2 and "_place" in state else state


def _from_format_0(state: dict[str, Any]) -> dict[str, Any]:
    state = {"metric": "euclidean", "verbose": False, **state}
    if "_new_products" in state:
        state["_new_products"] = _as_plain(state["_new_products"])
        order = state.pop("_columns")
        holds = "features" if order is None else state["distance_"]["name"]
        state["_reader"] = plain_part("reader", holds=holds, order=order)
        state["_place"] = state["_coordinates"] = state["_scorer"] = None
    return state


def _as_plain(value: Any) -> Any:
    """A part of a model of format 0, as the plain state of the part that has replaced it."""
    if isinstance(value, partial):
        return plain_part("lift", **value.keywords)
    if type(value).__name__ == "Embedding":
        return value._asdict()
    if tag := _HOLDERS.get(type(value).__name__, tag_of(value)):
        return plain_part(tag, **{name: _as_plain(field) for name, field in vars(value).items()})
    return value


def _from_format_1(state: dict[str, Any]) -> dict[str, Any]:
    """Gather the parts that predicted into one `Predictor`."""
    # Only the default has a `_place`. It picks its neighbour search by the number of rows that it
    # is given, so blocks would change its results.
    is_rowwise = state["_place"] is None
    steps = [*_steps(state.pop("_place")), *_steps(state.pop("_coordinates", None))]
    scale = steps[0].arrays.get("scale") if steps else None
    if "_new_products" in state:
        products = from_plain(state.pop("_new_products"))
        sums = {"sizes": state.pop("_sizes"), "scatters": state.pop("_scatters")}
        steps.append(predictor.cheapest_memberships(products=products, lam=state["lam_"], **sums))
    return state | {"_predictor": Predictor(tuple(steps), scale, is_rowwise)}


def _steps(part: dict[str, Any] | None) -> list[Step]:
    """The steps that do what a part of format 1 did."""
    if part is None:
        return []
    tag, fields = split_part(part)
    if tag in _SAME_FIELDS:
        return [_SAME_FIELDS[tag](**fields)]
    if tag == "principal coordinates":
        return [predictor.triangulate(landmarks=np.arange(len(fields["means"])), **fields)]
    if tag == "table scaler":
        del fields["steps"]
        return [predictor.scale_columns(log_scales=fields.pop("bends"), **fields)]
    if tag == "feature placement":
        [scale], projection = _steps(fields["scale"]), fields["projection"]
        first = predictor.project(scale=scale, axes=projection["axes"], centre=projection["centre"])
        return [first, *_steps(fields["model"])]
    if tag == "interpolation":
        angular, mixture = fields.pop("angular"), _steps(fields.pop("mixture"))
        share, samples = fields.pop("mixture_share"), fields.pop("points")
        stretch = predictor.stretch(matrix=angular["matrix"], normalization=angular["angularity"])
        near = [stretch, _interpolate_1(samples=samples, **fields)]
        parts = Predictor(tuple(near)), Predictor(tuple(mixture))
        return [predictor.mix(parts=parts, shares=(1.0, share))] if mixture else near
    _, limits = split_part(fields.pop("sparsify"))
    return [_sparsify_1(**limits), _coordinates_1(**fields)]


# How the default of format 1 predicts.


@operation
def _interpolate_1(
    points: Array, samples: Array, values: Array, n_neighbors: int, approximate: bool | str
) -> Array:
    samples, is_rough = samples.astype(points.dtype), wants_approximate(points, approximate)
    return predictor.shepard(query_neighbors(samples, points, n_neighbors + 1, is_rough), values)


@operation
def _sparsify_1(
    average: Array, boosts: Array, power: float, least_doubts: Array, least_claims: Array
) -> Array:
    """Raise the memberships to `power`, and share the weakest among the row's other clusters."""
    average = average * boosts
    rows, labels = np.arange(len(average)), average.argmax(axis=1)
    others = np.maximum(average / average[rows, labels][:, None], 0) ** power
    others[rows, labels] = 0
    own = 1 / (1 + others.sum(axis=1))
    others *= own[:, None]
    # The second largest is judged by all that the largest lacks of 1.
    claims = others.copy()
    claims[rows, others.argmax(axis=1)] = 1 - own
    others *= (claims > least_claims) & (1 - own > least_doubts[labels])[:, None]
    room = 0.98 * own / np.maximum(others.max(axis=1), 1e-30)
    others *= np.minimum((1 - own) / np.maximum(others.sum(axis=1), 1e-30), room).clip(1)[:, None]
    others[rows, labels] = own
    return np.asarray(others / others.sum(axis=1, keepdims=True))


@operation
def _coordinates_1(membership: Array, pushes: Array, offsets: Array, axes: Array) -> Array:
    """The points whose cheapest memberships are these."""
    scores = np.where(membership > 0, membership, membership.dtype.type(-0.1))
    sure, labels = np.nonzero(membership == 1)
    scores[sure] += pushes[labels]
    return np.asarray((scores + offsets) @ axes)


# How the default of format 0 predicts.


@stored("0.1.0 scaling")
@dataclass(frozen=True)
class _ReleasedScaling:
    kind: str
    origin: Array
    factors: Array
    fences: tuple[Array, Array] | None

    def __call__(self, X: Matrix) -> Matrix:
        keeps_zeros = self.fences is None and not self.origin.any() and X.shape[1] > 50
        if not (sparse.issparse(X) and keeps_zeros):
            X = X.toarray() if sparse.issparse(X) else X
            X = (X if self.fences is None else np.clip(X, *self.fences)) - self.origin
        X = X.astype(self.factors.dtype)
        if self.kind != "tfidf":
            return X @ sparse.diags_array(self.factors)
        roots = sparse.csr_array(X).maximum(0).sqrt()
        return normalize(roots @ sparse.diags_array(self.factors))


@stored("0.1.0 projection")
@dataclass(frozen=True)
class _ReleasedProjection:
    scaling: _ReleasedScaling
    dimension: int
    projection: str
    axes: Array | None
    centre: Array | float
    has_unit_rows: bool
    columns: Array | None

    def __call__(self, X: Matrix) -> Array:
        scaled = self.scaling(X)
        if self.axes is None:
            return np.asarray(scaled.toarray() if sparse.issparse(scaled) else scaled)
        if self.columns is not None:
            scaled = scaled[:, self.columns]
        features: Array = scaled @ self.axes - self.centre
        return normalize(features) if self.has_unit_rows else features


@stored("0.1.0 placer")
@dataclass(frozen=True)
class _ReleasedPlacer:
    """Gives a new sample the weighted mean coordinates of its neighbours, or of its duplicate."""

    feature_map: _ReleasedProjection
    features: Array
    embedding: dict[str, Any]

    def __call__(self, X: Matrix) -> Array:
        queries = self.feature_map(X)
        kind, coordinates, k, *_ = self.embedding.values()
        if k is None or kind == "features":
            return queries
        search = NearestNeighbors(n_neighbors=k + 1).fit(self.features.astype(np.float64))
        lengths, indices = search.kneighbors(queries.astype(np.float64))
        reach = lengths[:, -1:] ** 2
        margins = reach - lengths[:, :-1] ** 2
        margins[margins <= 1e-4 * reach] = 0
        margins[margins[:, 0] == 0] = 1
        margins /= margins.sum(axis=1, keepdims=True)
        placed = sum(margins[:, [rank]] * coordinates[indices[:, rank]] for rank in range(k))
        if kind == "diffusion":
            placed = normalize(placed)
        differences = np.abs(self.features[indices[:, 0]] - queries).sum(axis=1, keepdims=True)
        is_duplicate = differences**2 <= 1e-10 * reach
        placed = np.where(is_duplicate, coordinates[indices[:, 0]], placed)
        return np.asarray(placed, dtype=coordinates.dtype)


@stored("0.1.0 products")
@dataclass(frozen=True)
class _ReleasedProducts:
    place: _ReleasedPlacer
    inner: Any

    def __call__(self, X: Matrix) -> Array:
        return np.asarray(self.inner(self.place(X)))
