"""One metric of an experiment as a table of cells, with the notes that a reader needs."""

from collections.abc import Iterator
from dataclasses import dataclass

import pandas as pd

from fkmwc.bench.results import kept_datasets
from fkmwc.paper import published as paper
from fkmwc.paper.agreement import agreements
from fkmwc.paper.experiment import CELL, METRIC_NAMES, Experiment


@dataclass(frozen=True)
class Cell:
    mean: float | None = None
    std: float | None = None
    best_run: float | None = None
    paper: float | None = None
    gap: str = ""  # why there is no mean
    leads: bool = False
    flagged: bool = False  # a note says what went wrong in some of its runs

    @property
    def difference(self) -> float | None:
        if self.mean is None or self.paper is None:
            return None
        return round(round(self.mean, 4) - self.paper, 4) + 0.0  # no negative zero


@dataclass(frozen=True)
class Row:
    dataset: str
    label: str
    cells: list[Cell]


@dataclass(frozen=True)
class ScoreTable:
    title: str
    methods: list[str]
    rows: list[Row]
    notes: list[str]
    std: bool
    best: bool
    vs_paper: bool


def score_table(
    experiment: Experiment,
    metric: str,
    *,
    std: bool = False,
    best: bool = False,
    vs_paper: bool = False,
) -> ScoreTable:
    troubles = cell_troubles(experiment)
    rows = list(_rows(experiment, metric, set(troubles)))
    matched = any(cell.difference is not None for row in rows for cell in row.cells)
    notes = reading_notes(experiment)
    if best:
        notes.append("The best run is a single run, picked by this score. It is not a mean.")
    if vs_paper:
        notes += _paper_notes(experiment, metric, matched)
    title = f"{METRIC_NAMES[metric]} (experiment: {experiment.name}), {_averaging(experiment, std)}"
    return ScoreTable(title, experiment.methods, rows, notes, std, best, vs_paper and matched)


def reading_notes(experiment: Experiment) -> list[str]:
    """What holds for every table of an experiment."""
    notes = []
    if experiment.searched:
        notes.append("True labels chose the settings: a cell shows the one with the best mean ACC.")
    elif experiment.labels_chose_settings:
        notes.append("True labels chose the settings, in an earlier search.")
    shares = sorted(experiment.runs["outliers"].unique())
    if any(shares):
        notes.append(f"Only the runs with {shares[0] * 100:g}% added outliers are shown.")
    if experiment.stand_ins:
        names = ", ".join(experiment.stand_ins)
        notes.append(f"† A stand-in for a file that the paper does not identify: {names}.")
    if experiment.missing:
        notes.append(f"Missing, because not found or not run: {', '.join(experiment.missing)}.")
    if kept := kept_datasets(experiment.results):
        notes.append(f"Skipped by the last run, and shown from an earlier one: {', '.join(kept)}.")
    if outdated := experiment.results.manifest.get("outdated"):
        notes.append(f"Kept from other code or library versions: {', '.join(outdated)}.")
    if troubles := cell_troubles(experiment):
        notes.append(_trouble_note(troubles))
    return notes


def _trouble_note(troubles: dict[tuple[str, str], str]) -> str:
    datasets: dict[tuple[str, str], list[str]] = {}
    for (dataset, method), what in troubles.items():
        datasets.setdefault((method, what), []).append(dataset)
    parts = [f"{method} on {', '.join(on)}: {what}" for (method, what), on in datasets.items()]
    note = f"‡ {'; '.join(parts)}."
    if any("failed" in what for what in troubles.values()):
        note += " Failed runs are never averaged in."
    if any("broke down" in what for what in troubles.values()):
        note += " A run that broke down is scored by its last finite memberships."
    return note


def cell_troubles(experiment: Experiment) -> dict[tuple[str, str], str]:
    """What went wrong in the runs behind each cell, for the cells where something did."""
    settings = experiment.chosen.groupby(CELL)["params"].first()
    repeats = experiment.config.get("repeats") or 0
    troubles = {}
    for cell, tried in experiment.clean.groupby(CELL):
        runs = tried[tried["params"] == settings[cell]] if cell in settings.index else tried
        counts = {
            "failed": (runs["status"] != "ok").sum(),
            "broke down": (runs["stop_reason"] == "breakdown").sum(),
            "ended with uniform memberships": runs["uniform"].sum(),
        }
        parts = [f"{count} of {len(runs)} runs {what}" for what, count in counts.items() if count]
        if len(runs) < repeats:
            parts.append(f"only {len(runs)} of {repeats} runs were made")
        if parts:
            troubles[cell] = ", ".join(parts)
    return troubles


def _rows(experiment: Experiment, metric: str, flagged: set[tuple[str, str]]) -> Iterator[Row]:
    top = "min" if metric == "seconds" else "max"
    means, stds, best_runs = (experiment.statistic(metric, how) for how in ("mean", "std", top))
    tried, scored = (
        set(runs[CELL].itertuples(index=False, name=None))
        for runs in (experiment.clean, experiment.chosen)
    )
    # The paper has one NMI table, and it is not certain which normalisation it holds.
    paper_metric = "nmi" if metric == "nmi_max" else metric

    def gap(cell: tuple[str, str]) -> str:
        if cell in scored:
            return "n/a"
        if cell in tried:
            return "failed"
        return "missing" if cell[0] in experiment.missing else "not run"

    for dataset in experiment.datasets:
        printed = means.loc[dataset].map(lambda mean: round(mean, 4))
        leading = printed.agg(top)
        cells = [
            Cell(
                mean=_number(means.loc[dataset, method]),
                std=_number(stds.loc[dataset, method]),
                best_run=_number(best_runs.loc[dataset, method]),
                paper=experiment.paper_value(paper_metric, dataset, method),
                gap=gap((dataset, method)) if pd.isna(printed[method]) else "",
                leads=bool(printed[method] == leading),
                flagged=(dataset, method) in flagged,
            )
            for method in experiment.methods
        ]
        yield Row(dataset, experiment.label(dataset), cells)


def _averaging(experiment: Experiment, std: bool) -> str:
    counts = experiment.chosen.groupby(CELL).size()
    if counts.empty:
        return "no run succeeded"
    if counts.max() == 1:
        return "one run a cell"
    runs = f"{counts.min()} to {counts.max()}" if counts.nunique() > 1 else counts.max()
    return f"mean{' ± standard deviation' if std else ''} of {runs} runs"


def _paper_notes(experiment: Experiment, metric: str, matched: bool) -> list[str]:
    if metric not in (*paper.METRICS, "nmi_max"):
        return [f"The paper has no table of {METRIC_NAMES[metric]} to compare with."]
    notes = [
        f"{dataset} has another shape than the paper's, so it is not compared."
        for dataset in experiment.datasets
        if paper.dataset_name(dataset, {}) and not experiment.paper_dataset(dataset)
    ]
    if not matched:
        return [*notes, "No cell has both a dataset and a method of the paper's to compare with."]
    notes.append("A difference is our mean minus the paper's value.")
    return notes + [str(agreement) for agreement in agreements(experiment)]


def _number(value: float) -> float | None:
    return None if pd.isna(value) else float(value)
