"""What a fit found, for the summary on the terminal and for the report."""

import shlex
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.stats.contingency import crosstab
from sklearn.tree import DecisionTreeClassifier

from fkmwc import metrics
from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import quoted
from fkmwc.explain.fitting import Job
from fkmwc.explain.traits import Trait, find_traits, format_number, take_block
from fkmwc.io.dataset import Dataset

_MOST_CLUSTERS = 40
_MOST_TYPICAL = 5
_MOST_AMBIGUOUS = 10
_CERTAIN = 0.99
_TESTED_ROWS, _TESTED_COLUMNS = 3_000, 30  # in the search for a column that decides
# A column decides if it predicts the clusters well and no other does. The errors are shares of the
# error of always naming the largest cluster.
_MAX_DECIDING_ERROR, _MIN_OTHER_ERROR = 0.05, 0.25


@dataclass(frozen=True)
class Profile:
    """One cluster, taken as the samples whose largest membership is in it."""

    cluster: int
    size: int
    mean_membership: float
    typical: list[str]  # names, the most typical first
    traits: list[Trait]  # for features
    cohesion: str  # for distances and networks


class Ambiguous(NamedTuple):
    name: str
    shares: list[tuple[int, float]]  # clusters and memberships, the largest first


@dataclass(frozen=True)
class Findings:
    job: Job
    sizes: Array
    profiles: list[Profile]  # of the largest clusters, if there are very many
    ambiguous: list[Ambiguous]
    warnings: list[str]
    scores: dict[str, float]  # against the file's labels, if it has any


def describe_fit(job: Job, warnings: list[str], seed: int) -> Findings:
    """Describe a fitted job. `warnings` are those of its fit."""
    model, dataset, rng = job.model, job.dataset, np.random.default_rng(seed)
    sizes = np.bincount(model.labels_, minlength=model.n_clusters_)
    largest = np.argsort(-sizes, kind="stable")[:_MOST_CLUSTERS]
    profiles = [_profile(job, cluster, rng) for cluster in sorted(largest[sizes[largest] > 0])]
    traits = sorted((t for profile in profiles for t in profile.traits), key=lambda t: -t.effect)
    deciding = warn_of_deciding_column(dataset, model.labels_, [t.column for t in traits], rng)
    scores = score_labels(dataset.y, model.labels_)
    return Findings(job, sizes, profiles, _ambiguous(job), warnings + deciding, scores)


def score_labels(classes: Array | None, labels: Array) -> dict[str, float]:
    """Every score of the clusters against the true classes, if there are any."""
    if classes is None:
        return {}
    return {name: score(classes, labels) for name, score in metrics.SCORES.items()}


def _profile(job: Job, cluster: int, rng: Generator) -> Profile:
    """A cluster's size and typical members, with its traits or else its cohesion."""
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
    typicality = np.divide(inside**2, total, out=np.zeros(len(members)), where=total > 0)
    cohesion = f"{inside.sum() / total.sum():.0%} of its nodes' links stay inside"
    return members[np.argsort(-typicality, kind="stable")], cohesion


def _in_distances(D: Array, is_member: Array) -> tuple[Array, str]:
    """Members by their mean distance to the cluster, so that the first is its medoid."""
    members, size = np.flatnonzero(is_member), int(is_member.sum())
    sums = D @ is_member.astype(D.dtype)
    cohesion = ""
    if 1 < size < len(D):
        within, between = sums[members].mean() / (size - 1), sums[~is_member].mean() / size
        spread = abs(between - within)
        inside, outside = format_number(within, spread), format_number(between, spread)
        cohesion = f"mean distance {inside} inside, {outside} out"
    return members[np.argsort(sums[members], kind="stable")], cohesion


def _ambiguous(job: Job) -> list[Ambiguous]:
    membership = job.model.membership_
    largest = membership.max(axis=1)
    ambiguous = []
    for sample in np.argsort(largest, kind="stable")[:_MOST_AMBIGUOUS]:
        if largest[sample] < _CERTAIN:
            shares = membership[sample]
            top = np.argsort(-shares, kind="stable")[:3]
            split = [(int(j), float(shares[j])) for j in top if shares[j] >= 0.005 or j == top[0]]
            ambiguous.append(Ambiguous(job.name(sample), split))
    return ambiguous


def warn_of_deciding_column(
    dataset: Dataset, labels: Array, trait_columns: Iterable[int], rng: Generator
) -> list[str]:
    """A warning if one column gives the clusters and no other comes near. Two that agree are fine.

    `trait_columns` are the columns of the clusters' traits, the strongest first.
    """
    if dataset.kind != "features" or dataset.n_features < 2:
        return []
    columns = list(dict.fromkeys([*trait_columns, *range(dataset.n_features)]))[:_TESTED_COLUMNS]
    rows = rng.choice(len(labels), min(len(labels), _TESTED_ROWS), replace=False)
    labels = labels[rows]
    baseline_error = 1 - np.bincount(labels).max() / len(labels)
    if not baseline_error:
        return []
    table = take_block(dataset, rows, columns)
    (least, best), (next_least, _), *_ = sorted(
        (_error(values, labels, column in dataset.categories), column)
        for column, values in zip(columns, table.T, strict=True)
    )
    if (
        least > _MAX_DECIDING_ERROR * baseline_error
        or next_least < _MIN_OTHER_ERROR * baseline_error
    ):
        return []
    title = dataset.column_number(best) or quoted(dataset.column_name(best))
    return [
        f"Column {title} alone decides the clusters: it gives the cluster of "
        f"{1 - least:.0%} of the samples, and no other column that of more than "
        f"{1 - next_least:.0%}. To cluster without it, {_cure(dataset, best)}."
    ]


def _error(values: Array, labels: Array, is_category: bool) -> float:
    """The share of the samples with a known value whose cluster cannot be told from it."""
    is_known = ~np.isnan(values)
    if is_known.mean() < 0.5:
        return 1.0
    levels, ranks = np.unique(values[is_known], return_inverse=True)
    labels = labels[is_known]
    if is_category or len(levels) ** 2 <= len(labels):
        commonest = crosstab(ranks, labels).count.max(axis=1)
        # A level that occurs once gives its own cluster by chance.
        return 1 - float(commonest[commonest > 1].sum()) / len(labels)
    tree = DecisionTreeClassifier(max_leaf_nodes=max(2, len(set(labels))), random_state=0)
    return 1 - float(tree.fit(ranks[:, None], labels).score(ranks[:, None], labels))


def _cure(dataset: Dataset, column: int) -> str:
    if column in dataset.categories:
        return "take it out of --keep"
    name = dataset.column_number(column) or dataset.column_name(column)
    return f"add --drop {shlex.quote(name)}" if name.isprintable() else "give its number to --drop"
