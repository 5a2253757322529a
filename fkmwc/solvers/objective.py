"""What every solver takes and returns: a `Problem`, a `Monitor` and a `Solution`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from fkmwc._utils.types import Array
from fkmwc.distances.interface import Distance, State

Monitor: TypeAlias = Callable[[int, Array, float], object]
StopReason: TypeAlias = Literal["converged", "max_iter", "breakdown"]


class Problem:
    """D and the samples' weights. A weight of 2 counts as two copies of a sample."""

    def __init__(self, distance: Distance, weights: Array | None = None) -> None:
        self.distance = distance
        self.n_samples = distance.n_samples
        self.weights = np.ones(self.n_samples) if weights is None else weights

    def evaluate(self, Y: Array) -> State:
        return self.distance.evaluate(Y, self.weights)

    def total_scatter(self, state: State) -> float:
        """Σ a_j/p_j if all samples were in one cluster."""
        return float(self.distance.between(state, self.weights).sum() / state.sizes.sum())


@dataclass(frozen=True)
class Solution:
    """Where a solver ended, and why."""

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


def one_hot(labels: Array, n_clusters: int, dtype: type = np.float64) -> Array:
    """The N×K memberships of a hard partition."""
    Y: Array = np.zeros((len(labels), n_clusters), dtype=dtype)
    Y[np.arange(len(labels)), labels] = 1
    return Y
