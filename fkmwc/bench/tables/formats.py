"""A table of scores as text, Markdown or CSV, and the tables that a run leaves in its folder."""

import csv
import io
import textwrap
import unicodedata
from collections.abc import Container
from dataclasses import replace

from fkmwc._utils import escape
from fkmwc._utils.files import write_atomically
from fkmwc.bench.tables.experiment import Experiment
from fkmwc.bench.tables.latex import as_latex, latex_document
from fkmwc.bench.tables.scores import Cell, Options, Row, ScoreTable, score_table
from fkmwc.bench.tables.typesetting import SETTINGS_HEAD, SETTINGS_TITLE, Line, Style, lay_out
from fkmwc.metrics import SCORES

_NOTE_WIDTH = 100


def as_text(table: ScoreTable) -> str:
    """Aligned columns for a terminal, with a star before the best."""
    # A terminal is too narrow for eleven columns of mean ± std, so std gets a line of its own.
    layout = lay_out(table, Style(escape.one_line, "*%s", std_line="std"))
    lines = ["  ".join(line).rstrip() for line in _aligned(layout.lines, range(layout.n_labels))]
    rule = "-" * _width(lines[len(layout.head) - 1])
    if layout.summaries:
        lines.insert(-sum(map(len, layout.summaries)), rule)
    lines.insert(len(layout.head), rule)
    key = f"* Best in its {'column' if table.options.transpose else 'row'}."
    notes = [
        textwrap.fill(escape.one_line(note), _NOTE_WIDTH, break_on_hyphens=False)
        for note in (key, *table.notes)
    ]
    parts = [escape.one_line(table.title), "\n".join(lines), "\n".join(notes)]
    if table.settings:
        settings = [SETTINGS_HEAD, *(list(map(escape.one_line, s.texts)) for s in table.settings)]
        listed = ("  ".join(line).rstrip() for line in _aligned(settings, (0, 1, 3)))
        parts += [SETTINGS_TITLE, "\n".join(listed)]
    return "\n\n".join(parts) + "\n"


def as_markdown(table: ScoreTable) -> str:
    """A pipe table, with the best in bold."""

    def pipes(head: Line, body: list[Line], left: Container[int]) -> str:
        sides = [":--" if at in left else "--:" for at in range(len(head))]
        return "\n".join(f"| {' | '.join(line)} |" for line in _aligned([head, sides, *body], left))

    layout = lay_out(table, Style(escape.markdown, "**%s**"))
    head = [" ".join(names).strip() for names in zip(*layout.head, strict=True)]
    parts = [
        escape.markdown(f"{table.title}, with the best in bold."),
        pipes(head, layout.lines[len(layout.head) :], range(layout.n_labels)),
        *map(escape.markdown, table.notes),
    ]
    if table.settings:
        settings = [list(map(escape.markdown, setting.texts)) for setting in table.settings]
        parts += [f"{SETTINGS_TITLE}.", pipes(SETTINGS_HEAD, settings, (0, 1, 3))]
    return "\n\n".join(parts) + "\n"


def as_csv(table: ScoreTable) -> str:
    """Values only; a missing one is left empty. Each option adds a column after each of means."""
    rows, several = [*table.rows, *table.summaries], len(table.metrics) > 1
    labels = [[row.name, row.metric] if several else [row.name] for row in rows]
    fields = [
        [
            _fields(table, row, method, cell)
            for method, cell in zip(table.methods, row.cells, strict=True)
        ]
        for row in rows
    ]
    corner = ["dataset", "metric"] if several else ["dataset"]
    columns = table.methods
    if table.options.transpose:
        corner, columns = ["method"], [" ".join(names) for names in labels]
        labels, fields = [[m] for m in table.methods], list(map(list, zip(*fields, strict=True)))
    suffixes = list(fields[0][0]) if fields and fields[0] else [""]
    lines = [[*corner, *(name + suffix for name in columns for suffix in suffixes)]]
    for names, cells in zip(labels, fields, strict=False):
        lines.append([*names, *(value for cell in cells for value in cell.values())])
    text = io.StringIO()
    safe = ([escape.spreadsheet_cell(escape.one_line(value)) for value in line] for line in lines)
    csv.writer(text, lineterminator="\n").writerows(safe)
    return text.getvalue()


FORMATS = {"text": as_text, "markdown": as_markdown, "latex": as_latex, "csv": as_csv}


def write_tables(experiment: Experiment) -> None:
    """Write a table for each score, as tables.txt, tables.md, tables.tex and a CSV each."""
    tables = [_stored_table(experiment, metric) for metric in (*SCORES, *experiment.own_scores)]
    texts = {
        "tables.txt": "\n".join(map(as_text, tables)),
        "tables.md": "\n".join(map(as_markdown, tables)),
        "tables.tex": latex_document(tables),
    }
    for table in tables:
        name = f"{table.metrics[0]}.csv"
        if name.lower() not in ("runs.csv", "search.csv", "traces.csv"):
            texts[name] = as_csv(replace(table, summaries=[]))
    folder = experiment.results.folder
    write_atomically({folder / name: text.encode() for name, text in texts.items()})


def summary_table(experiment: Experiment) -> str:
    """The ACC table as text."""
    return as_text(_stored_table(experiment, "acc")).rstrip("\n")


def _stored_table(experiment: Experiment, metric: str) -> ScoreTable:
    grouped = bool(experiment.groups)
    return score_table(experiment, [metric], Options(mean=grouped, rank=grouped))


def _fields(table: ScoreTable, row: Row, method: str, cell: Cell) -> dict[str, str]:
    """A cell's values, by the ending of their column's name."""
    options, fields = table.options, {"": row.number(cell.mean)}
    if options.std:
        fields[" std"] = row.number(cell.std)
    if options.best:
        fields[" best run"] = row.number(cell.best_run)
    if table.reference:
        fields[f" {table.reference}"] = row.number(cell.reference)
        fields[" difference"] = row.number(cell.difference)
    if options.against:
        fields[" outcome"] = cell.outcome
        fields[" p"] = "" if cell.p_value is None else f"{cell.p_value:.6g}"
    if options.params:
        found = next(
            (s for s in table.settings if (s.dataset, s.method) == (row.name, method)), None
        )
        fields[" params"] = found.params if found else ""
        fields[" tried"] = str(found.tried or "") if found else ""
    return fields


def _aligned(lines: list[Line], left: Container[int]) -> list[Line]:
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]

    def pad(text: str, column: int) -> str:
        space = " " * (widths[column] - _width(text))
        return text + space if column in left else space + text

    return [[pad(text, column) for column, text in enumerate(line)] for line in lines]


def _width(text: str) -> int:
    """Columns taken in a terminal."""
    letters = (char for char in text if not unicodedata.combining(char))
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in letters)
