"""The row step: improve one sample's memberships while all others stay fixed."""

import numpy as np

from fkmwc.distances.interface import State
from fkmwc.solvers.moves import Iterate, sweep_rows
from fkmwc.solvers.objective import Problem

_LOCAL_SWEEPS = 30


class RowSteps:
    """Sweeps of row steps, for a D whose rows can be read."""

    def __init__(self, problem: Problem, start: State, lam: float) -> None:
        assert problem.distance.entries is not None
        self._entries, self._weights, self._lam = problem.distance.entries, problem.weights, lam
        table = (
            start.products
            - self._entries.constant_part(start.membership, start.sizes, self._weights)
        ).T
        # A move updates a row of the table if D's rows are whole, and a few columns if not.
        table = np.asarray(table, order="F" if len(self._entries.indices) else "C")
        Y = np.array(start.membership, dtype=np.float64, order="C")
        self._now = Iterate(Y, table, start.sizes.copy(), start.scatters.copy())
        self.rounding = 1e-14 * abs(start.objective(lam))

    def step(self, negligible: float) -> float:
        """Sweep all rows, then those next to a move while they are few; return the fall in J."""
        pending = np.ones(len(self._weights), dtype=bool)
        min_gain, budget = negligible / self._now.sizes.sum(), 2 * len(pending)
        total = 0.0
        for _ in range(1 + _LOCAL_SWEEPS):
            fall = sweep_rows(self._entries, self._weights, self._now, self._lam, min_gain, pending)
            total += fall
            budget -= (count := int(np.count_nonzero(pending)))
            if fall <= negligible or budget < 0 or count > len(pending) // 2:
                break
        return total

    def iterate(self) -> Iterate:
        return self._now

    def state(self) -> State:
        Y, table, sizes, _ = self._now
        return self._entries.state(Y, sizes, self._weights, table)
