"""What the solvers may ask of D. Its three forms are in dense.py, graph.py and low_rank.py."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from fkmwc._utils.jit import vectorised
from fkmwc._utils.types import Array

# Rows that a thread takes at a time. A fit of more samples runs on our threads, and not on BLAS's.
BLOCK_ROWS = 4096


class State(NamedTuple):
    """Memberships Y with C = DY, the cluster sizes p, the scatters a and ‖Y‖², all weighted."""

    membership: Array
    # An N×K array, or an object that computes `products[rows]` when asked.
    products: Any
    sizes: Array
    scatters: Array
    squared_norm: float

    def objective(self, lam: float) -> float:
        """J = Σ a_j/p_j + λ‖Y‖²."""
        return float((self.scatters / self.sizes).sum() + lam * self.squared_norm)


class Entries(NamedTuple):
    """D for compiled loops: zero on the diagonal, and `constant` + V off it.

    V is in CSR form. With no `indices`, its rows are stored whole.
    """

    constant: float
    indptr: Array
    indices: Array
    values: Array

    def constant_part(self, Y: Array, sizes: Array, weights: Array) -> Array | float:
        """DY − VY."""
        return self.constant * (sizes - Y * weights[:, None]) if self.constant else 0.0

    def state(self, Y: Array, sizes: Array, weights: Array, table: Array) -> State:
        """The state of Y, from its sizes and the K×N table (VY)ᵀ."""
        products = np.add(table.T, self.constant_part(Y, sizes, weights), order="C")
        return _state(Y, weights, products)


class Coarse(NamedTuple):
    """A small weighted problem whose good partitions are good starts for a large one."""

    entries: Entries
    weights: Array
    # Turns its labels into labels of all samples.
    prolong: Callable[[Array], Array]
    # If its points are pieces of a graph rather than samples, the weight of the links among them.
    links: Array | None = None


class Distance(ABC):
    """A symmetric N×N dissimilarity with a zero diagonal. Only `dot` has no default."""

    n_samples: int
    # D's rows, if they can be read one by one. A D without them must be a `LowRank`.
    entries: Entries | None = None
    # For a graph, the mean number of links of a sample.
    mean_degree: float = np.inf

    @abstractmethod
    def dot(self, Y: Array) -> Array:
        """Return D @ Y as a new C-ordered array of doubles, for an N×K array Y."""

    def add_product(self, change: Array, table: Array) -> None:
        """Add `change` @ D to `table`, both K×N, perhaps rounding the term to single precision."""
        table += self.dot(np.ascontiguousarray(change.T)).T

    def evaluate(self, Y: Array, weights: Array) -> State:
        """Everything that J needs of the memberships Y."""
        return _state(
            np.ascontiguousarray(Y, dtype=np.float64), weights, self.dot(Y * weights[:, None])
        )

    def between(self, state: State, weights: Array) -> Array:
        """YᵀDY: the weighted sums of the distances between each two clusters."""
        return np.asarray((state.membership * weights[:, None]).T @ state.products)

    def coarsen(self, weights: Array, n_clusters: int, rng: np.random.Generator) -> Coarse | None:
        """A small problem in which to search for a start, or None to search D itself."""
        return None

    def subset(self, rows: Array) -> "Distance | None":
        """D among some samples, or None if they would not represent the whole."""
        return None


def _state(Y: Array, weights: Array, products: Array) -> State:
    sizes, scatters, squares = _column_sums(Y, products, weights)
    return State(Y, products, sizes, scatters, float(squares.sum()))


@vectorised
def _column_sums(Y: Array, products: Array, weights: Array) -> Array:
    """Each cluster's size, scatter and sum of squared memberships."""
    sums = np.zeros((3, Y.shape[1]))
    sizes, scatters, squares = sums[0], sums[1], sums[2]
    for i in range(len(Y)):
        for j in range(Y.shape[1]):
            mass = weights[i] * Y[i, j]
            sizes[j] += mass
            scatters[j] += mass * products[i, j]
            squares[j] += mass * Y[i, j]
    return sums
