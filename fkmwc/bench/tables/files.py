"""The tables that a run leaves in its results folder and prints."""

from dataclasses import replace

from fkmwc._utils.files import write_atomically
from fkmwc.bench.tables.experiment import Experiment
from fkmwc.bench.tables.formats import as_csv, as_markdown, as_text, latex_document
from fkmwc.bench.tables.scores import ScoreTable, score_table
from fkmwc.metrics import SCORES


def write_tables(experiment: Experiment) -> None:
    """Write a table for each score, as tables.txt, tables.md, tables.tex and a CSV each."""
    tables = [_table(experiment, metric) for metric in SCORES]
    texts = {
        "tables.txt": "\n".join(map(as_text, tables)),
        "tables.md": "\n".join(map(as_markdown, tables)),
        "tables.tex": latex_document(tables),
    }
    for metric, table in zip(SCORES, tables, strict=True):
        texts[f"{metric}.csv"] = as_csv(replace(table, summaries=[]))
    folder = experiment.results.folder
    write_atomically({folder / name: text.encode() for name, text in texts.items()})


def summary_table(experiment: Experiment) -> str:
    """The ACC table as text."""
    return as_text(_table(experiment, "acc")).rstrip("\n")


def _table(experiment: Experiment, metric: str) -> ScoreTable:
    grouped = bool(experiment.groups)
    return score_table(experiment, metric, mean=grouped, rank=grouped)
