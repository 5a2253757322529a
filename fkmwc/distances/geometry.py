"""What a distance's builder takes and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np

from fkmwc._utils.state import stored
from fkmwc._utils.types import Array, Matrix
from fkmwc.distances.interface import Distance

Auto: TypeAlias = Literal["auto"]
# Maps M new samples to their M×K rows of DY. It is stored on the model, so it must pickle.
NewProducts: TypeAlias = Callable[[Matrix], Array]


@dataclass(frozen=True)
class DistanceOptions:
    """The estimator's parameters that shape D."""

    n_clusters: int
    n_neighbors: int | Auto = "auto"
    mutual: bool = True
    sigma: float | Literal["auto", "neighbors"] = "auto"
    sigma_scale: float = 1.0
    omega: float | Auto = "auto"
    anchor_ratio: float = 0.5
    approximate: bool | Auto = "auto"
    n_landmarks: int = 500


class Extension(Protocol):
    """Carries a distance over to samples that the fit did not see."""

    def bind(self, Y: Array, weights: Array, products: Any) -> NewProducts:
        """Keep what prediction needs, given the memberships Y, the weights and DY."""


@dataclass(frozen=True)
class Geometry:
    """D for the training samples, its extension to new ones, and a record of the choices made."""

    distance: Distance
    extension: Extension
    info: dict[str, Any]

    @property
    def links(self) -> Matrix | None:
        """The graph that D was made from, if there is one."""
        return getattr(self.distance, "links", None)


@stored("graph extension")
@dataclass(frozen=True)
class GraphExtension:
    """The extension of D = constant − W.

    `link` maps new samples to their M×N rows of W and to the training sample that each one
    duplicates, or −1. A duplicate's distances are that sample's row of D.
    """

    constant: float
    link: Callable[[Matrix], tuple[Matrix, Array]]

    def bind(self, Y: Array, weights: Array, products: Any) -> NewProducts:
        return _GraphProducts(self, Y * weights[:, None], products)


@stored("graph products")
@dataclass(frozen=True)
class _GraphProducts:
    """DY for new rows, from their links. A duplicate gets the row of its training sample."""

    extension: GraphExtension
    Y: Array
    training_products: Array

    def __call__(self, X: Matrix) -> Array:
        links, duplicated = self.extension.link(X)
        products: Array = self.extension.constant * self.Y.sum(axis=0) - links @ self.Y
        seen = np.flatnonzero(duplicated >= 0)
        products[seen] = self.training_products[duplicated[seen]]
        return products
