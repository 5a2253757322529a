"""The paper's values, in the form that a table of scores sets beside its own."""

from fkmwc.bench.tables.experiment import METRIC_NAMES
from fkmwc.bench.tables.scores import Reference
from fkmwc.paper import published as paper
from fkmwc.paper.comparison.agreement import agreements
from fkmwc.paper.experiment import PaperExperiment


def paper_reference(experiment: PaperExperiment, metric: str) -> Reference:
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
