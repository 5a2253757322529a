"""Significance tests: of one method against each rival, and of all methods' ranks."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from fkmwc._utils.types import Array
from fkmwc.bench.tables.experiment import complete_block, mean_ranks

ALPHA = 0.05


@dataclass(frozen=True)
class PairTest:
    """Two methods over the datasets. `better` has the better mean rank."""

    better: str
    worse: str
    wins: int
    losses: int
    nemenyi: float  # p
    holm: float  # p of Wilcoxon's signed-rank test after Holm's correction


@dataclass(frozen=True)
class Ranking:
    """All methods over the datasets that they share."""

    mean_ranks: pd.Series  # best first
    n_datasets: int
    left_out: list[str]  # datasets and methods, for lack of scores
    friedman: tuple[float, float] | None  # statistic and p; None with only two methods
    critical_difference: float
    pairs: list[PairTest]

    @property
    def smallest_holm(self) -> float:
        """The corrected p of a method that wins on every dataset, at the head of Holm's list."""
        return min(1.0, len(self.pairs) * 2.0 ** (1 - self.n_datasets))


@dataclass(frozen=True)
class Comparison:
    """A rival against one method."""

    cells: dict[str, tuple[str, float]]  # by dataset: better, level or worse, and the p-value
    n_datasets: int  # that both have, though a cell with one run is not tested
    p_value: float | None  # over the datasets; None with only one
    holm: float | None = None  # the same, corrected for the number of rivals

    def count(self, outcome: str) -> int:
        return sum(found == outcome for found, _ in self.cells.values())


def compare(runs: pd.DataFrame, metric: str, sign: int, against: str) -> dict[str, Comparison]:
    """Test each other method against one, on each dataset and over all of them.

    On a dataset, Welch's t-test compares the repeats. They are not paired, since a seed means
    something else to each method. Over the datasets, Wilcoxon's signed-rank test compares the
    means, with Holm's correction for the number of rivals.

    Parameters
    ----------
    runs : DataFrame
        A row for each run, with the columns "method", "dataset" and `metric`.
    metric : str
        The score to compare.
    sign : {1, -1}
        −1 if low values are good.
    against : str
        The method that the others are tested against.

    Returns
    -------
    comparisons : dict
        By rival. One that shares no dataset with `against` is left out.
    """
    groups = runs.groupby(["method", "dataset"], sort=False)[metric]
    scores = {cell: sign * v.to_numpy(float) for cell, v in groups if v.notna().all()}
    pairs: dict[str, dict[str, tuple[Array, Array]]] = {}
    for (method, dataset), values in scores.items():
        if method != against and (against, dataset) in scores:
            pairs.setdefault(method, {})[dataset] = values, scores[against, dataset]
    found = {}
    for rival, samples in pairs.items():
        # Rounded, so that the rounding error of a sum does not break a tie.
        differences = np.round([theirs.mean() - own.mean() for theirs, own in samples.values()], 8)
        found[rival] = Comparison(
            {name: _welch(*pair) for name, pair in samples.items() if min(map(len, pair)) > 1},
            len(samples),
            _wilcoxon(differences) if len(differences) > 1 else None,
        )
    tested = [rival for rival in found if found[rival].p_value is not None]
    corrected = holm(np.array([found[rival].p_value for rival in tested], dtype=float))
    for rival, p_value in zip(tested, corrected, strict=True):
        found[rival] = replace(found[rival], holm=float(p_value))
    return found


