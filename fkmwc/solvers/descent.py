"""The fast solver. No step of it raises J, for any D and any λ ≥ 0."""

from typing import Literal

import numpy as np

from fkmwc._utils.types import Array
from fkmwc.distances.forms import Dense, LowRank, Stored
from fkmwc.solvers.batch import BatchSteps
from fkmwc.solvers.objective import History, Monitor, Problem, Solution, State
from fkmwc.solvers.rows import sweep_rows

MAX_ITER = 300
TOL = 1e-7
_LOCAL_SWEEPS = 30


def solve(
    problem: Problem,
    start: State,
    lam: float,
    max_iter: int = MAX_ITER,
    tol: float = TOL,
    monitor: Monitor | None = None,
) -> Solution:
    """Descend until an iteration gains less than `tol` of J, or of the scatter explained if less.

    A graph's J is mostly a constant, so a tolerance relative to J alone would stop too soon.
    """
    history = History(monitor)
    history.record(start.membership, start.objective(lam))
    one_cluster = problem.explained(start) + start.objective(0)
    steps: _RowSteps | BatchSteps
    if isinstance(problem.distance, LowRank):
        steps = BatchSteps(problem, problem.distance, start, lam)
    else:
        assert isinstance(problem.distance, Stored)
        steps = _RowSteps(problem, problem.distance, start, lam)
    for _ in range(max_iter):
        scale = min(abs(history[-1]), abs(one_cluster - steps.scatter()))
        negligible = max(tol * scale, 1e-14 * abs(history[-1]))
        fall = steps.step(negligible)
        history.record(steps.membership(), history[-1] - fall)
        if fall <= negligible:
            return Solution(steps.state(), history, "converged")
    return Solution(steps.state(), history, "max_iter")


class _RowSteps:
    """Sweeps of row steps, for a D whose rows can be read."""

    def __init__(self, problem: Problem, distance: Stored, start: State, lam: float) -> None:
        self._problem, self._entries, self._lam = problem, distance.entries, lam
        self._Y, self._sizes = start.membership.copy(), start.sizes.copy()
        self._scatters = start.scatters.copy()
        # A move updates a whole row of the table if D is dense, and a few columns if it is sparse.
        layout: Literal["C", "F"] = "C" if isinstance(distance, Dense) else "F"
        self._table = np.asarray((start.products - self._constant_part()).T, order=layout)

    def step(self, negligible: float) -> float:
        """A sweep of all rows, then more of those that it stirred, while they are few."""
        pending = np.ones(len(self._Y), dtype=bool)
        total = fall = self._sweep(pending, negligible)
        budget = 2 * len(pending)
        for _ in range(_LOCAL_SWEEPS):
            budget -= (count := int(np.count_nonzero(pending)))
            if fall <= negligible or budget < 0 or count > len(pending) // 2:
                break
            total += (fall := self._sweep(pending, negligible))
        return total

    def _sweep(self, pending: Array, negligible: float) -> float:
        return sweep_rows(
            self._entries,
            self._problem.weights,
            self._Y,
            self._table,
            self._sizes,
            self._scatters,
            self._lam,
            negligible / self._sizes.sum(),
            pending,
        )

    def scatter(self) -> float:
        return float(self._scatters @ (1 / self._sizes))

    def membership(self) -> Array:
        return self._Y

    def state(self) -> State:
        products = np.add(self._table.T, self._constant_part(), order="C")
        return self._problem.evaluate(self._Y, products)

    def _constant_part(self) -> Array | float:
        constant = self._entries.constant
        return constant * (self._sizes - self._problem.weigh(self._Y)) if constant else 0.0
