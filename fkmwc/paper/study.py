"""An experiment together with the neighbouring results that its config names."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from fkmwc.bench.locations import is_shipped, shipped_results
from fkmwc.bench.tables.experiment import CELL
from fkmwc.exceptions import InputError
from fkmwc.paper import published as paper
from fkmwc.paper.experiment import PaperExperiment


@dataclass(frozen=True)
class Study:
    main: PaperExperiment
    related: dict[str, PaperExperiment]  # by role
    problems: list[str]  # a sentence for each related folder that could not be read

    @classmethod
    def load(cls, folder: Path) -> "Study":
        study = cls(PaperExperiment.load(folder), {}, [])
        for role, name in sorted(study.main.related.items()):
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
        """What is not a run of the reader's own, and what is left out."""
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
        """The results for a role: the related ones, else the main ones if they are of that kind."""
        experiment = self.related.get(role)
        if experiment is None and role in _IS_OF_KIND and _IS_OF_KIND[role](self.main):
            experiment = self.main
        return None if experiment is None or experiment.ok.empty else experiment


def lambda_sweeps(experiment: PaperExperiment) -> pd.DataFrame:
    """The runs of the FKMWC cells in which λ, and nothing else, took several values."""
    runs = experiment.clean[experiment.clean["status"] == "ok"]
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


_IS_OF_KIND: dict[str, Callable[[PaperExperiment], bool]] = {
    "lambda": lambda experiment: not lambda_sweeps(experiment).empty,
    "convergence": lambda experiment: experiment.results.traces is not None,
    "outliers": lambda experiment: experiment.runs["outliers"].nunique() > 1,
    "equivalence": lambda experiment: "centroid_objective" in experiment.runs,
    # These two leave no mark of their own in the runs, so they are known by name.
    "starts": lambda experiment: experiment.name == "starts",
    "untuned": lambda experiment: experiment.name == "untuned",
}
