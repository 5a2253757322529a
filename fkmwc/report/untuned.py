"""The untuned default beside the best cell of the paper's table."""

import pandas as pd

from fkmwc.report import paper
from fkmwc.report.experiment import Experiment


def default_against_paper(experiment: Experiment | None) -> pd.DataFrame | None:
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


def summary(scores: pd.DataFrame) -> str:
    reached = (scores["default"].round(4) >= scores["paper"]).sum()
    return (
        f"With no tuning and no labels, this package's default has a mean ACC of "
        f"{scores['default'].mean():.3f}, against {scores['paper'].mean():.3f} for the best cell "
        f"in each row of the paper's table. It reaches that cell on {reached} of {len(scores)} "
        "datasets."
    )


def _is_default(experiment: Experiment, method: str) -> bool:
    runs = experiment.runs
    return set(runs.loc[runs["method"] == method, "params"]) == {"{}"}
