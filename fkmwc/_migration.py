"""Opens the models that release 0.1.0 pickled.

Those pickles name private classes, most of which are gone. Importing this module makes the names
resolve to plain records, and `upgrade_released_state` turns the records into today's stored parts.
A pickle names `FKMWC` before anything that it holds, so the import always comes in time.
"""

import importlib
import sys
from collections import namedtuple
from dataclasses import dataclass
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.neighbors import NearestNeighbors
from sklearn.preprocessing import normalize

from fkmwc._utils.state import plain_part, stored
from fkmwc._utils.types import Array, Matrix

# What each module had pickled: the tag of today's part with the same fields, if there is one.
_RELEASED_NAMES: dict[str, dict[str, str | None]] = {
    "auto": {},
    "auto.distance": {"_PlacedProducts": "0.1.0 products", "_Placer": "0.1.0 placer"},
    "auto.embedding": {"Embedding": None},
    "auto.features": {"FeatureMap": "0.1.0 projection"},
    "auto.scaling": {"Scaling": "0.1.0 scaling"},
    "distances.butterworth": {"_AnchorLinker": "anchor links", "_GraphLinker": "graph links"},
    "distances.euclidean": {"_LowRankProducts": "low-rank products", "lift": None},
    "distances.geometry": {"GraphExtension": "graph extension", "_GraphProducts": "graph products"},
    "distances.kernel": {"_Exact": "kernel products", "_NystromFeatures": "nystrom features"},
    "distances.knn": {"_Linker": "knn links"},
    "distances.precomputed": {"_Given": "precomputed products"},
}
_TAGS = {name: tag for names in _RELEASED_NAMES.values() for name, tag in names.items() if tag}
_Embedding = namedtuple("_Embedding", "kind coordinates n_neighbors clarity labels")


def upgrade_released_state(state: dict[str, Any]) -> dict[str, Any]:
    """The plain state of format 1 for the attributes of an FKMWC that release 0.1.0 pickled."""
    state = {"metric": "euclidean", "verbose": False, **state}
    if "_new_products" in state:
        state["_new_products"] = _as_plain(state["_new_products"])
        order = state.pop("_columns")
        holds = "features" if order is None else state["distance_"]["name"]
        state["_reader"] = plain_part("reader", holds=holds, order=order)
        state["_place"] = state["_coordinates"] = state["_scorer"] = None
    return state


def _as_plain(value: Any) -> Any:
    """A part of a released model, as the plain state of the part that has replaced it."""
    if isinstance(value, partial):
        return plain_part("lift", **value.keywords)
    if isinstance(value, _Embedding):
        return value._asdict()
    if tag := _TAGS.get(type(value).__name__):
        return plain_part(tag, **{name: _as_plain(field) for name, field in vars(value).items()})
    return value


def _resolve_released_names() -> None:
    """Make the classes that released pickles name importable, as empty holders of their fields."""
    for place, names in _RELEASED_NAMES.items():
        path = f"fkmwc.{place}"
        try:
            module = importlib.import_module(path)
        except ModuleNotFoundError:
            module = sys.modules[path] = ModuleType(path)
        for name in names:
            if not hasattr(module, name):
                setattr(module, name, _Embedding if name == "Embedding" else type(name, (), {}))


_resolve_released_names()


# The rest is how the default of release 0.1.0 predicts. Its constants are part of those models.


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
        gaps = np.abs(self.features[indices[:, 0]] - queries).sum(axis=1, keepdims=True)
        placed = np.where(gaps**2 <= 1e-10 * reach, coordinates[indices[:, 0]], placed)
        return np.asarray(placed, dtype=coordinates.dtype)


@stored("0.1.0 products")
@dataclass(frozen=True)
class _ReleasedProducts:
    place: _ReleasedPlacer
    inner: Any

    def __call__(self, X: Matrix) -> Array:
        return np.asarray(self.inner(self.place(X)))
