"""Results seen as a test of the paper: one experiment, and the related ones that it names."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from fkmwc.bench.locations import is_shipped, shipped_results
from fkmwc.bench.store.results import MANIFEST
from fkmwc.bench.tables.experiment import CELL, Experiment
from fkmwc.bench.tables.notes import name_cells
from fkmwc.exceptions import InputError
from fkmwc.paper import published as paper


class PaperExperiment(Experiment):
    """An experiment whose datasets and methods are matched, by name, to the paper's."""

    @cached_property
    def datasets(self) -> list[str]:
        return _in_paper_order(super().datasets, self.paper_dataset, paper.DATASETS)

    @cached_property
    def methods(self) -> list[str]:
        if self.own_first:
            return super().methods
        return _in_paper_order(super().methods, paper.method_name, paper.METHODS)

    @property
    def caveats(self) -> list[str]:
        developed_on = {
            (dataset, method)
            for (dataset, method), params in self.settings.items()
            if self.method_key(method) == "fkmwc"
            and json.loads(params).get("distance", "auto") == "auto"
            and self.paper_dataset(dataset)
        }
        if not developed_on:
            return []
        cells = name_cells((cell for cell in self.settings if cell in developed_on), self.settings)
        return [f"fkmwc's default was developed on the paper's datasets, which favours {cells}."]

    @property
    def is_reproduction(self) -> bool:
        """Whether its report judges the paper.

        It does if the config names related studies besides its own search for settings, or if it
        repeats a shipped study.
        """
        if set(self.related) - {"tune"}:
            return not self._is_older_extension()
        return self._repeats_shipped_study()

    def _is_older_extension(self) -> bool:
        """Whether it adds methods or datasets to the paper's config, under an earlier release.

        Those releases copied `related` into every config that extended the paper's.
        """
        is_older = "own_methods" not in self.results.manifest
        in_paper = [bool(paper.method_name(method)) for method in self.methods]
        is_extended = not all(in_paper) or not all(map(self.paper_dataset, self.datasets))
        return is_older and any(in_paper) and is_extended

    def _repeats_shipped_study(self) -> bool:
        try:
            shipped = json.loads((shipped_results() / self.name / MANIFEST).read_bytes())["config"]
        except (OSError, ValueError, KeyError):
            return False
        same_methods = {entry["name"] for entry in shipped["methods"]} == set(self.methods)
        return same_methods and all(map(self.paper_dataset, self.datasets))

    def paper_dataset(self, dataset: str) -> str | None:
        """The paper's name for one of this experiment's datasets; None if it is not the paper's."""
        return paper.dataset_name(self.first_name(dataset), self.facts(dataset))

    def paper_value(self, metric: str, dataset: str, method: str) -> float | None:
        """The published value of a cell; None if the paper has none."""
        row, column = self.paper_dataset(dataset), paper.method_name(self.first_name(method))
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


@dataclass(frozen=True)
class Study:
    """The main experiment, and the related ones that its report draws on.

    The config's `related` gives each a role:

    tune         the search that chose the main settings
    literal      the Ours columns with the authors' update rule and random starts
    defaults     the baselines at their defaults
    control      k-means from the same start as Ours_d
    untuned      FKMWC with no parameter set
    equivalence, convergence, lambda, starts, outliers
                 the runs for claims 4 to 7

    The search that chose the literal settings is added as "literal-tune".
    """

    main: PaperExperiment
    related: dict[str, PaperExperiment]  # by role
    problems: list[str]  # a sentence for each related folder that could not be read

    @classmethod
    def load(cls, folder: Path) -> "Study":
        return cls.around(PaperExperiment.load(folder))

    @classmethod
    def around(cls, main: PaperExperiment) -> "Study":
        """Load each related experiment from beside `main`, else from the shipped results."""
        study, folder = cls(main, {}, []), main.results.folder
        for role, name in sorted(main.related.items()):
            beside, shipped = folder.resolve().parent / name, shipped_results() / name
            study._add(role, shipped if shipped.is_dir() and not beside.is_dir() else beside)
        if (literal := study.related.get("literal")) and "tune" in literal.related:
            study._add("literal-tune", literal.results.folder.parent / literal.related["tune"])
        return study

    def _add(self, role: str, folder: Path) -> None:
        if not folder.is_dir():
            self.problems.append(
                f"The {role} results are left out: no folder “{folder.name}” lies beside this one. "
                "Run the config of that name to make it."
            )
            return
        try:
            self.related[role] = PaperExperiment.load(folder)
        except InputError as error:
            reason = str(error).replace(str(folder), folder.name)
            self.problems.append(f"The {role} results are left out: {reason}")

    @property
    def notices(self) -> list[str]:
        """Sentences on which results are the shipped ones, and on which are left out."""
        if is_shipped(self.main.results.folder):
            return ["These are the results that are shipped with fkmwc.", *self.problems]
        home = self.main.results.folder.resolve().parent
        shipped = [
            e.name for e in self.related.values() if not e.results.folder.is_relative_to(home)
        ]
        if not shipped:
            return self.problems
        notice = (
            f"The results of {', '.join(shipped)} are those shipped with fkmwc, since no such "
            "folders lie beside this one."
        )
        return [notice, *self.problems]

    def source(self, role: str) -> PaperExperiment | None:
        """The related results for a role, else the main ones if they hold that kind of run."""
        experiment = self.related.get(role)
        if experiment is None and role in _CAN_SERVE_AS and _CAN_SERVE_AS[role](self.main):
            experiment = self.main
        return None if experiment is None or experiment.ok.empty else experiment


def lambda_sweeps(experiment: PaperExperiment) -> pd.DataFrame:
    """The runs of the FKMWC cells in which λ, and nothing else, took several values."""
    runs = experiment.main_runs[experiment.main_runs["status"] == "ok"]
    others = {text: _without_lambda(text) for text in runs["params"].unique()}
    runs = runs.assign(others=runs["params"].map(others)).dropna(subset=["others", "lam"])
    counts = runs.groupby(CELL)[["lam", "others"]].transform("nunique")
    return runs[(counts["lam"] > 2) & (counts["others"] == 1)]


def _without_lambda(text: str) -> str | None:
    """A setting's other parameters; None unless it gives λ as a number."""
    params = json.loads(text)
    return json.dumps(params) if isinstance(params.pop("lam", None), int | float) else None


def paper_lambda_range(
    experiment: PaperExperiment, dataset: str, method: str
) -> tuple[int, int] | None:
    """The paper's range of λ, which fits features scaled to [0, 1] only."""
    if experiment.config.get("scale") != "minmax":
        return None
    ranges = paper.LAMBDA_RANGES.get(str(experiment.params(method).get("distance")), {})
    return ranges.get(experiment.paper_dataset(dataset) or "")


# By role: whether an experiment holds the runs that the role needs.
_CAN_SERVE_AS: dict[str, Callable[[PaperExperiment], bool]] = {
    "lambda": lambda experiment: not lambda_sweeps(experiment).empty,
    "convergence": lambda experiment: experiment.results.traces is not None,
    "outliers": lambda experiment: experiment.runs["outliers"].nunique() > 1,
    "equivalence": lambda experiment: "centroid_objective" in experiment.runs,
    # Nothing in the runs tells these two apart from others, so they are known by name.
    "starts": lambda experiment: experiment.name == "starts",
    "untuned": lambda experiment: experiment.name == "untuned",
}
