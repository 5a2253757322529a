"""The batch step: improve many samples' memberships at once, for a low-rank D.

Such a D is of negative type, so Σ a_j/p_j is concave and lies below its linearisation.
"""

from typing import NamedTuple

import numpy as np

from fkmwc._utils.jit import vectorised
from fkmwc._utils.parallel import map_blocks
from fkmwc._utils.types import Array
from fkmwc.distances.forms import BLOCK_ROWS, LowRank
from fkmwc.neighbors.pairwise import TILE_SAMPLES
from fkmwc.solvers.objective import Problem, State
from fkmwc.solvers.rows import MIN_REMAINDER, one_hot_gains, sweep_rows
from fkmwc.solvers.simplex import project_costs

_TILE_SWEEPS = 10
# After a step on all rows, up to this many more are taken on the rows near a border alone.
_BORDER_STEPS = 30
_BORDER_SHARE = 0.15


class _Part(NamedTuple):
    """Some rows of Y and of DY, with the sizes and scatters of the whole."""

    membership: Array
    products: Array
    sizes: Array
    scatters: Array


class BatchSteps:
    """Steps on all rows, then on those near a border, and row steps where both get stuck."""

    def __init__(self, problem: Problem, distance: LowRank, start: State, lam: float) -> None:
        self._problem, self._distance, self._state, self._lam = problem, distance, start, lam

    def step(self, negligible: float) -> float:
        fall = self._take(self._project_all())
        if fall > negligible:
            return fall + self._take(self._project_border(negligible))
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

    def _take(self, Y: Array | None) -> float:
        if Y is None:
            return 0.0
        following = self._problem.evaluate(Y)
        fall = self._state.objective(self._lam) - following.objective(self._lam)
        if not fall > 0:  # only rounding is left
            return 0.0
        self._state = following
        return fall

    def _project_all(self) -> Array | None:
        old, products, sizes, scatters, _ = self._state
        weights, Y = self._problem.weights, np.empty_like(old)

        def project(rows: slice) -> tuple[Array, bool]:
            project_costs(products[rows], sizes, scatters, self._lam, Y[rows])
            return weights[rows] @ Y[rows], np.array_equal(Y[rows], old[rows])

        parts, unchanged = zip(*map_blocks(project, len(Y), BLOCK_ROWS), strict=True)
        if all(unchanged):
            return None
        new_sizes = np.sum(parts, axis=0)
        # Rows are independent in the linearised J, so holding some back still descends.
        while (emptied := np.flatnonzero(new_sizes <= MIN_REMAINDER * sizes / len(Y))).size:
            anchors = (old[:, emptied] * weights[:, None]).argmax(axis=0)
            Y[anchors] = old[anchors]
            new_sizes = weights @ Y
        return Y

    def _project_border(self, negligible: float) -> Array | None:
        """Most of the steps to a minimum move only the samples between two clusters."""
        old, products, sizes, scatters, _ = self._state
        margins = np.concatenate(
            map_blocks(lambda at: _margins(products[at], sizes, scatters), len(old), BLOCK_ROWS)
        )
        count = np.count_nonzero(margins < 2 * self._lam) + int(_BORDER_SHARE * len(old))
        if not 0 < count < 0.7 * len(old):
            return None
        rows = np.sort(np.argpartition(margins, count)[:count])
        Y = old.copy()
        Y[rows] = _descend_with_momentum(
            self._distance.subset(rows),
            self._problem.weights[rows, None],
            _Part(old[rows], products[rows], sizes, scatters),
            self._distance.moments(self._problem.weigh(old)),
            self._lam,
            negligible,
        )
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
        distance, state = self._distance, self._state
        # Some that do not gain yet are taken too: they may once the others have moved.
        count = min(TILE_SAMPLES, len(gains), 4 * int(np.count_nonzero(gains > 0)) + 64)
        rows = np.sort(np.argpartition(-gains, count - 1)[:count])
        entries, weights = distance.among(rows).entries, self._problem.weights[rows]
        part, sizes, scatters = state.membership[rows], state.sizes.copy(), state.scatters.copy()
        table = np.array(state.products[rows].T, order="C")
        min_gain = negligible / sizes.sum()
        for _ in range(_TILE_SWEEPS):
            pending = np.ones(count, dtype=bool)
            if not sweep_rows(
                entries, weights, part, table, sizes, scatters, self._lam, min_gain, pending
            ):
                break
        Y = state.membership.copy()
        Y[rows] = part
        return Y


def _descend_with_momentum(
    distance: LowRank, weights: Array, now: _Part, moments: Array, lam: float, negligible: float
) -> Array:
    """Step against the costs as they will be if they keep their course; undo a step that fails."""
    before, run = now, 0
    smallest = MIN_REMAINDER * now.sizes
    for _ in range(_BORDER_STEPS):
        Y, momentum = np.empty_like(now.membership), run / (run + 2)
        products, sizes, scatters = (
            new + momentum * (new - old) for new, old in zip(now[1:], before[1:], strict=True)
        )
        project_costs(products, np.maximum(sizes, smallest), scatters, lam, Y)
        change = (Y - now.membership) * weights
        moved = distance.moments(change)
        sizes, fall = now.sizes + moved[:, -1], 0.0
        if (sizes > smallest).all():
            products = distance.dot(Y * weights, moments + moved)
            scatters = now.scatters + np.einsum("ij,ij->j", change, now.products + products)
            fall = (now.scatters / now.sizes - scatters / sizes).sum()
            fall -= lam * np.vdot(change, Y + now.membership)
        if fall > 0:
            before, now, moments = now, _Part(Y, products, sizes, scatters), moments + moved
        if fall <= negligible and (run == 0 or fall > 0):
            break
        run = run + 1 if fall > 0 else 0
    return now.membership


@vectorised
def _margins(products: Array, sizes: Array, scatters: Array) -> Array:
    """How much dearer each sample's second cluster is than its first."""
    slopes, offsets, margins = 2 / sizes, scatters / (sizes * sizes), np.empty(len(products))
    for i in range(len(products)):
        first = second = np.inf
        for j in range(len(sizes)):
            cost = products[i, j] * slopes[j] - offsets[j]
            second = min(second, max(first, cost))
            first = min(first, cost)
        margins[i] = second - first
    return margins
