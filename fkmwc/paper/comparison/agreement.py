"""How many ACC cells agree with the paper's table."""

from dataclasses import dataclass

import pandas as pd

from fkmwc.paper import published as paper
from fkmwc.paper.experiment import PaperExperiment

BASELINE_MARGIN = 0.06
OURS_MARGIN = 0.03


@dataclass(frozen=True)
class Pair:
    """One cell here and in the paper."""

    dataset: str
    method: str
    mean: float
    best: float
    paper: float

    @property
    def ours(self) -> bool:
        return paper.method_name(self.method) in paper.OURS

    @property
    def difference(self) -> float:
        # Rounded as printed, so that the reader's own count gives the same answer.
        return round(round(self.mean, 4) - self.paper, 4)

    @property
    def agrees(self) -> bool:
        if self.ours:
            return self.difference >= -OURS_MARGIN
        return abs(self.difference) <= BASELINE_MARGIN


@dataclass(frozen=True)
class Agreement:
    rule: str
    pairs: list[Pair]

    @property
    def misses(self) -> list[Pair]:
        return [pair for pair in self.pairs if not pair.agrees]

    @property
    def agreeing(self) -> int:
        return len(self.pairs) - len(self.misses)

    @property
    def count(self) -> str:
        return f"{self.agreeing} of {len(self.pairs)}"

    def __str__(self) -> str:
        text = f"{self.count} {self.rule}."
        misses = [f"{p.method} on {p.dataset} ({p.difference:+.4f})" for p in self.misses]
        return f"{text} Misses: {', '.join(misses)}." if misses else text


def pairs(experiment: PaperExperiment) -> list[Pair]:
    means, best = experiment.statistic("acc"), experiment.statistic("acc", "max")
    return [
        Pair(experiment.label(dataset), method, mean, best.loc[dataset, method], value)
        for dataset in experiment.datasets
        for method, mean in means.loc[dataset].items()
        if pd.notna(mean) and (value := experiment.paper_value("acc", dataset, method)) is not None
    ]


def agreements(experiment: PaperExperiment) -> list[Agreement]:
    """The count for the baselines, then for the Ours columns, where there are any."""
    cells = pairs(experiment)
    groups = [
        Agreement(
            f"baseline cells are within {BASELINE_MARGIN} of the paper's ACC",
            [pair for pair in cells if not pair.ours],
        ),
        Agreement(
            f"Ours cells are no more than {OURS_MARGIN} below the paper's ACC",
            [pair for pair in cells if pair.ours],
        ),
    ]
    return [group for group in groups if group.pairs]
