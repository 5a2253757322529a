"""Where each published ACC falls among our runs, and how many tries it would take to get it."""

import math
from dataclasses import dataclass, replace
from enum import Enum

import numpy as np
from scipy import stats

from fkmwc._utils.types import Array
from fkmwc.paper.study import PaperExperiment, Study

# The paper's ten repeats, for each of ten settings.
PLAUSIBLE_TRIES = 100


class Explanation(Enum):
    """A value gets the first that fits."""

    CHANCE = "Among our runs"
    BEST_RUN = f"To be expected as the best of up to {PLAUSIBLE_TRIES} tries"
    SETTING = "Reached by a run in the search for settings"
    VARIANT = "Reached only with our solver or our variants of the distance"
    STAND_IN = "Out of reach, but our data only stand in for the paper's"
    NONE = "Not reached by anything that we tried"


@dataclass(frozen=True)
class Placement:
    """One published ACC among our runs of its cell. All are rounded as the paper prints them."""

    dataset: str  # as the tables label it
    method: str
    paper: float
    stand_in: bool
    runs: Array
    searched: Array  # the runs, of every setting, that chose the setting of `runs`
    variants: Array  # if `runs` are literal, the tuned runs and their search

    @property
    def reached(self) -> int:
        return int((self.runs >= self.paper).sum())

    @property
    def gap(self) -> float:
        """How far the value lies above our best run (positive) or below our worst."""
        return round(self.paper - float(np.clip(self.paper, self.runs.min(), self.runs.max())), 4)

    @property
    def tries(self) -> float:
        """One over the chance that a run reaches the value; by a normal fit if none of ours did."""
        if self.reached:
            return len(self.runs) / self.reached
        if np.ptp(self.runs) == 0:
            return math.inf
        chance = stats.norm.sf(self.paper, self.runs.mean(), self.runs.std(ddof=1))
        return max(1 / float(chance), len(self.runs) + 1) if chance else math.inf

    @property
    def explanation(self) -> Explanation:
        if self.gap == 0:
            return Explanation.CHANCE
        if self.gap > 0 and self.tries <= PLAUSIBLE_TRIES:
            return Explanation.BEST_RUN
        side = np.sign(self.gap)
        if (side * self.searched >= side * self.paper).any():
            return Explanation.SETTING
        if (side * self.variants >= side * self.paper).any():
            return Explanation.VARIANT
        return Explanation.STAND_IN if self.stand_in else Explanation.NONE


def placements(study: Study) -> list[Placement]:
    """The cells of the main table. One that has literal runs is placed among those."""
    found = _place(study.main, study.related.get("tune"))
    if literal := study.source("literal"):
        for cell, placement in _place(literal, study.related.get("literal-tune")).items():
            if tuned := found.get(cell):
                found[cell] = replace(placement, variants=np.r_[tuned.runs, tuned.searched])
    return list(found.values())


def by_explanation(cells: list[Placement]) -> dict[Explanation, list[Placement]]:
    return {kind: [cell for cell in cells if cell.explanation is kind] for kind in Explanation}


def _place(
    experiment: PaperExperiment, search: PaperExperiment | None
) -> dict[tuple[str, str], Placement]:
    search = search or experiment
    searched = search.by_paper_cell(search.clean[search.clean["status"] == "ok"])
    found = {}
    for cell, own in experiment.cells.items():
        dataset, method = own[["dataset", "method"]].iloc[0]
        value = experiment.paper_value("acc", dataset, method)
        if value is not None and len(own) > 1:
            runs, others = (r["acc"].round(4).to_numpy() for r in (own, searched.get(cell, own)))
            label, stand_in = experiment.label(dataset), dataset in experiment.stand_ins
            found[cell] = Placement(label, method, value, stand_in, runs, others, np.empty(0))
    return found
