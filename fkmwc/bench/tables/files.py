"""The tables that a run leaves in its results folder and prints."""

from fkmwc._utils.files import write_atomically
from fkmwc.bench.tables.experiment import Experiment
from fkmwc.bench.tables.formats import as_csv, as_markdown, as_text, latex_document
from fkmwc.bench.tables.scores import score_table
from fkmwc.metrics import SCORES


def write_tables(experiment: Experiment) -> None:
    """Write a table for each score, as tables.txt, tables.md, tables.tex and a CSV each."""
    tables = {metric: score_table(experiment, metric) for metric in SCORES}
    texts = {f"{metric}.csv": as_csv(table) for metric, table in tables.items()}
    texts["tables.txt"] = "\n".join(map(as_text, tables.values()))
    texts["tables.md"] = "\n".join(map(as_markdown, tables.values()))
    texts["tables.tex"] = latex_document(list(tables.values()))
    folder = experiment.results.folder
    write_atomically({folder / name: text.encode() for name, text in texts.items()})


def summary_table(experiment: Experiment) -> str:
    """The ACC table as text."""
    return as_text(score_table(experiment, "acc")).rstrip("\n")
