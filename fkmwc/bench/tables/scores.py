"""The metrics of an experiment as a table of cells, before any format."""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pandas as pd

from fkmwc.bench.tables.experiment import (
    CELL,
    CellName,
    Experiment,
    complete_block,
    mean_ranks,
    metric_title,
)
from fkmwc.bench.tables.notes import metric_notes, reading_notes

if TYPE_CHECKING:
    from fkmwc.bench.tables.statistics import Comparison

MARKS = {"better": "+", "level": "=", "worse": "−"}
_DIGITS = 4


@dataclass(frozen=True)
class Options:
    """The flags of `fkmwc table`."""

    std: bool = False
    best: bool = False
    mean: bool = False
    rank: bool = False
    percent: bool = False
    digits: int | None = None
    transpose: bool = False
    against: str | None = None
    params: bool = False


@dataclass(frozen=True)
class Reference:
    """Values from elsewhere, such as a publication, to set beside a table's own."""

    name: str
    values: Mapping[CellName, float]
    notes: list[str]


@dataclass(frozen=True)
class Cell:
    """What a table knows of one method in one row."""

    mean: float | None = None
    std: float | None = None
    best_run: float | None = None
    reference: float | None = None
    why_empty: str = ""  # why there is no mean
    place: int = 0  # 1 for the best in its row, 2 for the second best, else 0
    flagged: bool = False  # a note names a problem with some of its runs
    outcome: str = ""  # one of MARKS, against the method of `--against`
    p_value: float | None = None

    @property
    def difference(self) -> float | None:
        if self.mean is None or self.reference is None:
            return None
        return round(round(self.mean, 4) - self.reference, 4) + 0.0  # no negative zero


@dataclass(frozen=True)
class Row:
    """A dataset or a summary, for one metric."""

    name: str
    label: str
    metric: str
    cells: list[Cell]
    factor: int = 1  # 100 for percentages
    digits: int = _DIGITS

    def number(self, value: float | None, sign: str = "") -> str:
        return "" if value is None else f"{value * self.factor:{sign}z.{self.digits}f}"


@dataclass(frozen=True)
class Setting:
    """A line of the list that `--params` adds."""

    method: str
    dataset: str
    params: str  # as JSON
    tried: int | None

    @property
    def texts(self) -> list[str]:
        pairs = json.loads(self.params).items()
        written = (f"{k}={v if isinstance(v, str) else json.dumps(v)}" for k, v in pairs)
        return [self.method, self.dataset, str(self.tried or "?"), ", ".join(written) or "defaults"]


@dataclass(frozen=True)
class ScoreTable:
    """A whole table in numbers, from which each format is written."""

    experiment: str
    title: str
    metrics: list[str]
    methods: list[str]
    rows: list[Row]
    summaries: list[Row]  # over the datasets: means, mean ranks and tests
    notes: list[str]
    options: Options
    reference: str | None  # the name of the values that the cells are compared with
    settings: list[Setting]  # if they were asked for


def score_table(
    experiment: Experiment,
    metrics: Sequence[str],
    options: Options = Options(),
    reference_for: Callable[[str], Reference] | None = None,
) -> ScoreTable:
    """The mean of each metric in each cell, with the summaries and notes that go with it.

    Parameters
    ----------
    experiment : Experiment
        Its datasets are the rows, and its methods the columns.
    metrics : sequence of str
        Columns of runs.csv. Each dataset gets a row for each.
    options : Options
        What to show besides the means.
    reference_for : callable, optional
        From a metric's name to the values to set beside it, such as a paper's.
    """
    notes = reading_notes(experiment)
    if options.best:
        notes.append("The best run is a single run, picked by its score. It is not a mean.")
    rows, summaries, compared_with = [], [], None
    for metric in metrics:
        reference = reference_for(metric) if reference_for else None
        part = _MetricRows(experiment, metric, options)
        rows.append(list(part.datasets(reference.values if reference else {})))
        summaries.append([*part.averages(), *part.tests()])
        notes += [*metric_notes(experiment, metric), *part.notes]
        if reference:
            notes += reference.notes
            if any(cell.difference is not None for row in rows[-1] for cell in row.cells):
                compared_with = reference.name
    names = ", ".join(
        f"{metric_title(m)} in %" if _is_percentage(m, options) else metric_title(m)
        for m in metrics
    )
    return ScoreTable(
        experiment=experiment.name,
        title=f"{names} (experiment: {experiment.name}), {_averaging(experiment, options.std)}",
        metrics=list(metrics),
        methods=experiment.methods,
        rows=_interleaved(rows),
        summaries=_interleaved(summaries),
        notes=list(dict.fromkeys(notes)),
        options=options,
        reference=compared_with,
        settings=list(cell_settings(experiment)) if options.params else [],
    )


def cell_settings(experiment: Experiment) -> Iterator[Setting]:
    for method in experiment.methods:
        for dataset in experiment.datasets:
            if params := experiment.settings.get((dataset, method)):
                yield Setting(method, dataset, params, experiment.tried[dataset, method])


