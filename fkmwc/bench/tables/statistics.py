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


@dataclass(frozen=True)
class Duel:
    """A rival against one method."""

    cells: dict[str, tuple[str, float]]  # by dataset: better, level or worse, and the p-value
    n_datasets: int  # that both have, though a cell with one run is not tested
    p_value: float | None  # over the datasets; None with only one
    holm: float | None = None  # the same, corrected for the number of rivals

    def count(self, outcome: str) -> int:
        return sum(found == outcome for found, _ in self.cells.values())


def duels(runs: pd.DataFrame, metric: str, sign: int, against: str) -> dict[str, Duel]:
    """Test each other method against one. `sign` is −1 if low values are good.

    A seed means something else to each method, so the repeats of two methods are not paired.
    """
    groups = runs.groupby(["method", "dataset"], sort=False)[metric]
    scores = {cell: sign * v.to_numpy(float) for cell, v in groups if v.notna().all()}
    pairs: dict[str, dict[str, tuple[Array, Array]]] = {}
    for (method, dataset), values in scores.items():
        if method != against and (against, dataset) in scores:
            pairs.setdefault(method, {})[dataset] = values, scores[against, dataset]
    found = {}
    for rival, samples in pairs.items():
        # Rounded, so that the order of a sum makes no lead out of a tie.
        leads = np.round([theirs.mean() - own.mean() for theirs, own in samples.values()], 8)
        found[rival] = Duel(
            {name: _welch(*pair) for name, pair in samples.items() if min(map(len, pair)) > 1},
            len(samples),
            _wilcoxon(leads) if len(leads) > 1 else None,
        )
    tested = [rival for rival, duel in found.items() if duel.p_value is not None]
    corrected = holm(np.array([found[rival].p_value for rival in tested], dtype=float))
    return found | {
        r: replace(found[r], holm=float(p)) for r, p in zip(tested, corrected, strict=True)
    }


def describe_duels(found: dict[str, Duel], against: str) -> list[str]:
    """Which tests were made, and where they had too little to go on."""
    if not found:
        return [f"No rival has a score on a dataset of {against}'s, so nothing is tested."]
    notes = [
        f"+, = and −: the rival is better than, level with or worse than {against}, by Welch's "
        f"two-sided t-test over the repeats at the {ALPHA:.0%} level, with no correction."
    ]
    if any(len(duel.cells) < duel.n_datasets for duel in found.values()):
        notes[0] += " Where either has a single run, there is no test and no mark."
    if sizes := [duel.n_datasets for duel in found.values() if duel.p_value is not None]:
        notes.append(
            "Wilcoxon p: a two-sided signed-rank test on the means over the datasets that both "
            "have. Holm p corrects it for the number of rivals."
            + f" On fewer than six datasets it cannot reach {ALPHA}."
            * (min(sizes) < 6)
        )
    return notes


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


def _welch(theirs: Array, own: Array) -> tuple[str, float]:
    """Unlike a test of ranks, this never calls the higher of two printed means the worse."""
    lead = round(theirs.mean() - own.mean(), 8)
    if np.ptp(theirs) == np.ptp(own) == 0:
        p_value = float(lead == 0)  # t is infinite, or 0/0
    else:
        moments = [value for x in (theirs, own) for value in (x.mean(), x.std(ddof=1), len(x))]
        p_value = float(stats.ttest_ind_from_stats(*moments, equal_var=False).pvalue)
    return "level" if p_value >= ALPHA else "better" if lead > 0 else "worse", p_value


def _wilcoxon(lead: Array) -> float:
    lead = lead[lead != 0]
    return float(stats.wilcoxon(lead).pvalue) if len(lead) > 1 else 1.0
