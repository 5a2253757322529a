"""The fast solver. No step of it raises J, for any D and any λ ≥ 0."""

import numpy as np

from fkmwc._parallel import map_blocks
from fkmwc._types import Array
from fkmwc.distances.euclidean import TILE_SAMPLES
from fkmwc.distances.forms import BLOCK_ROWS, LowRank, Stored
from fkmwc.solvers.objective import History, Monitor, Problem, Solution, State
from fkmwc.solvers.rows import MIN_REMAINDER, one_hot_gains, sweep_rows
from fkmwc.solvers.simplex import project_costs

MAX_ITER = 300
TOL = 1e-7
_TILE_SWEEPS = 10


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
    distance = problem.distance
    steps = (
        _RowSteps(problem, distance, start, lam)
        if isinstance(distance, Stored)
        else _BatchSteps(problem, start, lam)
    )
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
        self._table = np.array((start.products - self._constant_part()).T, order="C")

    def step(self, negligible: float) -> float:
        weights = self._problem.weights
        return sweep_rows(
            self._entries,
            weights,
            self._Y,
            self._table,
            self._sizes,
            self._scatters,
            self._lam,
            negligible / self._sizes.sum(),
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


class _BatchSteps:
    """Steps on all rows at once, for a low-rank D, with row steps where those get stuck.

    Such a D is of negative type, so Σ a_j/p_j is concave and lies below its linearisation.
    """

    def __init__(self, problem: Problem, start: State, lam: float) -> None:
        self._problem, self._state, self._lam = problem, start, lam

    def step(self, negligible: float) -> float:
        fall = self._take(self._project_all())
        if fall <= negligible:
            gains = self._one_hot_gains()
            if gains[gains > 0].sum() > negligible:
                fall += self._take(self._sweep_most_promising(gains, negligible))
        return fall

    def scatter(self) -> float:
        return self._state.objective(0)

    def membership(self) -> Array:
        return self._state.membership

    def state(self) -> State:
        return self._state

    def _take(self, Y: Array) -> float:
        following = self._problem.evaluate(Y)
        fall = self._state.objective(self._lam) - following.objective(self._lam)
        if not fall > 0:  # only rounding is left
            return 0.0
        self._state = following
        return fall

    def _project_all(self) -> Array:
        old, products, sizes, scatters, _ = self._state
        weights, Y = self._problem.weights, np.empty_like(old)

        def project(rows: slice) -> Array:
            project_costs(products[rows], sizes, scatters, self._lam, Y[rows])
            return np.asarray(weights[rows] @ Y[rows])

        new_sizes = np.sum(map_blocks(project, len(Y), BLOCK_ROWS), axis=0)
        # Rows are independent in the linearised J, so holding some back still descends.
        while (emptied := np.flatnonzero(new_sizes <= MIN_REMAINDER * sizes / len(Y))).size:
            anchors = (old[:, emptied] * weights[:, None]).argmax(axis=0)
            Y[anchors] = old[anchors]
            new_sizes = weights @ Y
        return Y

    def _one_hot_gains(self) -> Array:
        Y, products, sizes, scatters, _ = self._state
        weights = self._problem.weights
        return np.concatenate(
            map_blocks(
                lambda rows: one_hot_gains(
                    Y[rows], products[rows], weights[rows], sizes, scatters, self._lam
                ),
                len(Y),
                BLOCK_ROWS,
            )
        )

    def _sweep_most_promising(self, gains: Array, negligible: float) -> Array:
        distance, state = self._problem.distance, self._state
        assert isinstance(distance, LowRank)
        # Some that do not gain yet are taken too: they may once the others have moved.
        count = min(TILE_SAMPLES, len(gains), 4 * int(np.count_nonzero(gains > 0)) + 64)
        rows = np.sort(np.argpartition(-gains, count - 1)[:count])
        entries, weights = distance.among(rows).entries, self._problem.weights[rows]
        part, sizes, scatters = state.membership[rows], state.sizes.copy(), state.scatters.copy()
        table = np.array(state.products[rows].T, order="C")
        min_gain = negligible / sizes.sum()
        for _ in range(_TILE_SWEEPS):
            if not sweep_rows(entries, weights, part, table, sizes, scatters, self._lam, min_gain):
                break
        Y = state.membership.copy()
        Y[rows] = part
        return Y
