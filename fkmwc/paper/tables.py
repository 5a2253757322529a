"""The tables that a run leaves in its results folder and prints."""

from pathlib import Path

from fkmwc._utils.files import write_atomically
from fkmwc.paper import published as paper
from fkmwc.paper.experiment import Experiment
from fkmwc.paper.formats import as_csv, as_markdown, as_text, latex_document
from fkmwc.paper.scores import score_table


def write_tables(folder: Path) -> None:
    """Write the paper's three tables as tables.txt, tables.md, tables.tex and a CSV each."""
    experiment = Experiment.load(folder)
    tables = {metric: score_table(experiment, metric) for metric in paper.METRICS}
    texts = {f"{metric}.csv": as_csv(table) for metric, table in tables.items()}
    texts["tables.txt"] = "\n".join(map(as_text, tables.values()))
    texts["tables.md"] = "\n".join(map(as_markdown, tables.values()))
    texts["tables.tex"] = latex_document(list(tables.values()))
    write_atomically({Path(folder, name): text.encode() for name, text in texts.items()})


def summary_table(folder: Path) -> str:
    """The ACC table as text."""
    return as_text(score_table(Experiment.load(folder), "acc")).rstrip("\n")
