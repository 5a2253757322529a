"""One soft fit of the paper's model, under the squared distances of some coordinates."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fkmwc._utils.types import Array
from fkmwc.distances.euclidean import build_low_rank
from fkmwc.distances.interface import State
from fkmwc.solvers.lam import merger_threshold
from fkmwc.solvers.minimise import SolverOptions, solve_from_starts
from fkmwc.solvers.objective import Monitor, Problem, Solution
from fkmwc.solvers.start import partition_points

# The descent's tolerance. Further digits would be lost in the average.
_TOL = 1e-4


class Fit(NamedTuple):
    problem: Problem
    solution: Solution


class Solver(NamedTuple):
    """The user's settings and the samples' weights, which are the same for every fit."""

    # `lam` is a number, and an array as `init` is N×K.
    options: SolverOptions
    weights: Array
    rng: Generator
    monitor: Monitor | None

    @property
    def n_clusters(self) -> int:
        return self.options.n_clusters

    def restrict(self, positions: Array, weights: Array) -> "Solver":
        """The solver for a subset of the samples, which has these `weights`.

        Sample i is number `positions[i]` of the subset, or is left out if that is −1. The start
        is carried into the subset, and what the monitor sees is carried back.
        """
        options, is_kept, monitor = self.options, positions >= 0, self.monitor
        if len(weights) < self.n_clusters:  # too few distinct samples
            options = replace(options, n_clusters=len(weights), init="auto")
        if not isinstance(options.init, str):
            start = np.zeros((len(weights), self.n_clusters))
            np.add.at(start, positions[is_kept], (options.init * self.weights[:, None])[is_kept])
            start += 1e-6 * ~start.any(axis=0)  # a cluster of which no member was kept
            options = replace(options, init=start / start.sum(axis=1, keepdims=True))

        def watch(iteration: int, Y: Array, objective: float) -> None:
            assert monitor is not None
            monitor(iteration, np.where(is_kept[:, None], Y[positions], 1 / Y.shape[1]), objective)

        return Solver(options, weights, self.rng, monitor and watch)

    def fit(self, coordinates: Array) -> Fit:
        """Minimise J, with D scaled so that the first two clusters can merge at λ = 2.

        One λ then means the same under every distance. The scale does not depend on the settings.
        """
        options = self.options
        problem, partition = _partition(coordinates, self.weights, self.n_clusters)
        factor = (2 / (merger_threshold(problem, partition) or 2)) ** 0.5
        problem = Problem(build_low_rank(coordinates * factor).distance, self.weights)
        if options.solver == "descent" and options.tol == "auto":
            options = replace(options, tol=_TOL)
        start = problem.evaluate(partition.membership)
        return Fit(problem, solve_from_starts(problem, options, start, self.rng, self.monitor))


def hard_labels(coordinates: Array, weights: Array, n_clusters: int) -> Array:
    """The labels of the solver's start, for a quick look at some coordinates."""
    return np.asarray(_partition(coordinates, weights, n_clusters)[1].membership.argmax(axis=1))


def _partition(coordinates: Array, weights: Array, n_clusters: int) -> tuple[Problem, State]:
    """The solver's start for these coordinates, from a fixed seed."""
    problem = Problem(build_low_rank(coordinates).distance, weights)
    return problem, partition_points(problem, n_clusters, np.random.default_rng(0))