class _MetricRows:
    """Makes one metric's rows, and collects the notes that they need."""

    def __init__(self, experiment: Experiment, metric: str, options: Options) -> None:
        self.experiment, self.metric, self.options = experiment, metric, options
        self.notes: list[str] = []
        self.sign = -1 if metric == "seconds" else 1
        self.means = experiment.statistic(metric)
        # Times from different machines are shown, but never ranked, averaged or tested.
        self.incomparable = experiment.timed_apart if metric == "seconds" else []
        self.factor = 100 if _is_percentage(metric, options) else 1
        usual = 2 if self.factor == 100 else _DIGITS
        self.digits = usual if options.digits is None else options.digits
        self.comparisons: dict[str, Comparison] = {}
        if options.against:
            from fkmwc.bench.tables import statistics  # SciPy is slow to import

            runs = experiment.chosen[~experiment.chosen["dataset"].isin(self.incomparable)]
            self.comparisons = statistics.compare(runs, metric, self.sign, options.against)
            self.notes += statistics.describe_comparisons(self.comparisons, options.against)

    def datasets(self, reference: Mapping[CellName, float]) -> Iterator[Row]:
        experiment, options = self.experiment, self.options

        def values(how: str, wanted: bool) -> dict[str, dict[str, float]]:
            return experiment.statistic(self.metric, how).to_dict("index") if wanted else {}

        stds = values("std", options.std)
        best_runs = values("max" if self.sign > 0 else "min", options.best)
        for dataset, means in self.means.to_dict("index").items():
            cells = []
            for method, mean in means.items():
                comparison = self.comparisons.get(method)
                outcome, p_value = (
                    comparison.cells.get(dataset, ("", None)) if comparison else ("", None)
                )
                cell = Cell(
                    mean=_number(mean),
                    std=_number(stds.get(dataset, {}).get(method)),
                    best_run=_number(best_runs.get(dataset, {}).get(method)),
                    reference=reference.get((dataset, method)),
                    why_empty=self._why_empty((dataset, method)) if pd.isna(mean) else "",
                    flagged=(dataset, method) in experiment.problems,
                    outcome=outcome,
                    p_value=p_value,
                )
                cells.append(cell)
            label = experiment.label(dataset)
            row = Row(dataset, label, self.metric, cells, self.factor, self.digits)
            yield row if dataset in self.incomparable else _placed(row, self.sign)

    def averages(self) -> list[Row]:
        """The mean and the mean rank over each group and over the whole table."""
        if not (self.options.mean or self.options.rank):
            return []
        means = self.means.drop(self.incomparable).reindex(self.means.index)
        parts = {f", {g}": means.loc[names] for g, names in self.experiment.groups.items()}
        blocks = {part: complete_block(s) for part, s in (parts | {"": means}).items()}
        blocks = {part: block for part, block in blocks.items() if not block.empty}
        rows = []
        if self.options.mean:
            for part, block in blocks.items():
                row = self._summary(f"Mean{part}", block.mean(), self.digits, f" ({len(block)})")
                rows.append(_placed(replace(row, factor=self.factor), self.sign))
        if self.options.rank:
            digits = max(self.digits, 2)
            for part, block in blocks.items():
                ranks = mean_ranks(self.sign * block)
                row = self._summary(f"Mean rank{part}", ranks, digits, f" ({len(block)})")
                rows.append(_placed(row, -1))
        if rows:
            self.notes.append(
                "A mean covers the datasets that all its methods have; their number is in brackets."
                + (" Rank 1 is the best." if self.options.rank else "")
            )
        return rows

    def tests(self) -> list[Row]:
        """With `--against`: on how many datasets each rival won, tied and lost, and p over all."""
        if not (comparisons := self.comparisons):
            return []
        rows = []
        for outcome, mark in MARKS.items():
            counts = {rival: found.count(outcome) for rival, found in comparisons.items()}
            rows.append(self._summary(outcome.capitalize(), counts, 0, f" ({mark})"))
        if any(found.p_value is not None for found in comparisons.values()):
            rows.append(self._summary("Wilcoxon p", {r: c.p_value for r, c in comparisons.items()}))
            rows.append(self._summary("Holm p", {r: c.holm for r, c in comparisons.items()}))
        return rows

    def _summary(
        self, name: str, values: Mapping[str, float | None], digits: int = _DIGITS, suffix: str = ""
    ) -> Row:
        cells = [Cell(mean=_number(values.get(method))) for method in self.experiment.methods]
        return Row(name, name + suffix, self.metric, cells, digits=digits)

    def _why_empty(self, cell: CellName) -> str:
        if cell in self.experiment.settings:
            return "n/a"
        if cell in self.experiment.tried:
            return "failed"
        return "missing" if cell[0] in self.experiment.missing else "not run"


def _placed(row: Row, sign: int) -> Row:
    """Mark the best and the second best. Means that print alike share their place."""
    printed = [None if c.mean is None else sign * float(row.number(c.mean)) for c in row.cells]
    ranked = sorted({value for value in printed if value is not None}, reverse=True)
    places: dict[float | None, int] = dict(zip(ranked, (1, 2), strict=False))
    cells = [replace(c, place=places.get(v, 0)) for c, v in zip(row.cells, printed, strict=True)]
    return replace(row, cells=cells)


def _interleaved(by_metric: list[list[Row]]) -> list[Row]:
    """Each dataset's metrics together."""
    rows = [row for part in by_metric for row in part]
    order = {label: at for at, label in enumerate(dict.fromkeys(row.label for row in rows))}
    return sorted(rows, key=lambda row: order[row.label])


def _is_percentage(metric: str, options: Options) -> bool:
    return options.percent and metric != "seconds"


def _averaging(experiment: Experiment, std: bool) -> str:
    """The end of the title, such as "mean of 10 runs"."""
    counts = set(Counter(zip(*(experiment.chosen[key] for key in CELL), strict=True)).values())
    if not counts:
        return "no run succeeded" if len(experiment.runs) else "no run yet"
    if max(counts) == 1:
        return "one run a cell"
    runs = f"{min(counts)} to {max(counts)}" if len(counts) > 1 else max(counts)
    return f"mean{' ± standard deviation' if std else ''} of {runs} runs"


def _number(value: float | None) -> float | None:
    return None if value is None or pd.isna(value) else float(value)
