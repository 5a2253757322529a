"""Mean ranks over datasets, with a Friedman test and corrected pairwise tests."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import stats

from fkmwc._utils.types import Array

ALPHA = 0.05


@dataclass(frozen=True)
class PairTest:
    better: str
    worse: str
    wins: int
    losses: int
    nemenyi: float
    holm: float  # Wilcoxon's signed-rank test after Holm's correction


@dataclass(frozen=True)
class Ranking:
    mean_ranks: pd.Series  # best first
    n_datasets: int
    left_out: list[str]
    friedman: tuple[float, float] | None  # statistic and p; None with only two methods
    critical_difference: float
    pairs: list[PairTest]

    @property
    def smallest_holm(self) -> float:
        """The corrected p of a method that wins on every dataset, at the head of Holm's list."""
        return min(1.0, len(self.pairs) * 2.0 ** (1 - self.n_datasets))


def complete_block(means: pd.DataFrame) -> pd.DataFrame:
    """The part of a table that has no gaps, so that its methods are compared on the same data.

    That is the datasets which all methods share; if there is none, the methods that have them all.
    """
    scored = means.dropna(axis=1, how="all").dropna(how="all")
    return scored.dropna(axis=1) if scored.dropna().empty else scored.dropna()


def mean_ranks(scores: pd.DataFrame) -> pd.Series:
    """1 is the highest score. Scores that print alike share their ranks."""
    return scores.round(4).rank(axis=1, ascending=False).mean()


def rank(means: pd.DataFrame) -> Ranking | None:
    """Rank the columns of a table of scores; None unless two methods share two datasets."""
    scores = complete_block(means).round(4)
    n, k = scores.shape
    if n < 2 or k < 2:
        return None
    ranks = mean_ranks(scores).sort_values(kind="stable")
    error = np.sqrt(k * (k + 1) / (12 * n))
    names = list(combinations(ranks.index, 2))
    gaps = np.array([ranks[worse] - ranks[better] for better, worse in names])
    leads = [(scores[better] - scores[worse]).round(4).to_numpy() for better, worse in names]
    nemenyi = stats.studentized_range.sf(gaps / error, k, np.inf)
    corrected = holm(np.array([_wilcoxon(lead) for lead in leads]))
    pairs = [
        PairTest(*pair, int((lead > 0).sum()), int((lead < 0).sum()), float(p), float(q))
        for pair, lead, p, q in zip(names, leads, nemenyi, corrected, strict=True)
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
    order = np.argsort(p_values, kind="stable")
    corrected = np.empty(len(order))
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1.0)


def _friedman(scores: pd.DataFrame) -> tuple[float, float]:
    if (scores.nunique(axis=1) == 1).all():
        return 0.0, 1.0  # SciPy's correction for ties would divide by zero
    result = stats.friedmanchisquare(*scores.to_numpy().T)
    return float(result.statistic), float(result.pvalue)


def _wilcoxon(lead: Array) -> float:
    lead = lead[lead != 0]
    return float(stats.wilcoxon(lead).pvalue) if len(lead) > 1 else 1.0
