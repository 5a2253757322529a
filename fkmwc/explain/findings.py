"""What a fit found, for the summary on the terminal and for the report."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fkmwc import metrics
from fkmwc._utils.types import Array, Matrix
from fkmwc.explain.deciding import warn_of_deciding_column
from fkmwc.explain.fitting import Job
from fkmwc.explain.traits import Trait, find_traits, number

_MOST_CLUSTERS = 40
_MOST_TYPICAL = 5
_MOST_DOUBTFUL = 10
_CERTAIN = 0.99


@dataclass(frozen=True)
class Profile:
    """One cluster, taken as the samples whose largest membership is in it."""

    cluster: int
    size: int
    mean_membership: float
    typical: list[str]  # names, the most typical first
    traits: list[Trait]  # for features
    cohesion: str  # for distances and networks


class Doubtful(NamedTuple):
    name: str
    shares: list[tuple[int, float]]  # clusters and memberships, the largest first


@dataclass(frozen=True)
class Findings:
    job: Job
    sizes: Array
    profiles: list[Profile]  # of the largest clusters, if there are very many
    doubtful: list[Doubtful]
    warnings: list[str]
    scores: dict[str, float]  # against the file's labels, if it has any


def investigate(job: Job, warnings: list[str], seed: int) -> Findings:
    """Describe a fitted job. `warnings` are those of its fit."""
    model, dataset, rng = job.model, job.dataset, np.random.default_rng(seed)
    sizes = np.bincount(model.labels_, minlength=model.n_clusters_)
    largest = np.argsort(-sizes, kind="stable")[:_MOST_CLUSTERS]
    profiles = [_profile(job, cluster, rng) for cluster in sorted(largest[sizes[largest] > 0])]
    traits = sorted((t for profile in profiles for t in profile.traits), key=lambda t: -t.effect)
    deciding = warn_of_deciding_column(dataset, model.labels_, [t.column for t in traits], rng)
    scores = {}
    if dataset.y is not None:
        scores = {name: score(dataset.y, model.labels_) for name, score in metrics.SCORES.items()}
    return Findings(job, sizes, profiles, _doubtful(job), warnings + deciding, scores)


def _profile(job: Job, cluster: int, rng: Generator) -> Profile:
    model, dataset = job.model, job.dataset
    is_member = model.labels_ == cluster
    typical, traits, cohesion = model.exemplars_[cluster], [], ""
    if dataset.kind == "features":
        traits = find_traits(dataset, is_member, rng)
    elif dataset.kind == "graph":
        typical, cohesion = _in_network(dataset.X, is_member)
    else:
        typical, cohesion = _in_distances(dataset.X, is_member)
    names = [job.name(sample) for sample in typical[:_MOST_TYPICAL]]
    mean = float(model.membership_[is_member, cluster].mean(dtype=np.float64))
    return Profile(int(cluster), int(is_member.sum()), mean, names, traits, cohesion)


def _in_network(graph: Matrix, is_member: Array) -> tuple[Array, str]:
    """Members by their links inside the cluster, times the share of their links that those are."""
    members = np.flatnonzero(is_member)
    sides = np.column_stack([is_member, np.ones(len(is_member))])
    inside, total = (graph @ sides + graph.T @ sides)[members].T
    if not total.any():
        return members, "no links"
    merit = np.divide(inside**2, total, out=np.zeros(len(members)), where=total > 0)
    cohesion = f"{inside.sum() / total.sum():.0%} of its nodes' links stay inside"
    return members[np.argsort(-merit, kind="stable")], cohesion


def _in_distances(D: Array, is_member: Array) -> tuple[Array, str]:
    """Members by their mean distance to the cluster, so that the first is its medoid."""
    members, size = np.flatnonzero(is_member), int(is_member.sum())
    sums = D @ is_member.astype(D.dtype)
    cohesion = ""
    if 1 < size < len(D):
        within, between = sums[members].mean() / (size - 1), sums[~is_member].mean() / size
        spread = abs(between - within)
        cohesion = f"mean distance {number(within, spread)} inside, {number(between, spread)} out"
    return members[np.argsort(sums[members], kind="stable")], cohesion


def _doubtful(job: Job) -> list[Doubtful]:
    membership = job.model.membership_
    largest = membership.max(axis=1)
    doubtful = []
    for sample in np.argsort(largest, kind="stable")[:_MOST_DOUBTFUL]:
        if largest[sample] < _CERTAIN:
            shares = membership[sample]
            top = np.argsort(-shares, kind="stable")[:3]
            split = [(int(j), float(shares[j])) for j in top if shares[j] >= 0.005 or j == top[0]]
            doubtful.append(Doubtful(job.name(sample), split))
    return doubtful
