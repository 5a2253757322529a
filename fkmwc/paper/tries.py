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
    """How a published value could have come about. It gets the first of these that fits."""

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
    runs: Array  # the ACC of each repeat
    searched: Array  # the ACC of every run in the search that chose the setting of `runs`
    variants: Array  # if `runs` are literal, the ACC of the tuned runs and their search; else empty

    @property
    def reached(self) -> int:
        return int((self.runs >= self.paper).sum())

    @property
    def excess(self) -> float:
        """How far the value lies above our best run (positive) or below our worst."""
        return round(self.paper - float(np.clip(self.paper, self.runs.min(), self.runs.max())), 4)

    @property
    def tries(self) -> float:
        """One over the chance that a run reaches the value.

        If none of ours did, the chance comes from a normal distribution fitted to them, and the
        result is more than the number of runs that we made.
        """
        if self.reached:
            return len(self.runs) / self.reached
        if np.ptp(self.runs) == 0:
            return math.inf
        chance = stats.norm.sf(self.paper, self.runs.mean(), self.runs.std(ddof=1))
        return max(1 / float(chance), len(self.runs) + 1) if chance else math.inf

    @property
    def explanation(self) -> Explanation:
        if self.excess == 0:
            return Explanation.CHANCE
        if self.excess > 0 and self.tries <= PLAUSIBLE_TRIES:
            return Explanation.BEST_RUN
        side = np.sign(self.excess)  # a value below our runs needs a run that is as low
        if (side * self.searched >= side * self.paper).any():
            return Explanation.SETTING
        if (side * self.variants >= side * self.paper).any():
            return Explanation.VARIANT
        return Explanation.STAND_IN if self.stand_in else Explanation.NONE


def placements(study: Study) -> list[Placement]:
    """The cells of the main table. One that has literal runs is placed among those."""
    found = _place_cells(study.main, study.related.get("tune"))
    if literal := study.source("literal"):
        for cell, placement in _place_cells(literal, study.related.get("literal-tune")).items():
            if tuned := found.get(cell):
                found[cell] = replace(placement, variants=np.r_[tuned.runs, tuned.searched])
    return list(found.values())


def by_explanation(cells: list[Placement]) -> dict[Explanation, list[Placement]]:
    return {kind: [cell for cell in cells if cell.explanation is kind] for kind in Explanation}


def _place_cells(
    experiment: PaperExperiment, search: PaperExperiment | None
) -> dict[tuple[str, str], Placement]:
    search = search or experiment
    searched = search.by_paper_cell(search.main_runs[search.main_runs["status"] == "ok"])
    found = {}
    for cell, own in experiment.cells.items():
        dataset, method = own[["dataset", "method"]].iloc[0]
        value = experiment.paper_value("acc", dataset, method)
        if value is not None and len(own) > 1:
            found[cell] = Placement(
                dataset=experiment.label(dataset),
                method=method,
                paper=value,
                stand_in=dataset in experiment.stand_ins,
                runs=own["acc"].round(4).to_numpy(),
                searched=searched.get(cell, own)["acc"].round(4).to_numpy(),
                variants=np.empty(0),
            )
    return found
