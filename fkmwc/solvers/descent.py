"""The fast solver. No step of it raises J, for any D and any λ ≥ 0."""

from collections.abc import Iterator

from fkmwc.distances.interface import State
from fkmwc.solvers.batch import BatchSteps
from fkmwc.solvers.objective import History, Monitor, Problem, Solution, StopReason
from fkmwc.solvers.rows import RowSteps

MAX_ITER = 300
TOL = 1e-7


class Descent:
    """Iterates until a step gains less than `tol` of J, or of the scatter explained if less.

    A graph's J is mostly a constant, so a tolerance relative to J alone would stop too soon.
    """

    def __init__(self, problem: Problem, start: State, lam: float, tol: float) -> None:
        kind = BatchSteps if problem.distance.entries is None else RowSteps
        self.steps: BatchSteps | RowSteps = kind(problem, start, lam)
        self.has_converged = False
        self._objective, self._tol = start.objective(lam), tol
        self._total_scatter = problem.total_scatter(start)

    def run(self, max_iter: int = MAX_ITER) -> Iterator[float]:
        """Take a step at a time, and yield J after each."""
        for _ in range(max_iter):
            now = self.steps.iterate()
            explained = self._total_scatter - float(now.scatters @ (1 / now.sizes))
            del now  # it holds an N×K array that the step may replace
            scale = min(abs(self._objective), abs(explained))
            negligible = max(self._tol * scale, self.steps.rounding)
            fall = self.steps.step(negligible)
            self._objective -= fall
            self.has_converged = fall <= negligible
            yield self._objective
            if self.has_converged:
                return


def solve(
    problem: Problem,
    start: State,
    lam: float,
    max_iter: int = MAX_ITER,
    tol: float = TOL,
    monitor: Monitor | None = None,
) -> Solution:
    """Descend from `start`, which is left as it is."""
    history, descent = History(monitor), Descent(problem, start, lam, tol)
    history.record(start.membership, start.objective(lam))
    for objective in descent.run(max_iter):
        history.record(descent.steps.iterate().membership, objective)
    reason: StopReason = "converged" if descent.has_converged else "max_iter"
    return Solution(descent.steps.state(), history, reason)
