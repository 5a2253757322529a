"""The untuned default beside the best cell of the paper's table."""

import pandas as pd

from fkmwc.paper import published as paper
from fkmwc.paper.experiment import PaperExperiment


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
