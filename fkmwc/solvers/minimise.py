"""From a problem to its best solution: set λ, make each start, and run the chosen solver."""

from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fkmwc._utils.parallel import threads_for_blocks
from fkmwc._utils.types import Array
from fkmwc.distances.geometry import Auto
from fkmwc.distances.interface import BLOCK_ROWS, State
from fkmwc.solvers import descent, multiplicative
from fkmwc.solvers.lam import choose_lam, uniform_threshold
from fkmwc.solvers.objective import Monitor, Problem, Solution
from fkmwc.solvers.start import find_partition

SOLVERS: dict[str, Callable[..., Solution]] = {
    "descent": descent.solve,
    "multiplicative": multiplicative.solve_working,
    "printed": multiplicative.solve_printed,
}
# A multiplicative rule can never change a zero, so a hard start is softened by this much.
_SOFTENING = 0.1


@dataclass(frozen=True)
class SolverOptions:
    """The estimator's parameters that steer the solver; an array as `init` is N×K."""

    n_clusters: int
    init: str | Array
    solver: str
    lam: float | Auto
    fuzziness: float
    n_init: int
    max_iter: int | Auto
    tol: float | Auto


class Minimum(NamedTuple):
    """A solution, the λ that it is for, and the λ above which memberships become uniform."""

    solution: Solution
    lam: float
    lam_uniform: float


def minimise(
    problem: Problem, options: SolverOptions, rng: Generator, monitor: Monitor | None = None
) -> Minimum:
    """Set λ, solve from each start, and return the solution with the lowest J.

    A hard partition is searched for once if either λ or the start is "auto", and serves both.
    """
    with threads_for_blocks() if problem.n_samples > BLOCK_ROWS else nullcontext():
        lam, partition, lam_uniform = options.lam, None, None
        if lam == "auto" or (isinstance(options.init, str) and options.init == "auto"):
            partition = find_partition(problem, options.n_clusters, rng)
            lam_uniform = uniform_threshold(problem, partition)
            if lam == "auto":
                lam = choose_lam(problem, partition, options.fuzziness, lam_uniform)
        best = solve_from_starts(problem, replace(options, lam=lam), partition, rng, monitor)
        if lam_uniform is None:
            lam_uniform = uniform_threshold(problem, best.state)
    return Minimum(best, float(lam), lam_uniform)


def solve_from_starts(
    problem: Problem,
    options: SolverOptions,
    first: State | None,
    rng: Generator,
    monitor: Monitor | None = None,
) -> Solution:
    """The lowest J at a λ that is set. With ``init="auto"``, `first` may give the first start."""
    limits = {"max_iter": options.max_iter, "tol": options.tol}
    limits = {name: value for name, value in limits.items() if value != "auto"}
    solve = partial(SOLVERS[options.solver], lam=float(options.lam), monitor=monitor, **limits)
    solutions = (solve(problem, start) for start in _starts(problem, options, first, rng))
    return min(solutions, key=lambda one: (one.stop_reason == "breakdown", one.history[-1]))


def soften_for(solver: str, Y: Array) -> Array:
    """Hard memberships as a start that `solver` can move away from."""
    return (
        Y
        if solver == "descent"
        else (1 - _SOFTENING) * Y.astype(np.float64) + _SOFTENING / Y.shape[1]
    )


def _starts(
    problem: Problem, options: SolverOptions, first: State | None, rng: Generator
) -> Iterator[State]:
    """The given start, or `n_init` new ones. A search that was already made is the `first`."""
    if not isinstance(options.init, str):
        yield problem.evaluate(options.init)
        return
    for attempt in range(options.n_init):
        if options.init == "random":
            draws = rng.random((problem.n_samples, options.n_clusters))
            yield problem.evaluate(draws / draws.sum(axis=1, keepdims=True))
            continue
        state = first if first and not attempt else find_partition(problem, options.n_clusters, rng)
        softened = soften_for(options.solver, state.membership)
        yield state if softened is state.membership else problem.evaluate(softened)
