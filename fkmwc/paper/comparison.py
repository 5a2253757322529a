"""Our scores beside the published ones, and how many of them agree."""

from dataclasses import dataclass

import pandas as pd

from fkmwc.bench.tables.experiment import metric_title
from fkmwc.bench.tables.scores import Reference
from fkmwc.paper import published as paper
from fkmwc.paper.study import PaperExperiment

# A baseline agrees within its margin on either side, and an Ours cell unless it is further below.
BASELINE_MARGIN = 0.06
OURS_MARGIN = 0.03


@dataclass(frozen=True)
class Pair:
    """One cell's ACC here (the mean and the best run) and in the paper."""

    dataset: str
    method: str
    mean: float
    best: float
    paper: float
    ours: bool  # whether it is in one of the paper's Ours columns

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
    """How many cells of one group, the baselines or the Ours columns, agree with the paper."""

    rule: str  # in words, to follow `count`
    pairs: list[Pair]

    @property
    def ours(self) -> bool:
        return self.pairs[0].ours

    @property
    def misses(self) -> list[Pair]:
        return [pair for pair in self.pairs if not pair.agrees]

    @property
    def agreeing(self) -> int:
        return len(self.pairs) - len(self.misses)

    @property
    def count(self) -> str:
        return f"{self.agreeing} of {len(self.pairs)}"

    @property
    def higher(self) -> int:
        """The agreeing cells that are not close to the paper's value, but above it."""
        return sum(pair.ours and pair.difference > OURS_MARGIN for pair in self.pairs)

    @property
    def split(self) -> str:
        """How many agreeing Ours cells are close, and how many higher, since both count."""
        if not self.ours:
            return ""
        return (
            f": {self.agreeing - self.higher} within {OURS_MARGIN} of it, and {self.higher} higher"
        )

    def __str__(self) -> str:
        text = f"{self.count} {self.rule}{self.split}."
        misses = [f"{p.method} on {p.dataset} ({p.difference:+.4f})" for p in self.misses]
        return f"{text} Misses: {', '.join(misses)}." if misses else text


def pairs(experiment: PaperExperiment) -> list[Pair]:
    """Every cell that has an ACC both here and in the paper."""
    means, best = experiment.statistic("acc"), experiment.statistic("acc", "max")
    names = {method: paper.method_name(experiment.first_name(method)) for method in means}
    ours = {method for method, name in names.items() if name in paper.OURS}
    return [
        Pair(
            experiment.label(dataset),
            method,
            mean,
            best.loc[dataset, method],
            value,
            method in ours,
        )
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


def paper_reference(experiment: PaperExperiment, metric: str) -> Reference:
    """The published values and the notes that `fkmwc table --vs-paper` adds to a table."""
    # The paper has one NMI table, and it is not certain which normalisation it holds.
    printed = "nmi" if metric == "nmi_max" else metric
    values = {
        (dataset, method): value
        for dataset in experiment.datasets
        for method in experiment.methods
        if (value := experiment.paper_value(printed, dataset, method)) is not None
    }
    return Reference("paper", values, _notes(experiment, metric, bool(values)))


def _notes(experiment: PaperExperiment, metric: str, matched: bool) -> list[str]:
    if metric not in (*paper.METRICS, "nmi_max"):
        return [f"The paper has no table of {metric_title(metric)} to compare with."]
    notes = [
        f"{dataset} has another shape than the paper's, so it is not compared."
        for dataset in experiment.datasets
        if paper.dataset_name(experiment.first_name(dataset), {})
        and not experiment.paper_dataset(dataset)
    ]
    if not matched:
        return [*notes, "No cell has both a dataset and a method of the paper's to compare with."]
    notes.append("A difference is our mean minus the paper's value.")
    return notes + [str(agreement) for agreement in agreements(experiment)]


def default_against_paper(experiment: PaperExperiment | None) -> pd.DataFrame | None:
    """ACC of FKMWC with no parameter set (`default`) and the paper's best (`paper`), by dataset."""
    if experiment is None or experiment.labels_chose_settings:
        return None
    columns = [m for m in experiment.methods if experiment.solver(m) and _is_default(experiment, m)]
    if not columns:
        return None
    best = paper.table("acc").max(axis=1)
    rows = {
        experiment.label(dataset): (mean, best[known])
        for dataset, mean in experiment.statistic("acc")[columns[0]].dropna().items()
        if (known := experiment.paper_dataset(dataset))
    }
    return pd.DataFrame.from_dict(rows, "index", columns=["default", "paper"]) if rows else None


def _is_default(experiment: PaperExperiment, method: str) -> bool:
    runs = experiment.runs
    return set(runs.loc[runs["method"] == method, "params"]) == {"{}"}
