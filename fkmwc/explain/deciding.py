"""Tell when one column alone decides the clusters, as a code or a column in large units can."""

import shlex
from collections.abc import Iterable

import numpy as np
from numpy.random import Generator
from scipy.stats.contingency import crosstab
from sklearn.tree import DecisionTreeClassifier

from fkmwc._utils.types import Array
from fkmwc._utils.wording import quoted
from fkmwc.explain.traits import block, column_name
from fkmwc.io.dataset import Dataset

_MOST_ROWS = 3_000
_MOST_COLUMNS = 30
# Shares of the errors of guessing the largest cluster: the most that the deciding column leaves,
# and the least that every other column does.
_DECIDES, _FALLS_SHORT = 0.05, 0.25


def warn_of_deciding_column(
    dataset: Dataset, labels: Array, suspects: Iterable[int], rng: Generator
) -> list[str]:
    """A warning if one column gives the clusters and no other comes near. Two that agree are fine.

    `suspects` are the columns of the clusters' traits, the strongest first.
    """
    if dataset.kind != "features" or dataset.n_features < 2:
        return []
    columns = list(dict.fromkeys([*suspects, *range(dataset.n_features)]))[:_MOST_COLUMNS]
    rows = rng.choice(len(labels), min(len(labels), _MOST_ROWS), replace=False)
    labels = labels[rows]
    guessing = 1 - np.bincount(labels).max() / len(labels)
    if not guessing:
        return []
    table = block(dataset, rows, columns)
    (least, best), (next_least, _), *_ = sorted(
        (_error(values, labels, column in dataset.categories), column)
        for column, values in zip(columns, table.T, strict=True)
    )
    if least > _DECIDES * guessing or next_least < _FALLS_SHORT * guessing:
        return []
    return [
        f"Column {_title(dataset, best)} alone decides the clusters: it gives the cluster of "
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
        return 1 - float(commonest[commonest > 1].sum()) / len(
            labels
        )  # a lone level proves nothing
    tree = DecisionTreeClassifier(max_leaf_nodes=max(2, len(set(labels))), random_state=0)
    return 1 - float(tree.fit(ranks[:, None], labels).score(ranks[:, None], labels))


def _title(dataset: Dataset, column: int) -> str:
    name = column_name(dataset, column)
    place = name.removeprefix("Column ")
    return place if place != name and place.isdigit() else quoted(name)


def _cure(dataset: Dataset, column: int) -> str:
    if column in dataset.categories:
        return "take it out of --keep"
    title, name = _title(dataset, column), column_name(dataset, column)
    if title.isdigit():
        return f"add --drop {title}"
    return f"add --drop {shlex.quote(name)}" if name.isprintable() else "give its number to --drop"
