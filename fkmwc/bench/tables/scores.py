"""One metric of an experiment as a table of cells, with the notes that a reader needs."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import pandas as pd

from fkmwc._utils.wording import listing
from fkmwc.bench.store.results import kept_datasets
from fkmwc.bench.tables.experiment import CELL, METRIC_NAMES, Experiment
from fkmwc.bench.tables.ranks import complete_block, mean_ranks


@dataclass(frozen=True)
class Reference:
    """Values from elsewhere, such as a publication, to set beside a table's own."""

    name: str
    values: Mapping[tuple[str, str], float]  # by dataset and method
    notes: list[str]


@dataclass(frozen=True)
class Cell:
    mean: float | None = None
    std: float | None = None
    best_run: float | None = None
    reference: float | None = None
    gap: str = ""  # why there is no mean
    leads: bool = False
    flagged: bool = False  # a note says what went wrong in some of its runs

    @property
    def difference(self) -> float | None:
        if self.mean is None or self.reference is None:
            return None
        return round(round(self.mean, 4) - self.reference, 4) + 0.0  # no negative zero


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
    summaries: list[Row]  # means and mean ranks over datasets
    notes: list[str]
    std: bool
    best: bool
    reference: str | None  # the name of the values that the cells are compared with


def score_table(
    experiment: Experiment,
    metric: str,
    *,
    std: bool = False,
    best: bool = False,
    mean: bool = False,
    rank: bool = False,
    reference: Reference | None = None,
) -> ScoreTable:
    """The mean of `metric` in each cell, beside the values of `reference` if it is given."""
    rows = list(_rows(experiment, metric, reference.values if reference else {}))
    notes = reading_notes(experiment)
    if best:
        notes.append("The best run is a single run, picked by this score. It is not a mean.")
    summaries, summary_notes = _summaries(experiment, metric, mean, rank)
    notes += summary_notes
    compared_with = None
    if reference:
        notes += reference.notes
        if any(cell.difference is not None for row in rows for cell in row.cells):
            compared_with = reference.name
    title = f"{METRIC_NAMES[metric]} (experiment: {experiment.name}), {_averaging(experiment, std)}"
    return ScoreTable(title, experiment.methods, rows, summaries, notes, std, best, compared_with)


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
        notes.append(f"Missing, because not found or not run: {listing(experiment.missing)}.")
    if own := [d for d in experiment.datasets if experiment.entry(d).get("repeats")]:
        counts = ", ".join(f"{dataset} {experiment.repeats(dataset)}" for dataset in own)
        notes.append(f"Datasets with their own number of repeats: {counts}.")
    if noisy := [d for d in experiment.datasets if experiment.facts(d).get("n_noise")]:
        notes.append(f"Samples labelled as noise are fitted but not scored: {listing(noisy)}.")
    for source, runs in experiment.runs.groupby("source") if "source" in experiment.runs else []:
        if source:
            notes.append(
                f"Taken from {source}, not fitted here: {listing(runs['method'].unique())}."
            )
    if kept := kept_datasets(experiment.results):
        notes.append(f"Skipped by the last run, and shown from an earlier one: {listing(kept)}.")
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
    troubles = {}
    for cell, tried in experiment.clean.groupby(CELL):
        runs = tried[tried["params"] == settings[cell]] if cell in settings.index else tried
        counts = {
            "failed": (runs["status"] != "ok").sum(),
            "broke down": (runs["stop_reason"] == "breakdown").sum(),
            "ended with uniform memberships": runs["uniform"].sum(),
        }
        parts = [f"{count} of {len(runs)} runs {what}" for what, count in counts.items() if count]
        if len(runs) < (repeats := experiment.repeats(cell[0])):
            parts.append(f"only {len(runs)} of {repeats} runs were made")
        if parts:
            troubles[cell] = ", ".join(parts)
    return troubles


def _rows(
    experiment: Experiment, metric: str, reference: Mapping[tuple[str, str], float]
) -> Iterator[Row]:
    flagged = cell_troubles(experiment)
    top = "min" if metric == "seconds" else "max"
    means, stds, best_runs = (experiment.statistic(metric, how) for how in ("mean", "std", top))
    tried, scored = (
        set(runs[CELL].itertuples(index=False, name=None))
        for runs in (experiment.clean, experiment.chosen)
    )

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
                reference=reference.get((dataset, method)),
                gap=gap((dataset, method)) if pd.isna(printed[method]) else "",
                leads=bool(printed[method] == leading),
                flagged=(dataset, method) in flagged,
            )
            for method in experiment.methods
        ]
        yield Row(dataset, experiment.label(dataset), cells)


def _summaries(
    experiment: Experiment, metric: str, mean: bool, rank: bool
) -> tuple[list[Row], list[str]]:
    """The rows that sum up each group and the whole table, and a note on what they leave out."""
    means = experiment.statistic(metric)
    sign = -1 if metric == "seconds" else 1
    parts = {f", {group}": means.loc[names] for group, names in experiment.groups.items()}
    blocks = {part: complete_block(scores) for part, scores in (parts | {"": means}).items()}
    blocks = {part: block for part, block in blocks.items() if not block.empty}

    def row(name: str, values: pd.Series, leading: float, n_datasets: int) -> Row:
        cells = [
            Cell(mean=_number(value), leads=bool(value == leading))
            for value in values.reindex(experiment.methods)
        ]
        return Row(name, f"{name} ({n_datasets})", cells)

    rows = []
    for part, block in blocks.items() if mean else []:
        values = block.mean().round(4)
        rows.append(row(f"Mean{part}", values, sign * (sign * values).max(), len(block)))
    for part, block in blocks.items() if rank else []:
        values = mean_ranks(sign * block).round(4)
        rows.append(row(f"Mean rank{part}", values, values.min(), len(block)))
    note = (
        "A mean covers the datasets that all its methods have; their number is in brackets."
        + " Rank 1 is the best." * rank
    )
    return rows, [note] if rows else []


def _averaging(experiment: Experiment, std: bool) -> str:
    counts = experiment.chosen.groupby(CELL).size()
    if counts.empty:
        return "no run succeeded"
    if counts.max() == 1:
        return "one run a cell"
    runs = f"{counts.min()} to {counts.max()}" if counts.nunique() > 1 else counts.max()
    return f"mean{' ± standard deviation' if std else ''} of {runs} runs"


def _number(value: float) -> float | None:
    return None if pd.isna(value) else float(value)
