"""The objective J = Σ_j a_j/p_j + λ‖Y‖², and what all solvers share."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from fkmwc._utils.jit import vectorised
from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.types import Array
from fkmwc.distances.forms import BLOCK_ROWS, Distance

Monitor: TypeAlias = Callable[[int, Array, float], object]
StopReason: TypeAlias = Literal["converged", "max_iter", "breakdown"]


class State(NamedTuple):
    """Memberships Y with C = DY, the cluster sizes p, the scatters a and ‖Y‖², all weighted."""

    membership: Array
    products: Array
    sizes: Array
    scatters: Array
    squared_norm: float

    def objective(self, lam: float) -> float:
        return float((self.scatters / self.sizes).sum() + lam * self.squared_norm)


class Problem:
    """D and the samples' weights. A weight of 2 counts as two copies of a sample."""

    def __init__(self, distance: Distance, weights: Array | None = None) -> None:
        self.distance = distance
        self.n_samples = distance.n_samples
        self._is_weighted = weights is not None
        self.weights = np.ones(self.n_samples) if weights is None else weights

    def weigh(self, Y: Array) -> Array:
        return Y * self.weights[:, None] if self._is_weighted else Y

    def evaluate(self, Y: Array, products: Array | None = None) -> State:
        C = self.distance.dot(self.weigh(Y)) if products is None else products
        sums = map_blocks(
            lambda rows: _column_sums(Y[rows], C[rows], self.weights[rows]),
            self.n_samples,
            8 * BLOCK_ROWS,
        )
        sizes, scatters, squares = sum(sums[1:], sums[0])
        return State(Y, C, sizes, scatters, float(squares.sum()))

    def explained(self, state: State) -> float:
        """How much lower Σ a_j/p_j is than with all samples in one cluster."""
        total = (self.weights @ state.products).sum() / state.sizes.sum()
        return float(total - state.objective(0))


@dataclass(frozen=True)
class Solution:
    state: State
    # J of the start, then after each iteration.
    history: list[float]
    stop_reason: StopReason


class History(list[float]):
    """Collects J and shows each iterate to the user's monitor."""

    def __init__(self, monitor: Monitor | None) -> None:
        super().__init__()
        self._monitor = monitor

    def record(self, membership: Array, objective: float) -> None:
        if self._monitor is not None:
            self._monitor(len(self), membership, objective)
        self.append(objective)


def one_hot(labels: Array, n_clusters: int) -> Array:
    Y = np.zeros((len(labels), n_clusters))
    Y[np.arange(len(labels)), labels] = 1
    return Y


@vectorised
def _column_sums(Y: Array, products: Array, weights: Array) -> Array:
    sums = np.zeros((3, Y.shape[1]))
    sizes, scatters, squares = sums[0], sums[1], sums[2]
    for i in range(len(Y)):
        for j in range(Y.shape[1]):
            mass = weights[i] * Y[i, j]
            sizes[j] += mass
            scatters[j] += mass * products[i, j]
            squares[j] += mass * Y[i, j]
    return sums
