"""λ without labels, and the λ at which memberships become uniform."""

import numpy as np

from fkmwc._utils.types import Array
from fkmwc.distances.interface import State
from fkmwc.solvers.descent import Descent
from fkmwc.solvers.objective import Problem

_MAX_LANCZOS_STEPS, _LANCZOS_TOL = 20, 3e-3
# Clusters have absorbed others once their growth beyond this factor is this share of the data.
_MAX_GROWTH, _MAX_ABSORBED = 1.5, 0.02
# Two clusters have merged once their separation is below this share of the least at the start.
_MIN_SEPARATION_KEPT = 0.25
# Below this share of the λ at which any merger is stable, no trial is needed.
_SAFE_SHARE = 0.5
# Trials start at this fuzziness. They go down the powers of _BACK_OFF, or up to 1.
_FIRST_TRIAL, _BACK_OFF, _HIGHER_TRIALS = 0.9, 0.8, (0.95, 1.0)
_TRIAL_TOL = 1e-5
_PILOT_SAMPLES, _PILOT_SAMPLES_PER_CLUSTER = 4096, 128


def _draw_pilot(problem: Problem, state: State) -> tuple[Problem, State]:
    """The first samples of each cluster, weighted up to its size; all if D has no subsets.

    Rows are in random order, so this is a stratified sample.
    """
    n_clusters = len(state.sizes)
    each = max(_PILOT_SAMPLES // n_clusters, _PILOT_SAMPLES_PER_CLUSTER)
    if problem.n_samples <= 2 * each * n_clusters:
        return problem, state
    strata = [_first_members(problem, state.membership, j, each) for j in range(n_clusters)]
    rows = np.concatenate(strata)
    # A stratum that filled up by row r holds about r/N of its cluster.
    scales = [problem.n_samples / (one[-1] + 1) if len(one) == each else 1 for one in strata]
    weights = problem.weights[rows] * np.repeat(scales, list(map(len, strata)))
    Y, distance = state.membership[rows].astype(np.float64), problem.distance.subset(rows)
    if distance is None or not (weights @ Y).all():
        return problem, state
    pilot = Problem(distance, weights * (Y @ (state.sizes / (weights @ Y))))
    return pilot, pilot.evaluate(Y)


def _first_members(problem: Problem, Y: Array, j: int, count: int) -> Array:
    """The first `count` samples with weight whose largest membership is in cluster j."""
    for stop in (4 * count * Y.shape[1], None):
        rows = np.flatnonzero((Y[:stop, j] > 0.5 / Y.shape[1]) & (problem.weights[:stop] > 0))
        rows = rows[Y[rows].argmax(axis=1) == j][:count]
        if len(rows) == count:
            break
    return rows


def choose_lam(problem: Problem, partition: State, fuzziness: float, lam_uniform: float) -> float:
    """λ for ``lam="auto"``: `fuzziness` times the λ at which the closest clusters merge.

    Two clusters of equal size merge when λ reaches their separation; see `_separations`. A large
    cluster absorbs a small one sooner, so λ is also capped: at the highest of some fixed shares at
    which a trial descent keeps all clusters. The cap does not depend on `fuzziness`, so λ never
    falls as that rises.

    Parameters
    ----------
    problem : Problem
    partition : State
        A hard partition of low J.
    fuzziness : float in [0, 1)
    lam_uniform : float
        The result of `uniform_threshold`, which takes the separation's place if it is lower.
    """
    separations, sizes = _separations(problem, partition), partition.sizes
    apart = separations > 0
    if not apart.any():
        return 0.0
    reference = min(float(separations[apart].min()), lam_uniform)
    stable_above = merger_threshold(problem, partition)
    wanted, safe = fuzziness * reference, _SAFE_SHARE * stable_above
    if wanted <= safe:
        return wanted
    pilot, start = _draw_pilot(problem, partition)

    def keeps_clusters(share: float) -> bool:
        """Whether a trial descent at this share of the reference merges and absorbs none."""
        lam = share * reference
        if lam <= safe:
            return True
        descent = Descent(pilot, start, lam, _TRIAL_TOL)
        for _ in descent.run():
            growth = np.maximum(descent.steps.iterate().sizes - _MAX_GROWTH * sizes, 0)
            if lam > stable_above and growth.sum() > _MAX_ABSORBED * sizes.sum():
                return False
        narrowest = _separations(pilot, descent.steps.state())[apart].min()
        return bool(narrowest >= _MIN_SEPARATION_KEPT * separations[apart].min())

    if keeps_clusters(ceiling := _FIRST_TRIAL):
        for share in _HIGHER_TRIALS:
            if fuzziness <= ceiling or not keeps_clusters(share):
                break
            ceiling = share
    else:
        ceiling = _BACK_OFF
        while not keeps_clusters(ceiling):
            ceiling *= _BACK_OFF
    return min(wanted, max(ceiling * reference, safe))


def merger_threshold(problem: Problem, partition: State) -> float:
    """The least λ at which a merger of two clusters is stable; 0 if no two are apart.

    For sizes p and q that is their separation times 4pq/(p + q)². So a large cluster absorbs a
    small one much sooner than two equal ones merge.
    """
    separations, sizes = _separations(problem, partition), partition.sizes
    balance = 4 * np.outer(sizes, sizes) / np.add.outer(sizes, sizes) ** 2
    return float((separations * balance)[separations > 0].min()) if separations.any() else 0.0


def uniform_threshold(problem: Problem, state: State) -> float:
    """(K/N)·μ₁, above which uniform memberships are a local minimum of J.

    μ₁ is the top eigenvalue of −HDH, where H centres a vector. Lanczos steps approach it from
    below, on a sample if N is large. They need few products, as they start where the clusters of
    `state` differ most.
    """
    problem, state = _draw_pilot(problem, state)
    roots = np.sqrt(problem.weights)
    total = float(state.sizes.sum())
    basis = [roots / np.sqrt(total)]
    vector = roots * (state.membership @ _widest_contrast(problem, state))
    # Fixed noise, in case that start is orthogonal to the top eigenvector.
    vector += np.cos(np.arange(len(roots)) ** 2.0) * roots * (0.05 * np.abs(vector).max() or 1)
    tridiagonal = np.zeros((_MAX_LANCZOS_STEPS, _MAX_LANCZOS_STEPS))
    top, size_before = -np.inf, np.linalg.norm(vector)
    for step in range(_MAX_LANCZOS_STEPS):
        for known in (basis[0], *basis[1:][-2:]):
            vector -= (known @ vector) * known
        size = np.linalg.norm(vector)
        if size <= 1e-6 * size_before:
            break
        basis.append(vector / size)
        vector = -roots * problem.distance.dot((roots * basis[-1])[:, None]).ravel()
        tridiagonal[step, step] = basis[-1] @ vector
        if step:
            tridiagonal[step, step - 1] = size
        previous, top = top, np.linalg.eigvalsh(tridiagonal[: step + 1, : step + 1])[-1]
        if top - previous <= _LANCZOS_TOL * abs(top):
            break
        size_before = abs(top)
    return max(float(top), 0.0) * len(state.sizes) / total


def _separations(problem: Problem, state: State) -> Array:
    """For each two clusters, the mean of D between them less half of each mean within.

    That is half their energy distance (Székely and Rizzo, 2013), and for squared Euclidean D the
    squared distance between their means. It is 0 where only rounding is left.
    """
    means = _mean_distances(problem, state)
    within = means.diagonal() / 2
    separations = means - within - within[:, None]
    return np.where(separations > 1e-9 * np.abs(means).max(), separations, 0)


def _mean_distances(problem: Problem, state: State) -> Array:
    sums = problem.distance.between(state, problem.weights)
    return np.asarray(sums / np.outer(state.sizes, state.sizes))


def _widest_contrast(problem: Problem, state: State) -> Array:
    """The mixture of Y's columns that is nearest to the top eigenvector of −HDH."""
    means, roots = _mean_distances(problem, state), np.sqrt(state.sizes)
    shares = state.sizes / state.sizes.sum()
    means = means - means @ shares
    means -= (means @ shares)[:, None]
    return np.asarray(np.linalg.eigh(means * np.outer(roots, roots))[1][:, 0] / roots)
