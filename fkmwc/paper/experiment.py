"""An experiment's results, with what the paper says of its datasets and methods."""

from collections.abc import Callable
from functools import cached_property

import pandas as pd

from fkmwc.bench.tables.experiment import CELL, Experiment
from fkmwc.paper import published as paper


class PaperExperiment(Experiment):
    @cached_property
    def datasets(self) -> list[str]:
        return _in_paper_order(super().datasets, self.paper_dataset, paper.DATASETS)

    @cached_property
    def methods(self) -> list[str]:
        return _in_paper_order(super().methods, paper.method_name, paper.METHODS)

    @property
    def related(self) -> dict[str, str]:
        """The names of the folders that its report draws on, by role."""
        return dict(self.config.get("related") or {})

    def paper_dataset(self, dataset: str) -> str | None:
        return paper.dataset_name(dataset, self.facts(dataset))

    def paper_value(self, metric: str, dataset: str, method: str) -> float | None:
        row, column = self.paper_dataset(dataset), paper.method_name(method)
        if metric not in paper.METRICS or row is None or column is None:
            return None
        return float(paper.table(metric).loc[row, column])

    def by_paper_cell(self, runs: pd.DataFrame) -> dict[tuple[str, str], pd.DataFrame]:
        """The runs on the paper's datasets, by dataset and method in the paper's spelling."""
        groups = dict(iter(runs.groupby(CELL)))
        return {
            (known, paper.method_name(method) or method): groups[dataset, method]
            for dataset in self.datasets
            for method in self.methods
            if (dataset, method) in groups and (known := self.paper_dataset(dataset))
        }

    @cached_property
    def cells(self) -> dict[tuple[str, str], pd.DataFrame]:
        """The runs behind each cell of the table that is on one of the paper's datasets."""
        return self.by_paper_cell(self.chosen)

    def solver(self, method: str) -> str | None:
        """The solver of an FKMWC column; None for any other method."""
        if self.method_key(method) != "fkmwc":
            return None
        return str(self.params(method).get("solver", "descent"))


def _in_paper_order(
    names: list[str], in_paper: Callable[[str], str | None], order: tuple[str, ...]
) -> list[str]:
    """The paper's order if every name is the paper's, else the order given."""
    if all(map(in_paper, names)):
        return sorted(names, key=lambda name: order.index(str(in_paper(name))))
    return names