def describe_comparisons(found: dict[str, Comparison], against: str) -> list[str]:
    """Which tests were made, and where they had too little to go on."""
    if not found:
        return [f"No rival has a score on a dataset of {against}'s, so nothing is tested."]
    notes = [
        f"+, = and −: the rival is better than, level with or worse than {against}, by Welch's "
        f"two-sided t-test over the repeats at the {ALPHA:.0%} level, with no correction."
    ]
    if any(len(comparison.cells) < comparison.n_datasets for comparison in found.values()):
        notes[0] += " Where either has a single run, there is no test and no mark."
    if sizes := [
        comparison.n_datasets for comparison in found.values() if comparison.p_value is not None
    ]:
        notes.append(
            "Wilcoxon p: a two-sided signed-rank test on the means over the datasets that both "
            "have. Holm p corrects it for the number of rivals."
        )
        if min(sizes) < 6:
            notes[-1] += f" On fewer than six datasets it cannot reach {ALPHA}."
    return notes


def rank(means: pd.DataFrame) -> Ranking | None:
    """Rank k methods on n datasets, and test whether they differ.

    Friedman's test asks whether any do. Nemenyi's separates two methods whose mean ranks differ by
    more than the critical difference

        CD = q · sqrt(k (k + 1) / (12 n)),

    where q is the upper `ALPHA` quantile of the studentized range of k groups, with infinite
    degrees of freedom.

    Parameters
    ----------
    means : DataFrame of shape (n_datasets, n_methods)
        High is good. With missing values, only its `complete_block` is ranked.

    Returns
    -------
    ranking : Ranking or None
        None unless two methods share two datasets.
    """
    scores = complete_block(means).round(4)
    n, k = scores.shape
    if n < 2 or k < 2:
        return None
    ranks = mean_ranks(scores).sort_values(kind="stable")
    error = np.sqrt(k * (k + 1) / (12 * n))
    names = list(combinations(ranks.index, 2))
    rank_differences = np.array([ranks[worse] - ranks[better] for better, worse in names])
    differences = [(scores[better] - scores[worse]).round(4).to_numpy() for better, worse in names]
    nemenyi = stats.studentized_range.sf(rank_differences / error, k, np.inf)
    corrected = holm(np.array([_wilcoxon(difference) for difference in differences]))
    pairs = [
        PairTest(
            *pair, int((difference > 0).sum()), int((difference < 0).sum()), float(p), float(q)
        )
        for pair, difference, p, q in zip(names, differences, nemenyi, corrected, strict=True)
    ]
    return Ranking(
        mean_ranks=ranks,
        n_datasets=n,
        left_out=[*means.index.difference(scores.index), *means.columns.difference(scores.columns)],
        friedman=_friedman(scores) if k > 2 else None,
        critical_difference=float(stats.studentized_range.isf(ALPHA, k, np.inf) * error),
        pairs=sorted(pairs, key=lambda pair: pair.nemenyi),
    )


def holm(p_values: Array) -> Array:
    """Holm's correction: the i-th smallest of m becomes max over j ≤ i of (m − j + 1) · p_(j)."""
    order = np.argsort(p_values, kind="stable")
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1.0)


def _friedman(scores: pd.DataFrame) -> tuple[float, float]:
    if (scores.nunique(axis=1) == 1).all():
        return 0.0, 1.0  # SciPy's correction for ties would divide by zero
    result = stats.friedmanchisquare(*scores.to_numpy().T)
    return float(result.statistic), float(result.pvalue)


def _welch(theirs: Array, own: Array) -> tuple[str, float]:
    """Unlike a test of ranks, this never calls the higher of two printed means the worse."""
    difference = round(theirs.mean() - own.mean(), 8)
    if np.ptp(theirs) == np.ptp(own) == 0:
        p_value = float(difference == 0)  # t is infinite, or 0/0
    else:
        moments = [value for x in (theirs, own) for value in (x.mean(), x.std(ddof=1), len(x))]
        p_value = float(stats.ttest_ind_from_stats(*moments, equal_var=False).pvalue)
    if p_value >= ALPHA:
        return "level", p_value
    return "better" if difference > 0 else "worse", p_value


def _wilcoxon(difference: Array) -> float:
    difference = difference[difference != 0]
    return float(stats.wilcoxon(difference).pvalue) if len(difference) > 1 else 1.0
