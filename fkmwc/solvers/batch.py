"""The batch step: improve all samples' memberships at once, for a low-rank D.

Such a D is of negative type, so Σ a_j/p_j is concave and lies below its linearisation. Minimising
that bound never raises J (majorisation-minimisation). It is all matrix products and NumPy.
"""

from typing import cast

import numpy as np

from fkmwc._utils.types import Array
from fkmwc.distances.interface import State
from fkmwc.distances.low_rank import Block, LowRank, Moments
from fkmwc.solvers.moves import MIN_REMAINDER
from fkmwc.solvers.objective import Problem
from fkmwc.solvers.simplex import minimise_on_simplex

# The samples near a border are those with split memberships, and this share of all besides.
_BORDER_SHARE = 0.15
# At most this many of them are read at first, or this share of all samples if that is more.
_FIRST_BORDER_SAMPLES, _FIRST_BORDER_SHARE = 8192, 1 / 32
# Each step may read twice as many as the last, up to this many coordinates.
_MAX_BORDER_ENTRIES = 2**24
_BORDER_STEPS = 30
# Hartigan's moves matter only in small clusters, so they are sought among so many numbers at most.
_HARTIGAN_ENTRIES, _HARTIGAN_ROUNDS = 2**21, 10


class BatchSteps:
    """A step looks ahead on the samples near a border, then moves all samples in one pass."""

    def __init__(self, problem: Problem, start: State, lam: float) -> None:
        self._distance, self._weights = cast(LowRank, problem.distance), problem.weights
        self._state, self._lam = start, lam
        # Each sample's second-lowest cost less its lowest; unknown at the start.
        self._margins = np.zeros(problem.n_samples, dtype=start.products.dtype)
        self._knows_borders = False
        self._n_border = max(_FIRST_BORDER_SAMPLES, int(_FIRST_BORDER_SHARE * problem.n_samples))

    @property
    def rounding(self) -> float:
        """The rounding error of J, which is a difference of larger sums."""
        products = self._state.products
        sums = 2 * products.moments.norms.sum() + self._lam * self._state.squared_norm
        return float(16 * np.finfo(products.dtype).eps * sums)

    def step(self, negligible: float) -> float:
        """Take one step, and return the fall in J. A fall below `negligible` ends the search."""
        now, (rows, scale) = self._state.products.moments, self._border()
        # If `rows` are all the border samples the look ahead is exact, so it runs for longer.
        ahead = self._look_ahead(rows, scale, negligible if scale > 1 else negligible / 16)
        expected_fall, fall = now.objective(self._lam) - ahead.objective(self._lam), 0.0
        # A pass over very many samples is skipped if the border samples show that it gains nothing.
        if expected_fall > negligible or scale == 1 or not self._knows_borders:
            fall = self._accept(self._project_all(ahead))
            if fall <= 0 and ahead is not now:
                fall = self._accept(self._project_all(now))
        self._knows_borders = fall > negligible
        if fall <= negligible:
            fall += self._accept(self._move_single_samples(negligible))
        self._n_border *= 2
        return fall

    def state(self) -> State:
        return self._state

    def iterate(self) -> State:
        """The memberships, sizes and scatters. For `RowSteps` these cost less than a state."""
        return self._state

    def _accept(self, following: State) -> float:
        """Move to `following` if it lowers J, and return the fall."""
        fall = self._state.objective(self._lam) - following.objective(self._lam)
        if not fall > 0:
            return 0.0
        self._state = following
        return fall

    def _project_all(self, target: Moments) -> State:
        """The memberships that are cheapest for clusters with the moments `target`."""
        old, weights, dtype = self._state.membership, self._weights, self._state.products.dtype
        Y = np.empty(old.shape, dtype=dtype, order="F")
        table = _project(self._distance, weights, old, target, self._lam, dtype, (Y, self._margins))
        smallest = MIN_REMAINDER * self._state.sizes / len(Y)
        moments = Moments(table)
        if (moments.sizes > smallest).all() and self._distance.precision(moments) == dtype:
            return self._distance.state(Y, weights, moments)
        # The bound is a sum over rows, so J still falls if each emptied cluster's heaviest member
        # keeps its old row.
        while (emptied := np.flatnonzero(weights.astype(dtype) @ Y <= smallest)).size:
            held = (old[:, emptied] * weights[:, None]).argmax(axis=0)
            Y[held] = old[held]
        return self._distance.evaluate(Y, weights)

    def _look_ahead(self, rows: Array, scale: float, negligible: float) -> Moments:
        """The moments that many steps on `rows` alone lead to, each row counting `scale` times.

        The steps have momentum, which restarts when one fails (O'Donoghue and Candès, 2015). Only
        the rows' changes are scaled up, as in SVRG (Johnson and Zhang, 2013).
        """
        part, weights = self._distance.subset(rows), self._weights[rows]
        old, lam, products = self._state.membership[rows], self._lam, self._state.products
        now = before = products.moments
        others = now.table - scale * part.moments(old, weights, products.dtype).table
        smallest, run = MIN_REMAINDER * now.sizes, 0
        for _ in range(_BORDER_STEPS):
            ahead = Moments(now.table + run / (run + 2) * (now.table - before.table))
            ahead = ahead if (ahead.sizes > smallest).all() else now
            new = Moments(others + scale * _project(part, weights, old, ahead, lam, products.dtype))
            fall = now.objective(lam) - new.objective(lam) if (new.sizes > smallest).all() else 0
            if fall > 0:
                before, now = now, new
            if fall <= scale * negligible and (run == 0 or fall > 0):
                break
            run = run + 1 if fall > 0 else 0
        return cast(Moments, now)

    def _border(self) -> tuple[Array, float]:
        """Some samples near a border, and how many each stands for. Rows are in random order."""
        most = min(self._n_border, _MAX_BORDER_ENTRIES // self._distance.row_entries + 1)
        some = self._margins[:_FIRST_BORDER_SAMPLES].astype(np.float64)
        share = min(np.mean(some < 2 * self._lam) + _BORDER_SHARE, 1)
        rows = np.flatnonzero(self._margins <= np.sort(some)[int(share * (len(some) - 1))])
        return rows[:most], max(len(rows) / most, 1)

    def _move_single_samples(self, negligible: float) -> State:
        """Hartigan's moves near the borders. Unlike the bound, they are exact for one sample."""
        width = self._distance.row_entries + 8 * len(self._state.sizes)
        count = min(max(_HARTIGAN_ENTRIES // width, 2048), len(self._margins))
        rows = np.sort(np.argpartition(self._margins, count - 1)[:count])
        part, weights = self._distance.subset(rows), self._weights[rows]
        Y, now = self._state.membership[rows].astype(np.float64), self._state.products.moments
        for _ in range(_HARTIGAN_ROUNDS):
            gains, targets = _one_hot_gains(part.state(Y, weights, now), weights, self._lam)
            movers = np.argsort(-gains)[: np.count_nonzero(gains > 0)]
            if gains[movers].sum() <= negligible:
                break
            # Simultaneous moves can raise J, so halve them until it falls. A single one must gain.
            while movers.size:
                moved = np.eye(Y.shape[1])[targets[movers]]
                few, masses = part.subset(movers), weights[movers]
                change = few.moments(moved, masses).table - few.moments(Y[movers], masses).table
                new = Moments(now.table + change)
                keeps_all = (new.sizes > MIN_REMAINDER * now.sizes).all()
                if keeps_all and new.objective(self._lam) < now.objective(self._lam):
                    Y[movers], now = moved, new
                    break
                movers = movers[: len(movers) // 2]
        if now is self._state.products.moments:
            return self._state
        whole = self._state.membership.astype(self._state.products.dtype)
        whole[rows] = Y
        return self._distance.state(whole, self._weights, now)


def _project(
    distance: LowRank,
    weights: Array,
    old: Array,
    target: Moments,
    lam: float,
    dtype: np.dtype,
    out: tuple[Array, Array] | None = None,
) -> Array:
    """The table of moments of the memberships that are cheapest for clusters like `target`.

    Writes those memberships and the samples' margins to `out`, if given.
    """
    costs_of = distance.cost_function(target, dtype)

    def of_block(block: Block) -> Array:
        costs, rows = costs_of(block), block.rows
        if distance.residuals is not None:
            own_residual = 4 * distance.residuals[rows] * weights[rows]
            costs -= old[rows].T * own_residual / target.sizes[:, None]
        costs -= costs.min(axis=0)
        if out is not None:
            out[1][rows] = _lowest_above_zero(costs)
        Y = minimise_on_simplex(costs, lam)
        if out is not None:
            out[0][rows] = Y.T
        return distance.block_moments(block, Y, weights)

    return np.asarray(np.sum(distance.map_blocks(of_block, old.shape[1], dtype), axis=0))


def _lowest_above_zero(values: Array) -> Array:
    """Of each column of non-negative floats; 0 if there is none."""
    # Such floats sort as their bits do, and 0 − 1 wraps round to the largest.
    bits = values.view(f"u{values.itemsize}")
    return np.asarray(((bits - 1).min(axis=0) + 1).view(values.dtype))


def _one_hot_gains(state: State, weights: Array, lam: float) -> tuple[Array, Array]:
    """Each sample's best cluster that it is not wholly in, and the fall in J if it moved there."""
    Y, products, masses = state.membership, np.asarray(state.products), weights[:, None]
    rest = state.sizes - masses * Y
    is_alone = rest <= MIN_REMAINDER * state.sizes
    rest[is_alone] = np.inf
    excess = 2 * products - (state.scatters - 2 * masses * Y * products) / rest
    present = np.vecdot(Y, excess / state.sizes + lam * Y)
    costs = np.where(Y < 1, excess / (rest + masses), np.inf)
    gains = np.where(is_alone.any(axis=1), 0, np.maximum(present - costs.min(axis=1) - lam, 0))
    return weights * gains, costs.argmin(axis=1)
